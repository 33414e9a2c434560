#![doc = include_str!("../README.md")]

pub mod elimination;
mod exchanger;
pub mod lock_free;

#[doc(inline)]
pub use elimination::EliminationStack;
#[doc(inline)]
pub use lock_free::LockFreeStack;
pub use natpar_core::Pool;
