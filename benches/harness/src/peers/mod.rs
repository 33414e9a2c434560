//! What a Rust user would otherwise pick, each called in the fastest way its documentation offers.

mod locks;
mod maps;
mod pools;
mod sets;

use crate::Contender;

/// Every peer, and the unsynchronized reference.
pub fn all() -> Vec<Contender> {
    [maps::all(), sets::all(), pools::all(), locks::all()].into_iter().flatten().collect()
}
