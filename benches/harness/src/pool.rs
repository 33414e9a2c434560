//! Workloads for queues and stacks.
//!
//! An item is its producer's number in the high bits and a serial number in the low bits.

#[cfg(test)]
mod tests;

use std::ops::Range;
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use crossbeam_utils::{Backoff, CachePadded};

use crate::latency::Latencies;
use crate::race::{race, throughput};
use crate::table::{BLOCK, scramble};
use crate::{Cell, Contender, Family, Metric, Readings, Role, Settings, Subject, Workload};

/// The capacity of every bounded queue and stack.
pub const CAPACITY: usize = 1024;

const SERIAL_BITS: u32 = 48;

/// A queue or stack as the workloads see it.
pub trait Pool: Sync {
    /// Puts in each item, one call at a time, waiting for room.
    fn put(&self, items: Range<u64>);
    /// Fills `items`, one call at a time, waiting for each.
    fn take(&self, items: &mut [u64]);
}

struct Calls<P, Put, Take> {
    pool: CachePadded<P>,
    put: Put,
    take: Take,
}

impl<P, Put, Take> Pool for Calls<P, Put, Take>
where
    P: Sync,
    Put: Fn(&P, u64) -> bool + Sync,
    Take: Fn(&P) -> Option<u64> + Sync,
{
    fn put(&self, items: Range<u64>) {
        items.for_each(|item| retry(|| (self.put)(&self.pool, item).then_some(())));
    }

    fn take(&self, items: &mut [u64]) {
        items.fill_with(|| retry(|| (self.take)(&self.pool)));
    }
}

/// How every pool that cannot wait by itself is waited for: spin a little, then yield.
#[inline(always)]
fn retry<R>(attempt: impl Fn() -> Option<R>) -> R {
    let backoff = Backoff::new();
    loop {
        match attempt() {
            Some(result) => return result,
            None => backoff.snooze(),
        }
    }
}

impl Contender {
    /// A queue or stack. `put` and `take` may wait, or fail and be called again.
    pub fn pool<P: Sync + 'static>(
        name: &'static str,
        role: Role,
        family: Family,
        new: fn() -> P,
        put: impl Fn(&P, u64) -> bool + Copy + Sync + 'static,
        take: impl Fn(&P) -> Option<u64> + Copy + Sync + 'static,
    ) -> Self {
        let make = move || Box::new(Calls { pool: new().into(), put, take }) as Box<dyn Pool>;
        Self { name, role, family, subject: Subject::Pool(Box::new(make)) }
    }
}

pub(crate) fn measure(
    make: &dyn Fn() -> Box<dyn Pool>,
    cell: &Cell,
    settings: &Settings,
) -> Result<Readings> {
    match cell.workload {
        Workload::Transfer => {
            // Reading the clock around every call slows the calls, so that gets a pass of its own.
            let each = (settings.operations() / cell.threads).max(BLOCK);
            let (elapsed, _) = transfer(&*make(), cell, each, false)?;
            let (_, latencies) = transfer(&*make(), cell, each / 4, true)?;
            Ok(vec![
                throughput(each * cell.threads, elapsed),
                latencies.reading(Metric::P99, 0.99),
                latencies.reading(Metric::P999, 0.999),
                latencies.reading(Metric::P9999, 0.9999),
            ])
        }
        Workload::Uncontended => uncontended(&*make(), cell.family, settings),
        other => bail!("{other:?} is not a workload for queues and stacks"),
    }
}

/// Has each producer put in `each` items, and each consumer take out as many.
fn transfer(
    pool: &dyn Pool,
    cell: &Cell,
    each: usize,
    time_calls: bool,
) -> Result<(Duration, Latencies)> {
    let (ends, elapsed) = race(2 * cell.threads, &|thread, _| {
        let mut latencies = time_calls.then(Latencies::new);
        let mut receipt = Receipt::new(cell.threads);
        if thread % 2 == 0 {
            let items = items_of(thread / 2, each);
            match &mut latencies {
                Some(latencies) => items.for_each(|i| latencies.time(|| pool.put(i..i + 1))),
                None => pool.put(items),
            }
        } else {
            let mut block = [0; BLOCK];
            for taken in (0..each).step_by(BLOCK) {
                let block = &mut block[..BLOCK.min(each - taken)];
                match &mut latencies {
                    Some(times) => block.chunks_mut(1).for_each(|i| times.time(|| pool.take(i))),
                    None => pool.take(block),
                }
                receipt.add(block);
            }
        }
        (receipt, latencies)
    });

    let (receipts, latencies): (Vec<_>, Vec<_>) = ends.into_iter().unzip();
    check_receipts(&receipts, cell.threads, each, cell.family != Family::Stacks)?;
    let mut all = Latencies::new();
    latencies.iter().flatten().for_each(|latencies| all.merge(latencies));
    Ok((elapsed, all))
}

/// The first `each` items of a producer.
pub(crate) fn items_of(producer: usize, each: usize) -> Range<u64> {
    let first = (producer as u64) << SERIAL_BITS;
    first..first + each as u64
}

/// Checks that the consumers took what the producers put in and, if `is_fifo`, in each one's order.
pub(crate) fn check_receipts(
    receipts: &[Receipt],
    producers: usize,
    each: usize,
    is_fifo: bool,
) -> Result<()> {
    let in_order = !is_fifo || receipts.iter().all(|receipt| receipt.in_order);
    ensure!(in_order, "a consumer got one producer's items out of order");
    let sent = (0..producers).flat_map(|producer| items_of(producer, each)).map(scramble);
    let received = receipts.iter().map(|receipt| receipt.checksum);
    let is_same = sent.fold(0, u64::wrapping_add) == received.fold(0, u64::wrapping_add);
    ensure!(is_same, "the items taken are not the items put in");
    Ok(())
}

/// What one consumer took.
pub(crate) struct Receipt {
    checksum: u64,
    in_order: bool,
    /// For each producer, the least item that may still come. Padded, as consumers write it.
    next: Vec<CachePadded<u64>>,
}

impl Receipt {
    pub(crate) fn new(producers: usize) -> Self {
        Self { checksum: 0, in_order: true, next: vec![CachePadded::new(0); producers] }
    }

    #[inline]
    pub(crate) fn add(&mut self, items: &[u64]) {
        for &item in items {
            self.checksum = self.checksum.wrapping_add(scramble(item));
            if let Some(next) = self.next.get_mut((item >> SERIAL_BITS) as usize) {
                self.in_order &= item >= **next;
                **next = item + 1;
            }
        }
    }
}

fn uncontended(pool: &dyn Pool, family: Family, settings: &Settings) -> Result<Readings> {
    let (moved, elapsed) = race(1, &|_, start| {
        let mut block = [0; BLOCK];
        let mut moved = 0;
        while moved == 0 || start.elapsed() < settings.duration() {
            let items = moved as u64..(moved + BLOCK) as u64;
            pool.put(items.clone());
            pool.take(&mut block);
            if family == Family::Stacks {
                block.reverse();
            }
            ensure!(block.iter().copied().eq(items), "items came out in the wrong order");
            moved += BLOCK;
        }
        Ok(moved)
    });
    Ok(vec![throughput(moved.into_iter().sum::<Result<_>>()?, elapsed)])
}
