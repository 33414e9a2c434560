//! A table that clears a slot before it has copied it, so a look-up can miss a moving key.

use natpar_primitives::internal::switch::Ordering::SeqCst;
use natpar_primitives::internal::switch::{AtomicU64, Mutex};
use natpar_testkit::linearizability::{every_single_preemption, random_schedules};
use natpar_testkit::{Answer, Kind, Object, Op, Subject};

use crate::{Arena, subject, verdicts};

/// A slot holds a key plus one, or zero. Keys move only up, the way that look-ups scan.
#[derive(Default)]
struct Table<const COPIES_FIRST: bool> {
    slots: Arena,
    used: AtomicU64,
    writer: Mutex<()>,
}

impl<const COPIES_FIRST: bool> Table<COPIES_FIRST> {
    fn occupied(&self) -> impl Iterator<Item = (u64, u64)> {
        let slots = (0..).take_while(|&slot| slot < self.used.load(SeqCst));
        slots.filter_map(|slot| Some((slot, self.slots[slot].load(SeqCst).checked_sub(1)?)))
    }

    fn append(&self, key: u64) {
        self.slots[self.used.load(SeqCst)].store(key + 1, SeqCst);
        self.used.fetch_add(1, SeqCst);
    }

    fn displace_lowest(&self) {
        let Some((slot, key)) = self.occupied().next() else { return };
        if COPIES_FIRST {
            self.append(key);
        }
        self.slots[slot].store(0, SeqCst);
        if !COPIES_FIRST {
            self.append(key);
        }
    }
}

impl<const COPIES_FIRST: bool> Object for Table<COPIES_FIRST> {
    fn apply(&self, op: Op) -> Answer {
        let key = op.key().expect("each operation has a key");
        let _writer = matches!(op, Op::TryInsert(..) | Op::Remove(_)).then(|| self.writer.lock());
        let found = self.occupied().find(|&(_, held)| held == key);
        match (op, found) {
            (Op::TryInsert(..), None) => {
                self.displace_lowest();
                self.append(key);
            }
            (Op::Remove(_), Some((slot, _))) => self.slots[slot].store(0, SeqCst),
            _ => {}
        }
        found.and(Some(key))
    }

    fn for_each(&self, visit: &mut dyn FnMut(u64, u64)) {
        let _writer = self.writer.lock();
        self.occupied().for_each(|(_, key)| visit(key, key));
    }

    fn len(&self) -> usize {
        self.occupied().count()
    }
}

static BROKEN: Subject = subject::<Table<false>>(Kind::list);
static MENDED: Subject = subject::<Table<true>>(Kind::list);

verdicts!(ClearingTable {
    linearizability {
        caught_at_random: random_schedules(&BROKEN) => "not linearizable";
        caught_by_sweep: every_single_preemption(&BROKEN) => "not linearizable";
        mended_passes: every_single_preemption(&MENDED);
    }
});
