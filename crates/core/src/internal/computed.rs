//! What the maps' `compute` calls share.

use crate::Compute;

/// A [`Compute`] in terms of a map's own entries, `E`.
#[derive(Debug)]
pub enum Computed<E, T> {
    /// An entry went in.
    Stored {
        /// The entry that it replaced, if any.
        old: Option<E>,
        /// The entry itself.
        new: E,
    },
    /// This entry was removed.
    Removed(E),
    /// Nothing changed.
    Aborted(T),
}

impl<E, T> Computed<E, T> {
    /// The public form, in which `handles` has turned each entry into its key and its value.
    #[inline]
    pub fn present<K, V>(self, handles: impl Fn(E) -> (K, V)) -> Compute<K, V, T> {
        match self {
            Self::Stored { old: None, new } => {
                let (key, value) = handles(new);
                Compute::Inserted(key, value)
            }
            Self::Stored { old: Some(old), new } => {
                Compute::Updated { old: handles(old), new: handles(new) }
            }
            Self::Removed(old) => {
                let (key, value) = handles(old);
                Compute::Removed(key, value)
            }
            Self::Aborted(reason) => Compute::Aborted(reason),
        }
    }
}

/// Panics for a closure that was shown no entry and chose to remove it.
#[cold]
pub fn removed_absent_key() -> ! {
    panic!(
        "natpar: the closure of `compute` returned `Operation::Remove` for an absent key; \
         return `Operation::Abort` when it is given `None`"
    )
}
