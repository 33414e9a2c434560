//! An entry that is its own bytes, copied into and out of the table's words.

use std::mem::MaybeUninit;
use std::ptr;
use std::sync::atomic::Ordering::{Release, SeqCst};

use bytemuck::{NoUninit, bytes_of};
use natpar_primitives::internal::switch::AtomicU64;
use natpar_reclaim::internal::Guard;

use super::{Entry, Retire};
use crate::arena::Arena;

/// Data that an [`InlineCuckooMap`](crate::InlineCuckooMap) can hold: `Copy`, with no padding and
/// no pointers.
///
/// It covers the integers, floats, `bool`, `char`, `()`, the `NonZero` types and arrays of
/// numbers. Your own types get it by deriving [`bytemuck::NoUninit`] or [`bytemuck::Pod`], which
/// check for padding at compile time.
///
/// ```
/// use natpar_cuckoo::InlineCuckooMap;
///
/// #[derive(Clone, Copy, Debug, PartialEq, bytemuck::NoUninit)]
/// #[repr(C)]
/// struct Extent {
///     offset: u64,
///     length: u32,
///     checksum: u32,
/// }
///
/// let extents = InlineCuckooMap::new();
/// let extent = Extent { offset: 4096, length: 512, checksum: 7 };
/// extents.insert([0xAB_u8; 16], extent);
/// assert_eq!(extents.get(&[0xAB; 16]), Some(extent));
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be stored inline: it is not known to be plain data",
    label = "inline keys and values must be `Copy`, with no padding and no pointers",
    note = "use `CuckooMap` or `CuckooSet`, which hold any type",
    note = "or, for a `#[repr(C)]` struct without padding, derive `bytemuck::NoUninit`"
)]
pub trait Plain: NoUninit {}

#[diagnostic::do_not_recommend]
impl<T: NoUninit> Plain for T {}

#[derive(Clone, Copy)]
pub(crate) struct Inline<K, V> {
    pub key: K,
    pub value: V,
}

// SAFETY: this is stricter than the automatic rule. A shared table also moves entries between threads.
unsafe impl<K: Send + Sync, V: Send + Sync> Sync for Inline<K, V> {}

impl<K, V> Inline<K, V> {
    #[inline(always)]
    pub fn value(self) -> V {
        self.value
    }
}

/// An entry as a slot holds it. The value is first, so that a small one lies within one word.
#[repr(C, packed)]
struct Packed<K, V>(V, K);

const WORD: usize = size_of::<u64>();

impl<K, V> Packed<K, V> {
    /// How many of its bytes fall in the word at `index`.
    const fn bytes_in(index: usize) -> usize {
        let rest = size_of::<Self>().saturating_sub(index * WORD);
        if rest < WORD { rest } else { WORD }
    }
}

impl<K: Plain, V: Plain> Entry for Inline<K, V> {
    type Key = K;
    type Value = V;
    type Word = AtomicU64;

    const WORDS: usize = size_of::<Packed<K, V>>().div_ceil(WORD);
    const WIDE: bool = size_of::<V>() > WORD;
    const INDIRECT: bool = false;

    #[inline]
    fn new(key: K, value: V, _arena: &Arena) -> Self {
        Self { key, value }
    }

    #[inline]
    unsafe fn into_parts(self, _arena: Option<&Arena>) -> (K, V) {
        (self.key, self.value)
    }

    #[inline]
    unsafe fn parts(&self) -> (&K, &V) {
        (&self.key, &self.value)
    }

    #[inline]
    fn is(self, other: Self) -> bool {
        bytes_of(&self.key) == bytes_of(&other.key)
            && bytes_of(&self.value) == bytes_of(&other.value)
    }

    /// Equal keys may differ in their bytes, and those must not change under a reader.
    #[inline]
    fn succeeding(self, old: Self) -> Self {
        Self { key: old.key, ..self }
    }

    #[inline]
    fn load(slot: &[AtomicU64]) -> MaybeUninit<Self> {
        // A torn read may be no valid `K` or `V`, so both stay uninterpreted.
        let mut packed = MaybeUninit::<Packed<MaybeUninit<K>, MaybeUninit<V>>>::uninit();
        for (index, word) in slot[..Self::WORDS].iter().enumerate() {
            // SeqCst: acquires from `store`, and keeps the order of calls.
            let bytes = word.load(SeqCst).to_ne_bytes();
            // SAFETY: word `index` starts within `packed`, and `bytes_in` stops at its end.
            unsafe {
                let target = packed.as_mut_ptr().cast::<u8>().add(index * WORD);
                ptr::copy_nonoverlapping(bytes.as_ptr(), target, Packed::<K, V>::bytes_in(index));
            }
        }
        let mut entry = MaybeUninit::<Self>::uninit();
        // SAFETY: `packed` has only `MaybeUninit` fields, and each goes to a field of its layout.
        unsafe {
            let Packed(value, key) = packed.assume_init();
            (&raw mut (*entry.as_mut_ptr()).key).cast::<MaybeUninit<K>>().write(key);
            (&raw mut (*entry.as_mut_ptr()).value).cast::<MaybeUninit<V>>().write(value);
        }
        entry
    }

    #[inline]
    fn store(self, slot: &[AtomicU64]) {
        let packed = Packed(self.value, self.key);
        for (index, word) in slot[..Self::WORDS].iter().enumerate() {
            let mut bytes = [0; WORD];
            // SAFETY: the range is as in `load`, and `Plain` types have no uninitialized byte.
            unsafe {
                let source = (&raw const packed).cast::<u8>().add(index * WORD);
                ptr::copy_nonoverlapping(
                    source,
                    bytes.as_mut_ptr(),
                    Packed::<K, V>::bytes_in(index),
                );
            }
            // Release: whoever sees this word in `load` also sees that the slot's last entry left.
            word.store(u64::from_ne_bytes(bytes), Release);
        }
    }

    #[inline]
    fn prefetch(_slot: &[AtomicU64]) {}
}

impl<K: Plain, V: Plain> Retire for Inline<K, V> {
    #[inline]
    unsafe fn retire(self, _in_transit: bool, _arena: &Arena, _guard: &Guard<'_>) {}
}
