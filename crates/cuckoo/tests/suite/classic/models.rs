//! An evicted item under loom, on its way through the overflow buffers.

use std::sync::Arc;

use natpar_testkit::{Hashing, cases, model};

/// A search finds an item, and a removal takes it, wherever a relocation has got to.
fn a_waiting_item_is_never_skipped() {
    model(|| {
        let set = Arc::new(natpar_cuckoo::OverflowCuckooSet::with_hasher(Hashing::Constant));
        (&*set).extend([0_u64, 1]);
        let shared = set.clone();
        let displacer = loom::thread::spawn(move || shared.insert(2));
        assert!(set.contains(&1) && set.remove(&0));
        assert!(displacer.join().unwrap());
        assert!(!set.contains(&0) && set.contains(&1) && set.contains(&2) && set.len() == 2);
    });
}

cases!(OverflowCuckooSet: loom[a_waiting_item_is_never_skipped]);
