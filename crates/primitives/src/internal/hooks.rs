//! Lets a test watch, delay or freeze a thread at each of its atomic steps.
//!
//! Only builds with `--cfg natpar_hooks` have this module. The per-thread bookkeeping of
//! reclamation takes no steps here: it writes to no collection and waits for nobody.

use std::cell::Cell;
use std::ptr::NonNull;

/// What a thread is about to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StepKind {
    /// An atomic load.
    Load,
    /// An atomic store.
    Store,
    /// An atomic read-modify-write, which may yet fail.
    Rmw,
    /// A fence.
    Fence,
    /// One attempt to take a blocking lock.
    Lock,
    /// The release of a blocking lock.
    Unlock,
    /// One round of waiting for another thread. The hook must let that thread run.
    Wait,
}

/// One step of a thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    /// What it does.
    pub kind: StepKind,
    /// The atomic or lock that it touches, or zero.
    pub address: usize,
}

type Hook = NonNull<dyn FnMut(Step)>;

thread_local!(static HOOK: Cell<Option<Hook>> = const { Cell::new(None) });

/// Runs `body`, calling `hook` before each step that this thread takes in it.
///
/// Steps that the hook itself takes are not reported.
pub fn with_hook<R>(mut hook: impl FnMut(Step), body: impl FnOnce() -> R) -> R {
    let hook: NonNull<dyn FnMut(Step) + '_> = NonNull::from(&mut hook);
    // SAFETY: only the lifetime changes, and the pointer leaves `HOOK` before `hook` drops.
    let hook = unsafe { std::mem::transmute::<NonNull<dyn FnMut(Step) + '_>, Hook>(hook) };
    let _restore = scopeguard::guard(HOOK.replace(Some(hook)), |outer| HOOK.set(outer));
    body()
}

/// Reports a step, and returns whether a hook was there to hear of it.
pub fn step<T>(kind: StepKind, address: *const T) -> bool {
    let Some(mut hook) = HOOK.take() else { return false };
    let _restore = scopeguard::guard(hook, |hook| HOOK.set(Some(hook)));
    // SAFETY: the hook is alive while it is installed, and taking it out makes this call the only one.
    unsafe { hook.as_mut()(Step { kind, address: address.addr() }) };
    true
}
