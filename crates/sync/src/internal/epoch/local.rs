//! The one crossbeam pin that all the guards of a thread share.
//!
//! crossbeam's own `pin` nests only until its thread-local is destroyed. After that each call
//! registers anew, and a guard made in a destructor would not keep what an older one has seen.

use std::cell::Cell;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::sync::LazyLock;

use crossbeam_epoch::{Collector, Guard, LocalHandle};

/// Not crossbeam's default one, so that other crates' pins neither delay our drops nor run them.
static COLLECTOR: LazyLock<Collector> = LazyLock::new(Collector::new);

thread_local! {
    // It has no destructor, so it is quick to reach and outlasts those that have one.
    static LOCAL: ManuallyDrop<Local> = const { ManuallyDrop::new(Local::new()) };
    static EXIT: Exit = const { Exit };
}

struct Local {
    shares: Cell<usize>,
    /// `Some` while there are shares.
    pin: Cell<Option<Guard>>,
    handle: Cell<Option<LocalHandle>>,
}

impl Local {
    const fn new() -> Self {
        Self { shares: Cell::new(0), pin: Cell::new(None), handle: Cell::new(None) }
    }

    /// This can run destructors, which may take shares of their own and even keep them.
    #[inline(always)]
    fn pin(&self) -> Guard {
        // SAFETY: the handle changes only at thread exit, or in a `register` that found none.
        match unsafe { &*self.handle.as_ptr() } {
            Some(handle) => handle.pin(),
            None => self.register(),
        }
    }

    #[cold]
    fn register(&self) -> Guard {
        self.handle.set(Some(COLLECTOR.register()));
        let pin = self.pin();
        if EXIT.try_with(|_| ()).is_err() {
            // The thread is exiting. Its registration now ends with the pin.
            self.handle.set(None);
        }
        pin
    }
}

struct Exit;

impl Drop for Exit {
    fn drop(&mut self) {
        LOCAL.with(|local| local.handle.set(None));
    }
}

/// Keeps its thread pinned.
#[derive(Debug)]
pub(super) struct Share(PhantomData<*mut ()>);

impl Share {
    #[inline(always)]
    pub fn new() -> Self {
        let local = local();
        if local.shares.get() == 0 {
            let pin = local.pin();
            if local.shares.get() == 0 {
                std::mem::forget(local.pin.replace(Some(pin)));
            }
        }
        local.shares.set(local.shares.get().checked_add(1).expect("too many guards"));
        Self(PhantomData)
    }

    #[inline(always)]
    pub fn pin(&self) -> &Guard {
        // SAFETY: the pin does not change while this share is counted.
        unsafe { &*local().pin.as_ptr() }.as_ref().expect("a share keeps the pin")
    }
}

impl Drop for Share {
    #[inline(always)]
    fn drop(&mut self) {
        let local = local();
        local.shares.set(local.shares.get().saturating_sub(1));
        if local.shares.get() == 0 {
            local.pin.set(None);
        }
    }
}

pub(super) fn is_pinned() -> bool {
    local().shares.get() > 0
}

/// Outside `with`, whose closure would keep the callers from being inlined.
#[inline(always)]
fn local<'a>() -> &'a Local {
    // SAFETY: the callers use the reference within one call, on this thread.
    unsafe { &*LOCAL.with(|local| std::ptr::from_ref::<Local>(local)) }
}
