//! Numbers the model's states, so that a search stores each once and compares them as integers.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::{HashTable, hash_table::Entry};

use crate::{Model, weight};

/// The states met so far, each with its hash.
pub(crate) struct States<'a, M: Model + ?Sized> {
    model: &'a M,
    states: Vec<(u64, M::State)>,
    ids: HashTable<usize>,
    heap_bytes: usize,
}

impl<'a, M: Model + ?Sized> States<'a, M> {
    /// Holds `first`, as number 0.
    pub(crate) fn new(model: &'a M, first: M::State) -> Self {
        let mut states = Self { model, states: Vec::new(), ids: HashTable::new(), heap_bytes: 0 };
        states.intern(first);
        states
    }

    /// The number of `state`, which is stored if it is new.
    pub(crate) fn intern(&mut self, state: M::State) -> usize {
        let hash = FixedState::default().hash_one(&state);
        let states = &mut self.states;
        let same = |&id: &usize| states[id].0 == hash && states[id].1 == state;
        match self.ids.entry(hash, same, |&id| states[id].0) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(vacant) => {
                self.heap_bytes = self.heap_bytes.saturating_add(self.model.heap_size(&state));
                states.push((hash, state));
                *vacant.insert(states.len() - 1).get()
            }
        }
    }

    pub(crate) fn get(&self, id: usize) -> &M::State {
        &self.states[id].1
    }

    /// What a state has on the heap, on average.
    pub(crate) fn mean_bytes(&self) -> usize {
        self.heap_bytes / self.states.len()
    }

    /// The memory to count against the budget.
    pub(crate) fn bytes(&self) -> usize {
        self.heap_bytes.saturating_add(weight::of_vec(&self.states) + weight::of_table(&self.ids))
    }
}
