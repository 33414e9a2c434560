//! Standard trait implementations, written once in terms of inherent methods.
//!
//! They declare no struct and no inherent method: a type writes those out in its own file.
//!
//! Name a type, its bounds, and the conventions it wants:
//!
//! ```text
//! impl_list! { impl<T> LazyList<T> where [T: Ord + Send + 'static]: Standard }
//! impl_set! { impl<T, S> HopscotchSet<T, S> where [T: Hash + Eq, S: BuildHasher]: Standard }
//! impl_set! { impl<T, S, P> Table<T, P, S> where [T: Hash + Eq, S: BuildHasher, P: Probe]: Standard }
//! impl_pool! { impl<T> LockFreeStack<T> where [T: Send]: Standard, IntoIterator(IntoIter) }
//! impl_map! {
//!     impl<K, V, S> SplitMap<K, V, S> where [K: Hash + Eq, S: BuildHasher]:
//!     Standard, Serde, ParExtend, ParWalk,
//!     Eq(|map, key, value| map.pin().get(key) == Some(value)),
//! }
//! ```
//!
//! The parameters must be called `T`, `K`, `V` and `S`, in the order shown; further ones follow
//! them. Each convention adds what it needs itself, such as `T: Debug` or `S: Default`. To opt out
//! of one, list the others in place of `Standard`. To give some looser bounds, invoke the macro
//! twice. The toy collections in this crate's tests are complete examples.
//!
//! `Standard` stands for:
//!
//! | Convention | Gives | Calls |
//! |---|---|---|
//! | `Default` | `Default` | `with_hasher`; types with no hasher: `new` |
//! | `Debug` | std's format; pools print only their name | `for_each` |
//! | `Extend` | `Extend` of items, and of references to `Copy` items | `insert`; pools: `push` |
//! | `ExtendShared` | the same on `&Self` | the same |
//! | `FromIterator` | `FromIterator` | `Default`, `Extend`, `with_capacity_and_hasher` |
//! | `FromArray` | `From<[T; N]>`, with the default hasher as in std | `FromIterator` |
//! | `Clone` (not pools) | `Clone` | `for_each`, `insert`, `len`, `hasher`, `with_capacity_and_hasher`; sorted types: `new` |
//! | `Eq` (lists, sets) | `PartialEq`, `Eq` | `len`, `for_each`, `contains` |
//! | `ConcurrentSet` (lists, sets) | that trait | the methods of the same names |
//! | `Pool` (pools) | that trait, never full | `push`, `pop` |
//!
//! All but `ExtendShared` and the two traits also suit a type whose `insert` takes `&mut self`.
//! These are listed by name:
//!
//! | Convention | Gives | Calls |
//! |---|---|---|
//! | `Eq(closure)` (maps) | `PartialEq`, `Eq` | the closure: does `map` hold `value` at `key`? |
//! | `Clone(closure)` (lists, sets) | `Clone` that keeps settings such as a policy | the closure, from `&Self` to an empty `Self` |
//! | `IntoIterator(Name)` (pools) | `IntoIterator`, and the traits of the pool's own `struct Name<T>(Pool<T>)` | `pop` |
//! | `Serde` | `Deserialize`, and `Serialize` for `Clone` items | `for_each`, and as `FromIterator` |
//! | `SerdeByRef` | the same without `Clone` | `iter`, whose handles deref and, for maps, have `key` |
//! | `ParExtend` | `ParallelExtend` (also on `&Self`), `FromParallelIterator` | `insert`, `Default` |
//! | `ParWalk` | `IntoParallelIterator` on `&Self`, over clones | `len`, `for_each_in` |
//!
//! The last four expand to nothing unless the invoking crate's own feature is on. It declares
//! `serde = ["natpar-core/serde"]` and `rayon = ["natpar-core/rayon"]`, and needs no other dependency.
//!
//! `for_each_in(&self, hashes: RangeInclusive<u64>, f)` is a `for_each` over the items whose hash,
//! or any fixed mix of it, lies in `hashes`. It may be private. Each range is all the numbers that
//! share some leading bits.
//!
//! # Types whose `for_each` holds a lock
//!
//! No convention calls back into the collection that it is walking. But `==` looks into one operand
//! while it walks the other, and then it must not wait without limit. Such a type takes these in
//! place of `Eq` and `Standard`:
//!
//! | Convention | Calls |
//! |---|---|
//! | `EqLocking`, `StandardLocking` (lists, sets) | `contains_within(&self, &T, Duration) -> Option<bool>`, which may be private |
//! | `EqLocking(closure)` (maps) | the closure of `Eq`, with a `Duration` as a fourth argument |
//!
//! Each returns `None` if it could not get a lock within that time.
//!
//! # How it works
//!
//! Each convention's name stands for a macro of this module, and related ones share a macro. It
//! receives the name and one description of the type:
//!
//! `{ kind [parameters] [S, if hashed] Type [bounds] Item }`, followed by its argument if it has one.

mod compare;
mod construct;
mod fill;
mod parallel;
mod present;
mod serial;

pub use compare::{Eq, EqLocking, same_contents};
pub use construct::{Clone, Default};
pub use fill::{Extend, ExtendShared, FromArray, FromIterator};
pub use parallel::{ParExtend, ParWalk};
pub use present::{ConcurrentSet, Debug, IntoIterator, Pool};
pub use serial::{Serde, SerdeByRef};

/// Gives a list, or any other sorted set, the [conventions](self) named.
#[doc(hidden)]
#[macro_export]
macro_rules! __impl_list {
    (impl<T $(, $extra:ident)*> $ty:ty where $bounds:tt: $($names:tt)*) => {
        $crate::__apply!({ list [T $($extra)*] [] $ty $bounds T } $($names)*);
    };
}
pub use __impl_list as impl_list;

/// Gives a hash set the [conventions](self) named.
#[doc(hidden)]
#[macro_export]
macro_rules! __impl_set {
    (impl<T, S $(, $extra:ident)*> $ty:ty where $bounds:tt: $($names:tt)*) => {
        $crate::__apply!({ set [T $($extra)*] [S] $ty $bounds T } $($names)*);
    };
}
pub use __impl_set as impl_set;

/// Gives a map, hashed or sorted, the [conventions](self) named.
#[doc(hidden)]
#[macro_export]
macro_rules! __impl_map {
    (impl<K, V, S $(, $extra:ident)*> $ty:ty where $bounds:tt: $($names:tt)*) => {
        $crate::__apply!(
            { map [K V $($extra)*] [S] $ty $bounds (K, V) } $($names)*
        );
    };
    (impl<K, V> $ty:ty where $bounds:tt: $($names:tt)*) => {
        $crate::__apply!({ map [K V] [] $ty $bounds (K, V) } $($names)*);
    };
}
pub use __impl_map as impl_map;

/// Gives an unbounded queue or stack the [conventions](self) named.
#[doc(hidden)]
#[macro_export]
macro_rules! __impl_pool {
    (impl<T $(, $extra:ident)*> $ty:ty where $bounds:tt: $($names:tt)*) => {
        $crate::__apply!({ pool [T $($extra)*] [] $ty $bounds T } $($names)*);
    };
}
pub use __impl_pool as impl_pool;

/// Invokes each named convention on the description of a type, and spells out `Standard`.
#[doc(hidden)]
#[macro_export]
macro_rules! __apply {
    (Standard { pool $($rest:tt)* }) => { $crate::__apply!(@common { pool $($rest)* } Pool); };
    (Standard { map $($rest:tt)* }) => { $crate::__apply!(@common { map $($rest)* } Clone); };
    (Standard $type:tt) => { $crate::__apply!(@common $type Clone, Eq, ConcurrentSet); };
    (StandardLocking $type:tt) => {
        $crate::__apply!(@common $type Clone, EqLocking, ConcurrentSet);
    };
    (@common $type:tt $($name:ident),*) => {
        $crate::__apply!(
            $type Default, Debug, Extend, ExtendShared, FromIterator, FromArray, $($name),*
        );
    };
    ($type:tt $($name:ident $(($($argument:tt)*))?),* $(,)?) => {
        $($crate::internal::conventions::$name!($name $type $($($argument)*)?);)*
    };
}
pub use __apply as Standard;
pub use __apply as StandardLocking;
