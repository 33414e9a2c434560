//! The shared checks for the locks, and those that only locks and pointers need.

#[cfg(not(loom))]
mod basics;
#[cfg(natpar_hooks)]
mod fairness;
#[cfg(loom)]
mod models;
mod pointers;
#[cfg(not(loom))]
mod read_write;

use natpar_testkit::suite;

suite!(TasLock in natpar_sync: mutex);
suite!(TtasLock in natpar_sync: mutex);
suite!(AndersonLock in natpar_sync: mutex);
suite!(ClhLock in natpar_sync: mutex);
suite!(McsLock in natpar_sync: mutex);
suite!(FifoRwLock in natpar_sync: rw_lock);
