//! The handle that look-ups return.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;
use std::ptr::NonNull;

use crate::internal::Pin;

/// A handle to one entry of a collection. It derefs to the value; in a set, to the item.
///
/// A `Ref` holds no lock and blocks nobody. The entry stays readable, unchanged, even if it is
/// replaced or removed meanwhile. In exchange, what any collection removes after the `Ref` was made
/// may have to stay until this thread holds no `Ref` at all. So keep it briefly, and in a loop drop
/// one before you take the next. It cannot leave its thread; clone the value to carry it across an
/// `.await`.
///
/// ```
/// use natpar_reclaim::Ref;
///
/// fn describe(entry: Ref<'_, String, u32>) -> String {
///     format!("{} = {}", entry.key(), *entry)
/// }
/// ```
pub struct Ref<'a, K, V = K> {
    // Pointers, since references would have to stay valid during a call that drops the pin.
    key: NonNull<K>,
    value: NonNull<V>,
    pin: Pin,
    collection: PhantomData<(&'a K, &'a V)>,
}

impl<K, V> Ref<'_, K, V> {
    /// The entry's key.
    #[inline]
    pub fn key(&self) -> &K {
        // SAFETY: `new_ref` requires the key to be valid while the pin and the borrow last.
        unsafe { self.key.as_ref() }
    }

    /// The entry's value.
    #[inline]
    pub fn value(&self) -> &V {
        // SAFETY: `new_ref` requires the value to be valid while the pin and the borrow last.
        unsafe { self.value.as_ref() }
    }
}

/// Makes a handle. A set passes its item twice.
///
/// # Safety
///
/// Both pointers must stay valid for shared reads for as long as `pin` lives within `'a`.
#[inline]
pub unsafe fn new_ref<'a, K, V>(pin: Pin, key: *const K, value: *const V) -> Ref<'a, K, V> {
    // SAFETY: pointers that are valid for reads are not null.
    let (key, value) = unsafe {
        (NonNull::new_unchecked(key.cast_mut()), NonNull::new_unchecked(value.cast_mut()))
    };
    Ref { key, value, pin, collection: PhantomData }
}

/// Turns a handle to an entry into a handle to its key.
#[inline]
pub fn key_ref<K, V>(entry: Ref<'_, K, V>) -> Ref<'_, K> {
    Ref { key: entry.key, value: entry.key, pin: entry.pin, collection: PhantomData }
}

impl<K, V> Deref for Ref<'_, K, V> {
    type Target = V;

    #[inline]
    fn deref(&self) -> &V {
        self.value()
    }
}

impl<K, V: fmt::Debug> fmt::Debug for Ref<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value().fmt(f)
    }
}

impl<K, V: fmt::Display> fmt::Display for Ref<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value().fmt(f)
    }
}

/// Handles compare by value.
impl<K, V: PartialEq> PartialEq for Ref<'_, K, V> {
    fn eq(&self, other: &Self) -> bool {
        self.value() == other.value()
    }
}

impl<K, V: Eq> Eq for Ref<'_, K, V> {}
