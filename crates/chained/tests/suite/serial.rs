//! The `serde` feature.

use std::collections::{HashMap, HashSet};

use natpar_chained::{
    ChainedMap, ChainedSet, CoarseSet, FixedSet, OptimisticSet, RefinableSet, RwStripedSet,
    StripedSet,
};
use natpar_testkit::Hashing;
use natpar_testkit::threads::watched;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::map::numbers;

/// Writes one type and reads another, in a format that puts the length first.
fn convert<T: DeserializeOwned>(source: &impl Serialize) -> T {
    let bytes = postcard::to_stdvec(source).unwrap();
    let (target, rest) = postcard::take_from_bytes(&bytes).unwrap();
    assert!(rest.is_empty(), "the length disagrees with the items");
    target
}

#[test]
fn maps_have_the_form_of_std() {
    let std: HashMap<String, u32> = (0..100).map(|number| (number.to_string(), number)).collect();
    let ours: ChainedMap<String, u32> = convert(&std);
    assert_eq!(convert::<HashMap<_, _>>(&ours), std);
    assert_eq!(serde_json::to_value(&ours).unwrap(), serde_json::to_value(&std).unwrap());
}

#[test]
fn sets_have_the_form_of_std() {
    fn round_trip<Set: Serialize + DeserializeOwned>() {
        let std: HashSet<u64> = (0..100).collect();
        assert_eq!(convert::<HashSet<_>>(&convert::<Set>(&std)), std);
    }
    round_trip::<ChainedSet<u64>>();
    round_trip::<CoarseSet<u64>>();
    round_trip::<StripedSet<u64>>();
    round_trip::<RwStripedSet<u64>>();
    round_trip::<OptimisticSet<u64>>();
    round_trip::<RefinableSet<u64>>();
    round_trip::<FixedSet<u64>>();
}

#[test]
fn output_is_valid_while_others_write() {
    let map = numbers(100, Hashing::Good);
    let churn = |_| {
        for _ in 0..100 {
            (100..400).for_each(|key| _ = map.insert(key, key));
            (100..400).for_each(|key| _ = map.remove(&key));
            map.shrink_to_fit();
        }
    };
    watched(2, churn, || {
        let written: HashMap<u64, u64> = convert(&map);
        assert!((0..100).all(|key| written[&key] == key));
    });
}
