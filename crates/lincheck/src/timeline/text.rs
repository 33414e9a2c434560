//! Paints a timeline in ASCII, wrapped to fit a terminal.

use std::{fmt, iter, ops::Range};

use super::{Bar, Timeline};

/// The columns drawn before wrapping.
const PAGE: usize = 108;

impl fmt::Display for Timeline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.captions.iter().try_for_each(|caption| writeln!(f, "{caption}"))?;
        let name_width = self.name_width();
        let mut start = 0;
        while start < self.columns && !self.bars.is_empty() {
            if start > 0 || !self.captions.is_empty() {
                writeln!(f)?;
            }
            let page = start..self.page_end(start);
            let mut rows = vec![vec![' '; page.len()]; self.rows.len()];
            for bar in &self.bars {
                bar.paint(&page, &mut rows[bar.row]);
            }
            for (name, row) in self.rows.iter().zip(rows) {
                let line = format!("{name:name_width$}  {}", String::from_iter(row));
                writeln!(f, "{}", line.trim_end())?;
            }
            start = page.end;
        }
        Ok(())
    }
}

impl Timeline {
    /// Where the page that begins at `start` ends: as late as it can without cutting a label.
    fn page_end(&self, start: usize) -> usize {
        let limit = start + PAGE;
        if self.columns <= limit {
            return self.columns;
        }
        let near: Vec<_> =
            self.bars.iter().filter(|b| b.left < limit && start <= b.right).collect();
        let cuts = |end, bar: &Bar| bar.left < end && end <= bar.narrowest_right();
        (start + 1..=limit).rfind(|&end| !near.iter().any(|bar| cuts(end, bar))).unwrap_or(limit)
    }
}

impl Bar {
    /// Draws the part of the bar that lies on `page`.
    fn paint(&self, page: &Range<usize>, row: &mut [char]) {
        let line = if self.highlighted { '=' } else { '-' };
        let end = if self.pending { '>' } else { '|' };
        let text = ['|', line, ' '].into_iter().chain(self.label.chars()).chain([' ']);
        let first = self.left.max(page.start);
        let glyphs = text.skip(first - self.left).chain(iter::repeat(line));
        for (column, glyph) in (first..page.end.min(self.right + 1)).zip(glyphs) {
            row[column - page.start] = if column == self.right { end } else { glyph };
        }
    }
}
