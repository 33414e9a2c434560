//! Inputs that lie about their length.

/// An iterator that claims to hold exactly `claimed` items, whatever `inner` holds.
pub(crate) struct Lying<I> {
    pub(crate) inner: I,
    pub(crate) claimed: usize,
}

/// Lengths worth claiming: too few, enough to exhaust memory, and enough to overflow.
pub(crate) const LIES: [usize; 3] = [0, u32::MAX as usize, usize::MAX];

impl<I: Iterator> Iterator for Lying<I> {
    type Item = I::Item;

    fn next(&mut self) -> Option<I::Item> {
        self.inner.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.claimed, Some(self.claimed))
    }
}
