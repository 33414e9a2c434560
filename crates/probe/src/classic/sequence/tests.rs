use super::Sequence;
use crate::classic::double_hash::DoubleHash;
use crate::classic::linear::Linear;
use crate::classic::quadratic::Quadratic;

fn first<P: Sequence>(hash: u64) -> [usize; 5] {
    std::array::from_fn(|i| P::offset(hash, i))
}

#[test]
fn sequences_are_the_named_ones() {
    assert_eq!(first::<Linear>(6 << 32), [0, 1, 2, 3, 4]);
    assert_eq!(first::<Quadratic>(6 << 32), [0, 1, 3, 6, 10]);
    assert_eq!(first::<DoubleHash>(6 << 32), [0, 7, 14, 21, 28]);
}

#[test]
fn each_sequence_reaches_every_slot() {
    for offset in [Linear::offset, Quadratic::offset, DoubleHash::offset] {
        for hash in [0, 1, 2 << 32, 1 << 63, 0x9E37_79B8_7F4A_7C15, u64::MAX] {
            for size in (0..=12).map(|bits| 1 << bits) {
                let mut slots = Vec::from_iter((0..size).map(|i| offset(hash, i) % size));
                slots.sort_unstable();
                assert!(slots.into_iter().eq(0..size), "hash {hash:#x}, {size} slots");
            }
        }
    }
}

#[test]
fn triangular_numbers_keep_their_top_bit_when_they_wrap() {
    for i in [usize::MAX, usize::MAX / 2, usize::MAX / 3] {
        assert_eq!(Quadratic::offset(0, i), (i as u128 * (i as u128 + 1) / 2) as usize);
    }
}
