//! Tests of the hasher and the errors, and of every convention on toy collections.

mod conventions;
mod equality;
mod errors;
mod hasher;
#[cfg(feature = "rayon")]
mod parallel;
#[cfg(feature = "serde")]
mod serial;
mod toys;
