//! The word that locks a node, and that tells readers which of its slots to read.
//!
//! | Bits  | Field   | Means                                                          |
//! |-------|---------|----------------------------------------------------------------|
//! | 0–7   | len     | the number of keys                                             |
//! | 8–15  | hole    | the slot that readers skip; `len` unless a writer is shifting  |
//! | 16    | locked  | a writer is at work, or the node has left the tree             |
//! | 17–63 | version | the edits that have been completed, so that no state recurs    |

const LOCKED: u64 = 1 << 16;
const VERSION: u64 = 1 << 17;

#[derive(Clone, Copy)]
pub(super) struct State(pub u64);

impl State {
    /// The state of a new node.
    #[inline]
    pub fn new(len: usize) -> Self {
        Self(0).with_shape(len, len)
    }

    #[inline]
    pub fn len(self) -> usize {
        (self.0 as u8).into()
    }

    #[inline]
    pub fn hole(self) -> usize {
        ((self.0 >> 8) as u8).into()
    }

    #[inline]
    pub fn with_shape(self, len: usize, hole: usize) -> Self {
        Self(self.0 & !0xffff | (hole as u64) << 8 | len as u64)
    }

    #[inline]
    pub fn locked(self) -> Self {
        Self(self.0 | LOCKED)
    }

    #[inline]
    pub fn unlocked(self) -> Self {
        Self(self.0 & !LOCKED)
    }

    /// The state after an edit that leaves `len` keys.
    #[inline]
    pub fn edited(self, len: usize) -> Self {
        Self(self.0.wrapping_add(VERSION)).with_shape(len, len).unlocked()
    }

    /// Whether the two differ in the lock at most, which is of no concern to a reader.
    #[inline]
    pub fn reads_like(self, other: Self) -> bool {
        self.unlocked().0 == other.unlocked().0
    }
}
