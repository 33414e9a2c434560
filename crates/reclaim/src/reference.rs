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
/// one before you take the next. It cannot leave its thread; to carry a value across an `.await`,
/// clone it or use the collection's `pin_owned`.
///
/// ```
/// use natpar_reclaim::Ref;
///
/// fn describe(entry: Ref<'_, String, u32>) -> String {
///     format!("{} = {}", entry.key(), *entry)
/// }
/// ```
pub struct Ref<'a, K, V: ?Sized = K> {
    // Pointers, since references would have to stay valid during a call that drops the pin.
    key: NonNull<K>,
    value: NonNull<V>,
    pin: Pin,
    collection: PhantomData<(&'a K, &'a V)>,
}

impl<'a, K, V: ?Sized> Ref<'a, K, V> {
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

    /// Narrows the handle to a part of its value. It keeps its key.
    ///
    /// Write `Ref::map(entry, ..)`. It is not a method, so that `entry.map(..)` calls the value's.
    ///
    /// ```
    /// use natpar_reclaim::Ref;
    ///
    /// fn host(server: Ref<'_, u32, (String, u16)>) -> Ref<'_, u32, str> {
    ///     Ref::map(server, |(host, _port)| host.as_str())
    /// }
    /// ```
    #[inline]
    pub fn map<U: ?Sized>(this: Self, part: impl FnOnce(&V) -> &U) -> Ref<'a, K, U> {
        // `part` works for any lifetime, so its result is valid for as long as the value is.
        let value = NonNull::from(part(this.value()));
        Ref { key: this.key, value, pin: this.pin, collection: PhantomData }
    }

    /// As [`map`](Self::map), for a part that the value may lack.
    ///
    /// # Errors
    ///
    /// Hands the handle back if `part` returns `None`.
    ///
    /// # Examples
    ///
    /// ```
    /// use natpar_reclaim::Ref;
    ///
    /// fn newest(versions: Ref<'_, String, Vec<u32>>) -> Option<Ref<'_, String, u32>> {
    ///     Ref::try_map(versions, |versions| versions.last()).ok()
    /// }
    /// ```
    #[inline]
    pub fn try_map<U: ?Sized>(
        this: Self,
        part: impl FnOnce(&V) -> Option<&U>,
    ) -> Result<Ref<'a, K, U>, Self> {
        // `part` works for any lifetime, so its result is valid for as long as the value is.
        match part(this.value()).map(NonNull::from) {
            Some(value) => Ok(Ref { key: this.key, value, pin: this.pin, collection: PhantomData }),
            None => Err(this),
        }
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

/// Turns a handle to an entry into one to its key and one to its value.
#[inline]
pub fn split_ref<K, V>(entry: Ref<'_, K, V>) -> (Ref<'_, K>, Ref<'_, K, V>) {
    let pin = entry.pin.clone();
    (Ref { key: entry.key, value: entry.key, pin, collection: PhantomData }, entry)
}

impl<K, V: ?Sized> Deref for Ref<'_, K, V> {
    type Target = V;

    #[inline]
    fn deref(&self) -> &V {
        self.value()
    }
}

impl<K, V: fmt::Debug + ?Sized> fmt::Debug for Ref<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value().fmt(f)
    }
}

impl<K, V: fmt::Display + ?Sized> fmt::Display for Ref<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value().fmt(f)
    }
}

/// Handles compare by value.
impl<K, V: PartialEq + ?Sized> PartialEq for Ref<'_, K, V> {
    fn eq(&self, other: &Self) -> bool {
        self.value() == other.value()
    }
}

impl<K, V: Eq + ?Sized> Eq for Ref<'_, K, V> {}
