//! When a classic set doubles its table.

const NEVER: usize = usize::MAX;

/// When a classic set doubles its table. The default is `average_size(2)`.
///
/// Whatever the policy, a table does not grow while it has two buckets for every item. More buckets
/// cannot separate equal hashes, so this keeps memory linear under a bad hash. It also makes every
/// limit safe to use, even zero.
///
/// # Examples
///
/// ```
/// use natpar_chained::{ResizePolicy, StripedSet};
///
/// // Grow when over a quarter of the buckets hold more than 4 items, or any holds more than 16.
/// let policy = ResizePolicy::bucket_threshold(4).or(ResizePolicy::global_threshold(16));
/// let set = StripedSet::with_policy(policy);
/// (&set).extend(0..1000);
/// assert_eq!(set.policy(), policy);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ResizePolicy {
    average_size: usize,
    bucket_threshold: usize,
    global_threshold: usize,
}

/// What an insert knows about the table.
#[derive(Clone, Copy)]
pub(super) struct Load {
    pub(super) items: usize,
    pub(super) buckets: usize,
    /// The buckets that are past the bucket threshold.
    pub(super) crowded_buckets: usize,
    /// The size of the bucket that it added to.
    pub(super) bucket_size: usize,
}

impl ResizePolicy {
    const NONE: Self =
        Self { average_size: NEVER, bucket_threshold: NEVER, global_threshold: NEVER };

    /// Grows when the buckets hold more than `limit` items on average.
    #[must_use]
    pub const fn average_size(limit: usize) -> Self {
        Self { average_size: limit, ..Self::NONE }
    }

    /// Grows when over a quarter of the buckets each hold more than `limit` items.
    #[must_use]
    pub const fn bucket_threshold(limit: usize) -> Self {
        Self { bucket_threshold: limit, ..Self::NONE }
    }

    /// Grows when an insert leaves any one bucket with more than `limit` items.
    #[must_use]
    pub const fn global_threshold(limit: usize) -> Self {
        Self { global_threshold: limit, ..Self::NONE }
    }

    /// Grows when either policy would.
    #[must_use]
    pub fn or(self, other: Self) -> Self {
        Self {
            average_size: self.average_size.min(other.average_size),
            bucket_threshold: self.bucket_threshold.min(other.bucket_threshold),
            global_threshold: self.global_threshold.min(other.global_threshold),
        }
    }

    /// The book's `policy()`: whether the insert that saw `load` should double the table.
    pub(super) fn should_resize(self, load: Load) -> bool {
        let overloaded = load.items > self.average_size.saturating_mul(load.buckets)
            || load.crowded_buckets > load.buckets / 4
            || load.bucket_size > self.global_threshold;
        overloaded && load.items > load.buckets / 2
    }

    pub(super) fn is_crowded(self, bucket_size: usize) -> bool {
        bucket_size > self.bucket_threshold
    }

    /// The items to plan on for each bucket. Under a threshold this is an estimate, since growth
    /// then depends on how they fall.
    pub(super) fn items_per_bucket(self) -> usize {
        self.average_size.min(self.bucket_threshold / 2).min(self.global_threshold / 4).max(1)
    }
}

impl Default for ResizePolicy {
    fn default() -> Self {
        Self::average_size(2)
    }
}
