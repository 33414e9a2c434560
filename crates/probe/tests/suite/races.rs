//! Readers against displacement, at every step of each.

use natpar_primitives::internal::hooks::{Step, StepKind, with_hook};
use natpar_testkit::{Datum, Hashing, Item, cases, interrupt, interrupt_each_step, steps_of};

use crate::homes::{Crowd, Hopscotch, at};

/// One hop and two, in the middle of the table and round its end.
const CROWDS: [(u64, u64); 4] = [(0, 3), (0, 5), (7, 3), (5, 5)];

fn readers_meet_a_displacement() {
    for (first, length) in CROWDS {
        let crowd = || Crowd::new(first, length);
        for read in [Crowd::look_up_residents, Crowd::walk_residents] {
            interrupt_each_step(crowd, read, Crowd::displace, |crowd, (), ()| read(&crowd));
            interrupt_each_step(crowd, Crowd::displace, read, |crowd, (), ()| read(&crowd));
        }
    }
}

/// Shows that the crowds do displace, and that a look-up pays for it only when they overlap.
fn a_crossed_look_up_starts_again() {
    let crowd = Crowd::new(0, 3);
    let look_up = || assert!(crowd.set.contains(&Item::new(at(1, 0))));
    let quiet = steps_of(look_up).len();
    let mut loads = 0;
    let hook = |step: Step| {
        assert_eq!(step.kind, StepKind::Load);
        loads += 1;
        if loads == quiet {
            crowd.displace();
        }
    };
    with_hook(hook, look_up);
    assert!(loads > quiet, "{loads} loads, against {quiet} when undisturbed");
}

/// The slot that a walk is about to read passes to another home's item.
fn a_walk_meets_a_reused_slot() {
    let crowd = || {
        let crowd = Crowd::new(0, 3);
        crowd.displace();
        crowd
    };
    let walk = |crowd: &Crowd| Vec::from_iter(crowd.set.iter().map(|item| item.number()));
    let swap = |crowd: &Crowd| {
        assert!(crowd.set.remove(&Item::new(crowd.newcomer)));
        assert!(crowd.set.insert(Item::new(at(1, 1))));
    };
    interrupt_each_step(crowd, walk, swap, |crowd, seen, ()| {
        let times = |key: &u64| seen.iter().filter(|&other| other == key).count();
        assert!(crowd.residents.iter().chain(&seen).all(|key| times(key) == 1), "{seen:?}");
    });
}

/// A size chosen for the empty set would leave nearly all the items in the spill lists.
fn a_shrink_counts_the_items_that_arrive_before_its_locks() {
    let set = Hopscotch::with_capacity_and_hasher(96, Hashing::Good);
    let fill = || (&set).extend((0..80).map(Item::new));
    let (_, filled) = interrupt(
        || set.shrink_to_fit(),
        |step| step.kind == StepKind::Lock,
        || {
            std::thread::scope(|scope| scope.spawn(fill).join().unwrap());
        },
    );
    assert!(filled.is_some());
    assert_eq!((set.len(), set.capacity()), (80, 96));
}

cases!(HopscotchSet: linearizability[
    a_shrink_counts_the_items_that_arrive_before_its_locks,
    readers_meet_a_displacement, a_crossed_look_up_starts_again, a_walk_meets_a_reused_slot,
]);
