#![doc = include_str!("../README.md")]

pub mod elimination;
mod exchanger;
pub mod lock_free;
#[cfg(target_has_atomic = "64")]
pub mod stamped;

#[doc(inline)]
pub use elimination::EliminationStack;
#[doc(inline)]
pub use lock_free::LockFreeStack;
pub use natpar_core::Pool;
#[cfg(target_has_atomic = "64")]
#[doc(inline)]
pub use stamped::StampedStack;
