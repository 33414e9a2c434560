//! Reading a collection with serde, one item at a time.

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

/// Reads a sequence: `empty` receives the length that the input claims, and `put` each item.
pub fn read_seq<'de, D: Deserializer<'de>, C, T: Deserialize<'de>>(
    deserializer: D,
    empty: fn(usize) -> C,
    put: fn(&mut C, T),
) -> Result<C, D::Error> {
    deserializer.deserialize_seq(SeqReader { empty, put })
}

/// Reads a map: `empty` receives the length that the input claims, and `put` each entry.
pub fn read_map<'de, D: Deserializer<'de>, C, K: Deserialize<'de>, V: Deserialize<'de>>(
    deserializer: D,
    empty: fn(usize) -> C,
    put: fn(&mut C, (K, V)),
) -> Result<C, D::Error> {
    deserializer.deserialize_map(MapReader { empty, put })
}

struct SeqReader<C, T> {
    empty: fn(usize) -> C,
    put: fn(&mut C, T),
}

impl<'de, C, T: Deserialize<'de>> Visitor<'de> for SeqReader<C, T> {
    type Value = C;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a sequence")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<C, A::Error> {
        let mut collection = (self.empty)(items.size_hint().unwrap_or(0));
        while let Some(item) = items.next_element()? {
            (self.put)(&mut collection, item);
        }
        Ok(collection)
    }
}

struct MapReader<C, K, V> {
    empty: fn(usize) -> C,
    put: fn(&mut C, (K, V)),
}

impl<'de, C, K: Deserialize<'de>, V: Deserialize<'de>> Visitor<'de> for MapReader<C, K, V> {
    type Value = C;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<C, A::Error> {
        let mut map = (self.empty)(entries.size_hint().unwrap_or(0));
        while let Some(entry) = entries.next_entry()? {
            (self.put)(&mut map, entry);
        }
        Ok(map)
    }
}
