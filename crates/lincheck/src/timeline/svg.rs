//! Paints a timeline as a self-contained SVG image.

use std::fmt;

use super::{Bar, Timeline};

// In pixels. A column is a little wider than a character of the 13-pixel monospace font.
const COLUMN: usize = 8;
const MARGIN: usize = 16;
const CAPTION: usize = 20;
const ROW: usize = 38;
const BAR: usize = 26;
/// From the top of a bar, or of a caption, to the baseline of its text.
const BASELINE: usize = 17;

impl Timeline {
    /// The picture as an SVG document. Pointing at a bar shows its whole label and its times.
    pub fn to_svg(&self) -> String {
        Svg(self).to_string()
    }
}

struct Svg<'a>(&'a Timeline);

impl Svg<'_> {
    fn x(&self, column: usize) -> usize {
        MARGIN + (self.0.name_width() + 2 + column) * COLUMN
    }

    fn y(&self, row: usize) -> usize {
        MARGIN + self.0.captions.len() * CAPTION + (ROW - BAR) + row * ROW
    }

    fn bar(&self, f: &mut fmt::Formatter<'_>, bar: &Bar) -> fmt::Result {
        let (left, right, top) = (self.x(bar.left), self.x(bar.right), self.y(bar.row));
        let (fill, stroke) = match (bar.highlighted, bar.pending) {
            (true, _) => ("#fee2e2", "#b91c1c"),
            (false, true) => ("#f8fafc", "#64748b"),
            (false, false) => ("#dbeafe", "#1d4ed8"),
        };
        let weight = if bar.highlighted { 2.5 } else { 1.0 };
        write!(f, "<g><title>{}</title>", escape(&bar.details))?;
        write!(f, r#"<path fill="{fill}" stroke="{stroke}" stroke-width="{weight}" "#)?;
        if bar.pending {
            let half = BAR / 2;
            let point = format!("l{COLUMN} {half}l-{COLUMN} {half}");
            write!(f, r#"stroke-dasharray="4 3" d="M{left} {top}H{right}{point}H{left}z"/>"#)?;
        } else {
            write!(f, r#"d="M{left} {top}H{right}v{BAR}H{left}z"/>"#)?;
        }
        text(f, left + 2 * COLUMN, top, &bar.label)?;
        writeln!(f, "</g>")
    }
}

impl fmt::Display for Svg<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Timeline { captions, bars, rows, columns } = self.0;
        let caption_width = captions.iter().map(|line| line.chars().count() * COLUMN).max();
        let (left, right) = (self.x(0), self.x(*columns));
        let width = right.max(MARGIN + caption_width.unwrap_or(0)) + MARGIN;
        let height = self.y(rows.len()) + MARGIN / 2;

        write!(f, r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" "#)?;
        writeln!(f, r#"viewBox="0 0 {width} {height}" font-family="monospace" font-size="13">"#)?;
        writeln!(f, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
        for (line, caption) in captions.iter().enumerate() {
            text(f, MARGIN, MARGIN / 2 + line * CAPTION, caption)?;
        }
        for (row, name) in rows.iter().enumerate() {
            text(f, MARGIN, self.y(row), name)?;
            let middle = self.y(row) + BAR / 2;
            writeln!(f, r##"<path stroke="#cbd5e1" d="M{left} {middle}H{right}"/>"##)?;
        }
        // Guides at a marked call's edges show at a glance which calls it overlaps.
        let (top, bottom) = (self.y(0) - (ROW - BAR) / 2, self.y(rows.len()) - (ROW - BAR) / 2);
        for bar in bars.iter().filter(|bar| bar.highlighted) {
            let (from, to) = (self.x(bar.left), self.x(bar.right));
            let guides = format!("M{from} {top}V{bottom}M{to} {top}V{bottom}");
            writeln!(f, r##"<path stroke="#b91c1c" stroke-dasharray="2 3" d="{guides}"/>"##)?;
        }
        bars.iter().try_for_each(|bar| self.bar(f, bar))?;
        writeln!(f, "</svg>")
    }
}

fn text(f: &mut fmt::Formatter<'_>, left: usize, top: usize, text: &str) -> fmt::Result {
    write!(f, r#"<text x="{left}" y="{}">{}</text>"#, top + BASELINE, escape(text))
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
