//! Puts recorded operations before the checker.

use std::fmt;

use natpar_lincheck::Model;

use crate::{Answer, Op, Reference};

/// An operation and its answer.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Event(pub(crate) Op, pub(crate) Answer);

impl fmt::Debug for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} -> {:?}", self.0, self.1)
    }
}

/// As a model, a reference starts from its present contents.
pub(crate) struct StartingFrom(pub(crate) Reference);

impl Model for StartingFrom {
    type State = Reference;
    type Op = Event;

    fn init(&self) -> Reference {
        self.0.clone()
    }

    fn step(&self, state: &Reference, &Event(op, answer): &Event) -> Option<Reference> {
        let mut state = state.clone();
        (state.call(op) == answer).then_some(state)
    }

    fn partition(&self, Event(op, _): &Event) -> Option<u64> {
        op.key()
    }
}

/// Panics with a shrunk timeline unless `history` is linearizable.
#[cfg(not(loom))]
pub(crate) fn assert_linearizable<M>(model: &M, history: &[natpar_lincheck::Call<M::Op>])
where
    M: Model<Op: Clone + fmt::Debug>,
{
    match natpar_lincheck::shrink(model, history) {
        Err(verdict) => assert!(verdict.is_linearizable(), "{verdict}"),
        Ok(counterexample) => {
            let timeline = counterexample.timeline();
            panic!("not linearizable\n{timeline}\n{}", save_drawing(&timeline.to_svg()))
        }
    }
}

/// Writes a drawing beside the test binary, and says where it is or why it is not there.
#[cfg(not(loom))]
fn save_drawing(svg: &str) -> String {
    use std::{env, fs, process};

    let saved = env::current_exe().and_then(|binary| {
        let path = binary.with_extension(format!("{}.svg", process::id()));
        fs::write(&path, svg).map(|()| path)
    });
    match saved {
        Ok(path) => format!("drawn in {}", path.display()),
        Err(error) => format!("the drawing could not be saved: {error}"),
    }
}
