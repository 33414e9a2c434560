//! Tag matching in an SSE2 register.

use std::arch::x86_64::{_mm_cmpeq_epi8, _mm_cvtsi64_si128, _mm_movemask_epi8, _mm_set1_epi8};

use super::Matches;

/// The positions in `word` that hold `tag`.
#[inline(always)]
pub fn matches(word: u64, tag: u8) -> Matches<1> {
    // SAFETY: this module is compiled only for targets with SSE2.
    let equal = unsafe {
        let tags = _mm_cvtsi64_si128(word as i64);
        _mm_movemask_epi8(_mm_cmpeq_epi8(tags, _mm_set1_epi8(tag as i8)))
    };
    // The register's upper half is zero, and would match an empty tag.
    Matches(u64::from(equal as u8))
}
