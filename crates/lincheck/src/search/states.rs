//! Numbers the model's states, so that a search stores each once and compares them as integers.

use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::fast::FixedState;
use hashbrown::{HashTable, hash_table::Entry};

/// The states met so far, each with its hash.
pub(crate) struct States<S> {
    states: Vec<(u64, S)>,
    ids: HashTable<usize>,
    heap_bytes: usize,
}

impl<S: Eq + Hash> States<S> {
    pub(crate) fn new() -> Self {
        Self { states: Vec::new(), ids: HashTable::new(), heap_bytes: 0 }
    }

    /// The number of `state`, which is stored if it is new.
    pub(crate) fn intern(&mut self, state: S) -> usize {
        let mut scale = Scale { hasher: FixedState::default().build_hasher(), bytes: 0 };
        state.hash(&mut scale);
        let hash = scale.finish();
        let states = &mut self.states;
        let same = |&id: &usize| states[id].0 == hash && states[id].1 == state;
        match self.ids.entry(hash, same, |&id| states[id].0) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(vacant) => {
                // Doubled, for the spare capacity and the links that `Hash` does not read.
                self.heap_bytes = self.heap_bytes.saturating_add(2 * scale.bytes);
                states.push((hash, state));
                *vacant.insert(states.len() - 1).get()
            }
        }
    }

    pub(crate) fn get(&self, id: usize) -> &S {
        &self.states[id].1
    }

    /// An estimate of the memory held.
    pub(crate) fn bytes(&self) -> usize {
        let inline = self.states.capacity() * size_of::<(u64, S)>();
        self.heap_bytes.saturating_add(inline + self.ids.allocation_size())
    }
}

/// A hasher that also weighs its input, which is all that can be learned of an opaque state's size.
struct Scale<H> {
    hasher: H,
    bytes: usize,
}

impl<H: Hasher> Hasher for Scale<H> {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        self.bytes += bytes.len();
        self.hasher.write(bytes);
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.hasher.finish()
    }
}
