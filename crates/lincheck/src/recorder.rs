//! Records the calls of real threads as a history.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use crate::Call;

/// Collects a history from any number of threads.
///
/// Times come from a shared counter, so they are exact and never equal. Ticking it synchronizes
/// the threads between calls, which can hide a memory ordering that is too weak; finding those is
/// the job of a model checker such as loom.
///
/// ```
/// use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
///
/// use natpar_lincheck::models::{RegisterModel, RegisterOp};
/// use natpar_lincheck::{Recorder, check};
///
/// let (register, recorder) = (&AtomicUsize::new(0), Recorder::new());
/// std::thread::scope(|scope| {
///     for thread in 1..=3 {
///         let mut log = recorder.thread(thread);
///         scope.spawn(move || {
///             log.record(|| {
///                 register.store(thread, SeqCst);
///                 RegisterOp::Write(thread)
///             });
///             log.record(|| RegisterOp::Read(register.load(SeqCst)));
///         });
///     }
/// });
/// let history = recorder.finish();
/// assert_eq!(history.len(), 6);
/// assert!(check(&RegisterModel::new(0), &history).is_linearizable());
/// ```
#[derive(Debug)]
pub struct Recorder<Op> {
    clock: AtomicUsize,
    calls: Mutex<Vec<Call<Op>>>,
}

impl<Op> Recorder<Op> {
    /// A recorder with an empty history.
    pub const fn new() -> Self {
        Self { clock: AtomicUsize::new(0), calls: Mutex::new(Vec::new()) }
    }

    /// A log for the calls of one thread. They join the history when the log is dropped.
    pub fn thread(&self, thread: usize) -> ThreadLog<'_, Op> {
        ThreadLog { recorder: self, thread, calls: Vec::new() }
    }

    /// The history, in order of start.
    pub fn finish(self) -> Vec<Call<Op>> {
        let mut calls = self.calls.into_inner().unwrap_or_else(PoisonError::into_inner);
        calls.sort_by_key(|call| call.start);
        calls
    }

    fn tick(&self) -> u64 {
        // AcqRel: a call's closing tick releases its effects to the opening tick of every later
        // call, so a call that the history shows as earlier did happen before.
        self.clock.fetch_add(1, Ordering::AcqRel) as u64
    }
}

impl<Op> Default for Recorder<Op> {
    fn default() -> Self {
        Self::new()
    }
}

/// One thread's share of a [`Recorder`]. Recording through it takes no lock.
#[derive(Debug)]
pub struct ThreadLog<'a, Op> {
    recorder: &'a Recorder<Op>,
    thread: usize,
    calls: Vec<Call<Op>>,
}

impl<Op> ThreadLog<'_, Op> {
    /// Times `call`, which uses the structure once and returns what it did and saw.
    pub fn record(&mut self, call: impl FnOnce() -> Op) {
        self.try_record(|| Ok(call()));
    }

    /// Like [`record`](Self::record), for a call that may never learn its outcome, as after a
    /// timeout. `Err(op)` is recorded as pending.
    pub fn try_record(&mut self, call: impl FnOnce() -> Result<Op, Op>) {
        let start = self.recorder.tick();
        let call = match call() {
            Ok(op) => Call::new(self.thread, start, self.recorder.tick(), op),
            Err(op) => Call::pending(self.thread, start, op),
        };
        self.calls.push(call);
    }
}

impl<Op> Drop for ThreadLog<'_, Op> {
    fn drop(&mut self) {
        self.recorder.calls.lock().unwrap_or_else(PoisonError::into_inner).append(&mut self.calls);
    }
}
