//! The read-write lock that each key of a `ChainedMap` has, apart from its fast path in the bucket.
//!
//! A key's lock is taken under its bucket's lock, and released without it. It takes one of three
//! forms, the first two after Bacon et al.'s thin locks (1998) and the third after BRAVO (Dice and
//! Kogan, 2019):
//!
//! | Form     | For                                    | The hold is                  | Released by |
//! |----------|----------------------------------------|------------------------------|-------------|
//! | thin     | the first holder in a bucket           | a byte of the bucket         | a store     |
//! | inflated | further holders, and keys with waiters | a count in a [`Monitors`] table | a mutex  |
//! | biased   | readers of a bucket that is seldom written | the thread's own [`Record`] | a store  |
//!
//! Every hold also has a `Record`, from which `deadlock` learns who holds what. Each module uses
//! only those before it: `key`, `record`, `waiter`, `monitors`, `deadlock`, `wait`.

mod deadlock;
mod key;
mod monitors;
mod record;
mod wait;
mod waiter;

pub(crate) use key::{Key, Mode, Request};
pub(crate) use monitors::Monitors;
pub(crate) use record::{OwnRecord, Record, holds_here, records_of};
pub(crate) use wait::{GaveUp, Wait, granted};
pub use wait::{deadlock_timeout, set_deadlock_timeout};
pub(crate) use waiter::Waiter;
