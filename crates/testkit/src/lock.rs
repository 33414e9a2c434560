//! The cases for locks. The guarded value is a counter that [`Op::Upsert`] reads, then writes.

use crate::item::assert_all_dropped;
use crate::settings::effort;
use crate::threads::together;
use crate::trap::{self, UserCall, inject_panic, survive};
use crate::{Item, Op, Setup, Subject};

/// Each holder sees the last one's write, and the value drops with the lock.
pub fn guards_its_value(subject: &Subject) {
    let lock = subject.object(Setup::default());
    assert_eq!(lock.apply(Op::Get(0)), None);
    for count in 1..=300 {
        assert_eq!(lock.apply(Op::Upsert(0)), Some(count));
        assert_eq!(lock.apply(Op::Get(0)), Some(count));
    }
    drop(lock);
    assert_eq!(Item::live(), 0, "the value outlived its lock");
}

/// A holder that panics releases the lock, and a thread that is unwinding can take it.
pub fn works_with_panics(subject: &Subject) {
    let lock = subject.object(Setup::default());
    for op in [Op::Upsert(0), Op::Get(0)] {
        trap::arm(UserCall::Closure, 0, inject_panic);
        assert_eq!(survive(|| lock.apply(op)), None);
    }
    trap::while_unwinding(|| assert_eq!(lock.apply(Op::Upsert(0)), Some(1)));
    assert_eq!(together(1, |_| lock.apply(Op::Upsert(0))), [Some(2)]);
}

/// Eight threads lose no increment, however few cores there are.
pub fn no_increment_is_lost(subject: &Subject) {
    const THREADS: u64 = 8;
    let (lock, rounds) = (subject.object(Setup::default()), effort(500, 4000));
    together(THREADS, |_| {
        for _ in 0..rounds {
            let written = lock.apply(Op::Upsert(0));
            assert!(lock.apply(Op::Get(0)) >= written, "the count went back");
        }
    });
    assert_eq!(lock.apply(Op::Get(0)), Some(THREADS * rounds));
    drop(lock);
    assert_all_dropped("after contended locking");
}

/// A dropped lock leaves nothing on the heap, however often it was taken.
pub fn drop_frees_everything(subject: &Subject) {
    crate::memory::assert_leaves_nothing(|| {
        let lock = subject.object(Setup::default());
        (1..=1000).for_each(|count| assert_eq!(lock.apply(Op::Upsert(0)), Some(count)));
    });
}
