//! The checker's tests, in one binary.

mod brute_force;
mod histories;
mod limits;
mod long_pools;
mod memory;
mod models;
mod monitors;
mod runner;
mod scale;
mod sequential;
mod shrink;
mod timeline;
