//! Says every so often what is going on, so that a long build or stage does not look stuck.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

const PERIOD: Duration = Duration::from_secs(15);

struct Status {
    stage: String,
    background: String,
}

fn status() -> MutexGuard<'static, Status> {
    static STATUS: Mutex<Status> =
        Mutex::new(Status { stage: String::new(), background: String::new() });
    STATUS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts to print the status, until the process ends.
pub fn start() {
    let started = Instant::now();
    thread::spawn(move || {
        loop {
            thread::sleep(PERIOD);
            let seconds = started.elapsed().as_secs();
            let Status { stage, background } = &*status();
            let joint = if background.is_empty() { "" } else { "; meanwhile " };
            eprintln!("   {}:{:02}  {stage}{joint}{background}", seconds / 60, seconds % 60);
        }
    });
}

pub fn set(text: String) {
    status().stage = text;
}

/// Says what goes on beside the stage. An empty text says that nothing does.
pub fn set_background(text: String) {
    status().background = text;
}
