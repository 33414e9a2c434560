//! What a lock is on, and how it is wanted.

use std::panic::Location;
use std::time::Duration;

/// Names one entry for as long as it is held or waited for, during which it does not move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Key {
    /// An odd address within the entry's bucket or node.
    pub id: usize,
    /// Tells its map from an earlier one at the same address, in which a guard was forgotten.
    pub map: usize,
}

/// How a key is held. The numbers fit in two bits, and zero stands for no hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    Read = 1,
    Write = 2,
    /// As `Write`, for an entry that has its key and no value yet. A request in this mode waits
    /// only for such a hold.
    Vacant = 3,
}

impl Mode {
    /// Reads the two lowest bits.
    #[inline(always)]
    pub fn from_bits(bits: usize) -> Option<Self> {
        match bits & 3 {
            0 => None,
            1 => Some(Self::Read),
            2 => Some(Self::Write),
            _ => Some(Self::Vacant),
        }
    }

    #[inline(always)]
    pub fn conflicts_with(self, other: Self) -> bool {
        self != Self::Read || other != Self::Read
    }
}

/// One call's wish for a lock. With two fields it is passed in registers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Request {
    /// The user's call.
    pub site: &'static Location<'static>,
    /// The mode, then `PASSES_LINE`, and above those the limit in microseconds.
    terms: u32,
}

const PASSES_LINE: u32 = 4;
const NO_LIMIT: u32 = u32::MAX >> 3;

impl Request {
    #[inline(always)]
    #[track_caller]
    pub fn read() -> Self {
        Self { site: Location::caller(), terms: NO_LIMIT << 3 | Mode::Read as u32 }
    }

    #[inline(always)]
    #[track_caller]
    pub fn write() -> Self {
        Self::read().in_mode(Mode::Write)
    }

    #[inline(always)]
    pub fn in_mode(self, mode: Mode) -> Self {
        Self { terms: self.terms & !3 | mode as u32, ..self }
    }

    #[inline(always)]
    pub fn within(self, limit: Duration) -> Self {
        let micros = limit.as_micros().min((NO_LIMIT - 1).into()) as u32;
        Self { terms: micros << 3 | self.terms & 7, ..self }
    }

    #[inline(always)]
    pub fn mode(self) -> Mode {
        Mode::from_bits(self.terms as usize).unwrap_or(Mode::Write)
    }

    /// Lets a write take a free key ahead of those that wait for it.
    #[inline(always)]
    pub fn passing_line(self, passes: bool) -> Self {
        Self { terms: self.terms | if passes { PASSES_LINE } else { 0 }, ..self }
    }

    pub fn passes_line(self) -> bool {
        self.terms & PASSES_LINE != 0
    }

    /// How long it may wait, if not for ever.
    pub fn limit(self) -> Option<Duration> {
        let micros = Some(self.terms >> 3).filter(|&micros| micros != NO_LIMIT)?;
        Some(Duration::from_micros(micros.into()))
    }
}
