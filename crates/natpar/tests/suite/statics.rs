//! Every tuned type is at the root of the crate, and can live in a `static`.

use natpar::*;

macro_rules! in_statics {
    ($($type:ty = $new:expr),+ => |$name:ident| $check:expr) => {$({
        static COLLECTION: $type = $new;
        let $name = &COLLECTION;
        assert!($check, stringify!($type));
    })+};
}

#[test]
fn maps() {
    in_statics! {
        ChainedMap<u32, u32> = ChainedMap::new(),
        CuckooMap<u32, u32> = CuckooMap::new(),
        InlineCuckooMap<u32, u32> = InlineCuckooMap::new(),
        OrderedMap<u32, u32> = OrderedMap::new(),
        SplitMap<u32, u32> = SplitMap::new()
        => |map| map.try_insert(1, 10).is_ok() && map.get_cloned(&1) == Some(10)
    }
}

#[test]
fn sets() {
    in_statics! {
        ChainedSet<u32> = ChainedSet::new(),
        CuckooSet<u32> = CuckooSet::new(),
        HopscotchSet<u32> = HopscotchSet::new(),
        InlineCuckooSet<u32> = InlineCuckooSet::new(),
        LockFreeList<u32> = LockFreeList::new(),
        OrderedSet<u32> = OrderedSet::new(),
        SplitSet<u32> = SplitSet::new()
        => |set| set.insert(1) && set.contains(&1)
    }
}

#[test]
fn pools() {
    in_statics! {
        BoundedQueue<u32> = BoundedQueue::new(1),
        EliminationStack<u32> = EliminationStack::new(),
        SegmentQueue<u32> = SegmentQueue::new()
        => |pool| pool.try_put(1).is_ok() && pool.try_take() == Some(1)
    }
}
