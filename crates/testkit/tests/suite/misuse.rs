//! Plain faults, for the instruments that all stages share.

use natpar_testkit::{Datum, Item, assert_all_dropped};

use crate::verdicts;

fn drop_twice() {
    let item = Item::new(1);
    // SAFETY: a light item owns no memory; the second drop is the fault under test.
    drop(unsafe { std::ptr::read(&item) });
}

fn forget_item() {
    std::mem::forget(Item::new(1));
    assert_all_dropped("one was forgotten");
}

#[cfg(target_os = "linux")]
fn deadlock() {
    natpar_testkit::set_idle_limit(2);
    let lock = natpar_primitives::internal::switch::Mutex::new(());
    let _held = lock.lock();
    drop(lock.lock());
}

verdicts!(CarelessOwner {
    conformance {
        double_drop_is_caught: drop_twice() => "after it had been dropped";
        lost_item_is_caught: forget_item() => "never dropped";
    }
    memory {
        bulk_is_caught: natpar_testkit::memory::small_when_empty(&bulky::SUBJECT) => "takes 257";
    }
    compile {
        covariance_is_caught: natpar_testkit::compile::invariant(&bulky::SUBJECT) => "but does";
        other_error_is_no_pass: natpar_testkit::compile::assert_rejected("E0505", "fn f() { g() }")
            => "with E0505 alone";
    }
    asan {
        use_after_free_is_caught: addresses::use_after_free() => "heap-use-after-free";
    }
});

#[cfg(target_os = "linux")]
mod on_linux {
    use super::*;

    verdicts!(CarelessOwner {
        conformance {
            deadlock_is_caught: deadlock() => "deadlock_is_caught hangs";
        }
        asan {
            leak_is_caught: addresses::leak() => "LeakSanitizer";
            use_after_return_is_caught: addresses::use_after_return() => "stack-use-after-return";
        }
    });
}

#[cfg(not(natpar_asan))]
mod bulky {
    use natpar_testkit::{Answer, Build, Kind, Object, Op, Subject};

    struct Bulky([u8; 257]);

    impl Object for Bulky {
        fn apply(&self, _: Op) -> Answer {
            Some(self.0[0].into())
        }
    }

    /// One byte too large when empty, and named after a covariant type.
    pub static SUBJECT: Subject = Subject {
        path: "Vec",
        kind: Kind::stack,
        claims: &[],
        build: Build::Object(|_| Box::new(Bulky([0; 257]))),
    };
}

#[cfg(natpar_asan)]
mod addresses {
    use std::hint::black_box;

    pub fn use_after_free() {
        let node = black_box(Box::into_raw(Box::new(1_u64)));
        // SAFETY: none. The sanitizer must stop the process at the read.
        unsafe {
            drop(Box::from_raw(node));
            black_box(black_box(node).read_volatile());
        }
    }

    /// As a waiter would that left its node in a queue.
    #[cfg(target_os = "linux")]
    pub fn use_after_return() {
        // The sanitizer does not follow the frame of a function that holds a `black_box` itself.
        #[inline(never)]
        fn enqueue(node: &u64) -> *const u64 {
            black_box(node)
        }
        #[inline(never)]
        fn wait(ticket: u64) -> *const u64 {
            enqueue(&(ticket + 1))
        }
        // SAFETY: none. The sanitizer must stop the process at the read.
        black_box(unsafe { wait(black_box(1)).read_volatile() });
    }

    #[cfg(target_os = "linux")]
    pub fn leak() {
        (0..100).for_each(|node| _ = black_box(Box::into_raw(Box::new(node))));
    }
}
