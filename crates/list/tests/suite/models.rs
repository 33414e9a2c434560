//! Races that each list settles in its own way: by two locks, by validation or by a mark.

use std::sync::Arc;

use natpar_list::ConcurrentSet;
use natpar_testkit::{Datum, Item, model};

trait List:
    ConcurrentSet<Item> + FromIterator<Item> + IntoIterator<Item = Item> + Send + Sync + 'static
{
}

/// Runs two threads on the list 10, 20, 30, and checks what is left.
fn race<L: List>(ours: fn(&L), theirs: fn(&L), left: &'static [u64]) {
    model(move || {
        let list: Arc<L> = Arc::new([30, 20, 10].into_iter().map(Item::new).collect());
        let shared = list.clone();
        let rival = loom::thread::spawn(move || theirs(&shared));
        ours(&list);
        rival.join().unwrap();
        assert_eq!(list.len(), left.len());
        let items = Arc::into_inner(list).unwrap().into_iter();
        assert_eq!(Vec::from_iter(items.map(|item| item.number())), left);
    });
}

fn insert<L: List, const NUMBER: u64>(list: &L) {
    assert!(list.insert(Item::new(NUMBER)));
}

fn remove<L: List, const NUMBER: u64>(list: &L) {
    assert!(list.remove(&Item::new(NUMBER)));
}

/// Each thread adds to one list and then looks in the other, under a guard that it already holds
/// and that therefore adds no fence. Whichever looks last must find the item.
fn one_of_two_writers_sees_the_other<L: List>() {
    fn write_then_read(ours: &impl List, theirs: &impl List) -> bool {
        let collector = natpar_reclaim::internal::Collector::new();
        let _guard = collector.pin();
        insert::<_, 5>(ours);
        theirs.contains(&Item::new(5))
    }
    model(|| {
        let lists = Arc::new([(); 2].map(|()| L::from_iter([Item::new(10)])));
        let shared = lists.clone();
        let rival = loom::thread::spawn(move || write_then_read(&shared[1], &shared[0]));
        let seen = write_then_read(&lists[0], &lists[1]);
        assert!(rival.join().unwrap() || seen, "each thread missed the other's write");
    });
}

macro_rules! models {
    ($($list:ident),+) => {$(
        #[allow(non_snake_case)]
        mod $list {
            use super::*;

            type Tested = natpar_list::$list<Item>;
            impl List for Tested {}

            fn insert_before_a_victim() {
                race::<Tested>(insert::<_, 15>, remove::<_, 20>, &[10, 15, 30]);
            }

            fn two_inserts_into_one_gap() {
                race::<Tested>(insert::<_, 14>, insert::<_, 16>, &[10, 14, 16, 20, 30]);
            }

            /// The inserter may come to 20 by way of 10, when both have left the list.
            fn insert_behind_two_victims() {
                let remove_both = |list: &Tested| {
                    remove::<_, 10>(list);
                    remove::<_, 20>(list);
                };
                race(insert::<_, 25>, remove_both, &[25, 30]);
            }

            fn walk_over_a_victim() {
                let walk = |list: &Tested| {
                    let mut seen = Vec::new();
                    list.for_each(|item| seen.push(item.number()));
                    assert!(seen == [10, 20, 30] || seen == [10, 30], "{seen:?}");
                };
                race(walk, remove::<_, 20>, &[10, 30]);
            }

            fn retain_against_insert() {
                let sieve = |list: &Tested| list.retain(|item| item.number() != 20);
                race(sieve, insert::<_, 25>, &[10, 25, 30]);
            }

            fn calls_fall_in_one_order() {
                one_of_two_writers_sees_the_other::<Tested>();
            }

            natpar_testkit::cases!(cases: loom[
                insert_before_a_victim, two_inserts_into_one_gap, insert_behind_two_victims,
                walk_over_a_victim, retain_against_insert, calls_fall_in_one_order,
            ]);
        }
    )+};
}

models!(CoarseList, FineList, OptimisticList, LazyList, LockFreeList);
