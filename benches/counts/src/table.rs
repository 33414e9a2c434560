//! A Markdown table whose columns also line up in a terminal.

use std::io::{self, Write};

/// Prints the table and then `notes`. The reader of the output may stop early, as `head` does.
pub fn print<const N: usize>(
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
    notes: &str,
) -> io::Result<()> {
    let mut lines = vec![header.map(String::from)];
    lines.extend(rows);
    let widths: [usize; N] = std::array::from_fn(|column| {
        lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0)
    });
    lines.insert(1, widths.map(|width| "-".repeat(width)));

    let mut text = String::new();
    for line in lines {
        text.extend(line.iter().zip(widths).map(|(entry, width)| format!("| {entry:width$} ")));
        text += "|\n";
    }
    match write!(io::stdout(), "{text}\n{notes}") {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}
