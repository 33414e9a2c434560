//! loom's view of sections, with real fences in place of the process-wide barrier.

use std::ptr;
use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Acquire};

use natpar_primitives::internal::switch::{AtomicPtr, UnsafeCell};
use natpar_sync::internal::section::{self, Section};

/// Stands for freeing: loom reports the write if a read races it or follows it unordered.
struct Free(Arc<UnsafeCell<bool>>);

impl Drop for Free {
    fn drop(&mut self) {
        // SAFETY: loom checks that nothing else touches the cell.
        self.0.with_mut(|freed| unsafe { *freed = true });
    }
}

#[test]
fn memory_is_not_freed_under_a_section() {
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(3);
    model.check(|| {
        #[allow(clippy::arc_with_non_send_sync, reason = "loom's threads share one real thread")]
        let freed = Arc::new(UnsafeCell::new(false));
        let root = Arc::new(AtomicPtr::new(Box::into_raw(Box::new(Free(freed.clone())))));
        drop(Section::enter());
        let reader = loom::thread::spawn({
            let root = root.clone();
            move || {
                for _ in 0..2 {
                    let _section = Section::enter();
                    if !root.load(Acquire).is_null() {
                        // SAFETY: loom checks that nothing else touches the cell.
                        assert!(!freed.with(|freed| unsafe { *freed }));
                    }
                }
            }
        });
        // SAFETY: the swap unlinked the box.
        unsafe { section::retire(root.swap(ptr::null_mut(), AcqRel), 1) };
        reader.join().unwrap();
    });
}
