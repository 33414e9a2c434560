//! The mistakes of the printed listings that need a rival between two phases of an insert.

use std::thread;

use natpar_cuckoo::classic::Occupancy;
use natpar_primitives::internal::hooks::{Step, StepKind};
use natpar_testkit::{Hashing, cases, interrupt};

type Overflow = natpar_cuckoo::OverflowCuckooSet<u64, Hashing>;
type Phased = natpar_cuckoo::PhasedCuckooSet<u64, Hashing>;

/// Runs `body`, and `rival` on another thread before phase number `phase`: a time when `body`
/// holds no lock and is about to take one. The rival does not run if there are fewer phases.
fn before_phase<A, B: Send>(
    phase: usize,
    body: impl FnOnce() -> A,
    rival: impl FnOnce() -> B + Send,
) -> (A, Option<B>) {
    let (mut held, mut phases) = (0, 0..);
    let is_due = |step: Step| {
        let starts = step.kind == StepKind::Lock && held == 0;
        held += i32::from(step.kind == StepKind::Lock) - i32::from(step.kind == StepKind::Unlock);
        starts && phases.next() == Some(phase)
    };
    interrupt(body, is_due, || thread::scope(|scope| scope.spawn(rival).join().unwrap()))
}

/// Inserts the key `size` into a set of the keys below it, with `rival` before each phase in turn,
/// for small sizes and every hasher. `check` gets the set, the size and the two answers.
fn at_each_phase<C: Extend<u64> + Sync, B: Send>(
    with_hasher: fn(Hashing) -> C,
    insert: fn(&C, u64) -> bool,
    rival: impl Fn(&C, u64) -> B + Sync,
    mut check: impl FnMut(C, u64, bool, B),
) {
    for (hashing, size) in Hashing::ALL.into_iter().flat_map(|it| (0..40).map(move |n| (it, n))) {
        for phase in 0.. {
            let mut set = with_hasher(hashing);
            set.extend(0..size);
            let (ours, theirs) = before_phase(phase, || insert(&set, size), || rival(&set, size));
            let Some(theirs) = theirs else { break };
            check(set, size, ours, theirs);
        }
    }
}

fn sorted(items: impl IntoIterator<Item = u64>) -> Vec<u64> {
    let mut items = Vec::from_iter(items);
    items.sort_unstable();
    items
}

/// The listing puts the new item in the buffer, so the displaced one is nowhere.
fn a_waiting_item_is_found_and_removed() {
    let mut caught_waiting = 0;
    let rival = |set: &Overflow, size| {
        let waiting = Occupancy::of_overflow(set).waiting;
        for key in 0..size {
            assert!(set.contains(&key) && !set.insert(key) && set.remove(&key), "key {key}");
        }
        waiting
    };
    at_each_phase(
        Overflow::with_hasher,
        Overflow::insert,
        rival,
        |set, size, inserted, waiting| {
            caught_waiting += waiting;
            assert!(inserted && set.len() == 1 && Occupancy::of_overflow(&set).waiting == 0);
            assert_eq!(sorted(set), [size], "a removed item was put back");
        },
    );
    assert!(caught_waiting > 0);
}

/// The listing reports success after a resize, whatever its second try found.
fn a_full_buffer_resizes_and_tries_again() {
    const CONTESTED: u64 = 100;
    let mut lost_the_retry = 0;
    // While one insert has filled the buffer, two more race for one key.
    let race = |set: &Overflow, _| {
        let buffer_is_full = Occupancy::of_overflow(set).waiting > 0;
        let (ours, theirs) = before_phase(1, || set.insert(CONTESTED), || set.insert(CONTESTED));
        assert_ne!(ours, theirs == Some(true), "exactly one insert wins");
        assert!(ours || buffer_is_full, "only a full buffer puts off an insert");
        !ours
    };
    at_each_phase(Overflow::with_hasher, Overflow::insert, race, |set, size, inserted, lost| {
        lost_the_retry += usize::from(lost);
        assert!(inserted);
        assert_eq!(sorted(set), sorted((0..=size).chain([CONTESTED])));
    });
    assert!(lost_the_retry > 0);
}

/// Doubling would waste memory here, and stashing would slow every later miss.
fn a_full_buffer_in_roomy_tables_is_put_back() {
    // With one hash, every insert needs the buffer that the paused insert has filled.
    let set = Overflow::with_capacity_and_hasher(512, Hashing::Constant);
    let slots = Occupancy::of_overflow(&set).slots;
    let fill = || {
        assert_eq!(Occupancy::of_overflow(&set).waiting, 1);
        (&set).extend(1000..1200);
        Occupancy::of_overflow(&set)
    };
    let paused = (0..300).find_map(|key| before_phase(1, || set.insert(key), fill).1);
    let occupancy = paused.expect("some insert displaces an item");
    assert_eq!((occupancy.waiting, occupancy.slots), (0, slots));
}

/// The buffer is bounded: an insert that finds it full resizes before it stores anything.
fn a_full_buffer_doubles_the_tables() {
    let set = Overflow::with_hasher(Hashing::Constant);
    (&set).extend([0, 1]);
    let slots = Occupancy::of_overflow(&set).slots;
    let look = || (Occupancy::of_overflow(&set), set.contains(&3));
    // Phase 0 of the second insert finds the buffer full, phase 1 resizes, and phase 2 tries again.
    let second = || before_phase(2, || set.insert(3), look);
    let (first, second) = before_phase(1, || set.insert(2), second);
    let (second, seen) = second.expect("the first insert evicts an item");
    let (occupancy, stored) = seen.expect("the second insert tries again");
    assert_eq!((occupancy.slots, occupancy.waiting, stored), (2 * slots, 0, false));
    assert!(first && second);
    assert_eq!(sorted(set), [0, 1, 2, 3]);
}

/// A buffer holds one item in this build, so two can wait at once only beside different slots.
fn each_slot_has_its_own_buffer() {
    let most_waiting = |_| {
        let set = Overflow::with_capacity_and_hasher(256, Hashing::Good);
        let waiting = || Occupancy::of_overflow(&set).waiting;
        let second = || (1000..2000).find_map(|key| before_phase(1, || set.insert(key), waiting).1);
        let seen = (0..1000).find_map(|key| before_phase(1, || set.insert(key), second).1);
        assert_eq!(waiting(), 0, "an item is waiting although no insert is in progress");
        seen.flatten()
    };
    // Now and then the second insert meets the first one's slot, so there are several trials.
    assert_eq!((0..8).filter_map(most_waiting).max(), Some(2));
}

/// The listing ignores its second try here too, after two full probe sets.
fn full_probe_sets_resize_and_try_again() {
    let mut lost_the_retry = 0;
    for hashing in [Hashing::Constant, Hashing::FourValues] {
        let set = Phased::with_hasher(hashing);
        for key in 0..100 {
            let (ours, theirs) = before_phase(1, || set.insert(key), || set.insert(key));
            assert_ne!(ours, theirs == Some(true), "exactly one insert wins");
            lost_the_retry += usize::from(!ours);
        }
        assert_eq!(sorted(set), sorted(0..100));
    }
    assert!(lost_the_retry > 0);
}

/// The listing picks its victim from a probe set that it has not locked, which may be empty.
fn relocation_survives_an_emptied_probe_set() {
    let mut caught_crowded = 0;
    let rival = |set: &Phased, size| {
        let crowded = Occupancy::of_phased(set).crowded;
        (0..size).for_each(|key| assert!(set.remove(&key), "key {key}"));
        (crowded, set.remove(&size))
    };
    at_each_phase(Phased::with_hasher, Phased::insert, rival, |set, size, inserted, theirs| {
        let (crowded, removed_ours) = theirs;
        caught_crowded += usize::from(removed_ours && crowded > 0);
        assert!(inserted);
        assert_eq!(sorted(set), sorted((!removed_ours).then_some(size)));
    });
    assert!(caught_crowded > 0);
}

/// A listing that picks a place before it locks uses one in an outgrown table.
macro_rules! resized_between_phases {
    ($case:ident, $set:ty) => {
        fn $case() {
            let rival = |set: &$set, _| set.reserve(500);
            at_each_phase(<$set>::with_hasher, <$set>::insert, rival, |set, size, inserted, ()| {
                assert!(inserted && (0..=size).all(|key| set.contains(&key)));
                assert_eq!(sorted(set), sorted(0..=size));
            });
        }
    };
}

resized_between_phases!(a_cascade_survives_a_resize, Overflow);
resized_between_phases!(relocation_survives_a_resize, Phased);

cases!(OverflowCuckooSet: linearizability[
    a_waiting_item_is_found_and_removed,
    a_full_buffer_resizes_and_tries_again,
    a_full_buffer_in_roomy_tables_is_put_back,
    a_full_buffer_doubles_the_tables,
    each_slot_has_its_own_buffer,
    a_cascade_survives_a_resize,
]);
cases!(PhasedCuckooSet: linearizability[
    full_probe_sets_resize_and_try_again,
    relocation_survives_an_emptied_probe_set,
    relocation_survives_a_resize,
]);
