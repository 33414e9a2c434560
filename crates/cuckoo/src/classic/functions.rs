//! The two hash functions, which turn an item's hash into a bucket of each table.

use natpar_table::internal::mix::{mix, new_salt};

/// A hash function for each table.
#[derive(Clone, Copy)]
pub(super) struct HashFunctions {
    salt: u64,
}

impl HashFunctions {
    pub fn new() -> Self {
        Self { salt: new_salt() }
    }

    /// A different pair of functions, for a rehash.
    pub fn next(self) -> Self {
        Self { salt: mix(self.salt.wrapping_add(1), 0) }
    }

    /// An index for each table, which takes as many of its low bits as it needs.
    pub fn indices(self, hash: u64) -> [usize; 2] {
        // After one round the halves of a weak hash would still depend on each other.
        let bits = mix(mix(hash, self.salt), 0);
        [bits as usize, bits.rotate_left(32) as usize]
    }
}
