//! Draws a history with a row for each thread. This file lays it out on a grid of characters, which
//! `text` and `svg` then paint.

mod svg;
mod text;

use std::fmt;

use crate::Call;
use crate::call::events;

/// The most characters of a label that are drawn.
const LABEL_LIMIT: usize = 60;
/// The columns between a bar's edge and its label.
const PADDING: usize = 3;

/// A picture of a history: `Display` draws it as text, and [`to_svg`](Self::to_svg) as an image.
///
/// Each call is a bar labelled with its operation's `Debug` form. Bars overlap exactly where calls
/// do; their lengths are not to scale.
///
/// ```
/// use natpar_lincheck::models::RegisterOp::*;
/// use natpar_lincheck::{Call, Timeline};
///
/// let calls = [Call::new(0, 0, 2, Write(1)), Call::pending(1, 1, Write(2))];
/// let timeline = Timeline::new(&calls).highlight(0);
/// assert_eq!(
///     timeline.to_string(),
///     "thread 0  |= write(1) =|\n\
///      thread 1    |- write(2) ->\n"
/// );
/// assert!(timeline.to_svg().starts_with("<svg"));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Timeline {
    captions: Vec<String>,
    /// One for each call, in the history's order.
    bars: Vec<Bar>,
    /// The name of each row. A thread gets further rows if its calls overlap.
    rows: Vec<String>,
    columns: usize,
}

#[derive(Clone, Debug)]
struct Bar {
    row: usize,
    /// The first and last column.
    left: usize,
    right: usize,
    label: String,
    /// The label in full, with the times.
    details: String,
    pending: bool,
    highlighted: bool,
}

impl Timeline {
    /// Lays out `calls`. One that ends before its start is drawn as ending at its start.
    pub fn new<Op: fmt::Debug>(calls: &[Call<Op>]) -> Self {
        let mut bars: Vec<_> = calls.iter().map(Bar::new).collect();
        let columns = assign_columns(calls, &mut bars);
        let rows = assign_rows(calls, &mut bars);
        Self { captions: Vec::new(), bars, rows, columns }
    }

    /// Marks the call with this index.
    ///
    /// # Panics
    ///
    /// If there is no such call.
    #[track_caller]
    pub fn highlight(mut self, call: usize) -> Self {
        let count = self.bars.len();
        assert!(call < count, "cannot highlight call {call} of a timeline with {count} calls");
        self.bars[call].highlighted = true;
        self
    }

    /// Adds a line of text above the picture.
    pub fn caption(mut self, line: impl AsRef<str>) -> Self {
        self.captions.push(one_line(line.as_ref()));
        self
    }

    /// The width of the longest row name.
    fn name_width(&self) -> usize {
        self.rows.iter().map(String::len).max().unwrap_or(0)
    }
}

impl Bar {
    fn new<Op: fmt::Debug>(call: &Call<Op>) -> Self {
        let full = one_line(&format!("{:?}", call.op));
        let details = match call.end {
            Some(end) => format!("{full}, from {} to {end}", call.start),
            None => format!("{full}, from {} on", call.start),
        };
        let label = match full.chars().count() {
            ..=LABEL_LIMIT => full,
            _ => full.chars().take(LABEL_LIMIT - 3).chain("...".chars()).collect(),
        };
        let pending = call.end.is_none();
        Self { row: 0, left: 0, right: 0, label, details, pending, highlighted: false }
    }

    /// The least `right` that leaves room for the label.
    fn narrowest_right(&self) -> usize {
        self.left + self.label.chars().count() + 2 * PADDING - 1
    }
}

/// Gives each start and end its own column, in order of time, and returns the width.
fn assign_columns<Op>(calls: &[Call<Op>], bars: &mut [Bar]) -> usize {
    let times = calls.iter().map(|call| (call.start, call.end.map(|end| end.max(call.start))));
    let mut free = 0;
    for (_, is_end, index) in events(times) {
        let bar = &mut bars[index];
        if is_end {
            free = free.max(bar.narrowest_right());
            bar.right = free;
        } else {
            bar.left = free;
        }
        free += 2;
    }
    // Pending calls run off the right-hand edge, past everything else.
    let reach = |bar: &Bar| if bar.pending { bar.narrowest_right().max(free) } else { bar.right };
    let edge = bars.iter().map(reach).max().unwrap_or(0);
    bars.iter_mut().filter(|bar| bar.pending).for_each(|bar| bar.right = edge);
    edge + 1
}

/// Puts each bar in the first row of its thread that has room, and returns the rows' names.
fn assign_rows<Op>(calls: &[Call<Op>], bars: &mut [Bar]) -> Vec<String> {
    let mut order: Vec<_> = (0..calls.len()).collect();
    order.sort_unstable_by_key(|&index| (calls[index].thread, bars[index].left));
    let mut names = Vec::new();
    for thread in order.chunk_by(|&a, &b| calls[a].thread == calls[b].thread) {
        let mut row_ends = Vec::new();
        for &index in thread {
            let bar = &mut bars[index];
            let row = row_ends.iter().take_while(|&&end| end >= bar.left).count();
            row_ends.resize(row_ends.len().max(row + 1), 0);
            (row_ends[row], bar.row) = (bar.right, names.len() + row);
        }
        names.extend(row_ends.iter().map(|_| format!("thread {}", calls[thread[0]].thread)));
    }
    names
}

/// Replaces the characters that would break a row of text or an XML document.
fn one_line(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}
