//! The word that says which keys a bucket may hold.
//!
//! Its low seven bytes are the tags of the seven slots, zero for an empty one. Next comes one
//! bit that says whether it is biased to readers. The top seven are a filter, in which each entry of
//! the overflow chain sets the bit chosen by its tag.

use std::num::NonZeroU8;

use natpar_primitives::internal::switch::CHECKING;
use natpar_table::internal::tags;

/// The entries that a bucket holds inline.
pub(super) const SLOTS: usize = if CHECKING { 2 } else { 7 };

const TAGS: u64 = (1 << (8 * SLOTS)) - 1;
const BIASED: u64 = 1 << 56;
const FILTER_SHIFT: u32 = 57;
const FILTER: u64 = u64::MAX << FILTER_SHIFT;

/// Eight bits of a key's hash, which spare most comparisons with other keys.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Tag(NonZeroU8);

impl Tag {
    /// Takes the low bits of a mixed hash, since the high ones choose the bucket.
    #[inline]
    pub(crate) fn of(mixed: u64) -> Self {
        Self(NonZeroU8::new(mixed as u8).unwrap_or(NonZeroU8::MAX))
    }

    #[inline(always)]
    pub(super) fn byte(self) -> u8 {
        self.0.get()
    }

    /// True of about one tag in sixteen.
    #[inline]
    pub(super) fn is_sampled(self) -> bool {
        self.0.get() % 16 == 0
    }

    #[inline]
    fn filter_bit(self) -> u64 {
        1 << (FILTER_SHIFT + u32::from(self.0.get()) * 7 / 256)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Summary(pub(super) u64);

impl Summary {
    /// The bucket's keys are in the next table. No other bucket is given a bias when it looks so.
    /// Since every tag passes this filter, a miss needs no separate test for it.
    pub(super) const MOVED: Self = Self(FILTER | BIASED);

    /// If this is false, no key with `tag` is in the bucket, and the bucket has not moved.
    #[inline]
    pub(super) fn may_hold(self, tag: Tag) -> bool {
        self.slots_with(tag).next().is_some() | self.overflow_may_hold(tag)
    }

    #[inline]
    pub(super) fn is_empty(self) -> bool {
        self.0 & !BIASED == 0
    }

    #[inline]
    pub(super) fn overflow_may_hold(self, tag: Tag) -> bool {
        self.0 & tag.filter_bit() != 0
    }

    #[inline]
    pub(super) fn has_overflow(self) -> bool {
        self.0 & FILTER != 0
    }

    /// Exact under the bucket's lock, and otherwise a hint that spares a reader a look at the bucket.
    #[inline]
    pub(super) fn is_biased(self) -> bool {
        self.0 & BIASED != 0
    }

    #[inline]
    pub(super) fn with_bias(self, is_biased: bool) -> Self {
        Self(if is_biased { self.0 | BIASED } else { self.0 & !BIASED })
    }

    #[inline]
    pub(super) fn slots_with(self, tag: Tag) -> impl Iterator<Item = usize> {
        tags::matches(self.0, tag.0.get()).below(SLOTS)
    }

    #[inline]
    pub(super) fn free_slot(self) -> Option<usize> {
        tags::matches(self.0, 0).below(SLOTS).next()
    }

    /// The full slots, with their tags.
    #[inline]
    pub(super) fn slots(self) -> impl Iterator<Item = (usize, Tag)> {
        tags::in_use(self.0 & TAGS).map(move |slot| (slot, Tag::of(tags::get(self.0, slot).into())))
    }

    /// A byte for each slot.
    #[inline]
    pub(super) fn tags(self) -> u64 {
        self.0 & TAGS
    }

    #[inline]
    pub(super) fn set_tag(&mut self, slot: usize, tag: Option<Tag>) {
        self.0 = tags::set(self.0, slot, tag.map_or(0, |tag| tag.0.get()));
    }

    #[inline]
    pub(super) fn add_overflow(&mut self, tag: Tag) {
        self.0 |= tag.filter_bit();
    }

    #[inline]
    pub(super) fn without_overflow(self) -> Self {
        Self(self.0 & !FILTER)
    }
}
