//! Locks, whose names are those of std and parking_lot.

macro_rules! owns_a_value {
    ($lock:ident) => {{
        let mut lock: $lock<u32> = crate::shared($lock::default());
        *lock.get_mut() += 7;
        assert!(format!("{lock:?}").contains('7'));
        assert_eq!(lock.into_inner(), $lock::from(7).into_inner());
    }};
}

/// Takes a lock in a `static` by the first method, and then tries it by the other three.
macro_rules! acquires {
    ($lock:ident: $wait:ident, $try:ident, $try_for:ident, $try_until:ident) => {{
        use std::time::{Duration, Instant};

        static LOCK: $lock<u32> = $lock::new(7);
        assert_eq!(format!("{0} {0:?}", LOCK.$wait()), "7 7");
        assert_eq!(LOCK.$try().as_deref(), Some(&7));
        assert_eq!(LOCK.$try_for(Duration::ZERO).as_deref(), Some(&7));
        assert_eq!(LOCK.$try_until(Instant::now()).as_deref(), Some(&7));
    }};
}

macro_rules! locks {
    ($lock:ident) => {
        acquires!($lock: lock, try_lock, try_lock_for, try_lock_until)
    };
}

macro_rules! reads_and_writes {
    ($lock:ident) => {
        acquires!($lock: read, try_read, try_read_for, try_read_until);
        acquires!($lock: write, try_write, try_write_for, try_write_until);
    };
}

crate::conventions! {
    sync::TasLock: owns_a_value, locks;
    sync::TtasLock: owns_a_value, locks;
    sync::AndersonLock: owns_a_value, locks;
    sync::ClhLock: owns_a_value, locks;
    sync::McsLock: owns_a_value, locks;
    sync::FifoRwLock: owns_a_value, reads_and_writes;
}
