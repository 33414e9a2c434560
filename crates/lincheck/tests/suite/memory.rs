//! The memory budget, against what the allocator sees.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::collections::{BTreeSet, LinkedList};
use std::hash::{Hash, Hasher};

use natpar_lincheck::models::{QueueModel, QueueOp::*, RegisterModel, RegisterOp, StackModel};
use natpar_lincheck::*;

use crate::histories::in_sequence;

thread_local! {
    /// The bytes that this thread holds, and the most that it has held.
    static HELD: Cell<(isize, isize)> = const { Cell::new((0, 0)) };
}

/// Counts for each thread alone. It never grows a block in place, which is the worst case.
struct PerThread;

#[global_allocator]
static ALLOCATOR: PerThread = PerThread;

fn count(change: isize) {
    let (held, peak) = HELD.get();
    HELD.set((held + change, peak.max(held + change)));
}

// SAFETY: each call goes to `System` as it came.
unsafe impl GlobalAlloc for PerThread {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the caller's duties are those of `System::alloc`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: `block` came from `System` with this layout.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Asserts that `run` takes at most half again of `bytes`.
#[track_caller]
fn within<R>(bytes: usize, run: impl FnOnce(Budget) -> R) -> R {
    HELD.set((0, 0));
    let result = run(Budget::new().memory(bytes));
    let peak = HELD.get().1 as usize;
    println!("{peak} bytes were used of {bytes}");
    assert!(peak <= bytes + bytes / 2);
    result
}

/// Asserts that both searches of `ops`, which all overlap, run out of `bytes` and keep to them.
#[track_caller]
fn gives_up_within<M: Model>(bytes: usize, model: &M, ops: impl Iterator<Item = M::Op>) {
    let calls = Vec::from_iter(ops.enumerate().map(|(thread, op)| Call::new(thread, 0, 1, op)));
    let verdict = within(bytes, |budget| check_within(model, &calls, budget));
    assert_eq!(verdict, Verdict::Unknown(Exhausted::Memory));
    let verdict = within(bytes, |budget| check_sequential_within(model, &calls, budget));
    assert_eq!(verdict, SequentialVerdict::Unknown(Exhausted::Memory));
}

#[test]
fn a_queue_of_100_000_items_in_256_mib() {
    let model = QueueModel::from_iter(0..100_000_u64);
    let calls = in_sequence((0..2000).flat_map(|n| [Push(100_000 + n), Pop(Some(n))]));
    assert!(within(256 << 20, |budget| check_within(&model, &calls, budget)).is_linearizable());
    // Pushing the items again leaves it to the search, where one task has 1,000 moves.
    gives_up_within(256 << 20, &model, (0..1000).map(Push).chain([Pop(None)]));
}

#[test]
fn items_that_are_mostly_an_unused_variant() {
    let model = StackModel::from_iter([None::<[u8; 1000]>; 100]);
    let pushes = (0..20).map(|n| Push(Some([n; 1000])));
    gives_up_within(8 << 20, &model, pushes.chain([Pop(None)]));
}

/// Keeps a trail of the numbers added, which makes each order a new state, beside some ballast.
struct Trail<B>(B);

impl<B: Clone + Eq + Hash> Model for Trail<B> {
    type State = (Vec<u8>, B);
    /// `None` is never possible.
    type Op = Option<u8>;

    fn init(&self) -> Self::State {
        (Vec::new(), self.0.clone())
    }

    fn step(&self, (trail, ballast): &Self::State, op: &Self::Op) -> Option<Self::State> {
        Some(([trail, &[(*op)?][..]].concat(), ballast.clone()))
    }
}

fn hopeless() -> impl Iterator<Item = Option<u8>> {
    (0..20).map(Some).chain([None])
}

#[test]
fn states_of_std_collections() {
    let bytes = 4 << 20;
    gives_up_within(bytes, &Trail(vec![0_u64; 10_000]), hopeless());
    gives_up_within(bytes, &Trail(vec![String::from("x"); 1000]), hopeless());
    gives_up_within(bytes, &Trail(vec![Vec::<u8>::new(); 1000]), hopeless());
    gives_up_within(bytes, &Trail(vec![Box::new(0_u8); 1000]), hopeless());
    gives_up_within(bytes, &Trail(BTreeSet::from_iter(0..1000_u16)), hopeless());
    gives_up_within(bytes, &Trail(LinkedList::from([0_u8; 1000])), hopeless());
}

#[test]
fn tables_that_double_at_any_budget() {
    for kib in (256..512).step_by(32) {
        gives_up_within(kib << 10, &Trail(()), hopeless());
        gives_up_within(kib << 12, &Trail([0_u8; 2000]), hopeless());
    }
}

/// A number, and a buffer that `Hash` does not read.
#[derive(Clone, PartialEq, Eq)]
struct Hidden(u64, Vec<u8>);

impl Hash for Hidden {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash(hasher);
    }
}

struct Declared;

impl Model for Declared {
    type State = Hidden;
    type Op = Option<u8>;

    fn init(&self) -> Hidden {
        Hidden(0, vec![0; 100_000])
    }

    fn step(&self, Hidden(digest, buffer): &Hidden, op: &Self::Op) -> Option<Hidden> {
        Some(Hidden(digest.wrapping_mul(31).wrapping_add((*op)?.into()), buffer.clone()))
    }

    fn heap_size(&self, state: &Hidden) -> usize {
        state.1.capacity()
    }
}

#[test]
fn a_model_can_declare_what_its_hash_hides() {
    gives_up_within(4 << 20, &Declared, hopeless());
}

#[test]
fn wide_configurations_between_two_choices() {
    // Each read stores a configuration with two bits for each of the pending writes.
    let mut calls = in_sequence([RegisterOp::Read(0); 4000]);
    calls.extend((0..20_000).map(|thread| Call::pending(thread, 0, RegisterOp::Write(1))));
    let verdict = within(8 << 20, |budget| check_within(&RegisterModel::new(0), &calls, budget));
    assert_eq!(verdict, Verdict::Unknown(Exhausted::Memory));
}

#[test]
fn calls_with_no_overlap_need_one_state_even_if_items_repeat() {
    let items = || (0..1000_u64).map(|n| n % 10);
    let calls = in_sequence(items().map(Push).chain(items().map(Some).map(Pop)));
    let verdict = within(1 << 20, |budget| check_within(&QueueModel::new(), &calls, budget));
    assert_eq!(verdict, Verdict::Linearizable);
}
