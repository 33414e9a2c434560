//! The word that says which keys a bucket may hold.
//!
//! Its low seven bytes are the tags of the seven slots, zero for an empty one. Next comes one
//! bit that says whether it has regular readers. The top seven are a filter, in which each entry of
//! the overflow chain sets the bit chosen by its tag.

use std::num::NonZeroU8;

use natpar_primitives::internal::switch::CHECKING;
use natpar_table::internal::tags;

/// The entries that a bucket holds inline.
pub(super) const SLOTS: usize = if CHECKING { 2 } else { 7 };

const TAGS: u64 = (1 << (8 * SLOTS)) - 1;
const HAS_REGULARS: u64 = 1 << 56;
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
    pub(super) const EMPTY: Self = Self(0);

    /// The bucket's keys are in the next table. No other bucket has overflow beside empty slots.
    /// Since every tag passes this filter, a miss needs no separate test for it.
    pub(super) const MOVED: Self = Self(FILTER);

    /// If this is false, no key with `tag` is in the bucket, and the bucket has not moved.
    #[inline]
    pub(super) fn may_hold(self, tag: Tag) -> bool {
        self.slots_with(tag).next().is_some() | self.overflow_may_hold(tag)
    }

    #[inline]
    pub(super) fn overflow_may_hold(self, tag: Tag) -> bool {
        self.0 & tag.filter_bit() != 0
    }

    #[inline]
    pub(super) fn has_overflow(self) -> bool {
        self.0 & FILTER != 0
    }

    /// A hint that spares a reader from looking at a bucket that it will have to lock anyway.
    #[inline]
    pub(super) fn has_regulars(self) -> bool {
        self.0 & HAS_REGULARS != 0
    }

    #[inline]
    pub(super) fn with_regulars(self, any: bool) -> Self {
        Self(if any { self.0 | HAS_REGULARS } else { self.0 & !HAS_REGULARS })
    }

    #[inline]
    pub(super) fn slots_with(self, tag: Tag) -> impl Iterator<Item = usize> {
        tags::matches(self.0 & TAGS, tag.0.get())
    }

    #[inline]
    pub(super) fn free_slot(self) -> Option<usize> {
        tags::matches(self.0 | !TAGS, 0).next()
    }

    /// The tag in `slot`, if there is such a slot and it is full.
    #[inline]
    pub(super) fn tag(self, slot: usize) -> Option<Tag> {
        if slot < SLOTS { NonZeroU8::new(tags::get(self.0, slot)).map(Tag) } else { None }
    }

    #[inline]
    pub(super) fn set_tag(&mut self, slot: usize, tag: Option<Tag>) {
        self.0 = tags::set(self.0, slot, tag.map_or(0, |tag| tag.0.get()));
    }

    #[inline]
    pub(super) fn add_overflow(&mut self, tag: Tag) {
        self.0 |= tag.filter_bit();
    }

    /// Rebuilds the filter from all the tags in the overflow chain.
    #[inline]
    pub(super) fn set_overflow(&mut self, tags: impl Iterator<Item = Tag>) {
        self.0 = tags.fold(self.0 & TAGS, |word, tag| word | tag.filter_bit());
    }
}
