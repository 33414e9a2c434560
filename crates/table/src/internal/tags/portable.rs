//! Tag matching in an ordinary register.

use super::{Matches, repeat};

/// The positions in `word` that hold `tag`.
#[inline(always)]
pub fn matches(word: u64, tag: u8) -> Matches<8> {
    const LOW_BITS: u64 = repeat(0x7F);
    let difference = word ^ repeat(tag);
    // Adding sets a byte's top bit if any lower bit is set, and never carries into the next byte.
    let differs = ((difference & LOW_BITS) + LOW_BITS) | difference;
    Matches(!differs & !LOW_BITS)
}
