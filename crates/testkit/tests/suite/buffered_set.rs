//! A set of one key, whose writes return while their store may still be in the core's buffer.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::thread::available_parallelism;

use natpar_testkit::table::writes_precede_later_reads;
use natpar_testkit::{Answer, Kind, Object, Op, SKIPPED, Subject};

use crate::{subject, verdicts};

#[derive(Default)]
#[repr(align(128))]
struct Set<const ORDERED: bool>(AtomicBool);

impl<const ORDERED: bool> Object for Set<ORDERED> {
    fn apply(&self, op: Op) -> Answer {
        let ordering = if ORDERED { SeqCst } else { Relaxed };
        if let Op::Get(key) = op {
            return self.0.load(ordering).then_some(key);
        }
        self.0.store(matches!(op, Op::TryInsert(..)), ordering);
        None
    }
}

static SUBJECT: Subject = subject::<Set<true>>(Kind::set);

fn race<const ORDERED: bool>() {
    writes_precede_later_reads(&SUBJECT, [&Set::<ORDERED>::default(), &Set::<ORDERED>::default()]);
}

/// On a busy machine the two threads may have to wait for a core each.
fn race_until_caught() {
    if available_parallelism().is_ok_and(|cores| cores.get() == 1) {
        return println!("{SKIPPED}one core has one store buffer");
    }
    (0..25).for_each(|_| race::<false>());
}

verdicts!(BufferedSet {
    stress {
        caught: race_until_caught() => "missed the other's";
        mended_passes: race::<true>();
    }
});
