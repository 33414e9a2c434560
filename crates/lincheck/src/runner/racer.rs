//! The threads of a run, which last from its first scenario to its last.

use std::sync::{Arc, mpsc};
use std::thread;

use super::scenario::{Act, Scenario};
use super::{Phase, Runner};

/// A thread that plays its part of each scenario it is sent, and ends when this handle is dropped.
pub(super) struct Racer<S, Op> {
    scenarios: mpsc::Sender<Arc<Scenario<S, Op>>>,
    reports: mpsc::Receiver<Result<(), String>>,
}

impl<S: Send + Sync, Op: Send> Racer<S, Op> {
    pub(super) fn spawn<'scope>(
        scope: &'scope thread::Scope<'scope, '_>,
        runner: &'scope Runner<'_>,
        thread: usize,
        act: &'scope Act<'_, S, Op>,
    ) -> Self
    where
        Self: 'scope,
    {
        let (scenarios, inbox) = mpsc::channel::<Arc<Scenario<S, Op>>>();
        let (outbox, reports) = mpsc::channel();
        scope.spawn(move || {
            inbox.into_iter().try_for_each(|scenario| {
                let report = scenario.play(runner, Phase::Race, thread, act);
                drop(scenario);
                outbox.send(report)
            })
        });
        Self { scenarios, reports }
    }
}

/// Has every racer play `scenario`, and waits for all of them even if one panics.
pub(super) fn race<S, Op>(
    racers: &[Racer<S, Op>],
    scenario: &Arc<Scenario<S, Op>>,
) -> Result<(), String> {
    const ALIVE: &str = "a racer catches its panics, so it lives as long as its handle";
    for racer in racers {
        racer.scenarios.send(Arc::clone(scenario)).expect(ALIVE);
    }
    let reports: Vec<_> = racers.iter().map(|racer| racer.reports.recv().expect(ALIVE)).collect();
    reports.into_iter().collect()
}
