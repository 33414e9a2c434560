//! serde: dashmap's formats, and right lengths whatever the input or other threads do.

use std::collections::BTreeMap;

use natpar_dashmap::{DashMap, DashSet};
use natpar_testkit::support::{load_map, load_set};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Writes `value` in a text and in a binary format, and reads each as a `T`.
fn convert<T: DeserializeOwned>(value: &impl Serialize) -> [T; 2] {
    let bytes = postcard::to_stdvec(value).unwrap();
    let (binary, rest) = postcard::take_from_bytes(&bytes).unwrap();
    assert!(rest.is_empty());
    [serde_json::from_str(&serde_json::to_string(value).unwrap()).unwrap(), binary]
}

#[test]
fn each_crate_reads_what_the_other_wrote() {
    for len in [0, 1, 300] {
        let expected: BTreeMap<u32, String> = (0..len).map(|key| (key, key.to_string())).collect();
        for theirs in
            convert::<original::DashMap<u32, String>>(&DashMap::<_, _>::from_iter(expected.clone()))
        {
            for ours in convert::<DashMap<u32, String>>(&theirs) {
                assert_eq!(BTreeMap::from_iter(ours), expected);
            }
        }
        for theirs in convert::<original::DashSet<u32>>(&DashSet::<_>::from_iter(0..len)) {
            for ours in convert::<DashSet<u32>>(&theirs) {
                assert!(ours.len() == len as usize && (0..len).all(|key| ours.contains(&key)));
            }
        }
    }
}

#[test]
fn a_guard_is_written_as_what_it_guards() {
    fn json(value: impl Serialize) -> String {
        serde_json::to_string(&value).unwrap()
    }
    let (map, set) = (DashMap::<_, _>::from_iter([(1, (2, 3))]), DashSet::<_>::from_iter([4]));
    assert_eq!(json(map.get(&1)), "[2,3]");
    assert_eq!(json(map.get_mut(&1)), "[2,3]");
    assert_eq!(json(map.iter().next()), "[2,3]");
    assert_eq!(json(map.iter_mut().next()), "[2,3]");
    assert_eq!(json((&map >> &1).map(|value| &value.0)), "2");
    assert_eq!(json((&map | &1).map(|value| &mut value.1)), "3");
    assert_eq!(json((set.get(&4), set.iter().next())), "[4,4]");
}

#[test]
fn a_false_length_reserves_little() {
    /// Claims far more items than it has.
    struct Boast<T>(Option<T>);

    impl<T> Iterator for Boast<T> {
        type Item = T;

        fn next(&mut self) -> Option<T> {
            self.0.take()
        }

        fn size_hint(&self) -> (usize, Option<usize>) {
            (1 << 24, Some(1 << 24))
        }
    }

    let map: DashMap<u64, u64> = load_map(&mut Boast(Some((1, 2)))).unwrap();
    let set: DashSet<u64> = load_set(&mut Boast(Some((1, 1)))).unwrap();
    assert!(map.capacity() < 1 << 16 && set.capacity() < 1 << 16);
}

#[test]
fn the_output_is_valid_while_another_thread_writes() {
    let map = DashMap::<u32, u32>::new();
    std::thread::scope(|scope| {
        let reader = scope.spawn(|| {
            for _ in 0..500 {
                for copy in convert::<BTreeMap<u32, u32>>(&map) {
                    assert!(copy.iter().all(|(key, value)| key == value));
                }
            }
        });
        while !reader.is_finished() {
            (0..50).for_each(|key| _ = map.insert(key, key));
            map.clear();
        }
    });
}
