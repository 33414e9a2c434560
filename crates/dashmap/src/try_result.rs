//! The outcome of a look-up that does not wait.

/// What [`try_get`](crate::DashMap::try_get) or [`try_get_mut`](crate::DashMap::try_get_mut) found.
#[derive(Debug)]
pub enum TryResult<R> {
    /// The key is present, and this guard has locked it.
    Present(R),
    /// The key is absent.
    Absent,
    /// Another call holds the key, or has waited for it and comes first.
    Locked,
}

impl<R> TryResult<R> {
    /// Returns `true` for [`Present`](Self::Present).
    pub fn is_present(&self) -> bool {
        matches!(self, Self::Present(_))
    }

    /// Returns `true` for [`Absent`](Self::Absent).
    pub fn is_absent(&self) -> bool {
        matches!(self, Self::Absent)
    }

    /// Returns `true` for [`Locked`](Self::Locked).
    pub fn is_locked(&self) -> bool {
        matches!(self, Self::Locked)
    }

    /// Returns the guard.
    ///
    /// # Panics
    ///
    /// If there is none.
    #[track_caller]
    pub fn unwrap(self) -> R {
        let variant = if self.is_locked() { "Locked" } else { "Absent" };
        let Self::Present(guard) = self else { panic!("Called unwrap() on TryResult::{variant}") };
        guard
    }

    /// Returns the guard, if there is one.
    pub fn try_unwrap(self) -> Option<R> {
        if let Self::Present(guard) = self { Some(guard) } else { None }
    }
}
