//! What a collection needs when it owns its items through raw pointers.

use std::marker::PhantomData;
use std::sync::Mutex;

/// Marks a type that moves items between threads and never lends one out.
///
/// Like a mutex, such a type is invariant in `T`, and both `Send` and `Sync` just when `T: Send`.
pub type MovesItems<T> = PhantomData<Mutex<T>>;

/// Drops all that `next` yields. If one drop panics, the rest are dropped while it unwinds.
///
/// ```
/// let mut names = vec![String::from("a"), String::from("b")];
/// natpar_core::internal::drop_each(|| names.pop());
/// assert!(names.is_empty());
/// ```
pub fn drop_each<T>(next: impl FnMut() -> Option<T>) {
    struct Rest<I: Iterator>(I);

    impl<I: Iterator> Drop for Rest<I> {
        fn drop(&mut self) {
            self.0.by_ref().for_each(drop);
        }
    }

    let mut rest = Rest(std::iter::from_fn(next).fuse());
    rest.0.by_ref().for_each(drop);
}
