//! Says every so often what is going on, so that a long build or stage does not look stuck.

use std::sync::Mutex;
use std::thread;
use std::time::{Duration, Instant};

const PERIOD: Duration = Duration::from_secs(15);

static STATUS: Mutex<String> = Mutex::new(String::new());

/// Starts to print the status, until the process ends.
pub fn start() {
    let started = Instant::now();
    thread::spawn(move || {
        loop {
            thread::sleep(PERIOD);
            let (seconds, status) =
                (started.elapsed().as_secs(), STATUS.lock().map(|it| it.clone()));
            eprintln!("   {}:{:02}  {}", seconds / 60, seconds % 60, status.unwrap_or_default());
        }
    });
}

pub fn set(status: String) {
    if let Ok(mut shown) = STATUS.lock() {
        *shown = status;
    }
}
