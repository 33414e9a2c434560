//! The peers of the locks.

use std::sync::{Mutex, RwLock};

use crate::Contender;
use crate::Role::Peer;

pub(super) fn all() -> Vec<Contender> {
    vec![
        Contender::lock(
            "std::Mutex",
            Peer,
            false,
            Mutex::new,
            |lock| lock.lock().unwrap().write(),
            |lock| lock.lock().unwrap().read(),
        ),
        Contender::lock(
            "parking_lot::Mutex",
            Peer,
            false,
            parking_lot::Mutex::new,
            |lock| lock.lock().write(),
            |lock| lock.lock().read(),
        ),
        Contender::lock(
            "std::RwLock",
            Peer,
            true,
            RwLock::new,
            |lock| lock.write().unwrap().write(),
            |lock| lock.read().unwrap().read(),
        ),
        Contender::lock(
            "parking_lot::RwLock",
            Peer,
            true,
            parking_lot::RwLock::new,
            |lock| lock.write().write(),
            |lock| lock.read().read(),
        ),
    ]
}
