//! Lets a walk keep a bucket's lock while its closure runs, on the terms that anyone may take it.
//!
//! To unlock around each call of the closure costs a locked instruction for each key. So the walker
//! *lends* the lock instead, with plain stores. A thread that tires of waiting *recalls* the loan, and
//! if the closure is still running it takes the lock over. The two agree as in Dekker's algorithm, and
//! the rare side pays for both fences (Dice, Huang and Yang, "Asymmetric Dekker Synchronization", 2001).
//!
//! Invariant: while a lock is lent, its bucket is as it would be with the lock free.

use std::marker::PhantomData;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;
use natpar_primitives::Backoff;
use natpar_primitives::internal::switch::{AtomicU8, AtomicUsize, const_fn, global};
use natpar_reclaim::internal::{AsymmetricFence, thread_index};

/// Threads whose index is past this lend nothing.
const LENDERS: usize = if cfg!(loom) { 4 } else { 128 };

const NOTHING: usize = 0;

const QUIET: u8 = 0;
const RECALLED: u8 = 1;
const TAKEN: u8 = 2;

/// One thread's loan. It is static, since the bucket may be freed once its lock has been taken.
struct Loan {
    /// The address of the lock that is lent. Only the lender writes it.
    lent: AtomicUsize,
    /// Whoever sets `RECALLED` replaces it. The lender replaces `TAKEN`.
    recall: AtomicU8,
}

impl Loan {
    const_fn! {
        const fn new() -> CachePadded<Self> {
            CachePadded::new(Self { lent: AtomicUsize::new(NOTHING), recall: AtomicU8::new(QUIET) })
        }
    }
}

#[cfg(not(loom))]
global!(fn loans() -> [CachePadded<Loan>; LENDERS] = [const { Loan::new() }; LENDERS]);
#[cfg(loom)]
global!(fn loans() -> [CachePadded<Loan>; LENDERS] = [(); LENDERS].map(|()| Loan::new()));

/// The calling thread's means to lend one lock at a time.
#[derive(Clone, Copy)]
pub(super) struct Lender {
    loan: &'static Loan,
    fence: AsymmetricFence,
    index: u8,
    stays_on_its_thread: PhantomData<*mut ()>,
}

impl Lender {
    /// Returns `None` within the closure of a walk that is lending already, or if a loan could
    /// not be recalled.
    #[inline]
    pub fn for_this_thread() -> Option<Self> {
        let index = thread_index()?;
        let loan = loans().get(index).filter(|loan| loan.lent.load(Relaxed) == NOTHING)?;
        let fence = Some(AsymmetricFence::get()).filter(|fence| fence.works())?;
        Some(Self { loan, fence, index: index as u8, stays_on_its_thread: PhantomData })
    }

    #[inline(always)]
    pub fn index(self) -> u8 {
        self.index
    }

    /// Lends the lock at `address`, which the caller holds.
    #[inline(always)]
    pub fn lend(self, address: usize) {
        // Release: publishes the bucket to `take_over`.
        self.loan.lent.store(address, Release);
    }

    /// Ends the loan, and returns whether the lock is still the caller's.
    #[inline(always)]
    pub fn take_back(self) -> bool {
        #[cold]
        fn was_taken(loan: &Loan) -> bool {
            let mut backoff = Backoff::new();
            loop {
                match loan.recall.load(Relaxed) {
                    QUIET => return false,
                    RECALLED => backoff.snooze(),
                    _ => break,
                }
            }
            // Release: shows the next `take_over` that this loan has ended.
            loan.recall.store(QUIET, Release);
            true
        }
        self.loan.lent.store(NOTHING, Relaxed);
        // Pairs with the fence in `take_over`: it sees that the loan has ended, or we see its recall.
        self.fence.light();
        self.loan.recall.load(Relaxed) == QUIET || !was_taken(self.loan)
    }
}

/// Whether the lender with this index is the calling thread.
pub(super) fn is_own(lender: u8) -> bool {
    thread_index() == Some(lender.into())
}

/// Returns `true` if the lock at `address` was lent by `lender`, and is now the caller's.
#[cold]
pub(super) fn take_over(lender: u8, address: usize) -> bool {
    let Loan { lent, recall } = &*loans()[usize::from(lender)];
    // Acquire: pairs with the two other stores of `QUIET`.
    let is_recalled = lent.load(Relaxed) == address
        && recall.compare_exchange(QUIET, RECALLED, Acquire, Relaxed).is_ok();
    if !is_recalled {
        return false;
    }
    // The fence pairs with `take_back`, and Acquire with `lend`.
    let is_taken =
        (is_own(lender) || AsymmetricFence::get().heavy()) && lent.load(Acquire) == address;
    // Release: passes on what we acquired above.
    recall.store(if is_taken { TAKEN } else { QUIET }, Release);
    is_taken
}
