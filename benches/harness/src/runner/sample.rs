//! Takes each sample in a new process.
//!
//! In a shared process a type would inherit the previous one's fragmented heap, and be charged for
//! freeing its deferred garbage. A separate one also confines a crash or a hang to its own row.

use std::process::{self, Child, Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;
use std::{env, io, panic, thread};

use anyhow::{Context, Result, bail};
use serde::{Deserialize, Serialize};

use crate::{Cell, Contender, Readings, Settings, Usage, Workload};

/// One sample to take.
#[derive(Serialize, Deserialize)]
pub(crate) struct Job {
    pub(crate) name: String,
    pub(crate) usage: Usage,
    pub(crate) cell: Cell,
    pub(crate) settings: Settings,
}

impl Job {
    /// Starts this program again, with its `sample` subcommand.
    pub(crate) fn start(&self) -> Result<Child> {
        Command::new(env::current_exe()?)
            .args(["sample", &serde_json::to_string(self)?])
            .env("RUST_BACKTRACE", "0")
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .context("cannot start a process for a sample")
    }

    /// Far longer than any working type needs.
    fn patience(&self) -> Duration {
        let Settings { seconds, churn_seconds, .. } = self.settings;
        let work =
            if self.cell.workload == Workload::Churn { churn_seconds } else { 1000.0 * seconds };
        Duration::from_secs_f64(30.0 + work + self.cell.entries as f64 / 50_000.0)
    }
}

/// Waits for the readings of a started job. The clock is on this side, so that the sample's process
/// has no thread but those of its workload.
pub(crate) fn finish(mut child: Child, job: &Job) -> Result<Readings> {
    let (out, err) = child.stdout.take().zip(child.stderr.take()).context("it has no pipes")?;
    let (sender, outputs) = mpsc::channel();
    thread::spawn(move || sender.send([io::read_to_string(err), io::read_to_string(out)]));
    let Ok([message, readings]) = outputs.recv_timeout(job.patience()) else {
        child.kill().and_then(|()| child.wait())?;
        bail!("it did not finish within {} s", job.patience().as_secs());
    };
    let status = child.wait()?;
    if !status.success() {
        match message?.trim().trim_start_matches("error: ") {
            "" => bail!("the process ended with {status}"),
            message => bail!("{}", message.replace('\n', " ")),
        }
    }
    Ok(serde_json::from_str(&readings?)?)
}

/// Takes the sample that `job` describes and prints its readings. This is the child's side.
///
/// # Errors
///
/// If the type fails its checks.
pub fn serve(job: &str, contenders: &[Contender]) -> Result<()> {
    let job: Job = serde_json::from_str(job).context("the job is not valid")?;
    let contender = contenders.iter().find(|c| c.name == job.name).context("no such type")?;

    // The other threads might wait for ever for one that panicked.
    panic::set_hook(Box::new(|panic| {
        eprintln!("{panic}");
        process::exit(1)
    }));
    let readings = contender.measure(&job.cell, job.usage, &job.settings)?;
    crate::runner::print(&(serde_json::to_string(&readings)? + "\n"))
}
