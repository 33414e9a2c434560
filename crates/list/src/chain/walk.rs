//! Iteration over a chain that other threads are changing.
//!
//! A walk reads each node's link once, both to see whether the node is removed and to go on. A
//! replacement is linked directly behind the node that it marks. So either the walk yields the old
//! node and has already stepped over that spot, or it skips the old node and comes to the new one.

use std::fmt;
use std::iter::FusedIterator;
use std::marker::PhantomData;

use natpar_reclaim::Ref;
use natpar_reclaim::internal::new_ref;
use natpar_reclaim::internal::{Guard, Pin};

use super::{Link, Next, Node, Ptr, Route};

/// The items along a route, in order. It sees once each that is present throughout.
pub struct Walk<'g, T, R = &'g Link<T>> {
    route: R,
    /// Reached under a guard that lasts as long as the walk and the references it returns.
    curr: Ptr<T>,
    items: PhantomData<&'g T>,
}

impl<'g, T, R: Route<'g, T>> Walk<'g, T, R> {
    #[inline]
    pub(super) fn new(route: R, _guard: &'g Guard<'g>) -> Self {
        Self { route, curr: route.start().load(), items: PhantomData }
    }

    /// Starts a walk that borrows no guard.
    ///
    /// # Safety
    ///
    /// A guard of the chain's collector, on any thread, was made before this call and lasts for `'g`.
    #[inline]
    pub unsafe fn under_outer_guard(route: R) -> Self {
        Self { route, curr: route.start().load(), items: PhantomData }
    }

    #[inline]
    pub(super) fn next_node(&mut self) -> Option<&'g Node<T>> {
        loop {
            // SAFETY: we reached it under the walk's guard.
            match unsafe { Next::of(self.curr) } {
                Next::Node(node) => {
                    self.curr = node.next.load();
                    if !self.curr.is_marked() {
                        return Some(node);
                    }
                }
                Next::Stop(sentinel) => {
                    self.curr = self.route.pass(sentinel).map_or(Ptr::null(), Link::load);
                }
                Next::End => return None,
            }
        }
    }
}

impl<'g, T, R: Route<'g, T>> Iterator for Walk<'g, T, R> {
    type Item = &'g T;

    #[inline]
    fn next(&mut self) -> Option<&'g T> {
        self.next_node().map(|node| &node.item)
    }
}

impl<'g, T, R: Route<'g, T>> FusedIterator for Walk<'g, T, R> {}

impl<T, R> fmt::Debug for Walk<'_, T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Walk").finish_non_exhaustive()
    }
}

/// A walk that holds its own guard, and hands out [`Ref`]s that may outlive it.
#[derive(Debug)]
pub struct Handles<'a, T, R = &'a Link<T>> {
    /// Its references last only as long as the guard, not for `'a`, so none may escape.
    walk: Walk<'a, T, R>,
    pin: Pin,
}

impl<'a, T, R: Route<'a, T>> Handles<'a, T, R> {
    /// Starts at the beginning of `route`.
    pub fn new(route: R, guard: Guard<'a>) -> Self {
        let walk = Walk { route, curr: route.start().load(), items: PhantomData };
        Self { walk, pin: guard.into_pin() }
    }

    /// A handle to the key and the value that `parts` picks from the next item.
    #[inline]
    pub fn next<K, V>(&mut self, parts: impl FnOnce(&T) -> (&K, &V)) -> Option<Ref<'a, K, V>> {
        let (key, value) = parts(self.walk.next()?);
        // SAFETY: the node was reached under our pin, and the chain's owner is borrowed for `'a`.
        Some(unsafe { new_ref(self.pin.clone(), key, value) })
    }
}
