//! A stack that reuses its nodes with no stamp on the top, so a pop can suffer A-B-A.

use std::collections::VecDeque;
use std::sync::Mutex;

use natpar_primitives::internal::switch::AtomicU64;
use natpar_primitives::internal::switch::Ordering::SeqCst;
use natpar_testkit::linearizability::{every_single_preemption, random_schedules};
use natpar_testkit::{Answer, Kind, Object, Op, Subject};

use crate::{Arena, subject, verdicts};

/// The low bits of the top are a node's index, or zero. The rest are the stamp.
const NODE: u64 = 0xffff;

#[derive(Default)]
struct Stack<const STAMPS: bool> {
    top: AtomicU64,
    items: Arena,
    links: Arena,
    used: AtomicU64,
    /// Held over no atomic step, so the scheduler never meets it taken.
    free: Mutex<VecDeque<u64>>,
}

impl<const STAMPS: bool> Stack<STAMPS> {
    fn swing(&self, top: u64, node: u64) -> bool {
        let stamp = if STAMPS { (top | NODE) + 1 } else { 0 };
        self.top.compare_exchange(top, stamp | node, SeqCst, SeqCst).is_ok()
    }

    fn push(&self, item: u64) {
        let reused = self.free.lock().unwrap().pop_front();
        let node = reused.unwrap_or_else(|| self.used.fetch_add(1, SeqCst) + 1);
        self.items[node].store(item, SeqCst);
        loop {
            let top = self.top.load(SeqCst);
            self.links[node].store(top & NODE, SeqCst);
            if self.swing(top, node) {
                return;
            }
        }
    }

    fn pop(&self) -> Answer {
        loop {
            let top = self.top.load(SeqCst);
            let node = Some(top & NODE).filter(|&node| node != 0)?;
            if self.swing(top, self.links[node].load(SeqCst)) {
                let item = self.items[node].load(SeqCst);
                self.free.lock().unwrap().push_back(node);
                return Some(item);
            }
        }
    }
}

impl<const STAMPS: bool> Object for Stack<STAMPS> {
    fn apply(&self, op: Op) -> Answer {
        let Op::Put(item) = op else { return self.pop() };
        self.push(item);
        None
    }
}

static BROKEN: Subject = subject::<Stack<false>>(Kind::stack);
static MENDED: Subject = subject::<Stack<true>>(Kind::stack);

verdicts!(UnstampedStack {
    linearizability {
        caught_at_random: random_schedules(&BROKEN) => "not linearizable";
        caught_by_sweep: every_single_preemption(&BROKEN) => "not linearizable";
        mended_passes: every_single_preemption(&MENDED);
    }
});
