//! [`InlineCuckooSet`] and its iterators.

use std::hash::{BuildHasher, Hash};

use crate::wrap::set_over_map;
use crate::{DefaultHashBuilder, InlineCuckooMap, Plain};

/// A concurrent hash set that keeps small [`Plain`] items in the table itself.
///
/// It is an [`InlineCuckooMap`] without values, and has its guarantees: look-ups and walks are
/// lock-free, and writes are blocking.
///
/// # Examples
///
/// ```
/// use natpar_cuckoo::InlineCuckooSet;
///
/// let visited = InlineCuckooSet::new();
/// assert!(visited.insert(7_u32));
/// assert!(!visited.insert(7));
/// assert!(visited.iter().eq([7]));
/// ```
pub struct InlineCuckooSet<T: Plain, S = DefaultHashBuilder> {
    pub(crate) map: InlineCuckooMap<T, (), S>,
}

set_over_map!(InlineCuckooSet over inline_map::InlineCuckooMap where [Plain], yields T, Serde);
