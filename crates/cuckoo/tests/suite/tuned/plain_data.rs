//! The types that the inline map takes, and that it never tears.

use std::fmt::Debug;
use std::hash::{Hash, Hasher};

use bytemuck::NoUninit;
use natpar_cuckoo::{InlineCuckooMap, Plain};
use natpar_testkit::{Hashing, threads};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, NoUninit)]
#[repr(C)]
struct Span {
    start: u64,
    length: u32,
    flags: [u8; 4],
}

fn round_trip<K: Plain + Hash + Eq, V: Plain + PartialEq + Debug>(
    key: fn(u8) -> K,
    value: fn(u8) -> V,
) {
    let map = InlineCuckooMap::new();
    (0..200).for_each(|n| assert_eq!(map.insert(key(n), value(n)), None));
    (0..200).for_each(|n| assert_eq!(map.insert(key(n), value(!n)), Some(value(n))));
    (0..=255).for_each(|n| assert_eq!(map.get(&key(n)), (n < 200).then(|| value(!n))));
}

fn sizes_that_do_and_do_not_fill_words_round_trip() {
    let span = |n: u8| Span { start: !u64::from(n), length: n.into(), flags: [n; 4] };
    round_trip(|n| u128::from(n) << 100, |n| [n; 16]);
    round_trip(|n| [n; 16], |n| -i128::from(n));
    round_trip(span, span);
    round_trip(|n| [n; 3], |n| f64::from(n) / 3.0);
    round_trip(char::from, |n| [n; 9]);
}

/// Equal keys need not have equal bytes.
fn equality_is_the_keys_own() {
    #[derive(Clone, Copy, Debug, Eq, NoUninit)]
    #[repr(transparent)]
    struct Caseless(u8);
    impl PartialEq for Caseless {
        fn eq(&self, other: &Self) -> bool {
            self.0.eq_ignore_ascii_case(&other.0)
        }
    }
    impl Hash for Caseless {
        fn hash<H: Hasher>(&self, state: &mut H) {
            self.0.to_ascii_lowercase().hash(state);
        }
    }
    let map = InlineCuckooMap::from([(Caseless(b'a'), 1_u8)]);
    assert_eq!(map.insert(Caseless(b'A'), 2), Some(1));
    assert_eq!(map.get(&Caseless(b'A')), Some(2));
    assert!(map.keys().map(|key| key.0).eq([b'a']));

    let arrays = InlineCuckooMap::from([([1_u8, 2], 3_u8)]);
    assert_eq!(arrays.get(&[1_u8, 2][..]), Some(3));
}

fn no_read_is_torn() {
    let doubled = |n: u64| u128::from(n) << 64 | u128::from(n);
    let map = InlineCuckooMap::with_hasher(Hashing::FourValues);
    let write = |thread| {
        for n in 0..30_000 {
            map.insert(doubled(n % 24), doubled(n * 24 + n % 24));
            map.remove(&doubled((n * 7 + thread) % 24));
        }
    };
    let check = |key: u128, value: u128| {
        assert_eq!((key, value), (doubled(value as u64 % 24), doubled(value as u64)));
    };
    threads::watched(2, write, || {
        map.iter().for_each(|(key, value)| check(key, value));
        (0..24)
            .map(doubled)
            .for_each(|key| map.get(&key).into_iter().for_each(|value| check(key, value)));
    });
}

#[cfg(not(any(natpar_hooks, natpar_asan)))]
fn other_types_are_refused_readably() {
    for unsupported in ["String", "(u8, u64)", "&'static str"] {
        let program =
            format!("pub struct Index(natpar_cuckoo::InlineCuckooMap<u64, {unsupported}>);");
        natpar_testkit::compile::assert_rejected("cannot be stored inline", &program);
    }
}

mod cases {
    use super::*;
    natpar_testkit::cases!(InlineCuckooMap:
        compile[other_types_are_refused_readably],
        conformance[sizes_that_do_and_do_not_fill_words_round_trip, equality_is_the_keys_own],
        stress[no_read_is_torn],
    );
}
