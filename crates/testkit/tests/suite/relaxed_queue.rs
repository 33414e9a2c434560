//! A queue that publishes its items with a `Relaxed` store. On x86 only loom can tell.

use std::collections::VecDeque;

use natpar_primitives::internal::switch::Ordering::{Acquire, Relaxed, Release};
use natpar_primitives::internal::switch::{AtomicUsize, Mutex};
use natpar_testkit::modelled::put_against_take;
use natpar_testkit::{Answer, Datum, Item, Kind, Object, Op, Subject};

use crate::{subject, verdicts};

#[derive(Default)]
struct Queue<const RELEASES: bool> {
    /// Loom cannot see std's lock, so to it this is plain memory.
    items: std::sync::Mutex<VecDeque<Item>>,
    published: AtomicUsize,
    puts: Mutex<usize>,
    takes: Mutex<usize>,
}

impl<const RELEASES: bool> Object for Queue<RELEASES> {
    fn apply(&self, op: Op) -> Answer {
        if let Op::Put(item) = op {
            let mut puts = self.puts.lock();
            self.items.lock().unwrap().push_back(Item::new(item));
            *puts += 1;
            self.published.store(*puts, if RELEASES { Release } else { Relaxed });
            return None;
        }
        let mut takes = self.takes.lock();
        (*takes < self.published.load(Acquire)).then(|| {
            *takes += 1;
            self.items.lock().unwrap().pop_front().expect("an item is published").number()
        })
    }
}

static BROKEN: Subject = subject::<Queue<false>>(Kind::queue);
static MENDED: Subject = subject::<Queue<true>>(Kind::queue);
/// The answers are judged too: this one is right in memory, but is no stack.
static MISLABELLED: Subject = subject::<Queue<true>>(Kind::stack);

verdicts!(RelaxedQueue {
    loom {
        caught: put_against_take(&BROKEN) => "Causality violation";
        mended_passes: put_against_take(&MENDED);
        wrong_order_is_caught: put_against_take(&MISLABELLED) => "no order explains";
    }
});
