//! The way from the root to a leaf, and from one leaf to the next.

use arrayvec::ArrayVec;
use natpar_core::Comparable;
use natpar_primitives::internal::switch::CHECKING;

use super::Entry;
use super::node::Node;
use super::search::{Cut, Side};
use super::view::View;

/// The most branches above a leaf. With `MIN_LEN` children each, more would not fit in memory.
pub(super) const MAX_DEPTH: usize = if CHECKING { 32 } else { 16 };

/// A branch, and the index of the child that was taken from it.
pub(super) type Step<'g, E> = (Node<'g, E>, usize);

/// The steps to a leaf, from the root down. Its branches may have left the tree since.
pub(super) struct Path<'g, E> {
    pub steps: ArrayVec<Step<'g, E>, MAX_DEPTH>,
}

/// Goes down to the leaf that has the last key before `cut`, or else to the first leaf.
#[inline(always)]
pub(super) fn descend<'g, K, V, Q: Comparable<K> + ?Sized>(
    mut node: Node<'g, Entry<K, V>>,
    cut: Cut<'_, Q>,
    mut note: impl FnMut(Step<'g, Entry<K, V>>),
) -> Node<'g, Entry<K, V>> {
    while node.height() > 0 {
        let index = cut.route(node);
        note((node, index));
        node = node.child(index);
        node.prefetch();
    }
    node
}

/// Whether these steps lead to the first node of its level.
#[inline]
pub(super) fn is_leftmost<E>(steps: &[Step<'_, E>]) -> bool {
    steps.iter().all(|&(_, index)| index == 0)
}

impl<'g, K, V> Path<'g, Entry<K, V>> {
    #[inline]
    pub fn new() -> Self {
        Self { steps: ArrayVec::new() }
    }

    /// As [`descend`], and becomes the path that it took.
    #[inline(always)]
    pub fn seek<Q: Comparable<K> + ?Sized>(
        &mut self,
        root: Node<'g, Entry<K, V>>,
        cut: Cut<'_, Q>,
    ) -> Node<'g, Entry<K, V>> {
        self.steps.clear();
        descend(root, cut, |step| self.steps.push(step))
    }

    /// Moves to the next leaf on the way from `side` to the other end. It compares no keys.
    pub fn advance(&mut self, side: Side) -> Option<Node<'g, Entry<K, V>>> {
        let (mut branch, mut index) = loop {
            match (self.steps.pop()?, side) {
                ((branch, index), Side::First) if index + 1 < View::of(branch).len() => {
                    break (branch, index + 1);
                }
                ((branch, index), Side::Last) if index > 0 => break (branch, index - 1),
                _ => {}
            }
        };
        loop {
            self.steps.push((branch, index));
            let child = branch.child(index);
            if child.height() == 0 {
                // The leaf after it is fetched while this one is read.
                let further = if side == Side::First { index + 1 } else { index.wrapping_sub(1) };
                if further < View::of(branch).len() {
                    branch.child(further).prefetch();
                }
                return Some(child);
            }
            branch = child;
            index = if side == Side::First { 0 } else { View::of(child).len() - 1 };
        }
    }

    /// The first entry of the next leaf, as the branches of this path have it.
    pub fn next_entry(&self) -> Option<&'g Entry<K, V>> {
        self.steps.iter().rev().find_map(|&(branch, index)| {
            let view = View::of(branch);
            // SAFETY: the index is below the length, and not zero.
            (index + 1 < view.len()).then(|| unsafe { view.entry(index + 1) })
        })
    }

    /// Whether the links still lead from `root` to `leaf`. A node never returns to a link, so they
    /// then did so all the time between `seek` and this call.
    pub fn still_leads(&self, root: Node<'g, Entry<K, V>>, leaf: Node<'g, Entry<K, V>>) -> bool {
        let follow =
            |node, &(branch, index): &Step<'g, _>| (node == branch).then(|| branch.child(index));
        self.steps.iter().try_fold(root, follow) == Some(leaf)
    }
}
