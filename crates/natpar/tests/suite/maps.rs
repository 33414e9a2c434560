//! Maps.

macro_rules! basics {
    ($map:ident) => {{
        use crate::{shared, sorted};

        let mut map: $map<u32, u32> = shared($map::new());
        assert!(map.is_empty() && map == $map::default());
        assert!(map.insert(1, 10).is_none() && map.contains_key(&1));
        assert_eq!(map.try_insert(1, 11), Err(natpar::OccupiedError { key: 1, value: 11 }));
        assert_eq!(map.get_or_insert_with(1, || 12).to_string(), "10");
        assert_eq!(format!("{map:?}"), "{1: 10}");

        map.extend([(2, 20)]);
        map.extend([(&3, &30)]);
        (&map).extend([(4, 40), (5, 50)]);
        assert!(map.remove(&2).is_some() && map.remove_if(&5, |_, &value| value == 50).is_some());
        assert_eq!((map.len(), map.get_cloned(&3)), (3, Some(30)));
        let (copy, entries) = (map.clone(), [(1, 10), (3, 30), (4, 40)]);
        assert_eq!(copy, $map::from(entries));
        assert_eq!(copy, [(1, 0)].into_iter().chain(entries).collect());

        map.retain(|&key, _| key > 1);
        let mut sum = 0;
        map.for_each(|key, value| sum += key + value);
        assert!(sum == 77 && map != copy);
        map.clear();
        assert!(map.is_empty());
        assert_eq!(sorted(copy), entries);
    }};
}

macro_rules! sized {
    ($map:ident) => {{
        use std::hash::RandomState;

        assert!($map::<u32, u32>::with_capacity(100).capacity() >= 100);
        let map = $map::<u32, u32, _>::with_capacity_and_hasher(100, RandomState::new());
        let _: &RandomState = map.hasher();
        assert_eq!(map, $map::with_hasher(RandomState::new()));
        map.reserve(500);
        assert!(map.capacity() >= 500);
        assert_eq!(map.try_reserve(usize::MAX), Err(natpar::TryReserveError::CapacityOverflow));
    }};
}

macro_rules! shrinks {
    ($map:ident) => {{
        let map = $map::<u32, u32>::with_capacity(10_000);
        map.shrink_to_fit();
        assert!(map.capacity() < 10_000);
    }};
}

macro_rules! borrowed_keys {
    ($map:ident) => {{
        let map = $map::from([(String::from("fern"), 1)]);
        assert!(map.contains_key("fern") && map.get_cloned("fern") == Some(1));
        assert!(map.remove("fern").is_some());
    }};
}

/// The maps whose readers hold no lock, and so can be given entries to keep.
macro_rules! unlocked {
    ($map:ident) => {{
        fn only(
            mut items: impl std::iter::FusedIterator<Item: ToString> + std::fmt::Debug,
        ) -> String {
            let item = items.next().unwrap().to_string();
            assert!(items.next().is_none() && items.next().is_none());
            item
        }

        let map = $map::from([(1_u32, 10_u32)]);
        assert_eq!(map.update(&1, |value| value + 1).unwrap().to_string(), "11");
        assert_eq!(map.upsert(1, |value| value.unwrap() + 1).to_string(), "12");
        assert_eq!(map.get(&1).unwrap().to_string(), "12");
        assert_eq!(map.pin().get(&1).unwrap().to_string(), "12");
        assert_eq!([only(map.keys()), only(map.values())], ["1", "12"]);
        assert_eq!(map.insert_batch([(1, 13)]), 0);
        assert_eq!(map.get_batch(&[1, 2]).flatten().next().unwrap().to_string(), "13");
        assert_eq!((map.iter().count(), (&map).into_iter().count()), (1, 1));
    }};
}

/// The views that lend plain references.
macro_rules! pinned {
    ($map:ident) => {{
        let map = $map::from([(1_u32, 10_u32)]);
        let view = map.pin();
        assert!(view.keys().eq([&1]) && view.values().eq([&10]));
        assert!(view.get_batch(&[1, 2]).eq([Some(&10), None]));
        assert_eq!(crate::sorted(&view), [(&1, &10)]);
    }};
}

#[cfg(feature = "serde")]
macro_rules! serialized_as_std {
    ($map:ident) => {{
        use std::collections::HashMap;

        let written = serde_json::to_string(&HashMap::from([(1, 10)])).unwrap();
        let loaded: $map<u32, u32> = serde_json::from_str(&written).unwrap();
        assert_eq!(serde_json::to_string(&loaded).unwrap(), written);

        // This format writes the length first, while the map's length keeps changing.
        let map: $map<u32, u32> = (0..20).map(|key| (key, key)).collect();
        std::thread::scope(|scope| {
            let writer = scope.spawn(|| {
                for key in 20..2000 {
                    map.insert(key, key);
                    map.retain(|&other, _| other < 20 || key % 8 != 0);
                }
            });
            let mut writing = true;
            while writing {
                writing = !writer.is_finished();
                let bytes = postcard::to_stdvec(&map).unwrap();
                let (copy, rest) = postcard::take_from_bytes::<HashMap<u32, u32>>(&bytes).unwrap();
                assert!(rest.is_empty() && (0..20).all(|key| copy[&key] == key));
            }
        });
    }};
}

#[cfg(feature = "rayon")]
macro_rules! parallel {
    ($map:ident) => {{
        use rayon::prelude::*;

        let mut map: $map<u32, u32> = (0..1000).into_par_iter().map(|n| (n % 10, n)).collect();
        assert_eq!(map, (990..1000).map(|n| (n % 10, n)).collect());
        map.par_extend([(10, 0)]);
        (&map).par_extend([(11, 0)]);
        assert_eq!(map.par_iter().map(|(key, _)| key).sum::<u32>(), 66);
        let copy = $map::new();
        map.par_for_each(|&key, &value| copy.try_insert(key, value).unwrap());
        assert_eq!(copy, map);
    }};
}

crate::conventions! {
    chained::ChainedMap:
        basics, sized, shrinks, borrowed_keys, serialized_as_std if "serde", parallel if "rayon";
    cuckoo::CuckooMap:
        basics, sized, shrinks, borrowed_keys, unlocked, pinned,
        serialized_as_std if "serde", parallel if "rayon";
    cuckoo::InlineCuckooMap:
        basics, sized, shrinks, unlocked, serialized_as_std if "serde", parallel if "rayon";
    ordered::OrderedMap:
        basics, borrowed_keys, unlocked, pinned, serialized_as_std if "serde", parallel if "rayon";
    split::SplitMap:
        basics, sized, borrowed_keys, unlocked, pinned,
        serialized_as_std if "serde", parallel if "rayon";
}
