//! Reads both ends of a queue at nearly one moment.

/// Tries after which a reading is taken as it is, so that `len` stays wait-free.
const TRIES: usize = 16;

/// Reads the back between two readings of the front, and returns the earlier front and the back.
///
/// Were the front to move far in between, as it can while this thread is descheduled, the distance
/// would be no length that the queue ever had. So it reads again unless the front stays `near`.
#[inline]
pub(crate) fn ends<P: Copy>(
    front: impl Fn() -> P,
    back: impl Fn() -> P,
    near: impl Fn(P, P) -> bool,
) -> (P, P) {
    let mut ends = (front(), back());
    for _ in 0..TRIES {
        let later = front();
        if near(ends.0, later) {
            break;
        }
        ends = (later, back());
    }
    ends
}

/// Whether a count of pops has gone up by no more than a few.
#[inline]
pub(crate) fn few_pops(earlier: usize, later: usize) -> bool {
    later.wrapping_sub(earlier) <= 4
}
