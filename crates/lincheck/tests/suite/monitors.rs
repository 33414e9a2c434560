//! The monitors against the search, on small histories in which no item is pushed twice.

use std::cell::Cell;
use std::collections::VecDeque;
use std::fmt::Debug;

use fastrand::Rng;
use natpar_lincheck::models::{
    BoundedQueueModel, BoundedQueueOp, QueueModel, QueueOp, Refusal, StackModel,
};
use natpar_lincheck::{Budget, Call, Model, Verdict, check, check_within, shrink};

use crate::histories::{Opaque, Shape, in_sequence, simulate};
use crate::shrink::assert_sound;

thread_local!(static CLONES: Cell<u64> = const { Cell::new(0) });

const NEVER_PUSHED: usize = 99;

/// An item that counts its clones. A search clones items and a monitor does not.
#[derive(Debug, PartialEq, Eq, Hash)]
struct Item(usize);

impl Clone for Item {
    fn clone(&self) -> Self {
        CLONES.set(CLONES.get() + 1);
        Self(self.0)
    }
}

/// Asserts that `case` gives the search's verdicts, culprits included, and sound counterexamples.
///
/// At most one history in `searched_one_in` may be left to the search.
fn agrees<M>(searched_one_in: u64, case: impl Fn(&mut Rng) -> (M, Vec<Call<M::Op>>))
where
    M: Model<Op: Clone + Debug + PartialEq> + Clone + Debug,
{
    let is_deep = std::env::var("NATPAR_DEEP").is_ok_and(|deep| !matches!(&*deep, "" | "0"));
    let seeds = if is_deep { 30_000 } else { 2000 };
    let (mut searched, mut violations, mut too_hard) = (0, 0, 0);
    let budget = Budget::new().memory(2 << 20);
    for seed in 0..seeds {
        let (model, calls) = case(&mut Rng::with_seed(seed));
        let clones = CLONES.get();
        let verdict = check_within(&model, &calls, budget);
        searched += u64::from(CLONES.get() > clones);
        let opaque = Opaque::new(model.clone());
        let expected = check_within(&opaque, &calls, budget);
        if expected.is_unknown() {
            too_hard += 1;
            continue;
        }
        assert_eq!(verdict, expected, "seed {seed}: {model:?}, {calls:#?}");
        if let Verdict::Violation(_) = verdict {
            violations += 1;
            let small = shrink(&model, &calls).unwrap();
            let excuse = |call: &Call<M::Op>| {
                let mut copy = call.clone();
                copy.end = call.end.filter(|_| !std::ptr::eq(call, small.culprit()));
                copy
            };
            let excused = Vec::from_iter(small.calls().iter().map(excuse));
            assert!(check(&opaque, small.calls()).is_violation(), "seed {seed}: {small}");
            assert!(check(&opaque, &excused).is_linearizable(), "seed {seed}: {small}");
            // Trying all orders is affordable only for the shortest.
            if calls.len() <= 8 {
                assert_sound(&model, &calls, &small, seed);
            }
        }
    }
    println!("{} compared, {violations} violations, {searched} searched", seeds - too_hard);
    assert!(too_hard <= seeds / 50, "the search could not decide {too_hard}");
    assert!((seeds / 10..seeds * 9 / 10).contains(&violations), "{violations} violations");
    assert!(searched <= seeds / searched_one_in, "{searched} were left to the search");
}

/// Up to 16 calls of `apply`, of which one or two may then have been moved or made pending.
fn disturbed<S: Clone, Op>(
    rng: &mut Rng,
    state: S,
    apply: impl FnMut(&mut Rng, &mut S) -> Op,
) -> Vec<Call<Op>> {
    let (threads, calls, delay) = (rng.usize(1..=5), rng.usize(1..=16), rng.u64(..6));
    let shape = Shape { threads, calls, delay, slow: 0.05, pending: 0.15 * f64::from(rng.u8(..3)) };
    let mut history = simulate(rng, shape, state, apply);
    for _ in 0..rng.u8(..3) {
        let start = history[rng.usize(..calls)].start + rng.u64(..3);
        let call = &mut history[rng.usize(..calls)];
        (call.start, call.end) = (start, call.end.map(|_| start + rng.u64(..=2 * delay)));
    }
    rng.shuffle(&mut history);
    history
}

/// Most pending pops do not know their result.
fn forget_results(rng: &mut Rng, calls: &mut [Call<QueueOp<Item>>]) {
    for call in calls {
        if call.end.is_none() && matches!(call.op, QueueOp::Pop(_)) && rng.u8(..3) > 0 {
            call.op = QueueOp::Discard;
        }
    }
}

/// A run of a pool that starts with `initial` items and now and then takes the wrong one.
fn faulty_run(rng: &mut Rng, initial: usize, is_stack: bool) -> Vec<Call<QueueOp<Item>>> {
    let mut fresh = initial..;
    let mut calls = disturbed(rng, VecDeque::from_iter(0..initial), |rng, items| {
        QueueOp::Pop(
            match rng.u8(..20) {
                0..9 => {
                    items.extend(fresh.next());
                    return QueueOp::Push(Item(fresh.start - 1));
                }
                9 if rng.u8(..8) == 0 => Some(NEVER_PUSHED),
                9 => items.get(rng.usize(..=items.len())).copied(),
                10 => items.remove(rng.usize(..=items.len())),
                _ if is_stack => items.pop_back(),
                _ => items.pop_front(),
            }
            .map(Item),
        )
    });
    forget_results(rng, &mut calls);
    calls
}

/// Calls at arbitrary times, with many pending pops, discards and empty pops to be matched up.
fn scattered(rng: &mut Rng) -> Vec<Call<QueueOp<Item>>> {
    let (mut calls, longest) = (Vec::new(), rng.u64(1..30));
    let mut add = |rng: &mut Rng, start: u64, returns: bool, op| {
        let length = if rng.bool() { 0 } else { rng.u64(..longest) };
        calls.push(Call::new(calls.len(), start, start + length, op));
        if !returns {
            calls.last_mut().unwrap().end = None;
        }
    };
    for item in 0..rng.usize(1..=8) {
        let (pushed, returns) = (rng.u64(..30), rng.u8(..10) > 0);
        add(rng, pushed, returns, QueueOp::Push(Item(item)));
        let popped = pushed + rng.u64(..20);
        match rng.u8(..6) {
            0..3 => add(rng, popped, true, QueueOp::Pop(Some(Item(item)))),
            3 => add(rng, popped, false, QueueOp::Pop(Some(Item(item)))),
            _ => add(rng, popped - pushed / 4, false, QueueOp::Discard),
        }
    }
    for _ in 0..rng.u8(..3) {
        let start = rng.u64(..50);
        add(rng, start, true, QueueOp::Pop(None));
    }
    calls
}

#[test]
fn faulty_queues() {
    agrees(u64::MAX, |rng| {
        let initial = rng.usize(..6).saturating_sub(2);
        (QueueModel::from_iter((0..initial).map(Item)), faulty_run(rng, initial, false))
    });
}

#[test]
fn faulty_stacks() {
    agrees(u64::MAX, |rng| {
        let initial = rng.usize(..6).saturating_sub(2);
        (StackModel::from_iter((0..initial).map(Item)), faulty_run(rng, initial, true))
    });
}

#[test]
fn scattered_queue_calls() {
    agrees(u64::MAX, |rng| (QueueModel::new(), scattered(rng)));
}

#[test]
fn scattered_stack_calls() {
    agrees(u64::MAX, |rng| (StackModel::new(), scattered(rng)));
}

/// A faulty run in which one pop may have returned without saying what it took.
fn forgetful_run(rng: &mut Rng, is_stack: bool) -> Vec<Call<QueueOp<Item>>> {
    let mut calls = faulty_run(rng, 0, is_stack);
    let at = rng.usize(..calls.len());
    if let QueueOp::Pop(_) = calls[at].op {
        calls[at].op = QueueOp::Discard;
    }
    calls
}

#[test]
fn discards_that_return() {
    agrees(2, |rng| (QueueModel::new(), forgetful_run(rng, false)));
    agrees(2, |rng| (StackModel::new(), forgetful_run(rng, true)));
}

#[test]
fn the_search_for_an_earlier_call_is_not_quadratic() {
    use QueueOp::{Discard, Pop, Push};

    let pushes = (1..50_000).map(|n| Push(Item(n)));
    let calls = in_sequence([Push(Item(0)), Discard].into_iter().chain(pushes).chain([Pop(None)]));
    let verdict = check(&QueueModel::new(), &calls);
    assert!(matches!(verdict, Verdict::Violation(violation) if violation.call == calls.len() - 1));
    // A search to the end clones over a billion.
    assert!(CLONES.get() < 250_000_000, "{} items were cloned", CLONES.get());
}

/// A run of a closable queue whose capacity is now and then off by one.
fn bounded_run(rng: &mut Rng, capacity: usize) -> Vec<Call<BoundedQueueOp<Item>>> {
    use BoundedQueueOp::{Close, Discard, IsClosed, Pop, Push};

    let (mut fresh, choices) = (0, rng.u8(16..=20));
    let mut calls = disturbed(rng, (VecDeque::new(), false), |rng, (items, closed)| {
        let told = if *closed { Refusal::Closed } else { Refusal::WouldBlock };
        let why = if rng.u8(..4) == 0 { Refusal::Unspecified } else { told };
        let room = if rng.u8(..10) == 0 {
            (capacity + 1).saturating_sub(rng.usize(..2) * 2)
        } else {
            capacity
        };
        fresh += 1;
        match rng.u8(..choices) {
            0..8 if *closed || items.len() >= room => Push(Item(fresh), Err(why)),
            0..8 => {
                items.push_back(fresh);
                Push(Item(fresh), Ok(()))
            }
            8 if rng.u8(..4) == 0 => {
                Pop(items.remove(rng.usize(..=items.len())).map(Item).ok_or(why))
            }
            9 if rng.u8(..8) == 0 => Pop(items.front().copied().map(Item).ok_or(why)),
            8..16 => Pop(items.pop_front().map(Item).ok_or(why)),
            16..18 => {
                let first = !std::mem::replace(closed, true);
                Close(rng.bool().then_some(first ^ (rng.u8(..8) == 0)))
            }
            _ => IsClosed(*closed ^ (rng.u8(..8) == 0)),
        }
    });
    for call in &mut calls {
        if call.end.is_none() && matches!(call.op, Pop(_)) && rng.bool() {
            call.op = Discard;
        }
    }
    calls
}

#[test]
fn closable_queues_that_are_never_full() {
    agrees(u64::MAX, |rng| (BoundedQueueModel::new(20), bounded_run(rng, 20)));
}

#[test]
fn closable_queues_that_fill_up() {
    agrees(10, |rng| {
        let capacity = rng.usize(0..=4);
        (BoundedQueueModel::new(capacity), bounded_run(rng, capacity))
    });
}

/// The shortest histories are shrunk by the search. These are long enough for the monitor to do it.
#[test]
fn queues_that_fill_up_after_a_quiet_start() {
    use BoundedQueueOp::{Discard, Pop, Push};

    agrees(3, |rng| {
        let pair = |n| [Push(Item(n), Ok(())), Pop(Ok(Item(n)))];
        let mut calls = in_sequence((100..117).flat_map(pair));
        let capacity = rng.usize(1..=4);
        for mut call in bounded_run(rng, capacity) {
            (call.start, call.end) = (call.start + 100, call.end.map(|end| end + 100));
            if matches!(call.op, Pop(Ok(_))) && rng.u8(..16) == 0 {
                call.op = Discard;
            }
            calls.push(call);
        }
        (BoundedQueueModel::new(capacity), calls)
    });
}
