//! The edits that one leaf cannot take in place: growing, shrinking, splitting, merging, and any
//! change to an entry that a branch points to.
//!
//! They all work alike. From the leaf upwards, a writer locks a node and builds its replacement in
//! private, until it comes to a branch in which only one link has to change. Storing that link
//! makes the whole edit visible. The old nodes stay locked for good, and unchanged for the readers
//! that are in them.
//!
//! A writer that finds a node locked gives up all its own locks, so writers cannot deadlock.

use arrayvec::ArrayVec;
use natpar_reclaim::internal::Guard;

use super::node::{Item, Link, MAX_LEN, MIN_LEN, Node};
use super::path::{MAX_DEPTH, Step, is_leftmost};
use super::view::{Edit, View};

/// The keys of up to two nodes.
type Items<'g, E> = ArrayVec<Item<'g, E>, { 2 * MAX_LEN }>;

/// An edit under way. Dropping it undoes the edit.
struct Rebuild<'g, E> {
    locked: ArrayVec<View<'g, E>, { 2 * MAX_DEPTH + 1 }>,
    built: ArrayVec<Node<'g, E>, { 2 * MAX_DEPTH + 3 }>,
}

/// Applies `edit` at `index` of `leaf`, to which `steps` led from `root`. Returns `None`, with
/// nothing changed, if another writer was in the way.
#[inline(never)]
pub(super) fn try_rebuild<'g, E>(
    root: &Link<E>,
    mut steps: &[Step<'g, E>],
    leaf: View<'g, E>,
    mut index: usize,
    edit: Edit<'g, E>,
    guard: &Guard<'_>,
) -> Option<()> {
    let mut rebuild = Rebuild { locked: ArrayVec::new(), built: ArrayVec::new() };
    let mut items = Items::new();
    items.extend(rebuild.lock(leaf)?.items(0..leaf.len()));
    match edit {
        Edit::Insert(item) => items.insert(index, item),
        Edit::Replace(entry) => items[index].entry = entry,
        Edit::Remove => _ = items.remove(index),
    }

    // `items` are to replace a node of this height, which we have locked. Only its holder changes
    // the link to a node, so if we can lock the parent too, that link is as `steps` found it.
    let mut height = 0;
    while let Some((&(parent, place), above)) = steps.split_last() {
        let parent = rebuild.lock(View::of(parent))?;
        let mut replaced = place..place + 1;
        if items.len() < MIN_LEN {
            let sibling = if place > 0 { place - 1 } else { 1 };
            let theirs = rebuild.lock(View::of(parent.node.child(sibling)))?;
            items.extend(theirs.items(0..theirs.len()));
            if sibling < place {
                items.rotate_right(theirs.len());
            }
            replaced = place.min(sibling)..place.max(sibling) + 1;
        }
        let children = rebuild.build(height, &items, index);

        let keeps_key = is_leftmost(steps) || children[0].entry == parent.pointer(place);
        if replaced.len() == 1 && children.len() == 1 && keeps_key {
            parent.node.link(place).store(children[0].child);
            rebuild.locked.pop();
            parent.unlock();
            // SAFETY: that link was the only way to the other nodes that we locked.
            unsafe { rebuild.finish(guard) };
            return Some(());
        }

        items.clear();
        items.extend(parent.items(0..replaced.start));
        items.extend(children);
        items.extend(parent.items(replaced.end..parent.len()));
        (steps, height, index) = (above, height + 1, place);
    }

    let new_root = match items.len() {
        1 if height > 0 => items[0].child,
        ..=MAX_LEN => Some(rebuild.node(height, &items)),
        _ => {
            let halves = rebuild.build(height, &items, index);
            Some(rebuild.node(height + 1, &halves))
        }
    };
    root.store(new_root);
    // SAFETY: the old root is among the nodes that we locked, and the new tree has none of them.
    unsafe { rebuild.finish(guard) };
    Some(())
}

impl<'g, E> Rebuild<'g, E> {
    fn lock(&mut self, view: View<'g, E>) -> Option<View<'g, E>> {
        view.try_lock().then(|| self.locked.push(view)).map(|()| view)
    }

    fn node(&mut self, height: u8, items: &[Item<'g, E>]) -> Node<'g, E> {
        let node = Node::new(height, items);
        self.built.push(node);
        node
    }

    /// Makes one node of `items`, or two if there are too many, and returns their parent's items.
    ///
    /// The half with the index `edited` gets the odd one. Sorted inserts thus leave behind them
    /// leaves with no spare slot, whichever way they run.
    fn build(
        &mut self,
        height: u8,
        items: &[Item<'g, E>],
        edited: usize,
    ) -> ArrayVec<Item<'g, E>, 2> {
        let len = items.len();
        let middle = if len > MAX_LEN { (len + usize::from(edited < len / 2)) / 2 } else { len };
        let (left, right) = items.split_at(middle);
        let halves = [left, right].into_iter().filter(|half| !half.is_empty());
        halves.map(|half| Item { child: Some(self.node(height, half)), ..half[0] }).collect()
    }

    /// # Safety
    ///
    /// The built nodes have taken the place of the locked ones, in the tree that `guard` is of.
    unsafe fn finish(&mut self, guard: &Guard<'_>) {
        self.built.clear();
        while let Some(old) = self.locked.pop() {
            // SAFETY: as the caller says. Nobody else can lock it, so nobody else retires it.
            unsafe { old.node.retire(guard) };
        }
    }
}

impl<E> Drop for Rebuild<'_, E> {
    fn drop(&mut self) {
        self.locked.iter().for_each(|view| view.unlock());
        // SAFETY: they were never published.
        self.built.iter().for_each(|node| unsafe { node.free() });
    }
}
