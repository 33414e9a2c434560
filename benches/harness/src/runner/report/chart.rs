//! Bar charts side by side, as SVG. Every bar starts at zero and carries its figure.

use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::Panel;
use crate::Role;
use crate::runner::label;

const WIDTH: i32 = 920;
/// The room for the names on the left, and for the figure after the longest bar.
const NAMES: i32 = 190;
const FIGURE: i32 = 70;
const LINE: i32 = 22;

const INK: RGBColor = RGBColor(0x1f, 0x23, 0x28);

fn colour(role: Role) -> RGBColor {
    match role {
        Role::Ours => RGBColor(0x1f, 0x6f, 0xd0),
        Role::Peer => RGBColor(0x8c, 0x95, 0x9f),
        Role::Reference | Role::Limit => RGBColor(0xd0, 0xd7, 0xde),
    }
}

pub(super) fn svg(title: Option<&str>, panels: &[Panel]) -> Result<String> {
    let names = panels.first().map_or(&[][..], |panel| &panel.bars);
    let top = if title.is_some() { 2 * LINE + 8 } else { LINE / 2 + 4 };
    let middle_of = |row: usize| top + LINE * (row as i32 + 1);
    let text = |size: i32, anchor| {
        ("sans-serif", size).into_font().color(&INK).pos(Pos::new(anchor, VPos::Center))
    };

    let mut svg = String::new();
    let size = (WIDTH as u32, middle_of(names.len()) as u32);
    let canvas = SVGBackend::with_string(&mut svg, size).into_drawing_area();
    canvas.fill(&WHITE)?;
    if let Some(title) = title {
        canvas.draw_text(title, &text(19, HPos::Center), (WIDTH / 2, LINE))?;
    }
    for (row, bar) in names.iter().enumerate() {
        canvas.draw_text(&bar.label, &text(16, HPos::Right), (NAMES - 10, middle_of(row)))?;
    }
    for (column, panel) in panels.iter().enumerate() {
        let width = (WIDTH - NAMES) / panels.len() as i32;
        let left = NAMES + width * column as i32;
        let longest =
            panel.bars.iter().filter_map(|bar| bar.value).fold(f64::MIN_POSITIVE, f64::max);
        let heading = ("sans-serif", 16, FontStyle::Bold).into_font().color(&INK);
        canvas.draw_text(
            &panel.title,
            &heading.pos(Pos::new(HPos::Left, VPos::Center)),
            (left, top),
        )?;
        for (row, bar) in panel.bars.iter().enumerate() {
            let Some(value) = bar.value else { continue };
            let right =
                left + ((value / longest * f64::from(width - FIGURE)).round() as i32).max(1);
            let y = middle_of(row);
            canvas.draw(&Rectangle::new(
                [(left, y - 8), (right, y + 8)],
                colour(bar.role).filled(),
            ))?;
            canvas.draw_text(&label::number(value), &text(15, HPos::Left), (right + 5, y))?;
        }
    }
    canvas.present()?;
    drop(canvas);
    Ok(svg)
}
