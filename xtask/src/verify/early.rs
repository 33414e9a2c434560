//! Compiles the checking builds in the time that the first stages leave a core idle.

use std::process::Stdio;
use std::thread::{self, JoinHandle};

use super::build::{Build, compile};
use super::progress;
use super::workspace::Workspace;

/// Starts the builds. A stage that needs one still asks cargo for it, and so finds it made, or sees its errors.
pub fn start(workspace: &Workspace) -> JoinHandle<()> {
    // The sanitizer's comes first, since clippy takes cargo's lock on the other two.
    let builds = [Build::Asan, Build::Hooks, Build::Loom].into_iter();
    let possible = builds.filter(|build| matches!(build.obstacle(), Ok(None)));
    let jobs = Vec::from_iter(possible.map(|build| (build, build.cargo_for_tests(workspace))));
    thread::spawn(move || {
        // On Linux this lowers the priority of one thread, and of the processes that it starts.
        #[cfg(target_os = "linux")]
        let _ = rustix::process::nice(19);
        for (build, mut cargo) in jobs {
            let name = format!("the {build} build");
            let _ = compile(cargo.stderr(Stdio::null()), &name, progress::set_background);
        }
        progress::set_background(String::new());
    })
}
