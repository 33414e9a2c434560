use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::{iter, thread};

use serde::de::DeserializeOwned;
use serde::de::value::{Error, MapDeserializer, SeqDeserializer};
use serde::{Deserialize, Serialize};

use crate::toys::{HandleMap, List, LockedMap, SequentialSet, WrappedSet};

/// Checks that `C` reads what `model` writes, and writes the same bytes back.
fn same_form<C: Serialize + DeserializeOwned>(model: &impl Serialize) {
    let json = serde_json::to_string(model).unwrap();
    assert_eq!(serde_json::to_string(&serde_json::from_str::<C>(&json).unwrap()).unwrap(), json);
    let bytes = postcard::to_stdvec(model).unwrap();
    assert_eq!(postcard::to_stdvec(&postcard::from_bytes::<C>(&bytes).unwrap()).unwrap(), bytes);
}

#[test]
fn the_form_is_that_of_std() {
    for len in [0, 1, 200] {
        let map: HashMap<String, u32> = (0..len).map(|n| (format!("k{n}"), n)).collect();
        same_form::<LockedMap<String, u32>>(&map);
        same_form::<HandleMap<String, u32>>(&map);
        same_form::<WrappedSet<u32>>(&(0..len).collect::<HashSet<_>>());
        same_form::<List<u32>>(&(0..len).collect::<BTreeSet<_>>());
    }
    same_form::<SequentialSet<u32>>(&HashSet::from([1]));
}

#[test]
fn the_last_value_of_a_key_wins_and_keys_may_borrow() {
    let map: LockedMap<&str, u32> = serde_json::from_str(r#"{"a":1,"b":2,"a":3}"#).unwrap();
    assert_eq!(map, LockedMap::from([("a", 3), ("b", 2)]));
}

#[test]
fn input_of_the_wrong_shape_is_a_clear_error() {
    let error = serde_json::from_str::<LockedMap<u32, u32>>("[1]").unwrap_err();
    assert!(error.to_string().contains("expected a map"), "{error}");
    let error = serde_json::from_str::<List<u32>>("{}").unwrap_err();
    assert!(error.to_string().contains("expected a sequence"), "{error}");
}

#[test]
fn a_header_that_lies_is_an_error() {
    let header = postcard::to_stdvec(&usize::MAX).unwrap();
    let cut_short = postcard::Error::DeserializeUnexpectedEnd;
    assert_eq!(postcard::from_bytes::<LockedMap<u64, u64>>(&header).unwrap_err(), cut_short);
    assert_eq!(postcard::from_bytes::<WrappedSet<u64>>(&header).unwrap_err(), cut_short);
}

#[test]
fn a_claimed_length_reserves_little() {
    // Each claims 2^16 times the one distinct item that it has.
    let items = SeqDeserializer::<_, Error>::new(iter::repeat_n(0_u64, 1 << 16));
    assert!(WrappedSet::<u64>::deserialize(items).unwrap().capacity() <= 1 << 14);
    let entries = MapDeserializer::<_, Error>::new(iter::repeat_n((0_u64, 0_u64), 1 << 16));
    assert!(LockedMap::<u64, u64>::deserialize(entries).unwrap().capacity() <= 1 << 14);
}

#[test]
fn the_count_matches_the_entries_while_others_write() {
    let (map, list) = (LockedMap::new(), List::new());
    let stop = AtomicBool::new(false);
    let outputs: Vec<_> = thread::scope(|scope| {
        scope.spawn(|| {
            for key in (0..20_u32).cycle().take_while(|_| !stop.load(Relaxed)) {
                if !list.remove(&key) {
                    list.insert(key);
                }
                if map.remove(&key).is_none() {
                    map.insert(key, key);
                }
            }
        });
        let outputs = (0..5_000).map(|_| postcard::to_stdvec(&(&map, &list))).collect();
        stop.store(true, Relaxed);
        outputs
    });
    for bytes in outputs.into_iter().map(Result::unwrap) {
        let ((entries, _), rest): ((BTreeMap<u32, u32>, Vec<u32>), _) =
            postcard::take_from_bytes(&bytes).unwrap();
        assert!(rest.is_empty() && entries.iter().all(|(key, value)| key == value));
    }
}

#[test]
#[cfg(not(loom))]
fn items_are_written_under_no_lock() {
    static MAP: LockedMap<u32, Meddler> = LockedMap::new();

    /// Empties the map that it is being written from.
    #[derive(Clone)]
    struct Meddler;

    impl Serialize for Meddler {
        fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            MAP.clear();
            serializer.serialize_u8(9)
        }
    }

    (&MAP).extend([(1, Meddler), (2, Meddler)]);
    assert_eq!(postcard::to_stdvec(&MAP).unwrap(), [2, 1, 9, 2, 9]);
}
