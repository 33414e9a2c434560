//! A barrier that one thread runs on behalf of all: Linux's `membarrier`.
//!
//! It turns a compiler fence in every other thread into a full one. Where it is not [`available`],
//! both sides use real fences.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, compiler_fence};

use natpar_primitives::internal::switch::unhooked::fence;

static HAS_FAILED: AtomicBool = AtomicBool::new(false);

/// Whether [`heavy`] can be expected to work.
#[cfg(not(loom))]
pub(crate) fn is_dependable() -> bool {
    available() && !HAS_FAILED.load(Relaxed)
}

/// Acts as a SeqCst fence towards a thread whose [`heavy`] succeeds. Under loom both are fences.
#[inline(always)]
pub(crate) fn light() {
    if cfg!(loom) { fence(SeqCst) } else { compiler_fence(SeqCst) }
}

/// Runs the barrier, and returns whether it did. It fails where it is not [`available`], and if a
/// sandbox has forbidden it since the registration.
pub(crate) fn heavy() -> bool {
    fence(SeqCst);
    let done = cfg!(loom) || run();
    if !done {
        HAS_FAILED.store(true, Relaxed);
    }
    done
}

cfg_select! {
    all(target_os = "linux", not(loom), not(miri)) => {
        use std::sync::atomic::AtomicU8;
        use std::sync::atomic::Ordering::{AcqRel, Acquire};

        const PRIVATE_EXPEDITED: libc::c_int = 1 << 3;
        const REGISTER_PRIVATE_EXPEDITED: libc::c_int = 1 << 4;

        const UNKNOWN: u8 = 0;
        const REGISTERED: u8 = 1;
        const REFUSED: u8 = 2;

        static STATE: AtomicU8 = AtomicU8::new(UNKNOWN);

        fn membarrier(command: libc::c_int) -> bool {
            // SAFETY: the call takes three integers and touches no memory of ours.
            unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) == 0 }
        }

        /// Registers as the program loads. With one thread that takes a microsecond; with several,
        /// it would stall some caller's first look-up for ten milliseconds.
        // SAFETY: the loader calls what is in this section, and the function needs nothing set up.
        #[unsafe(link_section = ".init_array")]
        #[used]
        static ON_LOAD: extern "C" fn() = {
            extern "C" fn register() {
                available();
            }
            register
        };

        /// Whether the process has the barrier. Every call gives the same answer, and the first
        /// registers with the kernel.
        pub(crate) fn available() -> bool {
            // Acquire: pairs with the exchange below, so the registration has happened.
            if STATE.load(Acquire) == UNKNOWN {
                let state = if membarrier(REGISTER_PRIVATE_EXPEDITED) { REGISTERED } else { REFUSED };
                let _ = STATE.compare_exchange(UNKNOWN, state, AcqRel, Acquire);
            }
            STATE.load(Acquire) == REGISTERED
        }

        fn run() -> bool {
            membarrier(PRIVATE_EXPEDITED)
        }
    }
    _ => {
        pub(crate) fn available() -> bool {
            false
        }

        fn run() -> bool {
            false
        }
    }
}
