//! Runs jobs side by side, each as its own process.

use std::fs::{self, File};
use std::path::Path;
use std::process::{self, Command, Stdio};
use std::sync::{Mutex, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};

use super::report::{Row, Verdict};
use super::{Run, progress};

/// A last resort for tests outside the testkit, whose own watchdog acts far sooner.
const TIME_LIMIT: Duration = Duration::from_secs(15 * 60);
const DEEP_TIME_LIMIT: Duration = Duration::from_secs(60 * 60);

/// How a case of the testkit says that it cannot run on this machine.
const SKIPPED: &str = "natpar: skipped: ";

pub struct Job {
    pub label: String,
    /// The row of the table that it counts in.
    pub row: Option<Row>,
    pub command: Command,
    /// Whether it is one test of the standard harness, which must then say that the test ran.
    pub is_test: bool,
}

/// What each job gets of the machine.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cores {
    /// One core's worth, wherever the system runs its threads.
    One,
    /// One core for all of its threads. Threads that take turns wake each other sooner there.
    Pinned,
    /// Two cores' worth. Threads race hardest when they have the cores to themselves.
    Two,
}

pub fn run_all(run: &mut Run<'_>, jobs: Vec<Job>, cores: Cores) -> Result<()> {
    let limit = if run.options.deep { DEEP_TIME_LIMIT } else { TIME_LIMIT };
    let cores_each = if cores == Cores::Two { 2 } else { 1 };
    let workers =
        thread::available_parallelism().map_or(1, |cores| cores.get().div_ceil(cores_each));
    let (total, queue) = (jobs.len(), &Mutex::new(jobs.into_iter()));
    let next = || queue.lock().expect("taking a job cannot panic").next();
    let (sender, finished) = mpsc::channel();
    fs::create_dir_all(&run.workspace.target)?;

    thread::scope(|scope| {
        for worker in 0..workers {
            let log = run.workspace.target.join(format!("verify-{}-{worker}.log", process::id()));
            let sender = sender.clone();
            scope.spawn(move || {
                if cores == Cores::Pinned {
                    pin(worker, workers);
                }
                while let Some(mut job) = next() {
                    let started = Instant::now();
                    let verdict = execute(&mut job, &log, limit).unwrap_or_else(Verdict::Failed);
                    sender.send((job, verdict, started.elapsed())).expect("the receiver waits");
                }
                // A worker that got no job made no log.
                let _ = fs::remove_file(log);
            });
        }
        drop(sender);
        for (done, (job, verdict, time)) in finished.into_iter().enumerate() {
            run.report.record(&job.label, job.row, verdict, time);
            progress::set(format!("{} of {total} cases have run", done + 1));
        }
    });
    Ok(())
}

/// Keeps a worker's thread, and the processes that it starts, on a core that no other worker has.
///
/// Under a quota there are fewer workers than cores, and only the system knows which cores are free.
#[cfg(target_os = "linux")]
fn pin(worker: usize, workers: usize) {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};

    let Ok(allowed) = sched_getaffinity(None) else { return };
    let cores: Vec<_> = (0..CpuSet::MAX_CPU).filter(|&core| allowed.is_set(core)).collect();
    if cores.len() == workers {
        let mut own = CpuSet::new();
        own.set(cores[worker]);
        // A refusal costs only time.
        let _ = sched_setaffinity(None, &own);
    }
}

#[cfg(not(target_os = "linux"))]
fn pin(_worker: usize, _workers: usize) {}

fn execute(job: &mut Job, log: &Path, limit: Duration) -> Result<Verdict> {
    let file = File::create(log).with_context(|| format!("creating {}", log.display()))?;
    job.command.stdin(Stdio::null()).stdout(file.try_clone()?).stderr(file);
    let mut child = job.command.spawn().context("could not start")?;
    let started = Instant::now();
    let status = loop {
        match child.try_wait()? {
            Some(status) => break status,
            None if started.elapsed() > limit => child.kill()?,
            None => {}
        }
        thread::sleep((started.elapsed() / 16).min(Duration::from_millis(50)));
    };
    // The command would keep the log open for as long as the job is kept.
    job.command.stdout(Stdio::null()).stderr(Stdio::null());

    let output = String::from_utf8_lossy(&fs::read(log)?).into_owned();
    let rerun = &job.command;
    ensure!(status.success() || started.elapsed() <= limit, "{output}\nstopped after {limit:?}");
    ensure!(status.success(), "{output}\nended with {status}; to rerun: {rerun:?}");
    if job.is_test { read_summary(&output) } else { Ok(Verdict::Passed) }
}

/// The harness exits with zero even when it ran nothing, so a pass needs its word for it.
fn read_summary(output: &str) -> Result<Verdict> {
    match output.lines().rfind(|line| line.starts_with("test result: ")) {
        Some(_) if output.contains(SKIPPED) => Ok(Verdict::Ignored),
        Some(line) if line.contains(" 1 passed;") => Ok(Verdict::Passed),
        Some(line) if line.contains(" 1 ignored;") => Ok(Verdict::Ignored),
        _ => bail!("{output}\nthe test did not run"),
    }
}

#[cfg(test)]
mod tests {
    use super::{Verdict, read_summary};

    #[test]
    fn a_test_that_did_not_run_is_no_pass() {
        let summary = |passed, ignored| {
            read_summary(&format!(
                "test result: ok. {passed} passed; 0 failed; {ignored} ignored; 0"
            ))
        };
        assert!(matches!(summary(1, 0), Ok(Verdict::Passed)));
        assert!(matches!(summary(0, 1), Ok(Verdict::Ignored)));
        let skipped = "natpar: skipped: one core\ntest result: ok. 1 passed; 0 failed";
        assert!(matches!(read_summary(skipped), Ok(Verdict::Ignored)));
        assert!(summary(0, 0).is_err());
        assert!(read_summary("").is_err());
    }
}
