//! Keys, computed from their index in the key range so that making one touches no memory.

use std::borrow::Borrow;
use std::hash::Hash;

/// A type of key. Distinct indexes give distinct keys.
pub trait Key: Borrow<Self::Borrowed> + Clone + Hash + Ord + Send + Sync + 'static {
    /// What look-ups and removals take.
    type Borrowed: Hash + Ord + ?Sized;
    /// The key's bytes, with no allocation.
    type Plain: Copy + Send;

    /// The key with this index.
    fn plain(index: u64) -> Self::Plain;
    /// The key as a look-up takes it.
    fn borrowed(plain: &Self::Plain) -> &Self::Borrowed;
    /// The key as an insert takes it.
    fn owned(key: &Self::Borrowed) -> Self;
    /// The index that gives this key, if any does.
    fn index(&self) -> Option<u64>;
}

const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
const INVERSE: u64 = 0xf1de_83e1_9937_733d;
const _: () = assert!(MULTIPLIER.wrapping_mul(INVERSE) == 1);

/// A bijection that leaves no arithmetic pattern for a hasher to profit or suffer from.
#[inline]
pub(crate) fn scramble(index: u64) -> u64 {
    let product = index.wrapping_mul(MULTIPLIER);
    product ^ (product >> 32)
}

fn unscramble(bits: u64) -> u64 {
    (bits ^ (bits >> 32)).wrapping_mul(INVERSE)
}

impl Key for u64 {
    type Borrowed = u64;
    type Plain = u64;

    #[inline]
    fn plain(index: u64) -> u64 {
        scramble(index)
    }

    #[inline]
    fn borrowed(plain: &u64) -> &u64 {
        plain
    }

    #[inline]
    fn owned(key: &u64) -> u64 {
        *key
    }

    fn index(&self) -> Option<u64> {
        Some(unscramble(*self))
    }
}

/// Sixteen letters from `a` to `p`, one for each four bits of the key, and a fixed suffix.
#[derive(Clone, Copy, Debug)]
pub struct Text {
    bytes: [u8; 20],
    /// Always 20. Kept as data so that the compiler cannot specialize a hash for that length.
    len: u8,
}

const NIBBLES: u64 = u64::from_ne_bytes([0x0f; 8]);
const LETTER_A: u64 = u64::from_ne_bytes([b'a'; 8]);

impl Key for String {
    type Borrowed = str;
    type Plain = Text;

    #[inline]
    fn plain(index: u64) -> Text {
        let bits = scramble(index);
        let letters = |bits: u64| ((bits & NIBBLES) + LETTER_A).to_le_bytes();
        let mut bytes = *b"________________.key";
        bytes[..8].copy_from_slice(&letters(bits));
        bytes[8..16].copy_from_slice(&letters(bits >> 4));
        Text { bytes, len: 20 }
    }

    #[inline]
    fn borrowed(plain: &Text) -> &str {
        // SAFETY: only `plain` above makes a `Text`, and it writes nothing but ASCII.
        unsafe { str::from_utf8_unchecked(&plain.bytes[..usize::from(plain.len)]) }
    }

    #[inline]
    fn owned(key: &str) -> String {
        key.to_owned()
    }

    fn index(&self) -> Option<u64> {
        let nibbles = |at: usize| {
            let letters = self.as_bytes().get(at..)?.first_chunk()?;
            Some(u64::from_le_bytes(*letters).wrapping_sub(LETTER_A))
        };
        let index = unscramble(nibbles(0)? | nibbles(8)? << 4);
        (Self::borrowed(&Self::plain(index)) == self).then_some(index)
    }
}
