//! [`CuckooSet`] and its iterators.

use std::hash::{BuildHasher, Hash};

use crate::wrap::set_over_map;
use crate::{CuckooMap, DefaultHashBuilder, Ref};

/// A concurrent hash set for any items, whose look-ups never wait.
///
/// It is a [`CuckooMap`] without values, and has its guarantees: look-ups and walks are lock-free,
/// and writes are blocking.
///
/// # Examples
///
/// ```
/// use natpar_cuckoo::CuckooSet;
///
/// let seen = CuckooSet::new();
/// assert!(seen.insert("/index.html".to_string()));
/// assert!(!seen.insert("/index.html".to_string()));
/// assert!(seen.contains("/index.html"));
/// ```
pub struct CuckooSet<T, S = DefaultHashBuilder> {
    map: CuckooMap<T, (), S>,
}

set_over_map!(CuckooSet over map::CuckooMap where [Send + 'static], yields Ref<'s, T>, SerdeByRef);
