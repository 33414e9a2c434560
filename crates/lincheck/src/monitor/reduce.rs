//! Cuts a violation down to a few items.
//!
//! An order stays legal when all the calls on one item are taken from it, or a call that changes
//! nothing. So if some items are refuted on their own, with every discard and the first call that can
//! close the queue to help them, no other call of the history can excuse them.
//!
//! The exception is a violation that comes of there being many discards, but too few. A proof of that
//! names every one of them, and is no use as a picture. So once it is proven, the discards are left
//! out together with the items that they had to take.

use std::collections::BTreeSet;

use super::guesses::Retries;
use super::log::{Act, Entry, Log, Time, groups};

/// The most calls for which the search is the better shrinker where the monitors are not exact.
const SEARCHABLE: usize = 32;
/// The most initial items whose pops are shown just because they come first.
const INITIAL_ITEMS_SHOWN: usize = 32;
/// The most discards that are shown just to prove that they are too few.
const DISCARDS_SHOWN: usize = 4;
/// The calls that one round of dropping may read, and the further ones for each call that it has.
const BASE_EFFORT: usize = 1 << 22;
const EFFORT_PER_CALL: usize = 32;

impl Log {
    /// The indices of a few calls that no order explains once `culprit` has returned, or `None` if
    /// finding them is a job for the search.
    pub(crate) fn reduce(&self, culprit: usize) -> Option<Vec<usize>> {
        let culprit = self.entries.iter().find(|entry| entry.call == Some(culprit))?;
        let now = culprit.during.end;
        let retries = &mut Retries::for_calls(self.entries.len());
        // A refused push is judged by a count of all items, which the search can show and this cannot.
        let is_refused = |entry: &Entry| matches!(entry.act, Act::Refused(_) | Act::Impossible);
        let is_searchable = self.entries.len() <= SEARCHABLE
            && (!self.is_exact(now) || self.entries.iter().any(is_refused));
        if is_searchable || self.holds(&self.entries, now, retries) != Some(false) {
            return None;
        }
        let suspects = self.suspects(culprit, retries);
        let refuted = self.refuted_groups(&suspects, culprit, retries);
        let shown = self.with_needed_support(refuted, now, retries);
        Some(shown.iter().filter_map(|entry| entry.call).collect())
    }

    /// The calls that had started when `culprit` returned, or if they include many discards, a part
    /// of them that is refuted for a reason that is quicker to tell.
    fn suspects(&self, culprit: &Entry, retries: &mut Retries) -> Vec<Entry> {
        let now = culprit.during.end;
        let mut started = self.entries.clone();
        started.retain(|entry| entry.during.start < now);
        if started.iter().filter(|entry| entry.act == Act::Discard).count() <= DISCARDS_SHOWN {
            return started;
        }

        // Among items that pops have returned, a discard is of no help.
        let is_unclaimed = |group: &[Entry]| {
            group.iter().any(|entry| entry.act == Act::Push && entry.group != culprit.group)
                && group.iter().all(|entry| entry.act != Act::Pop || entry.during.end > now)
        };
        let claimed = groups(&started).filter(|group| !is_unclaimed(group));
        let claimed: Vec<_> = claimed.flatten().copied().collect();
        if self.holds(&claimed, now, retries) == Some(false) {
            return claimed;
        }

        let Some(Some(pass)) = self.run(&started, now - 1, retries) else { return started };
        let discarded = BTreeSet::from_iter(pass.discarded);
        let mut rest = started.clone();
        rest.retain(|entry| entry.act != Act::Discard && !discarded.contains(&entry.group));
        let mut always_shown = self.few_initial_items().into_iter().flatten().chain([culprit]);
        let is_whole = always_shown.all(|entry| !discarded.contains(&entry.group));
        if is_whole && self.holds(&rest, now, retries) == Some(false) { rest } else { started }
    }

    /// A few whole groups that are refuted once `culprit` returns, and all discards that they can use.
    fn refuted_groups(
        &self,
        suspects: &[Entry],
        culprit: &Entry,
        retries: &mut Retries,
    ) -> Vec<Entry> {
        let now = culprit.during.end;
        let closer = suspects.iter().find(|entry| entry.act.may_close()).map(|entry| entry.group);

        let (mut fixed, mut discards, mut others) = (Vec::new(), Vec::new(), Vec::new());
        for group in groups(suspects) {
            match group[0] {
                first if first.group == culprit.group || Some(first.group) == closer => {
                    fixed.extend(group);
                }
                first if first.act == Act::Discard => discards.push(first),
                _ => others.push(group),
            }
        }
        let complete = |mut entries: Vec<Entry>| {
            entries.extend(&fixed);
            // No more discards can be of use than there are items, and the earliest serve best.
            entries.extend(discards.iter().take(entries.len() + INITIAL_ITEMS_SHOWN));
            entries
        };
        let is_refuted = |kept| self.holds(&complete(kept), now, retries) == Some(false);
        complete(minimize(others, fixed.len(), is_refuted))
    }

    /// `refuted`, with just those pending calls and pops of initial items without which it would be
    /// wrong even before `now`.
    fn with_needed_support(
        &self,
        refuted: Vec<Entry>,
        now: Time,
        retries: &mut Retries,
    ) -> Vec<Entry> {
        let mut initial = self.few_initial_items();
        initial.retain(|group| refuted.iter().all(|entry| entry.group != group[0].group));
        let initial = initial.into_iter().flatten().filter(|entry| entry.during.start < now);
        let (mut fixed, mut support): (Vec<Entry>, Vec<Entry>) =
            initial.partition(|entry| entry.call.is_none());

        for entry in refuted {
            let is_optional =
                entry.act == Act::Discard || (entry.during.end > now && entry.act != Act::Push);
            (if is_optional { &mut support } else { &mut fixed }).push(entry);
        }
        let complete = |mut entries: Vec<Entry>| {
            entries.extend(&fixed);
            entries.sort_by_key(|entry| entry.group);
            entries
        };
        let holds = |kept| self.holds(&complete(kept), now - 1, retries) == Some(true);
        complete(minimize(support.chunks(1).collect(), fixed.len(), holds))
    }

    /// The groups of the items that the model starts with, or none if those are too many to show.
    fn few_initial_items(&self) -> Vec<&[Entry]> {
        let initial: Vec<_> = groups(&self.entries)
            .take_while(|group| group.iter().any(|entry| entry.call.is_none()))
            .take(INITIAL_ITEMS_SHOWN + 1)
            .collect();
        if initial.len() > INITIAL_ITEMS_SHOWN { Vec::new() } else { initial }
    }
}

/// Drops runs of `parts`, long and early ones first, for as long as the rest `suffices`.
///
/// The effort is linear in the calls: those of `parts`, and the `fixed` ones that each trial adds.
fn minimize(
    mut parts: Vec<&[Entry]>,
    fixed: usize,
    mut suffices: impl FnMut(Vec<Entry>) -> bool,
) -> Vec<Entry> {
    let calls = fixed + parts.iter().map(|part| part.len()).sum::<usize>();
    let mut effort = calls.saturating_mul(EFFORT_PER_CALL).saturating_add(BASE_EFFORT);
    let mut length = parts.len().next_power_of_two();
    while length > 0 {
        let mut at = 0;
        while at < parts.len() && effort > 0 {
            let run = at..parts.len().min(at + length);
            let rest = parts[..run.start].iter().chain(&parts[run.end..]);
            let rest: Vec<_> = rest.copied().flatten().copied().collect();
            effort = effort.saturating_sub(fixed + rest.len());
            if suffices(rest) {
                parts.drain(run);
            } else {
                at = run.end;
            }
        }
        length /= 2;
    }
    parts.concat()
}
