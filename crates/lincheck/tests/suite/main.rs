//! The checker's tests, in one binary.

mod brute_force;
mod histories;
mod limits;
mod models;
mod runner;
mod scale;
mod sequential;
mod shrink;
mod timeline;
