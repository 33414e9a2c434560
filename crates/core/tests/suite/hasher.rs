use std::collections::HashSet;
use std::hash::{BuildHasher, Hash, Hasher};

use natpar_core::DefaultHashBuilder;

#[test]
fn each_builder_has_its_own_seed() {
    let hashes: HashSet<u64> = (0..20).map(|_| DefaultHashBuilder::new().hash_one(7)).collect();
    assert_eq!(hashes.len(), 20);
}

#[test]
fn a_clone_taken_before_first_use_hashes_the_same() {
    let source = DefaultHashBuilder::new();
    let clone = source.clone();
    assert_eq!(clone.hash_one("fern"), source.hash_one("fern"));
}

#[test]
fn integers_of_every_width_reach_the_hash_without_becoming_bytes() {
    fn check<T: Hash>(one: T, two: T, bytes_of_one: &[u8]) {
        let builder = DefaultHashBuilder::new();
        let mut as_bytes = builder.build_hasher();
        as_bytes.write(bytes_of_one);
        assert_ne!(builder.hash_one(&one), as_bytes.finish());
        assert_ne!(builder.hash_one(one), builder.hash_one(two));
    }
    macro_rules! check {
        ($($int:ty),*) => { $(check::<$int>(1, 2, &<$int>::to_ne_bytes(1));)* };
    }
    check!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize);
}

#[test]
fn debug_hides_the_seed() {
    let builder = DefaultHashBuilder::new();
    assert_eq!(format!("{:?}", builder.build_hasher()), "DefaultHasher { .. }");
    assert_eq!(format!("{builder:?}"), "DefaultHashBuilder { .. }");
}
