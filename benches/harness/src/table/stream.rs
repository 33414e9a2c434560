//! The random operations of a sample. They depend only on the cell and the thread, so every
//! contender gets the same ones and a check can replay them.

use fastrand::Rng;

use super::{BLOCK, Key, Kind, Op};
use crate::{Distribution, Mix};

const ZIPF_EXPONENT: f64 = 0.99;

/// Describes the streams of all threads.
pub(super) struct Source {
    range: u64,
    /// The kind of operation for each percent.
    kinds: [Kind; 100],
    /// Indexes drawn ahead of time, because a Zipf draw costs more than a look-up.
    drawn: Option<Vec<u32>>,
}

impl Source {
    pub(super) fn new(range: usize, mix: Mix, distribution: Distribution) -> Self {
        let mut kinds = [Kind::Remove; 100];
        kinds[..usize::from(mix.lookups + mix.inserts)].fill(Kind::Insert);
        kinds[..usize::from(mix.lookups)].fill(Kind::Lookup);
        let range = range as u64;
        Self { range, kinds, drawn: (distribution == Distribution::Zipf).then(|| zipf(range)) }
    }

    pub(super) fn stream<K: Key>(&self, thread: usize) -> Stream<'_, K> {
        Stream {
            source: self,
            rng: Rng::with_seed(thread as u64),
            block: Vec::with_capacity(BLOCK),
        }
    }

    /// Visits the index and kind of every operation in the first `blocks[thread]` blocks of each thread.
    pub(super) fn replay(&self, blocks: &[usize], mut visit: impl FnMut(usize, Kind)) {
        for (thread, &blocks) in blocks.iter().enumerate() {
            let mut stream = self.stream::<u64>(thread);
            for _ in 0..blocks {
                stream.next_block().iter().for_each(|op| visit(op.value() as usize, op.kind()));
            }
        }
    }
}

/// One thread's operations.
pub(super) struct Stream<'a, K: Key> {
    source: &'a Source,
    rng: Rng,
    block: Vec<Op<K>>,
}

impl<K: Key> Stream<'_, K> {
    /// Takes one random word and no branch for each operation.
    pub(super) fn next_block(&mut self) -> &[Op<K>] {
        let Source { range, ref kinds, ref drawn } = *self.source;
        let kind = |word: u64| kinds[(((word >> 32) * 100) >> 32) as usize];
        let mut rng = self.rng.fork();
        self.block.clear();
        if let Some(drawn) = drawn {
            let indexes = &drawn[rng.usize(..=drawn.len() - BLOCK)..][..BLOCK];
            let op = move |&index: &u32| Op::new(kind(rng.u64(..)), index.into());
            self.block.extend(indexes.iter().map(op));
        } else {
            self.block.extend((0..BLOCK).map(move |_| {
                let word = rng.u64(..);
                Op::new(kind(word), (u64::from(word as u32) * range) >> 32)
            }));
        }
        &self.block
    }
}

/// Indexes below `range` in random order, each as often as Zipf's law gives its rank.
fn zipf(range: u64) -> Vec<u32> {
    /// A prime above any range, so multiplying by it permutes the indexes. Without that, the
    /// hottest keys would be inserted one after another and lie side by side on the heap.
    const SCATTER: u64 = 2_654_435_761;

    let draws = (range as usize * 64).clamp(1 << 16, 1 << 22);
    let weights: Vec<f64> = (1..=range).map(|rank| (rank as f64).powf(-ZIPF_EXPONENT)).collect();
    let scale = draws as f64 / weights.iter().sum::<f64>();
    let mut drawn = Vec::with_capacity(draws);
    let mut due = 0.0;
    for (rank, weight) in (0..).zip(weights) {
        due += weight * scale;
        drawn.resize(due.round() as usize, (rank * SCATTER % range) as u32);
    }
    Rng::with_seed(range).shuffle(&mut drawn);
    drawn
}
