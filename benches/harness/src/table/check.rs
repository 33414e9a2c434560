//! The checks that a table passes before its figures count.

use anyhow::{Result, ensure};

use super::op::fingerprint;
use super::{Key, Kind, Op, STEP, Table, Tally};

/// Walks the table and compares it with `tally`, the sum of all its answers since it was empty.
///
/// `place(index, changes)` gives each entry that may be there its own number below `places`.
/// Returns which of those numbers were seen.
pub(super) fn contents<K: Key>(
    table: &dyn Table<K>,
    tally: Tally,
    places: usize,
    place: &dyn Fn(u64, u64) -> Option<usize>,
) -> Result<Vec<bool>> {
    ensure!(tally.misread == 0, "a look-up returned a wrong value");
    let mut seen = vec![false; places];
    let (mut count, mut checksum, mut fault) = (0, 0_u64, None);
    table.for_each(&mut |key, value| {
        let Some(index) = key.index() else { return fault = Some("a key that nobody inserted") };
        let first_value = index % STEP;
        let value = value.unwrap_or(first_value);
        match place(index, value / STEP).and_then(|place| seen.get_mut(place)) {
            Some(true) => fault = Some("a key twice"),
            Some(seen) if value % STEP == first_value => *seen = true,
            _ => fault = Some("a wrong key or value"),
        }
        count += 1;
        checksum = checksum.wrapping_add(fingerprint(first_value));
    });
    ensure!(fault.is_none(), "it holds {}", fault.unwrap_or_default());
    ensure!(count == tally.growth, "it holds {count} entries, not {}", tally.growth);
    ensure!(checksum == tally.checksum, "it holds other keys than its answers imply");
    let len = table.len();
    ensure!(len.cast_signed() == count, "it holds {count} entries, but its length is {len}");
    Ok(seen)
}

/// Checks a table whose keys have indexes below `range` and whose values never changed.
///
/// After [`contents`], it tries each operation on a spread of keys, because a table that refuses
/// every call would agree with its own answers. That changes the table.
pub(super) fn contents_and_calls<K: Key>(
    table: &dyn Table<K>,
    tally: Tally,
    range: usize,
) -> Result<()> {
    let seen = contents(table, tally, range, &|index, changes| {
        usize::try_from(index).ok().filter(|_| changes == 0)
    })?;
    // An odd stride meets both even and odd indexes.
    for (index, &present) in seen.iter().enumerate().step_by((range / 2048) | 1) {
        let call = |kind| table.apply(&[Op::new(kind, index as u64)]);
        let lookup = call(Kind::Lookup);
        ensure!(lookup.misread == 0, "a look-up returned a wrong value");
        ensure!((lookup.hits == 1) == present, "a look-up disagrees with a walk");
        ensure!((call(Kind::Insert).growth == 0) == present, "an insert disagrees with a walk");
        ensure!(call(Kind::Remove).growth == -1, "a removal missed a present key");
        ensure!(call(Kind::Remove).growth == 0, "a removal found an absent key");
    }
    Ok(())
}
