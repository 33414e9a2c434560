//! A queue whose consumer waits for a slot that a producer has claimed. It takes no lock and is
//! linearizable, but it is not lock-free.

use natpar_primitives::internal::switch::AtomicU64;
use natpar_primitives::internal::switch::Ordering::SeqCst;
use natpar_sync::Backoff;
use natpar_testkit::linearizability::every_single_preemption;
use natpar_testkit::progress::operations_pass_a_frozen_thread;
use natpar_testkit::{Answer, Kind, Object, Op, Subject};

use crate::{Arena, subject, verdicts};

/// A slot holds an item plus one, or zero. `POLITE` says whether a wait announces itself.
#[derive(Default)]
struct Queue<const POLITE: bool> {
    slots: Arena,
    head: AtomicU64,
    tail: AtomicU64,
}

impl<const POLITE: bool> Object for Queue<POLITE> {
    fn apply(&self, op: Op) -> Answer {
        if let Op::Put(item) = op {
            self.slots[self.tail.fetch_add(1, SeqCst)].store(item + 1, SeqCst);
            return None;
        }
        let slot = loop {
            let head =
                Some(self.head.load(SeqCst)).filter(|&head| head < self.tail.load(SeqCst))?;
            if self.head.compare_exchange(head, head + 1, SeqCst, SeqCst).is_ok() {
                break head;
            }
        };
        loop {
            match self.slots[slot].load(SeqCst) {
                0 if POLITE => Backoff::new().snooze(),
                0 => {}
                held => return Some(held - 1),
            }
        }
    }
}

static WAITING: Subject = subject::<Queue<true>>(Kind::queue);
static SPINNING: Subject = subject::<Queue<false>>(Kind::queue);

verdicts!(WaitingQueue {
    linearizability {
        passes: every_single_preemption(&WAITING);
    }
    progress {
        wait_is_caught: operations_pass_a_frozen_thread(&WAITING) => "blocked by thread 0";
        silent_spin_is_caught: operations_pass_a_frozen_thread(&SPINNING) => "blocked by thread 0";
    }
});
