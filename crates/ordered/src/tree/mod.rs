//! A B+ tree whose readers take no lock and never wait.
//!
//! Each entry is an allocation of its own, which never moves or changes. A node is a sorted array
//! of pointers to entries: in a leaf, to its own; in a branch, to the first entry under each child.
//! So no key is ever cloned or copied. A leaf is edited in place, under its lock. A branch's keys
//! never change: a writer replaces the branch, as in Brown's relaxed (a,b)-tree (2017).
//!
//! Invariants, none of which depends on what `Ord` answers:
//!
//! 1. A node that has left the tree is locked, and never changes again.
//! 2. The link to a node changes only under the locks of that node and of its parent.
//! 3. Each key of a branch is the first entry under its child. An entry therefore leaves its leaf
//!    and the branches in one step, and can be retired at once. The exception is the first key of
//!    a leftmost branch, which may dangle; nobody follows a branch's first key.
//! 4. Only a root has fewer than `MIN_LEN` keys, and only a root leaf has none.
//!
//! By 3, the range of keys that lead to a node never shrinks while it is in the tree. With 1, each
//! node that a search comes to was thus on the way to its key at some moment of the search. So a
//! search never starts again from the root, and a writer that can lock its leaf has the right one.
//!
//! Each module uses only those above it:
//!
//! | Module         | Holds                                                       |
//! |----------------|-------------------------------------------------------------|
//! | `abbreviation` | the numbers that stand in for keys in most comparisons      |
//! | `state`        | a node's lock, length and version, in one word              |
//! | `node`         | layout and allocation                                       |
//! | `view`         | reading a node, and editing a leaf under its readers        |
//! | `search`       | a key's place in one node                                   |
//! | `path`         | the way down, and the way to the next leaf                  |
//! | `rebuild`      | splits, merges and the other edits that replace nodes       |
//! | `place`        | what writers call                                           |
//! | `scan`         | ranges                                                      |

mod abbreviation;
mod node;
mod path;
mod place;
mod rebuild;
mod scan;
mod search;
mod state;
mod view;

use std::ops::Bound;
use std::panic::{RefUnwindSafe, UnwindSafe};

use natpar_core::Comparable;
use natpar_primitives::Backoff;
use natpar_primitives::internal::switch::const_fn;
use natpar_reclaim::internal::{Collector, Guard, ViewGuard};
use natpar_table::internal::counter::Counter;
use node::{Link, Node};
use path::{Path, descend};
pub(crate) use place::Place;
pub(crate) use scan::Scan;
pub(crate) use search::Side;
use search::{Cut, Probe};
use view::{View, read};

use crate::retry::{Retries, Scope, note_edit};

pub(crate) struct Entry<K, V> {
    pub key: K,
    pub value: V,
}

impl<K, V> Entry<K, V> {
    #[inline]
    pub fn parts(&self) -> (&K, &V) {
        (&self.key, &self.value)
    }
}

/// Every guard that its methods take must be of its `collector`.
pub(crate) struct Tree<K, V> {
    root: Link<Entry<K, V>>,
    pub len: Counter,
    pub collector: Collector,
}

// SAFETY: sending a tree sends its entries.
unsafe impl<K: Send, V: Send> Send for Tree<K, V> {}
// SAFETY: threads that share a tree share its entries, and drop those that others put in.
unsafe impl<K: Send + Sync, V: Send + Sync> Sync for Tree<K, V> {}

// No code of the user's runs under a lock, so no panic leaves an edit half made.
impl<K: UnwindSafe, V: UnwindSafe> UnwindSafe for Tree<K, V> {}
impl<K: RefUnwindSafe, V: RefUnwindSafe> RefUnwindSafe for Tree<K, V> {}

impl<K, V> Tree<K, V> {
    const_fn! {
        pub const fn new() -> Self {
            Self { root: Link::null(), len: Counter::new(), collector: Collector::new() }
        }
    }

    #[inline]
    fn root<'g>(&'g self, _guard: &'g impl ViewGuard) -> Option<Node<'g, Entry<K, V>>> {
        // SAFETY: a node is retired after it has left the tree, and the guard then keeps it.
        unsafe { self.root.load() }
    }

    #[inline]
    pub fn get<'g, Q>(&'g self, key: &Q, guard: &'g Guard<'g>) -> Option<&'g Entry<K, V>>
    where
        Q: Comparable<K> + ?Sized,
    {
        let probe = Probe::new(key);
        let leaf = descend(self.root(guard)?, Cut::After(probe), |_| {});
        // SAFETY: a search finds only indexes below the length, and this is a leaf.
        read(leaf, |view| probe.search(view).ok().map(|index| unsafe { view.entry(index) }))
    }

    /// The last entry within `bound`. Its leaf is the one that the search comes to.
    pub fn upper_bound<'g, Q>(
        &'g self,
        bound: Bound<&Q>,
        guard: &'g Guard<'g>,
    ) -> Option<&'g Entry<K, V>>
    where
        Q: Comparable<K> + ?Sized,
    {
        let cut = Cut::upper(bound);
        let leaf = descend(self.root(guard)?, cut, |_| {});
        // SAFETY: a rank is at most the length, and this is a leaf.
        read(leaf, |view| cut.rank(view).checked_sub(1).map(|index| unsafe { view.entry(index) }))
    }

    /// The first entry within `bound`, which may be the first of the next leaf.
    pub fn lower_bound<'g, Q>(
        &'g self,
        bound: Bound<&Q>,
        guard: &'g Guard<'g>,
    ) -> Option<&'g Entry<K, V>>
    where
        Q: Comparable<K> + ?Sized,
    {
        let (cut, mut path, mut retries) = (Cut::lower(bound), Path::new(), Retries::default());
        let first_after_cut = |leaf: View<'g, _>| {
            let index = cut.rank(leaf);
            // SAFETY: the index is below the length, and this is a leaf.
            (index < leaf.len()).then(|| unsafe { leaf.entry(index) })
        };
        loop {
            let root = self.root(guard)?;
            let (leaf, within_leaf) = retries.run(Scope::Tree, self, || {
                let leaf = path.seek(root, cut);
                (leaf, read(leaf, first_after_cut))
            });
            if within_leaf.is_some() {
                return within_leaf;
            }
            // The branches say what follows the leaf only if they were in the tree when we read it.
            if self.root(guard).is_some_and(|root| path.still_leads(root, leaf)) {
                return path.next_entry();
            }
        }
    }

    #[inline]
    pub fn scan<'g>(&'g self, guard: &'g impl ViewGuard) -> Scan<'g, K, V> {
        Scan::new(self.root(guard))
    }

    /// Removes every entry in one step, after locking every node.
    ///
    /// It alone waits while it holds locks. Whoever is in its way holds none of the nodes above,
    /// and so either finishes or gives up.
    pub fn clear(&self, guard: &Guard<'_>)
    where
        K: Send + 'static,
        V: Send + 'static,
    {
        let Some(root) = lock(|| self.root(guard)) else { return };
        let (mut unvisited, mut locked) = (vec![root], Vec::new());
        while let Some(view) = unvisited.pop() {
            if view.node.height() > 0 {
                unvisited.extend((0..view.len()).flat_map(|at| lock(|| Some(view.node.child(at)))));
            }
            locked.push(view);
        }
        let leaves = || locked.iter().filter(|view| view.node.height() == 0);
        self.root.store(None);
        note_edit(Scope::Tree, self);
        self.len.add(-leaves().map(|leaf| leaf.len() as isize).sum::<isize>());
        for item in leaves().flat_map(|leaf| leaf.items(0..leaf.len())) {
            note_edit(Scope::Entry, item.entry);
            // SAFETY: it is a box that has just left the tree, and is in no other leaf. Its key and
            // value are `Send + 'static`.
            unsafe { guard.retire(item.entry) };
        }
        // SAFETY: they have just left the tree, and nobody else can lock them to retire them.
        locked.iter().for_each(|view| unsafe { view.node.retire(guard) });
    }

    /// Leaves the tree with no root, and returns its entries in order.
    pub fn take_entries(&mut self) -> Vec<Box<Entry<K, V>>> {
        // SAFETY: nobody else is using the tree, so only we free its nodes.
        let Some(root) = (unsafe { self.root.load() }) else { return Vec::new() };
        let (mut unvisited, mut entries) = (vec![root], Vec::with_capacity(self.len.get()));
        self.root.store(None);
        while let Some(node) = unvisited.pop() {
            let view = View::of(node);
            if node.height() > 0 {
                unvisited.extend((0..view.len()).rev().map(|index| node.child(index)));
            } else {
                // SAFETY: each entry is a box that is in one leaf, and nobody else can reach it.
                entries.extend(
                    view.items(0..view.len()).map(|item| unsafe { Box::from_raw(item.entry) }),
                );
            }
            // SAFETY: nobody else can reach it, and we have finished with it.
            unsafe { node.free() };
        }
        entries
    }
}

/// Waits for the lock of the node that `load` gives, which may be another each time.
fn lock<'g, E>(load: impl Fn() -> Option<Node<'g, E>>) -> Option<View<'g, E>> {
    let mut backoff = Backoff::new();
    loop {
        let view = View::of(load()?);
        if view.try_lock() {
            return Some(view);
        }
        backoff.snooze();
    }
}

impl<K, V> Drop for Tree<K, V> {
    fn drop(&mut self) {
        self.take_entries();
    }
}
