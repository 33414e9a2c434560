//! A sorted list that unlinks a node without marking it first, so a neighbour's change is lost.

use natpar_primitives::internal::switch::AtomicU64;
use natpar_primitives::internal::switch::Ordering::SeqCst;
use natpar_testkit::linearizability::{every_single_preemption, random_schedules};
use natpar_testkit::progress::{lookups_write_nothing, operations_pass_a_frozen_thread};
use natpar_testkit::{Answer, Kind, Object, Op, Subject};

use crate::{Arena, subject, verdicts};

const MARK: u64 = 1 << 32;

/// Nodes are indices and are never reused. Node 0 is the head, and a link to it ends the list.
#[derive(Default)]
struct List<const MARKS: bool> {
    keys: Arena,
    links: Arena,
    used: AtomicU64,
}

impl<const MARKS: bool> List<MARKS> {
    fn swing(&self, node: u64, old: u64, new: u64) -> bool {
        self.links[node].compare_exchange(old, new, SeqCst, SeqCst).is_ok()
    }

    /// The nodes on either side of `key`'s place, and whether the second holds it.
    fn seek(&self, key: u64) -> (u64, u64, bool) {
        let (mut pred, mut node) = (0, self.links[0].load(SeqCst));
        while node != 0 {
            let (next, found) = (self.links[node].load(SeqCst), self.keys[node].load(SeqCst));
            if next & MARK != 0 {
                self.swing(pred, node, next & !MARK);
                return self.seek(key);
            }
            if found >= key {
                return (pred, node, found == key);
            }
            (pred, node) = (node, next);
        }
        (pred, 0, false)
    }
}

impl<const MARKS: bool> Object for List<MARKS> {
    fn apply(&self, op: Op) -> Answer {
        let key = op.key().expect("each operation has a key");
        let (pred, node, found) = self.seek(key);
        match op {
            Op::TryInsert(..) if !found => {
                let new = self.used.fetch_add(1, SeqCst) + 1;
                self.keys[new].store(key, SeqCst);
                self.links[new].store(node, SeqCst);
                if self.swing(pred, node, new) { None } else { self.apply(op) }
            }
            Op::Remove(_) if found => {
                let next = self.links[node].load(SeqCst) & !MARK;
                let removed = match MARKS {
                    true => self.swing(node, next, next | MARK),
                    false => self.swing(pred, node, next),
                };
                if removed { Some(key) } else { self.apply(op) }
            }
            _ => found.then_some(key),
        }
    }

    fn for_each(&self, visit: &mut dyn FnMut(u64, u64)) {
        let mut node = self.links[0].load(SeqCst);
        while node != 0 {
            let (next, key) = (self.links[node].load(SeqCst), self.keys[node].load(SeqCst));
            if next & MARK == 0 {
                visit(key, key);
            }
            node = next & !MARK;
        }
    }

    fn len(&self) -> usize {
        let mut len = 0;
        self.for_each(&mut |_, _| len += 1);
        len
    }
}

static BROKEN: Subject = subject::<List<false>>(Kind::list);
static MENDED: Subject = subject::<List<true>>(Kind::list);

verdicts!(UnmarkedList {
    linearizability {
        caught_at_random: random_schedules(&BROKEN) => "not linearizable";
        caught_by_sweep: every_single_preemption(&BROKEN) => "not linearizable";
        mended_passes: random_schedules(&MENDED);
    }
    progress {
        mended_is_lock_free: operations_pass_a_frozen_thread(&MENDED);
        helping_lookup_is_caught: lookups_write_nothing(&MENDED) => "Rmw";
    }
});
