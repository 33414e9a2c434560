//! rayon's traits. Needs the `rayon` feature.
//!
//! ```
//! use rayon::prelude::*;
//!
//! let squares: natpar_dashmap::DashMap<u64, u64> = (0..100).into_par_iter().map(|n| (n, n)).collect();
//! squares.par_iter_mut().for_each(|mut entry| *entry *= *entry.key());
//! assert_eq!(squares.par_iter().map(|entry| *entry).max(), Some(99 * 99));
//! ```

pub mod map;
pub mod read_only;
pub mod set;
