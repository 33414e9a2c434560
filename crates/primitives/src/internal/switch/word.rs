//! Eight bytes of plain data, read and changed as one.

use bytemuck::Pod;

use super::Ordering;

/// The `atomic` crate's typed atomic, refused at compile time where it would take a lock.
#[cfg(not(loom))]
#[derive(Debug)]
pub struct AtomicWord<T: Pod>(atomic::Atomic<T>);

#[cfg(not(loom))]
impl<T: Pod> AtomicWord<T> {
    /// Starts with `value`.
    #[inline]
    pub const fn new(value: T) -> Self {
        const { assert!(atomic::Atomic::<T>::is_lock_free(), "this word would need a lock") };
        Self(atomic::Atomic::new(value))
    }

    /// Reads the word.
    #[inline]
    pub fn load(&self, order: Ordering) -> T {
        #[cfg(natpar_hooks)]
        crate::internal::hooks::step(crate::internal::hooks::StepKind::Load, self);
        self.0.load(order)
    }

    /// Writes `new` if the word has the bits of `current`.
    #[inline]
    pub fn compare_exchange(
        &self,
        current: T,
        new: T,
        success: Ordering,
        failure: Ordering,
    ) -> Result<T, T> {
        #[cfg(natpar_hooks)]
        crate::internal::hooks::step(crate::internal::hooks::StepKind::Rmw, self);
        self.0.compare_exchange(current, new, success, failure)
    }
}

/// The same bits in an integer, since loom cannot see into the `atomic` crate.
#[cfg(loom)]
#[derive(Debug)]
pub struct AtomicWord<T: Pod>(super::AtomicU64, std::marker::PhantomData<T>);

#[cfg(loom)]
#[allow(missing_docs, reason = "each item is documented on its twin above")]
impl<T: Pod> AtomicWord<T> {
    pub fn new(value: T) -> Self {
        Self(super::AtomicU64::new(bytemuck::cast(value)), std::marker::PhantomData)
    }

    pub fn load(&self, order: Ordering) -> T {
        bytemuck::cast(self.0.load(order))
    }

    pub fn compare_exchange(
        &self,
        current: T,
        new: T,
        success: Ordering,
        failure: Ordering,
    ) -> Result<T, T> {
        use bytemuck::cast;
        self.0.compare_exchange(cast(current), cast(new), success, failure).map(cast).map_err(cast)
    }
}
