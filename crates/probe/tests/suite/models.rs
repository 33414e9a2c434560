//! Displacement, spilling and contested slots, under the memory model.

use std::sync::Arc;

use natpar_testkit::{Datum, Hashing, Item, cases, model};

use crate::homes::{Crowd, Hopscotch, at, keys};

/// Runs two threads on what `make` returns, and then `check` on it and on their answers.
fn race<C: Send + Sync + 'static, R: Send + 'static>(
    make: fn() -> C,
    [ours, theirs]: [fn(&C) -> R; 2],
    check: fn(&C, [R; 2]),
) {
    model(move || {
        let subject = Arc::new(make());
        let shared = subject.clone();
        let rival = loom::thread::spawn(move || theirs(&shared));
        let answer = ours(&subject);
        check(&subject, [answer, rival.join().unwrap()]);
    });
}

fn a_look_up_meets_a_displacement() {
    let moved = |crowd: &Crowd| assert!(crowd.set.contains(&Item::new(at(1, 0))));
    race(|| Crowd::new(0, 3), [Crowd::displace, moved], |crowd, _| crowd.look_up_residents());
}

fn a_walk_meets_a_displacement() {
    race(|| Crowd::new(0, 3), [Crowd::displace, Crowd::walk_residents], |_, _| {});
}

/// Three items fill the neighbourhood, so 3 and 4 are in the list.
fn a_look_up_passes_a_spilled_item_that_leaves() {
    let make = || {
        let mut set = Hopscotch::with_capacity_and_hasher(6, Hashing::Constant);
        set.extend((0..5).map(Item::new));
        set
    };
    let roles: [fn(&Hopscotch) -> bool; 2] =
        [|set| set.remove(&Item::new(4)), |set| set.contains(&Item::new(3))];
    race(make, roles, |_, answers| assert_eq!(answers, [true, true]));
}

/// The two threads take different stripes, and their calls are all under one pin.
fn crossed_inserts_do_not_both_miss() {
    fn add_then_seek(set: &Hopscotch, ours: u64, theirs: u64) -> bool {
        let _pinned = set.iter();
        set.insert(Item::new(at(ours, 0))) && set.contains(&Item::new(at(theirs, 0)))
    }
    let make = || Hopscotch::with_capacity_and_hasher(12, Hashing::Good);
    let roles: [fn(&Hopscotch) -> bool; 2] =
        [|set| add_then_seek(set, 0, 7), |set| add_then_seek(set, 7, 0)];
    race(make, roles, |_, answers| assert_ne!(answers, [false, false]));
}

type Linear = natpar_probe::LinearSet<Item, Hashing>;

/// The `nth` item with this home in a probing table of four slots. Homes 0 and 1 differ in stripe.
fn homed(home: u64, nth: usize) -> Item {
    Item::new(keys(|hash| hash % 4 == home).nth(nth).unwrap())
}

fn two_stripes_want_one_slot() {
    let roles: [fn(&Linear) -> bool; 2] =
        [|set| set.insert(homed(0, 1)), |set| set.insert(homed(1, 0))];
    let check = |set: &Linear, answers| {
        assert_eq!(answers, [true, true]);
        assert!([homed(0, 0), homed(0, 1), homed(1, 0)].iter().all(|item| set.contains(item)));
    };
    race(|| Linear::from_iter([homed(0, 0)]), roles, check);
}

fn a_slot_passes_to_another_stripe() {
    let roles: [fn(&Linear) -> bool; 2] =
        [|set| set.remove(&homed(0, 1)), |set| set.insert(homed(1, 0))];
    let check = |set: &Linear, answers| {
        assert_eq!(answers, [true, true]);
        assert!(set.contains(&homed(1, 0)) && !set.contains(&homed(0, 1)));
    };
    race(|| Linear::from_iter([homed(0, 0), homed(0, 1)]), roles, check);
}

cases!(HopscotchSet: loom[
    a_look_up_meets_a_displacement, a_walk_meets_a_displacement,
    a_look_up_passes_a_spilled_item_that_leaves, crossed_inserts_do_not_both_miss,
]);
cases!(LinearSet: loom[two_stripes_want_one_slot, a_slot_passes_to_another_stripe]);
