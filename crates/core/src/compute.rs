//! What a map's `compute` is told to do, and what it reports.
//!
//! Both enums are exhaustive on purpose: callers build the one and match on all of the other.

/// What the closure of a map's `compute` chooses for its key.
///
/// # Examples
///
/// ```
/// use natpar_core::Operation;
///
/// fn release(holders: Option<u32>) -> Operation<u32, &'static str> {
///     match holders {
///         None => Operation::Abort("not held"),
///         Some(1) => Operation::Remove,
///         Some(holders) => Operation::Insert(holders - 1),
///     }
/// }
/// assert_eq!(release(Some(1)), Operation::Remove);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation<V, T> {
    /// Gives the key this value, whether or not it has one.
    Insert(V),
    /// Removes the key. `compute` panics if the key is absent.
    Remove,
    /// Changes nothing, and hands this to the caller.
    Abort(T),
}

/// What a map's `compute` did.
///
/// `K` and `V` are the handles to a key and a value: plain references from a pinned view, and
/// `Ref`s from the map itself.
///
/// # Examples
///
/// ```
/// use natpar_core::Compute;
///
/// fn change(outcome: Compute<&String, &i64, ()>) -> i64 {
///     match outcome {
///         Compute::Inserted(_, new) => *new,
///         Compute::Updated { old, new } => new.1 - old.1,
///         Compute::Removed(_, old) => -old,
///         Compute::Aborted(()) => 0,
///     }
/// }
/// assert_eq!(change(Compute::Removed(&"pears".to_string(), &3)), -3);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compute<K, V, T> {
    /// The key was absent, and this entry went in.
    Inserted(K, V),
    /// One entry took the place of another.
    Updated {
        /// The entry that the closure last saw.
        old: (K, V),
        /// The entry that replaced it.
        new: (K, V),
    },
    /// This entry, which the closure last saw, was removed.
    Removed(K, V),
    /// The closure returned [`Operation::Abort`] with this, and nothing changed.
    Aborted(T),
}
