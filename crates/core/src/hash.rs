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

// Each method is forwarded, because the trait's defaults would send integers down the path for bytes.
impl Hasher for DefaultHasher {
    #[inline(always)]
    fn write(&mut self, input: &[u8]) {
        self.0.write(input);
    }

    #[inline(always)]
    fn write_u8(&mut self, input: u8) {
        self.0.write_u8(input);
    }

    #[inline(always)]
    fn write_u16(&mut self, input: u16) {
        self.0.write_u16(input);
    }

    #[inline(always)]
    fn write_u32(&mut self, input: u32) {
        self.0.write_u32(input);
    }

    #[inline(always)]
    fn write_u64(&mut self, input: u64) {
        self.0.write_u64(input);
    }

    #[inline(always)]
    fn write_u128(&mut self, input: u128) {
        self.0.write_u128(input);
    }

    #[inline(always)]
    fn write_usize(&mut self, input: usize) {
        self.0.write_usize(input);
    }

    #[inline(always)]
    fn write_i8(&mut self, input: i8) {
        self.0.write_i8(input);
    }

    #[inline(always)]
    fn write_i16(&mut self, input: i16) {
        self.0.write_i16(input);
    }

    #[inline(always)]
    fn write_i32(&mut self, input: i32) {
        self.0.write_i32(input);
    }

    #[inline(always)]
    fn write_i64(&mut self, input: i64) {
        self.0.write_i64(input);
    }

    #[inline(always)]
    fn write_i128(&mut self, input: i128) {
        self.0.write_i128(input);
    }

    #[inline(always)]
    fn write_isize(&mut self, input: isize) {
        self.0.write_isize(input);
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
