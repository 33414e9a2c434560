use std::sync::Mutex;

use anyhow::Result;

use super::Guarded;
use crate::{Cell, Contender, Distribution, Family, KeyType, Metric, Readings};
use crate::{Role, Settings, Usage, Workload};

fn measure(write: fn(&Mutex<Guarded>)) -> Result<Readings> {
    let read = |lock: &Mutex<Guarded>| lock.lock().unwrap().read();
    let lock = Contender::lock("lock", Role::Ours, true, Mutex::new, write, read);
    let (workload, keys, distribution) =
        (Workload::ReadMostly, KeyType::U64, Distribution::Uniform);
    let cell = Cell {
        family: Family::Locks,
        workload,
        threads: 2,
        keys,
        values: Default::default(),
        entries: 0,
        distribution,
    };
    lock.measure(
        &cell,
        Usage::PerCall,
        &Settings { seconds: 0.002, churn_seconds: 0.0, presize: true },
    )
}

#[test]
fn a_right_lock_gets_a_fairness_figure() {
    let readings = measure(|lock| lock.lock().unwrap().write()).unwrap();
    assert!(matches!(readings[..], [(Metric::Throughput, _), (Metric::Fairness, 0.0..=1.0), ..]));
}

#[test]
fn a_lock_that_loses_writes_is_refused() {
    assert_eq!(measure(|_| ()).unwrap_err().to_string(), "writes were lost");
}
