//! A pointer and a one-bit mark that change together.
//!
//! The mark is the lowest bit of the address, which alignment leaves free. Every operation is one
//! atomic instruction on one word.

use std::fmt;
use std::ptr;

use natpar_primitives::internal::switch::{AtomicPtr, Ordering, const_fn};

const MARK: usize = 1;

/// A raw pointer with a mark: the value that an [`AtomicMarkedPtr`] holds.
///
/// Two of them are equal when both their pointers and their marks are.
///
/// ```
/// use natpar_sync::MarkedPtr;
///
/// let mut number = 7_u32;
/// let plain = MarkedPtr::new(&raw mut number, false);
/// let marked = plain.with_mark(true);
/// assert_eq!(marked.ptr(), plain.ptr());
/// assert_ne!(marked, plain);
/// ```
///
/// `T` must be aligned to at least two bytes, or there is no room for the mark:
///
/// ```compile_fail,E0080
/// natpar_sync::MarkedPtr::new(&mut 7_u8, false);
/// ```
pub struct MarkedPtr<T>(*mut T);

impl<T> MarkedPtr<T> {
    /// Pairs `ptr` with `mark`.
    ///
    /// # Panics
    ///
    /// If the address is odd, as that of an aligned `T` never is.
    #[inline]
    #[must_use]
    #[track_caller]
    pub fn new(ptr: *mut T, mark: bool) -> Self {
        const { assert!(align_of::<T>() > MARK, "a marked pointer needs an alignment of 2 or more") };
        assert!(ptr.addr() & MARK == 0, "a marked pointer needs an even address");
        Self(ptr).with_mark(mark)
    }

    /// The null pointer, unmarked.
    #[inline]
    #[must_use]
    pub const fn null() -> Self {
        Self(ptr::null_mut())
    }

    /// The pointer, without the mark.
    #[inline]
    #[must_use]
    pub fn ptr(self) -> *mut T {
        self.with_mark(false).0
    }

    /// Whether the mark is set.
    #[inline]
    #[must_use]
    pub fn is_marked(self) -> bool {
        self.0.addr() & MARK != 0
    }

    /// The same pointer with the mark set or cleared.
    #[inline]
    #[must_use]
    pub fn with_mark(self, mark: bool) -> Self {
        Self(self.0.map_addr(|address| address & !MARK | usize::from(mark)))
    }
}

// Written out, because deriving would ask the same of `T`.
impl<T> Clone for MarkedPtr<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for MarkedPtr<T> {}

impl<T> PartialEq for MarkedPtr<T> {
    fn eq(&self, other: &Self) -> bool {
        ptr::eq(self.0, other.0)
    }
}

impl<T> Eq for MarkedPtr<T> {}

impl<T> Default for MarkedPtr<T> {
    fn default() -> Self {
        Self::null()
    }
}

impl<T> fmt::Debug for MarkedPtr<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("MarkedPtr").field(&self.ptr()).field(&self.is_marked()).finish()
    }
}

/// A pointer and a mark that one compare-and-swap tests and changes together.
///
/// A lock-free list marks a node's link to remove the node. From then on nobody can add a node
/// behind it, since they expect an unmarked link.
///
/// Like std's `AtomicPtr` it neither owns nor reads what it points to, so all of it is safe. Its
/// methods take orderings, and panic on invalid ones, as that type's do. None of them takes a lock.
///
/// ```
/// use natpar_sync::{AtomicMarkedPtr, MarkedPtr};
/// use std::sync::atomic::Ordering::{AcqRel, Acquire};
///
/// let (mut successor, mut newcomer) = (1_u32, 2_u32);
/// let link = AtomicMarkedPtr::new(MarkedPtr::new(&raw mut successor, false));
/// let seen = link.load(Acquire);
///
/// // A remover marks the link, so an inserter that read it earlier fails.
/// assert!(link.attempt_mark(seen.ptr(), true, AcqRel, Acquire).is_ok());
/// let insert = link.compare_exchange(seen, MarkedPtr::new(&raw mut newcomer, false), AcqRel, Acquire);
/// assert_eq!(insert, Err(seen.with_mark(true)));
/// ```
#[doc(alias = "AtomicMarkableReference")]
#[repr(transparent)]
pub struct AtomicMarkedPtr<T>(AtomicPtr<T>);

impl<T> AtomicMarkedPtr<T> {
    const_fn! {
        /// Starts with `value`.
        #[inline]
        #[must_use]
        pub const fn new(value: MarkedPtr<T>) -> Self {
            Self(AtomicPtr::new(value.0))
        }
    }

    /// Reads the pointer and the mark.
    #[doc(alias = "get")]
    #[inline]
    pub fn load(&self, order: Ordering) -> MarkedPtr<T> {
        MarkedPtr(self.0.load(order))
    }

    /// Writes the pointer and the mark.
    #[inline]
    pub fn store(&self, value: MarkedPtr<T>, order: Ordering) {
        self.0.store(value.0, order);
    }

    /// Writes `new` if both the pointer and the mark equal `current`, and returns the old value.
    ///
    /// # Errors
    ///
    /// Returns the value found if either differs.
    #[doc(alias = "compare_and_set")]
    #[inline]
    pub fn compare_exchange(
        &self,
        current: MarkedPtr<T>,
        new: MarkedPtr<T>,
        success: Ordering,
        failure: Ordering,
    ) -> Result<MarkedPtr<T>, MarkedPtr<T>> {
        self.0
            .compare_exchange(current.0, new.0, success, failure)
            .map(MarkedPtr)
            .map_err(MarkedPtr)
    }

    /// Changes the mark to `mark` if the pointer is `expected`, and returns the old value.
    ///
    /// # Errors
    ///
    /// Returns the value found if the pointer differs or the mark already is `mark`. So of several
    /// threads that try to set it, exactly one succeeds.
    ///
    /// # Panics
    ///
    /// If `expected` is an odd address.
    #[inline]
    #[track_caller]
    pub fn attempt_mark(
        &self,
        expected: *mut T,
        mark: bool,
        success: Ordering,
        failure: Ordering,
    ) -> Result<MarkedPtr<T>, MarkedPtr<T>> {
        let current = MarkedPtr::new(expected, !mark);
        self.compare_exchange(current, current.with_mark(mark), success, failure)
    }
}

impl<T> Default for AtomicMarkedPtr<T> {
    fn default() -> Self {
        Self::new(MarkedPtr::null())
    }
}

impl<T> From<MarkedPtr<T>> for AtomicMarkedPtr<T> {
    fn from(value: MarkedPtr<T>) -> Self {
        Self::new(value)
    }
}

impl<T> fmt::Debug for AtomicMarkedPtr<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.load(Ordering::Relaxed).fmt(f)
    }
}
