//! What a walk has yet to visit in one home.
//!
//! Between two keys a walk holds nothing, and entries may move within their bucket or to another
//! table. Their tags stay the same. So it notes the home's tags once, and visits them one by one.
//! Keys that share a tag are put in an order that no move changes, by [`Rank`].

use natpar_table::internal::tags;

use super::bucket::View;
use super::place::Place;
use super::summary::Tag;

/// Orders the keys with one tag: by serial number, and only on a tie by hash.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank {
    /// Newer numbers come first, so a walk does not chase the keys that it puts back.
    age: u32,
    hash: u64,
}

#[derive(Clone, Debug)]
pub(super) struct Agenda {
    /// The last of the mixed hashes that this is about.
    pub end: u64,
    /// The tags that were only in slots, each at its slot's byte.
    in_slots: u64,
    /// A bit for each tag that was in the chain.
    in_chain: [u64; 4],
    /// How far it has come among the keys with the first tag.
    passed: Option<Rank>,
}

/// An entry to visit, and its rank unless it is the only one with its tag.
pub(super) type Turn<'t, K, V> = (Place<'t, K, V>, Option<Rank>);

impl Agenda {
    #[inline(always)]
    pub fn new<K, V>(view: View<'_, K, V>, end: u64) -> Self {
        let (mut in_slots, mut in_chain) = (view.summary.tags(), [0; 4]);
        if view.summary.has_overflow() {
            for Place { tag, .. } in view.in_chain() {
                in_slots = tags::without(in_slots, tag.byte());
                in_chain[usize::from(tag.byte() / 64)] |= 1 << (tag.byte() % 64);
            }
        }
        Self { end, in_slots, in_chain, passed: None }
    }

    /// For a home with no chain, whose slots have these tags left.
    #[inline(always)]
    pub fn of_slots(in_slots: u64, end: u64) -> Self {
        Self { end, in_slots, in_chain: [0; 4], passed: None }
    }

    #[inline(always)]
    pub fn is_done(&self) -> bool {
        self.in_slots == 0 && self.in_chain == [0; 4]
    }

    #[inline(always)]
    fn first(&self) -> Option<Tag> {
        if let Some(slot) = tags::in_use(self.in_slots).next() {
            return Some(Tag::of(tags::get(self.in_slots, slot).into()));
        }
        let (word, bits) = (0..).zip(&self.in_chain).find(|&(_, &bits)| bits != 0)?;
        Some(Tag::of(64 * word + u64::from(bits.trailing_zeros())))
    }

    /// Goes past the next entry and returns it, if it was alone with its tag and is still in its slot.
    /// The agenda is of this very bucket, so the answer hardly depends on what the bucket holds now.
    #[inline(always)]
    pub fn take_unmoved<'t, K, V>(&mut self, view: View<'t, K, V>) -> Option<Place<'t, K, V>> {
        let slot = tags::in_use(self.in_slots).next()?;
        let (tag, others) = (tags::get(self.in_slots, slot), tags::set(self.in_slots, slot, 0));
        if tags::matches(others, tag).next().is_some() || tags::get(view.summary.0, slot) != tag {
            return None;
        }
        self.in_slots = others;
        Some(view.slot(slot, Tag::of(tag.into())))
    }

    /// The same for any bucket, if the entry is alone with its tag now, and in a slot or an idle node.
    #[inline(always)]
    pub fn take_alone<'t, K, V>(&mut self, view: View<'t, K, V>) -> Option<Place<'t, K, V>> {
        let tag = self.first().filter(|_| self.passed.is_none())?;
        let (mut slots, mut node) = (view.summary.slots_with(tag), None);
        let slot = slots.next();
        if view.summary.overflow_may_hold(tag) {
            for place in view.in_chain().filter(|place| place.tag == tag) {
                if node.is_some() || slot.is_some() || place.is_stranded() || !place.is_idle() {
                    return None;
                }
                node = place.node;
            }
        }
        let place = match (slot, slots.next()) {
            (Some(slot), None) => view.slot(slot, tag),
            // SAFETY: the view keeps the node in its chain.
            _ => unsafe { Place::of_node(node?) },
        };
        self.pass(tag, None);
        Some(place)
    }

    /// The next entry, if there is one. Only [`pass`](Self::pass) goes on from it.
    pub fn next<'t, K, V>(
        &mut self,
        view: View<'t, K, V>,
        hash: impl Fn(&K) -> u64,
    ) -> Option<Turn<'t, K, V>> {
        loop {
            let tag = self.first()?;
            let in_slots =
                move || view.summary.slots_with(tag).map(move |slot| view.slot(slot, tag));
            let tagged = || in_slots().chain(view.in_chain().filter(|place| place.tag == tag));
            let turn = match (self.passed, tagged().nth(1)) {
                (None, None) => tagged().next().map(|place| (place, None)),
                (passed, _) => lowest_above(tagged, passed, &hash),
            };
            match turn {
                Some(turn) => return Some(turn),
                None => self.pass(tag, None),
            }
        }
    }

    /// Goes past the keys with the first tag: up to `rank`, or else all of them.
    #[inline(always)]
    pub fn pass(&mut self, tag: Tag, rank: Option<Rank>) {
        self.passed = rank;
        match rank {
            Some(_) => {}
            None if self.in_slots != 0 => self.in_slots = tags::without(self.in_slots, tag.byte()),
            None => self.in_chain[usize::from(tag.byte() / 64)] &= !(1 << (tag.byte() % 64)),
        }
    }
}

/// The entry with the lowest rank above `passed`. It hashes only keys that have the same age.
fn lowest_above<'t, K: 't, V: 't, I: Iterator<Item = Place<'t, K, V>>>(
    places: impl Fn() -> I,
    mut passed: Option<Rank>,
    hash: impl Fn(&K) -> u64,
) -> Option<Turn<'t, K, V>> {
    let last_of = |age| Some(Rank { age, hash: u64::MAX });
    loop {
        let age =
            places().map(|place| !place.serial()).filter(|&age| last_of(age) > passed).min()?;
        let tied = || places().filter(|place| !place.serial() == age);
        if passed.is_none_or(|passed| passed.age < age) && tied().count() == 1 {
            return tied().next().map(|place| (place, last_of(age)));
        }
        let ranked =
            tied().map(|place| (place, Some(Rank { age, hash: hash(place.stored_key()) })));
        match ranked.filter(|&(_, rank)| rank > passed).min_by_key(|&(_, rank)| rank) {
            Some(lowest) => return Some(lowest),
            None => passed = last_of(age),
        }
    }
}
