//! Every stage of verification, for every type in the crate.

mod classic;
mod tuned;
