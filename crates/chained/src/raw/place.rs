//! Where one entry is, and the taking of its key's lock.
//!
//! A thin lock is a byte: zero, or the holder's [`Mode`] and above that the slot that it holds. It
//! is set only under the bucket's lock, and its holder changes or clears it without.

use std::cell::Cell;
use std::ptr::NonNull;
use std::sync::atomic::Ordering::{Acquire, Relaxed, SeqCst};

use natpar_primitives::internal::switch::AtomicU8;

use super::chain::{Link, Node};
use super::summary::Tag;
use crate::key_lock::{Key, Mode, Monitors, Waiter, holds_here};

pub(super) const FREE: u8 = 0;

/// What stands for the slot of an entry that is in a node.
pub(super) const IN_NODE: u8 = 7;

/// An entry, as seen by a thread that keeps writers from its bucket for `'b`.
pub(super) struct Place<'b, K, V> {
    /// Its key is initialized, and so is its value unless it is held as `Vacant`.
    pub entry: NonNull<(K, V)>,
    pub id: usize,
    pub tag: Tag,
    pub slot: u8,
    pub thin: &'b AtomicU8,
    /// The bit for `slot` is set if the key may have a monitor or waiters. Biased readers leave it alone.
    pub inflated: &'b Cell<u8>,
    pub node: Link<K, V>,
}

impl<K, V> Clone for Place<'_, K, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V> Copy for Place<'_, K, V> {}

impl<'b, K: 'b, V: 'b> Place<'b, K, V> {
    /// # Safety
    ///
    /// The node stays in its chain, unchanged by other threads, for `'b`.
    #[inline(always)]
    pub unsafe fn of_node(pointer: NonNull<Node<K, V>>) -> Self {
        // SAFETY: as the caller says. The node keeps its `Stranded`, and that the outgrown table.
        unsafe {
            let node = pointer.as_ref();
            let (entry, id, thin, slot) = match node.stranded.get().map(|it| it.as_ref()) {
                Some(old) => (old.entry, old.id, old.thin.as_ref(), old.slot),
                None => {
                    let entry = NonNull::new_unchecked(node.entry.get().cast());
                    (entry, pointer.addr().get() + 1, &node.thin, IN_NODE)
                }
            };
            Self {
                entry,
                id,
                tag: node.tag,
                slot,
                thin,
                inflated: &node.inflated,
                node: Some(pointer),
            }
        }
    }

    #[inline(always)]
    pub fn stored_key(&self) -> &K {
        // SAFETY: the key is initialized, and is replaced only under the bucket's lock.
        unsafe { &(*self.entry.as_ptr()).0 }
    }

    #[inline(always)]
    pub fn key(&self, map: usize) -> Key {
        Key { id: self.id, map }
    }

    #[inline(always)]
    pub fn serial(&self) -> u32 {
        // SAFETY: the node is in its chain.
        self.node.map_or(0, |node| unsafe { node.as_ref() }.serial)
    }

    #[inline(always)]
    pub fn is_stranded(&self) -> bool {
        self.node.is_some() && self.slot != IN_NODE
    }

    /// How a thin lock holds this entry, if one does.
    #[inline(always)]
    pub fn thin_mode(&self) -> Option<Mode> {
        // Pairs with the holder's stores, so we see what it wrote to the entry. SeqCst: pairs with the
        // fence in `Hold::set_filled`.
        let thin = self.thin.load(SeqCst);
        Mode::from_bits(thin.into()).filter(|_| thin >> 2 == self.slot)
    }

    #[inline(always)]
    pub fn has_value(&self) -> bool {
        self.thin_mode() != Some(Mode::Vacant)
    }

    /// Whether a walk in `mode` stops here. One that writes waits for a vacant entry that may be another thread's,
    /// so that a value which is being loaded cannot outlast a `clear`.
    #[inline(always)]
    pub fn is_walked(&self, mode: Mode, locks: Locks<'_>) -> bool {
        let is_own = |key| {
            !locks.monitors.are_guards_sent && holds_here().iter().any(|hold| hold.is_on(key))
        };
        self.has_value() || mode != Mode::Read && !is_own(self.key(locks.map))
    }

    #[inline(always)]
    pub fn is_inflated(&self) -> bool {
        self.inflated.get() & 1 << self.slot != 0
    }

    #[inline]
    pub fn set_inflated(&self, is_inflated: bool) {
        let others = self.inflated.get() & !(1 << self.slot);
        self.inflated.set(others | u8::from(is_inflated) << self.slot);
    }

    /// Whether it is plain that nobody holds the key or waits for it. The bucket has no bias.
    #[inline(always)]
    pub fn is_idle(&self) -> bool {
        self.thin_mode().is_none() && !self.is_inflated()
    }

    /// Whether the key may be held in `mode` now. Unless that is `Read`, the bucket has no bias.
    #[inline(always)]
    pub fn admits(self, mode: Mode, locks: Locks<'_>, waiter: Option<&Waiter>) -> bool {
        #[cold]
        fn ask_monitor(
            key: Key,
            mode: Mode,
            monitors: &Monitors,
            waiter: Option<&Waiter>,
        ) -> (bool, bool) {
            let mut monitor = monitors.lock(key);
            let is_free = monitor.mode().is_none_or(|held| !held.conflicts_with(mode));
            (is_free && !monitor.must_give_way(mode, waiter), !monitor.is_empty())
        }
        let is_free = self.thin_mode().is_none_or(|held| !held.conflicts_with(mode));
        if !self.is_inflated() && waiter.is_none() {
            return is_free;
        }
        let (agrees, stays_inflated) =
            ask_monitor(self.key(locks.map), mode, locks.monitors, waiter);
        self.set_inflated(stays_inflated);
        is_free && agrees
    }

    /// Whether anyone holds the key. The bucket has no bias.
    #[cold]
    pub fn is_held(self, locks: Locks<'_>) -> bool {
        self.thin_mode().is_some() || locks.monitors.lock(self.key(locks.map)).mode().is_some()
    }

    /// Takes the thin lock, which is free and under this bucket's lock.
    #[inline(always)]
    pub fn lock_thin(self, mode: Mode) -> NonNull<AtomicU8> {
        self.thin.store(self.slot << 2 | mode as u8, Relaxed);
        self.thin.into()
    }

    /// Takes a lock that [`admits`](Self::admits) has allowed, and returns it if it is thin.
    #[inline(always)]
    pub fn lock(self, mode: Mode, locks: Locks<'_>) -> Option<NonNull<AtomicU8>> {
        #[cold]
        fn inflate(key: Key, mode: Mode, monitors: &Monitors) {
            monitors.lock(key).add_holder(mode);
        }
        // A stranded entry's byte is not under this bucket's lock. Acquire: as in `thin_mode`, and
        // passes the last holder's release on to those who see only our store.
        if !self.is_stranded() && self.thin.load(Acquire) == FREE {
            return Some(self.lock_thin(mode));
        }
        inflate(self.key(locks.map), mode, locks.monitors);
        self.set_inflated(true);
        None
    }
}

/// What a bucket needs to know of its map in order to lock keys.
#[derive(Clone, Copy)]
pub(super) struct Locks<'m> {
    pub monitors: &'m Monitors,
    /// For [`Key::map`].
    pub map: usize,
}
