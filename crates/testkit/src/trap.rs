//! Interrupts the n-th call that a collection makes into its user's code.
//!
//! Test items and closures report each call with [`note`]. A trap turns one of them into a panic,
//! or into a call back into the collection.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};

/// A kind of call into the user's code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UserCall {
    /// `Hash::hash`.
    Hash,
    /// `Eq` or `Ord`.
    Compare,
    /// `Clone::clone`.
    Clone,
    /// `Drop::drop`.
    Drop,
    /// A closure passed to the collection.
    Closure,
}

thread_local! {
    static CALLS: Cell<u64> = const { Cell::new(0) };
    static COUNTDOWN: Cell<Option<(UserCall, u64)>> = const { Cell::new(None) };
    static ACTION: RefCell<Option<Box<dyn FnOnce()>>> = const { RefCell::new(None) };
    static POISONED: Cell<Option<u64>> = const { Cell::new(None) };
    static PANIC_EXPECTED: Cell<bool> = const { Cell::new(false) };
}

/// Reports a call into the user's code, and springs this thread's trap if it is due.
pub fn note(call: UserCall) {
    CALLS.set(CALLS.get() + 1);
    match COUNTDOWN.get() {
        Some((kind, 0)) if kind == call => {
            COUNTDOWN.set(None);
            ACTION.take().expect("an armed trap has an action")();
        }
        Some((kind, left)) if kind == call => COUNTDOWN.set(Some((kind, left - 1))),
        _ => {}
    }
}

/// How many calls this thread has reported.
pub fn calls() -> u64 {
    CALLS.get()
}

/// Makes this thread run `action` once, in its next call of this `kind` after `skip` others.
pub fn arm(kind: UserCall, skip: u64, action: impl FnOnce() + 'static) {
    ACTION.set(Some(Box::new(action)));
    COUNTDOWN.set(Some((kind, skip)));
}

/// Removes this thread's trap. Returns whether it had sprung.
pub fn disarm() -> bool {
    COUNTDOWN.set(None);
    ACTION.take().is_none()
}

/// Runs `body` out of the sight of this thread's trap.
pub fn unobserved<R>(body: impl FnOnce() -> R) -> R {
    let _restore = scopeguard::guard(COUNTDOWN.take(), |countdown| COUNTDOWN.set(countdown));
    body()
}

/// Makes every `Hash` of the key with this number panic on this thread, or none.
pub fn poison(number: Option<u64>) {
    POISONED.set(number);
}

pub(crate) fn refuse_if_poisoned(number: u64) {
    if POISONED.get() == Some(number) {
        inject_panic();
    }
}

struct Injected;

/// The action that panics. [`survive`] catches it.
pub fn inject_panic() {
    panic::resume_unwind(Box::new(Injected));
}

/// Runs `body`, and returns `None` if an injected panic ended it. Any other panic carries on.
pub fn survive<R>(body: impl FnOnce() -> R) -> Option<R> {
    match panic::catch_unwind(AssertUnwindSafe(body)) {
        Ok(result) => Some(result),
        Err(payload) if payload.is::<Injected>() => None,
        Err(payload) => panic::resume_unwind(payload),
    }
}

/// Runs `body`, which is allowed to panic, and returns the message if it does.
pub fn catch<R>(body: impl FnOnce() -> R) -> Result<R, String> {
    let before = PANIC_EXPECTED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(body));
    PANIC_EXPECTED.set(before);
    outcome.map_err(|payload| message(&*payload))
}

/// Asserts that `body` panics with a message that contains `word`.
#[track_caller]
pub fn assert_refused<R>(word: &str, body: impl FnOnce() -> R) {
    match catch(body) {
        Ok(_) => panic!("expected a panic that mentions {word:?}, but the call returned"),
        Err(text) => assert!(text.contains(word), "the panic {text:?} does not mention {word:?}"),
    }
}

/// Runs `body` in a destructor, while the thread unwinds from a panic.
pub fn while_unwinding(body: impl FnOnce()) {
    survive(|| {
        let _cleanup = scopeguard::guard((), |()| body());
        inject_panic();
    });
}

fn message(payload: &(dyn Any + Send)) -> String {
    let literal = payload.downcast_ref::<&str>().map(|text| text.to_string());
    literal.or_else(|| payload.downcast_ref::<String>().cloned()).unwrap_or_default()
}

/// Stops panics inside [`catch`] from printing; their backtraces would dominate the run time.
pub(crate) fn silence_expected_panics() {
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if !PANIC_EXPECTED.get() {
            report(info);
        }
    }));
}

/// Runs `explain` if a panic drops the returned guard, to say which of many runs failed.
pub fn on_failure(explain: impl FnOnce()) -> impl Sized {
    scopeguard::guard(explain, |explain| {
        if std::thread::panicking() {
            explain();
        }
    })
}
