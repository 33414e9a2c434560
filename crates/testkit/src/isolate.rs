//! Runs each case in a process of its own, under a watchdog.
//!
//! The allocator, the item ledger and the epoch are global, so cases that shared a process would
//! see each other. A process per case also lets a crash, a leak or a hang name its case.

use std::fs::File;
use std::io::{Read, Write};
use std::process::{self, Command, Output};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::{env, io, thread};

use crate::settings::effort;

/// Set in the child process. Set it by hand to debug a single case in place.
const ISOLATED: &str = "NATPAR_ISOLATED";
/// The child's proof that it ran the case: a filter that matches nothing also exits with zero.
const FINISHED: &str = "natpar: the case finished";
/// Starts the line by which a case says that it cannot run here, and why.
pub const SKIPPED: &str = "natpar: skipped: ";

/// Seconds without any thread running, after which a case counts as deadlocked.
static IDLE_LIMIT: AtomicU64 = AtomicU64::new(20);

/// Runs `case` in a new process. `path` is the calling test's module path and name.
///
/// It takes a pointer so that it is compiled once, and not for each of thousands of cases.
#[doc(hidden)]
pub fn isolate(path: &str, case: fn()) {
    let Some(Report { passed, text }) = run_in_child(path, case) else { return };
    print!("{text}");
    if !passed {
        // The child has printed the panic that matters; a second backtrace would bury it.
        std::panic::resume_unwind(Box::new("the case failed"));
    }
}

/// Like [`isolate`], for a case that must fail and give `reason`.
#[doc(hidden)]
pub fn isolate_failure(path: &str, reason: &str, case: fn()) {
    let Some(Report { passed, text }) = run_in_child(path, case) else { return };
    print!("{text}");
    if passed && text.contains(SKIPPED) {
        return;
    }
    assert!(!passed, "the fault was not caught");
    assert!(text.contains(reason), "the case failed, but not with {reason:?}");
}

/// Shortens the watchdog's wait in this process, for a case that is meant to deadlock.
#[doc(hidden)]
pub fn set_idle_limit(seconds: u64) {
    IDLE_LIMIT.store(seconds, Relaxed);
}

struct Report {
    passed: bool,
    text: String,
}

/// In the parent, returns the child's report. In the child, runs the case.
fn run_in_child(path: &str, case: fn()) -> Option<Report> {
    let (_crate, name) = path.split_once("::").expect("a test's path starts with its crate");
    if env::var_os(ISOLATED).is_some() {
        let name = name.to_owned();
        crate::trap::silence_expected_panics();
        thread::spawn(move || watch(&name));
        case();
        println!("{FINISHED}");
        return None;
    }

    let mut command = Command::new(env::current_exe().expect("the test binary has a path"));
    command.args([name, "--exact", "--nocapture", "--include-ignored"]).env(ISOLATED, "1");
    if cfg!(loom) {
        // A backtrace overflows the small stacks of loom's threads and hides the message.
        command.env("RUST_BACKTRACE", "0");
    }
    let Output { status, stdout, stderr } = command.output().expect("the test can run itself");
    let (stdout, stderr) = (String::from_utf8_lossy(&stdout), String::from_utf8_lossy(&stderr));
    let passed = status.success() && stdout.contains(FINISHED);
    Some(Report { passed, text: format!("{stdout}{stderr}{name} ended with {status}\n") })
}

/// Reports a fault after which the process cannot be trusted to unwind, and ends it.
pub(crate) fn die(message: std::fmt::Arguments<'_>) -> ! {
    // Written directly, because the test harness's capture would lose it in the abort.
    let _ = writeln!(io::stderr(), "{message}");
    process::abort()
}

/// Ends the process if it hangs.
///
/// Limits are on processor time, not on the clock, so that a busy machine cannot fail a case.
fn watch(name: &str) {
    let busy_seconds = effort(60, 1200);
    // An emulator makes up what a process learns about itself.
    let is_emulated = env::var_os("NATPAR_EMULATED").is_some();
    let (mut used_before, mut idle) = (0, 0);
    for elapsed in 1.. {
        thread::sleep(Duration::from_secs(1));
        let Some(used) = processor_centiseconds().filter(|_| !is_emulated) else {
            if elapsed > 5 * busy_seconds {
                die(format_args!("{name} hangs: still running after {elapsed} s"));
            }
            continue;
        };
        idle = if used == used_before { idle + 1 } else { 0 };
        used_before = used;
        if idle >= IDLE_LIMIT.load(Relaxed) {
            die(format_args!("{name} hangs: no thread has run for {idle} s"));
        }
        if used > busy_seconds * 100 {
            die(format_args!("{name} hangs: it has used {busy_seconds} s of processor time"));
        }
    }
}

/// The processor time of this process, where the platform tells. Allocates nothing.
fn processor_centiseconds() -> Option<u64> {
    let mut buffer = [0; 1024];
    let length = File::open("/proc/self/stat").ok()?.read(&mut buffer).ok()?;
    let (_name, fields) = str::from_utf8(&buffer[..length]).ok()?.rsplit_once(')')?;
    let user_and_system = fields.split_whitespace().skip(11).take(2);
    user_and_system.map(|ticks| ticks.parse::<u64>().ok()).sum()
}
