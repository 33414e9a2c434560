//! The byte that stands for an entry in its bucket's header.

use natpar_table::internal::tags;

/// Seven bits of a key's hash, never all zero, and a top bit that marks a guest.
///
/// The lowest four bits are its *class*, which decides how far from home its other bucket is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Tag(u8);

const GUEST: u8 = 0x80;
pub(super) const CLASSES: u8 = 16;

/// The distance to the other bucket, by class. Arbitrary, but odd, so that the two buckets differ
/// in a table of any size.
const STEPS: [u32; CLASSES as usize] = [
    0x6A09_E667,
    0xBB67_AE85,
    0x3C6E_F373,
    0xA54F_F53B,
    0x510E_527F,
    0x9B05_688D,
    0x1F83_D9AB,
    0x5BE0_CD19,
    0xCBBB_9D5D,
    0x629A_292B,
    0x9159_015B,
    0x152F_ECD9,
    0x6733_2667,
    0x8EB4_4A87,
    0xDB0C_2E0D,
    0x47B5_481D,
];

impl Tag {
    /// The tag that a key with this mixed hash has at home.
    #[inline(always)]
    pub fn of(hash: u64) -> Self {
        let bits = hash as u8 & !GUEST;
        // Standing in for zero with the same class lets the class come straight from the hash.
        if bits == 0 { Self::of_class(0) } else { Self(bits) }
    }

    /// The tags in use in a word, with their positions.
    #[inline]
    pub fn all_in(word: u64) -> impl Iterator<Item = (usize, Self)> {
        tags::in_use(word).map(move |position| (position, Self(tags::get(word, position))))
    }

    /// The positions in `word` of the entries that are at home.
    #[inline]
    pub fn residents(word: u64) -> impl Iterator<Item = usize> {
        let guests = (word & tags::repeat(GUEST)) >> 7;
        tags::in_use(word & !(guests * 0xFF))
    }

    /// Whether the entry at `position` of `word` is at home.
    #[inline(always)]
    pub fn is_resident(word: u64, position: usize) -> bool {
        tags::get(word, position) as i8 > 0
    }

    /// The positions in `word` of the guests of this tag's class, which all have one home.
    #[inline]
    pub fn fellow_guests(self, word: u64) -> impl Iterator<Item = usize> {
        tags::matches(word & tags::repeat(GUEST | (CLASSES - 1)), GUEST | self.class())
    }

    /// A tag at home that has the given class, to stand for that class.
    #[inline]
    pub fn of_class(class: u8) -> Self {
        Self(CLASSES | (class % CLASSES))
    }

    #[inline(always)]
    pub fn byte(self) -> u8 {
        self.0
    }

    #[inline(always)]
    pub fn class(self) -> u8 {
        self.0 % CLASSES
    }

    #[inline(always)]
    pub fn is_guest(self) -> bool {
        self.0 & GUEST != 0
    }

    /// The same entry's tag in its other bucket.
    #[inline(always)]
    pub fn moved(self) -> Self {
        Self(self.0 ^ GUEST)
    }

    /// What to add to a bucket's index, wrapping, to reach the entry's other bucket.
    #[inline(always)]
    pub fn step(self) -> usize {
        let outward = STEPS[usize::from(self.class())] as usize;
        if self.is_guest() { outward.wrapping_neg() } else { outward }
    }
}
