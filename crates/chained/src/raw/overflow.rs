//! The chain of small blocks that holds what a full bucket cannot.
//!
//! An entry's index counts the places before it, vacant ones included. Removing one never changes
//! a lower index. No block is wholly vacant.

use std::iter;

use super::summary::Tag;

/// The places in a block. Most chains hold one or two entries.
const PLACES: usize = 2;

/// All zeros when it is empty. Its owner empties it, since dropping a long chain would recurse.
#[repr(transparent)]
pub(super) struct Overflow<E>(Option<Box<Block<E>>>);

struct Block<E> {
    places: [Option<(Tag, E)>; PLACES],
    next: Overflow<E>,
}

impl<E> Overflow<E> {
    pub(super) const fn new() -> Self {
        Self(None)
    }

    #[inline]
    pub(super) fn tags(&self) -> impl Iterator<Item = Tag> {
        let blocks = iter::successors(self.0.as_deref(), |block| block.next.0.as_deref());
        blocks.flat_map(|block| &block.places).flatten().map(|&(tag, _)| tag)
    }

    /// Each entry, with its index.
    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = (usize, &mut E)> {
        let places = self.places().enumerate();
        places.filter_map(|(index, place)| place.as_mut().map(|(_, entry)| (index, entry)))
    }

    fn places(&mut self) -> impl Iterator<Item = &mut Option<(Tag, E)>> {
        let mut next = self.0.as_deref_mut();
        let blocks = iter::from_fn(move || {
            let block = next.take()?;
            next = block.next.0.as_deref_mut();
            Some(&mut block.places)
        });
        blocks.flatten()
    }

    /// The entry with `tag` that `is_it` accepts, and its index.
    #[inline]
    pub(super) fn find(&self, tag: Tag, is_it: impl Fn(&E) -> bool) -> Option<(usize, &E)> {
        let (mut block, mut first) = (self.0.as_deref()?, 0);
        loop {
            for (index, place) in block.places.iter().enumerate() {
                match place {
                    Some((its, entry)) if *its == tag && is_it(entry) => {
                        return Some((first + index, entry));
                    }
                    _ => {}
                }
            }
            (block, first) = (block.next.0.as_deref()?, first + PLACES);
        }
    }

    #[inline]
    pub(super) fn get_mut(&mut self, index: usize) -> Option<&mut E> {
        let (_, entry) = self.link_to(index)?.0.as_mut()?.places[index % PLACES].as_mut()?;
        Some(entry)
    }

    #[inline(never)]
    pub(super) fn push(&mut self, tag: Tag, entry: E) {
        if let Some(vacant) = self.places().find(|place| place.is_none()) {
            *vacant = Some((tag, entry));
            return;
        }
        let places = [Some((tag, entry)), None];
        self.0 = Some(Box::new(Block { places, next: Self(self.0.take()) }));
    }

    pub(super) fn pop(&mut self) -> Option<(Tag, E)> {
        let first = self.0.as_ref()?.places.iter().position(Option::is_some)?;
        self.remove(first)
    }

    pub(super) fn remove(&mut self, index: usize) -> Option<(Tag, E)> {
        let link = self.link_to(index)?;
        let block = link.0.as_mut()?;
        let removed = block.places[index % PLACES].take();
        if block.places.iter().all(Option::is_none) {
            link.0 = block.next.0.take();
        }
        removed
    }

    /// The link to the block that holds `index`.
    fn link_to(&mut self, index: usize) -> Option<&mut Self> {
        (0..index / PLACES).try_fold(self, |link, _| Some(&mut link.0.as_mut()?.next))
    }
}
