//! The keys and values that the suites store. Each stands for a number and reports to [`trap`].
//!
//! All bookkeeping here is `Relaxed`, so it adds no synchronization that could hide a missing one.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::mem::MaybeUninit;
use std::num::NonZeroU8;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize};
use std::{fmt, ptr};

use crate::isolate::die;
use crate::trap::{self, UserCall};

/// A value that stands for a number.
pub trait Datum {
    /// The value for `number`.
    fn new(number: u64) -> Self;
    /// The number again. Checks that the value is intact.
    fn number(&self) -> u64;
}

/// How many items are alive under each serial number, which wraps round.
static LEDGER: [AtomicU8; 1 << 20] = [const { AtomicU8::new(0) }; 1 << 20];
static MADE: AtomicUsize = AtomicUsize::new(0);
static DROPPED: AtomicUsize = AtomicUsize::new(0);
static HEAVY: AtomicBool = AtomicBool::new(false);

/// An owned value that ends the process if it is used after its drop or dropped twice.
///
/// Under loom it also holds a cell, so that loom reports any use that is not ordered after its
/// creation and before its drop.
pub struct Item {
    number: u64,
    serial: u32,
    seal: u32,
    _ballast: Option<Box<MaybeUninit<[u8; 4096]>>>,
    #[cfg(loom)]
    cell: loom::cell::UnsafeCell<()>,
}

// SAFETY: the cell holds no data; it only tells loom when the item is used.
#[cfg(loom)]
unsafe impl Sync for Item {}

impl Item {
    /// How many items are alive in this process.
    pub fn live() -> usize {
        let dropped = DROPPED.load(Relaxed);
        MADE.load(Relaxed) - dropped
    }

    /// Makes every later item own 4 KiB of heap.
    pub fn make_heavy() {
        HEAVY.store(true, Relaxed);
    }

    fn seal(number: u64, serial: u32) -> u32 {
        ((number ^ u64::from(!serial)).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32
    }

    fn entry(&self) -> &'static AtomicU8 {
        &LEDGER[self.serial as usize % LEDGER.len()]
    }

    fn check(&self, verb: &str) {
        if self.seal != Self::seal(self.number, self.serial) {
            die(format_args!("an item was {verb} in freed, torn or uninitialized memory"));
        }
        if self.entry().load(Relaxed) == 0 {
            die(format_args!("item {} was {verb} after it had been dropped", self.number));
        }
    }
}

impl Datum for Item {
    fn new(number: u64) -> Self {
        let serial = MADE.fetch_add(1, Relaxed) as u32;
        let item = Self {
            number,
            serial,
            seal: Self::seal(number, serial),
            _ballast: HEAVY.load(Relaxed).then(Box::new_uninit),
            #[cfg(loom)]
            cell: loom::cell::UnsafeCell::new(()),
        };
        // Making a cell does not advance loom's clock, and so would pass as part of the last release.
        #[cfg(loom)]
        item.cell.with_mut(|_| ());
        item.entry().fetch_add(1, Relaxed);
        item
    }

    fn number(&self) -> u64 {
        self.check("used");
        #[cfg(loom)]
        self.cell.with(|_| ());
        self.number
    }
}

impl Clone for Item {
    fn clone(&self) -> Self {
        trap::note(UserCall::Clone);
        Self::new(self.number())
    }
}

impl Drop for Item {
    fn drop(&mut self) {
        self.check("dropped");
        #[cfg(loom)]
        if !std::thread::panicking() {
            self.cell.with_mut(|_| ());
        }
        self.entry().fetch_sub(1, Relaxed);
        DROPPED.fetch_add(1, Relaxed);
        trap::note(UserCall::Drop);
    }
}

/// Asserts that every item has been dropped, once deferred drops have had their turn.
#[track_caller]
pub fn assert_all_dropped(context: impl fmt::Display) {
    natpar_reclaim::reclaim();
    assert_eq!(Item::live(), 0, "items were never dropped: {context}");
}

/// Plain data of one word.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Word(u64);

// SAFETY: a transparent wrapper of an integer has no padding.
unsafe impl bytemuck::NoUninit for Word {}

impl Datum for Word {
    fn new(number: u64) -> Self {
        Self(number)
    }

    fn number(&self) -> u64 {
        self.0
    }
}

/// Plain data of two words that must agree, so that a torn read shows.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Wide([u64; 2]);

// SAFETY: a transparent wrapper of an array of integers has no padding.
unsafe impl bytemuck::NoUninit for Wide {}

impl Datum for Wide {
    fn new(number: u64) -> Self {
        Self([number, !number])
    }

    fn number(&self) -> u64 {
        assert_eq!(self.0[0], !self.0[1], "a torn or uninitialized value was handed out");
        self.0[0]
    }
}

/// A value aligned beyond a cache line, which checks its address whenever it is used.
#[derive(Clone)]
#[repr(align(128))]
pub struct Aligned(u64);

impl Datum for Aligned {
    fn new(number: u64) -> Self {
        Self(number)
    }

    fn number(&self) -> u64 {
        // Without `black_box` the compiler would assume the answer.
        let address = std::hint::black_box(ptr::from_ref(self).addr());
        assert_eq!(address % align_of::<Self>(), 0, "a value is misaligned");
        self.0
    }
}

/// Holds numbers up to 255.
impl Datum for u8 {
    fn new(number: u64) -> Self {
        number as u8
    }

    fn number(&self) -> u64 {
        (*self).into()
    }
}

/// Holds numbers up to 254.
impl Datum for NonZeroU8 {
    fn new(number: u64) -> Self {
        Self::MIN.saturating_add(number as u8)
    }

    fn number(&self) -> u64 {
        u64::from(self.get()) - 1
    }
}

/// Holds only zero.
impl Datum for () {
    fn new(_: u64) {}

    fn number(&self) -> u64 {
        0
    }
}

macro_rules! behave_as_numbers {
    ($($datum:ident),*) => {$(
        impl Hash for $datum {
            fn hash<H: Hasher>(&self, state: &mut H) {
                trap::note(UserCall::Hash);
                trap::refuse_if_poisoned(self.number());
                state.write_u64(self.number());
            }
        }

        impl Ord for $datum {
            fn cmp(&self, other: &Self) -> Ordering {
                trap::note(UserCall::Compare);
                self.number().cmp(&other.number())
            }
        }

        impl PartialOrd for $datum {
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }

        impl PartialEq for $datum {
            fn eq(&self, other: &Self) -> bool {
                self.cmp(other).is_eq()
            }
        }

        impl Eq for $datum {}

        impl fmt::Debug for $datum {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.number().fmt(f)
            }
        }

        impl<'de> serde::Deserialize<'de> for $datum {
            fn deserialize<D: serde::Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
                u64::deserialize(source).map(Self::new)
            }
        }
    )*};
}

behave_as_numbers!(Item, Word, Wide, Aligned);
