//! Spreads a user's hash over all 64 bits, differently for each table.
//!
//! Spreading repairs weak hashes such as the identity. The salt keeps one table's walk order from
//! being another's worst insertion order, which would make copying between them quadratic.

use natpar_primitives::internal::random;
use natpar_primitives::internal::switch::CHECKING;

/// A salt for a new collection. Checking builds use none, so that a seed replays the same run.
pub fn new_salt() -> u64 {
    if CHECKING { 0 } else { random::word() }
}

/// Folds the two halves of a product with 2^64 over the golden ratio. The top bits mix best.
///
/// That alone crowds keys with some strides, such as 65,536, into a sixth of the homes. A second
/// product breaks their pattern, and is computed meanwhile.
#[inline(always)]
pub fn mix(hash: u64, salt: u64) -> u64 {
    let salted = hash ^ salt;
    let product = u128::from(salted) * 0x9E37_79B9_7F4A_7C15;
    product as u64 ^ salted.wrapping_mul(0xD1B5_4A32_D192_ED03) ^ (product >> 64) as u64
}
