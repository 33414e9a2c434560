//! A barrier that one thread runs on behalf of all: Linux's `membarrier`.
//!
//! It turns a compiler fence in every other thread into a full one. loom cannot model that, so
//! under loom both sides are real fences.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::compiler_fence;
use std::sync::{Once, OnceLock};

use natpar_primitives::internal::switch::unhooked::fence;

/// Acts as a SeqCst fence towards a thread whose [`heavy`] succeeds.
#[inline(always)]
pub(super) fn light() {
    if cfg!(loom) { fence(SeqCst) } else { compiler_fence(SeqCst) }
}

/// Whether [`heavy`] can be expected to work.
pub(super) fn is_available() -> bool {
    cfg!(loom) || system::is_available()
}

/// Does now what could make the process's first barrier sleep. Later calls cost nothing.
pub fn prepare_barrier() {
    static PREPARED: Once = Once::new();
    PREPARED.call_once(|| _ = system::is_available() && system::register());
}

/// Runs the barrier, and returns whether it did.
pub(super) fn heavy() -> bool {
    fence(SeqCst);
    let done = cfg!(loom) || system::run();
    fence(SeqCst);
    done
}

/// A pair of fences for one side that runs often and one that seldom does. Where there is no barrier,
/// both are real fences. Every value in one process is the same.
#[derive(Clone, Copy, Debug)]
pub struct AsymmetricFence {
    has_barrier: bool,
}

impl AsymmetricFence {
    /// The process's pair.
    #[inline]
    pub fn get() -> Self {
        static HAS_BARRIER: OnceLock<bool> = OnceLock::new();
        Self { has_barrier: *HAS_BARRIER.get_or_init(is_available) }
    }

    /// Acts as a SeqCst fence towards a thread whose [`heavy`](Self::heavy) succeeds.
    #[inline(always)]
    pub fn light(self) {
        if self.has_barrier { light() } else { fence(SeqCst) }
    }

    /// Whether [`heavy`](Self::heavy) has never failed.
    #[inline]
    pub fn works(self) -> bool {
        !self.has_barrier || is_available()
    }

    /// Fails only if the process has been forbidden the barrier since it first asked.
    pub fn heavy(self) -> bool {
        if !self.has_barrier {
            fence(SeqCst);
        }
        !self.has_barrier || heavy()
    }
}

#[cfg(all(target_os = "linux", not(miri)))]
mod system {
    use std::os::unix::fs::MetadataExt;
    use std::sync::atomic::AtomicU8;
    use std::sync::atomic::Ordering::Relaxed;

    const QUERY: libc::c_int = 0;
    const PRIVATE_EXPEDITED: libc::c_int = 1 << 3;
    const REGISTER_PRIVATE_EXPEDITED: libc::c_int = 1 << 4;

    const UNKNOWN: u8 = 0;
    const AVAILABLE: u8 = 1;
    const REFUSED: u8 = 2;

    /// Only a hint: what makes an eviction sound is that the barrier itself succeeded.
    static STATE: AtomicU8 = AtomicU8::new(UNKNOWN);

    fn membarrier(command: libc::c_int) -> libc::c_long {
        // SAFETY: the call takes three integers and touches no memory of ours.
        unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) }
    }

    pub fn is_available() -> bool {
        if STATE.load(Relaxed) == UNKNOWN {
            let offered = membarrier(QUERY).max(0) & libc::c_long::from(PRIVATE_EXPEDITED) != 0;
            // With one thread, registering takes a microsecond. With several it takes some ten
            // milliseconds, so it is left to the first barrier, which many programs never need.
            let works = offered && (!is_only_thread() || register());
            let state = if works { AVAILABLE } else { REFUSED };
            let _ = STATE.compare_exchange(UNKNOWN, state, Relaxed, Relaxed);
        }
        STATE.load(Relaxed) == AVAILABLE
    }

    /// A folder has two links of its own, and this one has another for each thread.
    fn is_only_thread() -> bool {
        std::fs::metadata("/proc/self/task").is_ok_and(|tasks| tasks.nlink() == 3)
    }

    pub fn register() -> bool {
        membarrier(REGISTER_PRIVATE_EXPEDITED) == 0
    }

    pub fn run() -> bool {
        let attempt = || membarrier(PRIVATE_EXPEDITED) == 0;
        let done = attempt() || register() && attempt();
        if !done {
            STATE.store(REFUSED, Relaxed);
        }
        done
    }
}

#[cfg(not(all(target_os = "linux", not(miri))))]
mod system {
    pub fn is_available() -> bool {
        false
    }

    pub fn register() -> bool {
        false
    }

    pub fn run() -> bool {
        false
    }
}
