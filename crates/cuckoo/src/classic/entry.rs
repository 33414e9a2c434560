//! An item with its hash, and the two hash functions that turn that hash into two places.

use std::hash::{BuildHasher, Hash};

use natpar_core::Equivalent;
use natpar_table::internal::mix::{mix, new_salt};

/// An item remembers its hash, so moving it runs none of the user's code and cannot panic.
pub(crate) struct Entry<T> {
    pub hash: u64,
    pub item: T,
}

impl<T> Entry<T> {
    pub fn new(item: T, hasher: &impl BuildHasher) -> Self
    where
        T: Hash,
    {
        Self { hash: hasher.hash_one(&item), item }
    }

    /// An equal hash is not enough: `Eq` has the last word.
    pub fn is<Q: Equivalent<T> + ?Sized>(&self, hash: u64, item: &Q) -> bool {
        self.hash == hash && item.equivalent(&self.item)
    }
}

/// A hash function for each table.
#[derive(Clone, Copy)]
pub(super) struct Functions {
    salt: u64,
}

impl Functions {
    pub fn new() -> Self {
        Self { salt: new_salt() }
    }

    /// Two others.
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
