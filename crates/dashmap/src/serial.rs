//! serde's traits. A map is written as a map, a set as a sequence, and a guard as what it guards.

use std::hash::{BuildHasher, Hash};

use natpar_core::internal::{capped_hint, serial};
use serde::ser::{SerializeMap, SerializeSeq};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{DashMap, DashSet, mapref, setref};

/// The length to announce, and the guards to write, while other threads may be changing the map.
///
/// A binary format is corrupt unless its length is exact, so there all the keys are locked first. A
/// text format marks its own end, and takes one key at a time.
fn counted<G>(
    is_text: bool,
    len: usize,
    mut guards: impl Iterator<Item = G>,
) -> (usize, impl Iterator<Item = G>) {
    // JSON closes the brackets at once for a length of zero, so that one must be exact too.
    let is_streamed = is_text && len > 0;
    let locked = if is_streamed { Vec::new() } else { guards.by_ref().collect() };
    let len = if is_streamed { len } else { locked.len() };
    (len, locked.into_iter().chain(guards))
}

impl<K: Serialize + Eq + Hash, V: Serialize, S: BuildHasher + Clone> Serialize
    for DashMap<K, V, S>
{
    #[track_caller]
    fn serialize<F: Serializer>(&self, format: F) -> Result<F::Ok, F::Error> {
        let (len, mut guards) = counted(format.is_human_readable(), self.len(), self.iter());
        let mut map = format.serialize_map(Some(len))?;
        guards.try_for_each(|guard| map.serialize_entry(guard.key(), guard.value()))?;
        map.end()
    }
}

impl<K: Serialize + Eq + Hash, S: BuildHasher + Clone> Serialize for DashSet<K, S> {
    #[track_caller]
    fn serialize<F: Serializer>(&self, format: F) -> Result<F::Ok, F::Error> {
        let (len, mut guards) = counted(format.is_human_readable(), self.len(), self.iter());
        let mut keys = format.serialize_seq(Some(len))?;
        guards.try_for_each(|guard| keys.serialize_element(guard.key()))?;
        keys.end()
    }
}

impl<'de, K, V, S> Deserialize<'de> for DashMap<K, V, S>
where
    K: Deserialize<'de> + Eq + Hash,
    V: Deserialize<'de>,
    S: BuildHasher + Clone + Default,
{
    fn deserialize<F: Deserializer<'de>>(format: F) -> Result<Self, F::Error> {
        let empty = |len| Self::with_capacity_and_hasher(capped_hint::<(K, V)>(len), S::default());
        serial::read_map(format, empty, |map, (key, value)| _ = map.insert(key, value))
    }
}

impl<'de, K, S> Deserialize<'de> for DashSet<K, S>
where
    K: Deserialize<'de> + Eq + Hash,
    S: BuildHasher + Clone + Default,
{
    fn deserialize<F: Deserializer<'de>>(format: F) -> Result<Self, F::Error> {
        let empty = |len| Self::with_capacity_and_hasher(capped_hint::<K>(len), S::default());
        serial::read_seq(format, empty, |set, key| _ = set.insert(key))
    }
}

macro_rules! serialize_as_target {
    ($($($guard:ident)::+ <$($parameter:ident),+> as $target:ident;)+) => {$(
        impl<$($parameter),+> Serialize for $($guard)::+<'_, $($parameter),+>
        where
            $target: Serialize,
        {
            fn serialize<F: Serializer>(&self, format: F) -> Result<F::Ok, F::Error> {
                $target::serialize(self, format)
            }
        }
    )+};
}

serialize_as_target! {
    mapref::one::Ref<K, V> as V;
    mapref::one::RefMut<K, V> as V;
    mapref::one::MappedRef<K, V, T> as T;
    mapref::one::MappedRefMut<K, V, T> as T;
    mapref::multiple::RefMulti<K, V> as V;
    mapref::multiple::RefMutMulti<K, V> as V;
    setref::one::Ref<K> as K;
    setref::multiple::RefMulti<K> as K;
}
