//! A meeting place for one push and one pop (after Scherer, Lea and Scott, 2005).
//!
//! Each brings an offer: a push its node, and a pop null. The first to come waits a short while,
//! and the second swaps offers with it. All of that is one word, an offer with a state in its low
//! bits.
//!
//! | State     | Offer         | Next                                                          |
//! |-----------|---------------|---------------------------------------------------------------|
//! | `VACANT`  | none          | anyone sets `WAITING`                                         |
//! | `WAITING` | the waiter's  | a partner sets `MATCHED`, or the waiter gives up: `VACANT`    |
//! | `MATCHED` | the partner's | the waiter collects it: `VACANT`                              |
//!
//! Invariant: only the waiter vacates the word, so whatever it finds there concerns its own visit.
//!
//! A visit is wait-free. An exchange takes effect when `MATCHED` is set.

use std::ptr;

use natpar_primitives::Backoff;
use natpar_primitives::internal::switch::Ordering::{AcqRel, Acquire, Relaxed, Release};
use natpar_primitives::internal::switch::{AtomicPtr, CHECKING};

const VACANT: usize = 0;
const WAITING: usize = 1;
const MATCHED: usize = 2;
const STATE: usize = 3;

/// Rounds of backoff for which a waiter stays.
const PATIENCE: u32 = if CHECKING { 1 } else { 7 };

/// How a visit ended. Unless it was an exchange, the visitor still owns its offer.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Visit<N> {
    /// A partner took our offer and gave us this one. Exactly one of the two is null.
    Exchanged(*mut N),
    /// We waited, and nobody came.
    TimedOut,
    /// Others were using the exchanger.
    Crowded,
}

pub(crate) struct Exchanger<N> {
    word: AtomicPtr<N>,
}

impl<N> Exchanger<N> {
    pub(crate) fn new() -> Self {
        const { assert!(align_of::<N>() > STATE, "the state needs two spare bits") };
        Self { word: AtomicPtr::new(ptr::null_mut()) }
    }

    /// Tries to swap `offer` with a visitor of the other kind. The exchanger never follows an offer.
    pub(crate) fn visit(&self, offer: *mut N) -> Visit<N> {
        let seen = self.word.load(Relaxed);
        match state_of(seen) {
            VACANT => self.wait(offer),
            WAITING if offer_of(seen).is_null() != offer.is_null() => self.answer(seen, offer),
            _ => Visit::Crowded,
        }
    }

    fn wait(&self, offer: *mut N) -> Visit<N> {
        let (vacant, waiting) = (ptr::null_mut(), word_of(offer, WAITING));
        // Release: publishes our node to the exchange in `answer`.
        if self.word.compare_exchange(vacant, waiting, Release, Relaxed).is_err() {
            return Visit::Crowded;
        }
        let mut backoff = Backoff::new();
        for _ in 0..PATIENCE {
            backoff.spin();
            if self.word.load(Relaxed) != waiting {
                break;
            }
        }
        // One swap both withdraws and collects, so a partner cannot slip in between the two.
        // Acquire: pairs with the exchange in `answer`.
        match self.word.swap(vacant, Acquire) {
            last if state_of(last) == MATCHED => Visit::Exchanged(offer_of(last)),
            _ => Visit::TimedOut,
        }
    }

    fn answer(&self, waiting: *mut N, offer: *mut N) -> Visit<N> {
        // AcqRel: receives the waiter's node from `wait`, or publishes ours to it.
        match self.word.compare_exchange(waiting, word_of(offer, MATCHED), AcqRel, Relaxed) {
            // Not `waiting`: a later waiter may have brought a new node with the same address.
            Ok(replaced) => Visit::Exchanged(offer_of(replaced)),
            Err(_) => Visit::Crowded,
        }
    }
}

fn word_of<N>(offer: *mut N, state: usize) -> *mut N {
    offer.map_addr(|address| address | state)
}

fn offer_of<N>(word: *mut N) -> *mut N {
    word.map_addr(|address| address & !STATE)
}

fn state_of<N>(word: *mut N) -> usize {
    word.addr() & STATE
}
