//! The marking lists, with a rival call placed at each of their steps.

use natpar_list::ConcurrentSet;
use natpar_primitives::internal::hooks::{Step, StepKind, with_hook};
use natpar_testkit::{
    Datum, Item, assert_all_dropped, cases, interrupt, interrupt_each_step, trap,
};

type List = natpar_list::LockFreeList<Item>;

fn list_of(numbers: &[u64]) -> List {
    numbers.iter().copied().map(Item::new).collect()
}

fn numbers(list: &List) -> Vec<u64> {
    list.iter().map(|item| item.number()).collect()
}

fn insert(number: u64) -> impl Fn(&List) -> bool {
    move |list| list.insert(Item::new(number))
}

fn remove(number: u64) -> impl Fn(&List) -> bool {
    move |list| list.remove(&Item::new(number))
}

/// Both calls succeed and leave `left`, whichever interrupts the other and wherever.
fn both_succeed(a: &dyn Fn(&List) -> bool, b: &dyn Fn(&List) -> bool, left: &[u64]) {
    for (body, rival) in [(a, b), (b, a)] {
        interrupt_each_step(
            || list_of(&[10, 20, 30]),
            body,
            rival,
            |list, ours, theirs| {
                assert!(ours && theirs);
                assert_eq!(numbers(&list), left);
                natpar_reclaim::reclaim();
                assert_eq!(Item::live(), left.len(), "a removed node was never retired");
            },
        );
    }
}

/// A mark on the predecessor's link would leave the victim's own open to both of these rivals.
fn the_mark_is_on_the_victims_own_link() {
    both_succeed(&remove(20), &insert(25), &[10, 25, 30]);
    both_succeed(&remove(20), &remove(30), &[10]);
    both_succeed(&remove(20), &insert(15), &[10, 15, 30]);
}

fn only_the_unlinker_retires_a_node() {
    interrupt_each_step(
        || list_of(&[10, 20, 30]),
        remove(20),
        remove(20),
        |list, ours, theirs| {
            assert_ne!(ours, theirs);
            drop(list);
            assert_all_dropped("after rival removals");
        },
    );
}

/// `Item` ends the process if the search compares one that has dropped.
fn an_unlinked_node_outlives_its_readers() {
    let unlink_and_reclaim = |list: &List| {
        assert!(remove(10)(list) && remove(20)(list));
        natpar_reclaim::reclaim();
    };
    let search = |list: &List| list.contains(&Item::new(30));
    interrupt_each_step(
        || list_of(&[10, 20, 30]),
        search,
        unlink_and_reclaim,
        |_, found, ()| assert!(found),
    );
}

fn updates_unlink_marked_nodes_and_lookups_do_not() {
    let list = list_of(&[10, 20, 30]);
    let nodes_passed = || {
        let (target, before) = (Item::new(40), trap::calls());
        assert!(!list.contains(&target));
        trap::calls() - before
    };
    let mut writes = 1..;
    let is_the_unlinking = |step: Step| step.kind == StepKind::Rmw && writes.next() == Some(2);
    let rival = || {
        assert!(!list.contains(&Item::new(20)), "the mark alone removes the item");
        let before = [nodes_passed(), nodes_passed()];
        assert!(!insert(30)(&list));
        (before, nodes_passed())
    };
    assert_eq!(interrupt(|| remove(20)(&list), is_the_unlinking, rival), (true, Some(([3, 3], 2))));
}

/// Before each step of a look-up, the item behind it goes. One that restarted would take more.
fn contains_never_restarts<L: ConcurrentSet<u64> + FromIterator<u64>>() {
    let list: L = (0..=20).collect();
    let mut steps = 0;
    let remove_next = |_| {
        if steps < 20 {
            assert!(list.remove(&(steps.max(1) - 1)) || steps == 1);
        }
        steps += 1;
    };
    assert!(with_hook(remove_next, || list.contains(&20)));
    assert!(steps <= 22, "{steps} steps for a head and 21 links");
}

fn lock_free_contains_never_restarts() {
    contains_never_restarts::<natpar_list::LockFreeList<u64>>();
}

fn lazy_contains_never_restarts() {
    contains_never_restarts::<natpar_list::LazyList<u64>>();
}

cases!(LockFreeList:
    linearizability[
        the_mark_is_on_the_victims_own_link, only_the_unlinker_retires_a_node,
        an_unlinked_node_outlives_its_readers,
    ],
    progress[updates_unlink_marked_nodes_and_lookups_do_not, lock_free_contains_never_restarts],
);
cases!(LazyList: progress[lazy_contains_never_restarts]);
