//! Auto traits, variance and bounds, beside dashmap's. A failure here is an error at compile time.

use std::hash::{BuildHasher, Hash, Hasher, RandomState};
use std::marker::{PhantomData, PhantomPinned};

use natpar_testkit::compile::{Auto, Otherwise};

/// A key, value or hasher with the auto traits of `M`.
struct Like<M>(PhantomData<M>);

impl<M> Clone for Like<M> {
    fn clone(&self) -> Self {
        Self(PhantomData)
    }
}

impl<M> PartialEq for Like<M> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl<M> Eq for Like<M> {}

impl<M> Hash for Like<M> {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

impl<M> BuildHasher for Like<M> {
    type Hasher = std::hash::DefaultHasher;

    fn build_hasher(&self) -> Self::Hasher {
        Self::Hasher::new()
    }
}

type Plain = Like<()>;
type Neither = Like<std::rc::Rc<()>>;
type SendOnly = Like<std::cell::Cell<()>>;
type SyncOnly = Like<std::sync::MutexGuard<'static, ()>>;
type Pinned = Like<PhantomPinned>;

/// As `Auto`, for `Unpin`.
struct Movable<T>(PhantomData<T>);

impl<T: Unpin> Movable<T> {
    const UNPIN: bool = true;
}

trait Immovable {
    const UNPIN: bool = false;
}

impl<T> Immovable for Movable<T> {}

/// Asserts that a type is `Send` and `Sync` exactly when dashmap's is and the extra condition holds,
/// and that it has each other auto trait that dashmap's has.
macro_rules! agrees {
    ($ty:ty $(, Send if $send:expr)? $(, Sync if $sync:expr)? $(,)?) => {
        agrees!(@each [$ty, true $(&& $send)?, true $(&& $sync)?]
            (Plain, Plain, Plain)
            (Neither, Plain, Plain) (SendOnly, Plain, Plain) (SyncOnly, Plain, Plain) (Pinned, Plain, Plain)
            (Plain, Neither, Plain) (Plain, SendOnly, Plain) (Plain, SyncOnly, Plain) (Plain, Pinned, Plain)
            (Plain, Plain, Neither) (Plain, Plain, SendOnly) (Plain, Plain, SyncOnly) (Plain, Plain, Pinned)
        );
    };
    (@each $claim:tt $($parameters:tt)+) => { $(agrees!(@one $claim $parameters);)+ };
    (@one [$ty:ty, $send:expr, $sync:expr] ($k:ty, $v:ty, $s:ty)) => {
        #[allow(dead_code, reason = "not every type has every parameter")]
        const _: () = {
            type K = $k;
            type V = $v;
            type S = $s;
            let ours = {
                use natpar_dashmap as dashmap;
                agrees!(@traits $ty)
            };
            let theirs = {
                use original as dashmap;
                agrees!(@traits $ty)
            };
            assert!(ours[0] == (theirs[0] && $send), concat!("Send ", stringify!($k, $v, $s)));
            assert!(ours[1] == (theirs[1] && $sync), concat!("Sync ", stringify!($k, $v, $s)));
            assert!(ours[2] >= theirs[2], concat!("Unpin ", stringify!($k, $v, $s)));
            assert!(ours[3] >= theirs[3], concat!("UnwindSafe ", stringify!($k, $v, $s)));
            assert!(ours[4] >= theirs[4], concat!("RefUnwindSafe ", stringify!($k, $v, $s)));
        };
    };
    (@traits $ty:ty) => {
        [
            Auto::<$ty>::SEND,
            Auto::<$ty>::SYNC,
            Movable::<$ty>::UNPIN,
            Auto::<$ty>::UNWIND_SAFE,
            Auto::<$ty>::REF_UNWIND_SAFE,
        ]
    };
}

agrees!(dashmap::DashMap<K, V, S>);
agrees!(dashmap::DashSet<K, S>);
agrees!(dashmap::ReadOnlyView<K, V, S>);
agrees!(dashmap::TryReserveError);
agrees!(dashmap::try_result::TryResult<V>);
agrees!(dashmap::mapref::one::Ref<'static, K, V>);
agrees!(dashmap::mapref::one::MappedRef<'static, K, V, V>);
agrees!(dashmap::mapref::one::MappedRefMut<'static, K, V, V>);
agrees!(dashmap::mapref::multiple::RefMulti<'static, K, V>);
agrees!(dashmap::setref::one::Ref<'static, K>);
agrees!(dashmap::setref::multiple::RefMulti<'static, K>);
agrees!(dashmap::iter::OwningIter<K, V, S>);
agrees!(dashmap::iter_set::OwningIter<K, S>);

// The stricter bounds that the README lists.
agrees!(dashmap::mapref::one::RefMut<'static, K, V>, Send if Auto::<V>::SEND);
agrees!(dashmap::mapref::multiple::RefMutMulti<'static, K, V>, Send if Auto::<V>::SEND);
agrees!(dashmap::Entry<'static, K, V>, Send if Auto::<(K, V)>::SEND);
agrees!(dashmap::OccupiedEntry<'static, K, V>, Send if Auto::<(K, V)>::SEND);
agrees!(dashmap::VacantEntry<'static, K, V>, Send if Auto::<(K, V)>::SEND);
agrees!(dashmap::iter::IterMut<'static, K, V, S>, Send if Auto::<(K, V, S)>::SYNC);
agrees!(
    dashmap::iter::Iter<'static, K, V, S>,
    Send if Auto::<(K, V, S)>::SYNC,
    Sync if Auto::<S>::SYNC,
);
agrees!(
    dashmap::iter_set::Iter<'static, K, S, dashmap::DashMap<K, (), S>>,
    Send if Auto::<(K, S)>::SYNC,
    Sync if Auto::<S>::SYNC,
);

/// Generic code with just the bounds that dashmap asks for.
macro_rules! generic_code {
    ($module:ident, $dashmap:ident) => {
        #[allow(dead_code, reason = "it only has to compile")]
        mod $module {
            use ::$dashmap::iter::{Iter, IterMut};
            use ::$dashmap::mapref::multiple::{RefMulti, RefMutMulti};
            use ::$dashmap::mapref::one::{Ref, RefMut};
            use ::$dashmap::{DashMap, DashSet, Entry, Map, ReadOnlyView};

            use super::*;

            #[derive(Clone)]
            struct Holder<K: Eq + Hash, V, S>(
                DashMap<K, V, S>,
                DashSet<K, S>,
                ReadOnlyView<K, V, S>,
            );

            struct Tree(DashMap<u8, Tree>);

            fn is_shared(tree: Tree) -> impl Send + Sync {
                tree
            }

            fn has_std_hasher(map: &DashMap<u8, u8>) -> &RandomState {
                map.hasher()
            }

            fn count<'a, S: 'a + BuildHasher + Clone, M: Map<'a, u8, u8, S>>(map: &'a M) -> usize {
                let walk: Iter<'a, u8, u8, S, M> = map._iter();
                walk.count()
            }

            type Guards<'a> = (Ref<'a, u8, u8>, RefMut<'a, u8, u8>, Entry<'a, u8, u8>);
            type Items<'a> = (RefMulti<'a, u8, u8>, RefMutMulti<'a, u8, u8>);
            type Walks<'a> = (Iter<'a, u8, u8>, IterMut<'a, u8, u8>);
            type Borrowers<'a> = (Guards<'a>, Items<'a>, Walks<'a>);

            fn shorten<'short, 'long: 'short>(all: Borrowers<'long>) -> Borrowers<'short> {
                all
            }
        }
    };
}

generic_code!(ours, natpar_dashmap);
generic_code!(theirs, original);
