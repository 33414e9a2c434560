//! Runs rival calls in the middle of a non-blocking one, on the same thread.

use natpar_primitives::internal::hooks::{Step, with_hook};

/// Runs `body`, and `rival` just before the first of its steps that `when` accepts.
///
/// Returns what each of them returned. If `when` accepts no step, `rival` does not run.
pub fn interrupt<A, B>(
    body: impl FnOnce() -> A,
    mut when: impl FnMut(Step) -> bool,
    rival: impl FnOnce() -> B,
) -> (A, Option<B>) {
    let (mut rival, mut answer) = (Some(rival), None);
    let hook = |step| {
        if let Some(rival) = rival.take_if(|_| when(step)) {
            answer = Some(rival());
        }
    };
    (with_hook(hook, body), answer)
}

/// For each step of `body`, makes a fresh subject and runs `rival` just before that step. Then
/// `check` gets the subject and the two answers.
pub fn interrupt_each_step<C, A, B>(
    make: impl Fn() -> C,
    body: impl Fn(&C) -> A,
    rival: impl Fn(&C) -> B,
    mut check: impl FnMut(C, A, B),
) {
    for skip in 0.. {
        let subject = make();
        let mut steps = 0..;
        match interrupt(|| body(&subject), |_| steps.next() == Some(skip), || rival(&subject)) {
            (ours, Some(theirs)) => check(subject, ours, theirs),
            (_, None) => return assert!(skip > 0, "the call took no step"),
        }
    }
}
