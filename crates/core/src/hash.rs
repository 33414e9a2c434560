//! The default hasher: foldhash, with a seed drawn on first use so that `new` can be `const`.

#[cfg(test)]
mod tests;

use std::fmt;
use std::hash::{BuildHasher, Hasher};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::SharedSeed;
use foldhash::fast::{FoldHasher, RandomState};

/// The seed of a builder that nobody has used yet.
const UNSEEDED: usize = 0;

/// The hasher that natpar's collections use unless given another: [foldhash]'s fast variant.
///
/// Each builder draws its own random seed when first used, and a clone hashes the same as its
/// source. Hashes differ between runs and may change between releases, so do not store them.
///
/// # When to use std's `RandomState` instead
///
/// The seed defeats colliding keys prepared in advance, but foldhash is not cryptographic. Someone
/// who can choose keys and also observe timing or iteration order may work out collisions. These
/// cost time, never items. If keys come from such a source, pass [`std::hash::RandomState`] to the
/// collection's `with_hasher`.
///
/// # Examples
///
/// ```
/// use natpar_core::DefaultHashBuilder;
/// use std::hash::BuildHasher;
///
/// // A `static`, not a `const`: each mention of a `const` is a new builder with a new seed.
/// static HASHER: DefaultHashBuilder = DefaultHashBuilder::new();
///
/// assert_eq!(HASHER.hash_one("fern"), HASHER.clone().hash_one("fern"));
/// ```
pub struct DefaultHashBuilder {
    /// Changes once, from `UNSEEDED`. It publishes no other data, so every access is Relaxed.
    seed: AtomicUsize,
}

impl DefaultHashBuilder {
    /// Creates a builder, which draws its seed when first used.
    #[inline]
    #[must_use]
    pub const fn new() -> Self {
        Self { seed: AtomicUsize::new(UNSEEDED) }
    }

    #[inline(always)]
    fn seed(&self) -> usize {
        match self.seed.load(Relaxed) {
            UNSEEDED => self.draw_seed(),
            seed => seed,
        }
    }

    /// Offers a random seed, and returns whichever offer came first.
    #[cold]
    #[inline(never)]
    fn draw_seed(&self) -> usize {
        let offer = (RandomState::default().hash_one(0_u8) as usize).max(UNSEEDED + 1);
        match self.seed.compare_exchange(UNSEEDED, offer, Relaxed, Relaxed) {
            Ok(_) => offer,
            Err(earlier) => earlier,
        }
    }
}

impl BuildHasher for DefaultHashBuilder {
    type Hasher = DefaultHasher;

    #[inline(always)]
    fn build_hasher(&self) -> DefaultHasher {
        DefaultHasher(FoldHasher::with_seed(self.seed() as u64, SharedSeed::global_random()))
    }
}

impl Clone for DefaultHashBuilder {
    /// Seeds `self` first if need be, so that the two cannot draw different seeds later.
    #[inline]
    fn clone(&self) -> Self {
        Self { seed: AtomicUsize::new(self.seed()) }
    }
}

impl Default for DefaultHashBuilder {
    #[inline]
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for DefaultHashBuilder {
    /// Keeps the seed out of logs.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DefaultHashBuilder").finish_non_exhaustive()
    }
}

/// The [`Hasher`] that a [`DefaultHashBuilder`] builds.
///
/// # Examples
///
/// ```
/// use natpar_core::DefaultHashBuilder;
/// use std::hash::{BuildHasher, Hasher};
///
/// let builder = DefaultHashBuilder::new();
/// let mut hasher = builder.build_hasher();
/// hasher.write_u32(7);
/// assert_eq!(hasher.finish(), builder.hash_one(7_u32));
/// ```
#[derive(Clone)]
pub struct DefaultHasher(FoldHasher<'static>);

/// Forwards each method, because the trait's defaults would send integers down the path for bytes.
macro_rules! forward_writes {
    ($($method:ident($input:ty)),* $(,)?) => {$(
        #[inline(always)]
        fn $method(&mut self, input: $input) {
            self.0.$method(input);
        }
    )*};
}

impl Hasher for DefaultHasher {
    forward_writes! {
        write(&[u8]),
        write_u8(u8), write_u16(u16), write_u32(u32), write_u64(u64), write_u128(u128),
        write_i8(i8), write_i16(i16), write_i32(i32), write_i64(i64), write_i128(i128),
        write_usize(usize), write_isize(isize),
    }

    #[inline(always)]
    fn finish(&self) -> u64 {
        self.0.finish()
    }
}

impl fmt::Debug for DefaultHasher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DefaultHasher").finish_non_exhaustive()
    }
}
