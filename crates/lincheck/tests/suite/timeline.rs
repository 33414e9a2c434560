//! The pictures.

use std::fmt;

use natpar_lincheck::models::{QueueModel, QueueOp::*};
use natpar_lincheck::{Call, Timeline, shrink};

use crate::histories::in_sequence;

#[test]
fn a_counterexample_is_drawn_with_its_culprit_marked() {
    let calls = [
        Call::new(0, 0, 1, Push(1)),
        Call::new(1, 2, 9, Push(2)),
        Call::new(2, 3, 4, Pop(Some(2))),
        Call::new(0, 5, 6, Pop(Some(1))),
    ];
    let expected = "\
Not linearizable: no order explains `pop() -> Some(2)` on thread 2.
Calls shown: 3 of 4. The others cannot explain it either.

thread 0  |- push(1) -|
thread 1                |- push(2) -------------->
thread 2                  |= pop() -> Some(2) =|
";
    assert_eq!(shrink(&QueueModel::new(), &calls).unwrap().to_string(), expected);
}

#[test]
fn a_thread_whose_calls_overlap_gets_more_rows() {
    let calls = [Call::pending(7, 0, 1), Call::new(7, 1, 2, 2), Call::new(7, 3, 4, 3)];
    let expected = "\
thread 7  |- 1 ------------->
thread 7    |- 2 -| |- 3 -|
";
    assert_eq!(Timeline::new(&calls).to_string(), expected);
}

#[test]
fn long_histories_wrap_between_labels() {
    let mut calls = in_sequence((0..100).map(Push));
    calls.push(Call::new(1, 0, 500, Pop(None)));
    let text = Timeline::new(&calls).to_string();
    assert!(text.lines().all(|line| line.len() <= 120), "{text}");
    assert!((0..100).all(|item| text.contains(&format!(" push({item}) "))), "{text}");
}

struct Verbatim(String);

impl fmt::Debug for Verbatim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[test]
fn awkward_labels_cannot_break_either_picture() {
    let calls = in_sequence(["</text>&\n\0".to_owned(), "é".repeat(500)].map(Verbatim));
    let timeline = Timeline::new(&calls).caption("a < b");
    let (text, svg) = (timeline.to_string(), timeline.to_svg());
    assert_eq!(text.lines().count(), 3, "{text}");
    assert!(text.contains("é... -|"), "{text}");
    assert!(svg.contains("&lt;/text&gt;&amp;") && svg.contains("a &lt; b") && !svg.contains('\0'));
    assert_eq!(svg.matches("<text").count(), svg.matches("</text>").count());
    assert!(svg.contains(&format!("<title>{}, from 2 to 3</title>", "é".repeat(500))));
}

#[test]
fn empty_and_malformed_histories_can_be_drawn() {
    assert_eq!(Timeline::new::<()>(&[]).to_string(), "");
    assert!(Timeline::new::<()>(&[]).to_svg().ends_with("</svg>\n"));
    assert_eq!(Timeline::new(&[Call::new(0, 9, 1, 5)]).to_string(), "thread 0  |- 5 -|\n");
}
