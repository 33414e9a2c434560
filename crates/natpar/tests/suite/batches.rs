//! A batched write keeps what `extend` would when its input panics.

use std::hash::{Hash, Hasher};
use std::panic::{catch_unwind, resume_unwind};

use natpar::{CuckooMap, SplitMap};

/// Its `Hash` panics if the flag is set.
#[derive(PartialEq, Eq)]
struct Key(usize, bool);

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        fail_if(self.1);
        self.0.hash(state);
    }
}

fn fail_if(condition: bool) {
    if condition {
        resume_unwind(Box::new("a planned panic"));
    }
}

#[test]
fn the_entries_before_a_panic_are_kept() {
    for (good, in_hash) in [0, 1, 31, 32, 63].into_iter().flat_map(|n| [(n, true), (n, false)]) {
        let entries = || {
            let numbers = (0..100).inspect(move |&number| fail_if(number == good && !in_hash));
            numbers.map(move |number| (Key(number, number == good), ()))
        };
        let (cuckoo, split, extended) = (CuckooMap::new(), SplitMap::new(), SplitMap::new());
        assert!(catch_unwind(|| cuckoo.insert_batch(entries())).is_err());
        assert!(catch_unwind(|| split.insert_batch(entries())).is_err());
        assert!(catch_unwind(|| (&extended).extend(entries())).is_err());
        assert_eq!([cuckoo.len(), split.len(), extended.len()], [good; 3]);
    }
}
