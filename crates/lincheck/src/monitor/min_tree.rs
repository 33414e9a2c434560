//! A row of times in which those below a limit are found quickly.

use super::log::{NEVER, Time};

/// A complete binary tree in an array. The leaves are the row, and each other node holds the least
/// time below it.
pub(super) struct MinTree {
    nodes: Vec<Time>,
    first_leaf: usize,
}

impl MinTree {
    pub(super) fn new(row: impl ExactSizeIterator<Item = Time>) -> Self {
        // The spare leaf lets a look start just past the row.
        let first_leaf = (row.len() + 1).next_power_of_two();
        let mut nodes = vec![NEVER; first_leaf];
        nodes.extend(row);
        nodes.resize(2 * first_leaf, NEVER);
        for node in (1..first_leaf).rev() {
            nodes[node] = nodes[2 * node].min(nodes[2 * node + 1]);
        }
        Self { nodes, first_leaf }
    }

    /// Takes out the time at `position`. Says whether it was still there.
    pub(super) fn remove(&mut self, position: usize) -> bool {
        let mut node = self.first_leaf + position;
        let was_there = std::mem::replace(&mut self.nodes[node], NEVER) != NEVER;
        while node > 1 {
            node /= 2;
            self.nodes[node] = self.nodes[2 * node].min(self.nodes[2 * node + 1]);
        }
        was_there
    }

    /// The first position from `from` on that holds a time before `limit`.
    pub(super) fn find(&self, from: usize, limit: Time) -> Option<usize> {
        let mut node = self.first_leaf + from;
        while self.nodes[node] >= limit {
            // Move to the largest subtree that begins just right of this one.
            node += 1;
            node >>= node.trailing_zeros();
            if node == 1 {
                return None;
            }
        }
        while node < self.first_leaf {
            node = 2 * node + usize::from(self.nodes[2 * node] >= limit);
        }
        Some(node - self.first_leaf)
    }
}
