//! Abbreviated keys, as in PostgreSQL's sorts and in Masstree (Mao, Kohler and Morris, 2012).
//!
//! An abbreviation is a number such that `a < b` implies `abbreviate(a) <= abbreviate(b)`. Nodes
//! store one beside each pointer to an entry, so most comparisons follow no pointer.
//!
//! `Ord` offers no such number, so the types below are recognized by their ids. Each test folds to
//! a constant when the code is optimized. A type and its borrowed forms abbreviate alike.

use std::any::TypeId;
use std::mem::transmute_copy;
use std::sync::Arc;
use std::time::Duration;

/// What the abbreviations of a type say about its order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Precision {
    /// Nothing: they are all zero.
    None,
    /// Keys with equal abbreviations have to be compared.
    Prefix,
    /// Keys with equal abbreviations are equal.
    Exact,
}

macro_rules! recognize {
    ($($precision:ident by $abbreviate:expr => $($known:ty),+;)+) => {
        #[inline(always)]
        pub(super) fn precision<T: ?Sized>() -> Precision {
            let id = typeid::of::<T>();
            $(if $(id == TypeId::of::<$known>())||+ {
                return Precision::$precision;
            })+
            Precision::None
        }

        #[inline(always)]
        #[expect(clippy::unnecessary_cast, reason = "one cast serves integers of every width")]
        pub(super) fn abbreviate<T: ?Sized>(key: &T) -> u64 {
            let id = typeid::of::<T>();
            $($(if id == TypeId::of::<$known>() {
                // SAFETY: `T` is this type but for its lifetimes, which all outlast the call.
                return $abbreviate(unsafe { transmute_copy::<&T, &$known>(&key) });
            })+)+
            0
        }
    };
}

recognize! {
    Exact by |&key| key as u64 => u8, u16, u32, u64, usize, char;
    Exact by |&key| (key as i64).abs_diff(i64::MIN) => i8, i16, i32, i64, isize;
    Prefix by |&(first, _)| first => (u64, u64);
    Prefix by nanoseconds => Duration;
    Prefix by |key: &str| first_bytes(key.as_bytes()) => str, &str, String, Box<str>, Arc<str>;
    Prefix by first_bytes => [u8], &[u8], Vec<u8>, Box<[u8]>, Arc<[u8]>;
}

#[inline]
fn nanoseconds(key: &Duration) -> u64 {
    key.as_nanos().try_into().unwrap_or(u64::MAX)
}

/// The first eight bytes, padded with zeros.
#[inline]
fn first_bytes(key: &[u8]) -> u64 {
    match key.first_chunk() {
        Some(&bytes) => u64::from_be_bytes(bytes),
        None => key.iter().rfold(0, |rest, &byte| u64::from(byte) << 56 | rest >> 8),
    }
}
