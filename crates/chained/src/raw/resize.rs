//! When the table resizes, and how one bucket moves to the next table.

use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::{Relaxed, Release};

use natpar_core::TryReserveError;
use natpar_table::internal::migration::{Move, Mover};
use natpar_table::internal::reentry::Inside;

use super::bucket::{Locked, View};
use super::chain::{Node, Stranded};
use super::place::Place;
use super::summary::{Summary, Tag};
use super::table::{Table, capacity_of, homes_for};
use super::{Generation, RawTable};
use crate::key_lock::Mode;

/// Counting the entries reads other threads' cache lines, so from this size on few inserts do it.
const LARGE_HOMES: usize = 256;

impl<K, V> RawTable<K, V> {
    /// Does a writer's share of the resize that is under way, if there is one.
    #[inline(always)]
    pub(super) fn help(&self, root: &Generation<K, V>, rehash: impl Fn(&K) -> u64) {
        #[cold]
        fn move_chunk<K, V>(
            raw: &RawTable<K, V>,
            root: &Generation<K, V>,
            rehash: impl Fn(&K) -> u64,
        ) {
            raw.tables.help(root, raw.mover(rehash));
        }
        if root.needs_help() {
            move_chunk(self, root, rehash);
        }
    }

    pub fn try_reserve(
        &self,
        additional: usize,
        rehash: impl Fn(&K) -> u64,
    ) -> Result<(), TryReserveError> {
        if additional == 0 {
            return Ok(());
        }
        let (wanted, guard) =
            (homes_for(self.len().saturating_add(additional))?, self.collector().pin());
        self.tables.root_or_create(&guard, wanted)?;
        self.tables.resize_now(&guard, |homes| homes.max(wanted), self.mover(rehash))?;
        drop(guard);
        self.collector().flush();
        Ok(())
    }

    pub fn shrink_to_fit(&self, rehash: impl Fn(&K) -> u64) {
        let needed = || homes_for(self.len() + self.vacancies.load(Relaxed)).unwrap_or(usize::MAX);
        self.tables.shrink(&self.collector().pin(), needed, self.mover(rehash));
        self.collector().flush();
    }

    /// Completes the resize that is under way, if there is one, and frees the outgrown tables.
    pub fn finish_resize(&self, rehash: impl Fn(&K) -> u64) {
        self.tables.finish(&self.collector().pin(), self.mover(rehash));
        self.collector().flush();
    }

    /// Starts to grow `table` if it is overfull, after a key with `tag` went in a node. The caller
    /// holds no bucket.
    #[cold]
    pub(super) fn consider_growth(&self, table: &Generation<K, V>, tag: Tag) {
        if table.homes() >= LARGE_HOMES && !tag.is_sampled() {
            return;
        }
        let guard = self.collector().pin();
        let vacancies = self.vacancies.load(Relaxed);
        let room = capacity_of(table.homes()).checked_sub(vacancies);
        let is_root = self.tables.root(&guard).is_some_and(|root| ptr::eq(root, table));
        if is_root && room.is_none_or(|room| table.is_outgrown(&self.len, room)) {
            // It is the root or has a successor, so `resize` moves nothing. If the larger table
            // cannot be allocated, the chains take the entries and a later insert tries again.
            let never = |_: &_, _: &_, _| unreachable!("a resize that only starts moves no bucket");
            let homes = homes_for(self.len() + vacancies).map(|homes| homes.max(2 * table.homes()));
            let _ = homes.and_then(|homes| self.tables.resize(&guard, table, homes, never));
        }
    }

    /// Moves buckets to the next table. It waits for their locks, but for no key's.
    fn mover(&self, rehash: impl Fn(&K) -> u64) -> impl Mover<Table<K, V>> {
        let inside = Inside::enter(self);
        // More room than a bucket needs. A request of this size makes glibc merge the nodes that the
        // last chunk freed. Left to pile up, they took one insert 20 ms at 3 million entries.
        let mut new_homes = Vec::with_capacity(2048 / size_of::<usize>());
        move |from: &Generation<K, V>, to: &Generation<K, V>, home: usize| {
            let _inside = &inside;
            let source = (from.summary(home) != Summary::MOVED).then(|| from.lock(home));
            let Some(mut source) = source.flatten() else { return Move::Already };
            source.exclude_readers(self.locks(from));
            let (view, parts) = (source.view, to.homes() / from.homes());
            if parts == 0 {
                let new_home = home / (from.homes() / to.homes());
                let mut target = to.lock(new_home).expect("only the root's buckets move");
                target.exclude_readers(self.locks(to));
                for place in view.places() {
                    // SAFETY: both buckets are locked, with readers excluded.
                    unsafe { self.move_entry(place, from, &mut target, to.first_hash(new_home)) };
                }
            } else {
                // All the hashing comes before anything shows, so a panic in it leaves the bucket as it
                // was. The mask changes nothing, unless the user's hash of a key has changed.
                let part = |key: &K| to.home(to.mix(rehash(key))) & (parts - 1);
                let is_halved =
                    parts == 2 && source.has_free_thin_lock() && source.admits_thin(Mode::Write);
                let one_by_one = || view.in_slots().filter(|_| !is_halved).chain(view.in_chain());
                new_homes.clear();
                if !is_halved || view.summary.has_overflow() {
                    new_homes
                        .extend(one_by_one().map(|place| home * parts + part(place.stored_key())));
                }
                // SAFETY: these are the buckets that `home` splits into, and the only way to those is
                // through the mark that we publish after the last entry.
                unsafe {
                    if is_halved {
                        halve(
                            view,
                            [0, 1].map(|side| to.bucket(2 * home + side).open_unshared()),
                            part,
                        );
                    }
                    for (&new_home, place) in new_homes.iter().zip(one_by_one()) {
                        let target = &mut to.bucket(new_home).open_unshared();
                        self.move_entry(place, from, target, to.first_hash(new_home));
                    }
                }
            }
            source.mark_moved();
            Move::Done
        }
    }

    /// Moves an entry of `from` to `target`, which is the home of the hash `near`.
    ///
    /// # Safety
    ///
    /// Both buckets are the caller's to change, and it then marks the source as moved.
    #[inline(always)]
    unsafe fn move_entry(
        &self,
        place: Place<'_, K, V>,
        from: &Generation<K, V>,
        target: &mut Locked<'_, K, V>,
        near: u64,
    ) {
        // SAFETY: an entry that nobody holds may be copied, and the source gives up its nodes.
        // Release: as for a removal. Nobody looks for this key here until the source has moved.
        unsafe {
            if !place.is_idle() && self.is_left_in_place(place, from, near) {
                return target.add_node(place.node.unwrap_or_else(|| strand(place, from)));
            }
            let copy = |new: Place<'_, K, V>| place.entry.copy_to_nonoverlapping(new.entry, 1);
            target.add(place.tag, (true, place.serial()), Release, copy);
            place.node.inspect(|&node| Node::free(node));
        }
    }

    /// Returns whether the key is held, and if so leaves its holders a notice of its new home.
    #[cold]
    fn is_left_in_place(&self, place: Place<'_, K, V>, from: &Generation<K, V>, near: u64) -> bool {
        let mut monitor = self.monitors.lock(place.key(self.locks(from).map));
        monitor.set_moved_to(near | u64::from(place.tag.byte()));
        let is_held = place.thin_mode().is_some() || monitor.mode().is_some();
        place.set_inflated(is_held);
        if !is_held {
            monitor.dissolve();
        }
        is_held
    }
}

/// Copies the entries in the slots of `view` to the half that `side` chooses.
///
/// # Safety
///
/// Nobody holds those entries, and the halves are empty.
#[inline(always)]
unsafe fn halve<K, V>(
    view: View<'_, K, V>,
    mut halves: [Locked<'_, K, V>; 2],
    side: impl Fn(&K) -> usize,
) {
    let (mut tags, mut filled) = ([0; 2], [0; 2]);
    for place in view.in_slots() {
        let side = side(place.stored_key()) & 1;
        let new = halves[side].view.slot(filled[side], place.tag);
        // SAFETY: the slot is free, since a half has as many as the whole.
        unsafe { place.entry.copy_to_nonoverlapping(new.entry, 1) };
        tags[side] |= u64::from(place.tag.byte()) << (8 * filled[side]);
        filled[side] += 1;
    }
    for (half, tags) in halves.iter_mut().zip(tags) {
        // SAFETY: we have filled those slots.
        unsafe { half.set_filled(Summary(tags)) };
    }
}

/// A node that stands for an entry in a slot of `table`.
#[cold]
fn strand<K, V>(place: Place<'_, K, V>, table: &Table<K, V>) -> NonNull<Node<K, V>> {
    let Place { entry, id, thin, slot, tag, .. } = place;
    let stranded = Stranded { entry, id, thin: thin.into(), slot, _memory: table.keep_memory() };
    let pointer = Node::allocate(tag, 0);
    // SAFETY: the node is new.
    let node = unsafe { pointer.as_ref() };
    node.stranded.set(Some(NonNull::from(Box::leak(Box::new(stranded)))));
    node.inflated.set(1 << slot);
    pointer
}
