//! Charts drawn side by side, above a shared legend. Lengths are in pixels.

use plotters::style::text_anchor::HPos;

use crate::canvas::{Bounds, Canvas, svg};
use crate::chart::Chart;
use crate::error::Result;
use crate::series::Series;
use crate::text::text_width;

const LEGEND_TEXT: f64 = 13.0;
const LEGEND_ROW_HEIGHT: f64 = 22.0;
/// How far the middle of the legend's first row lies below the panels.
const LEGEND_OFFSET: f64 = 12.0;
/// The room that the legend leaves free, across the figure and down it.
const LEGEND_SIDE_MARGINS: f64 = 20.0;
const LEGEND_BOTTOM_MARGIN: f64 = 10.0;
/// The legend lies this far to the right of the centre.
const LEGEND_SHIFT: f64 = 15.0;

/// An entry of the legend is a sample of the line, then the label, then a gap.
const SAMPLE_LENGTH: f64 = 29.0;
const LABEL_START: f64 = 35.0;
const ENTRY_GAP: f64 = 17.0;

/// How many panels lie in a row, and the size of each.
#[derive(Clone, Copy)]
struct Arrangement {
    across: usize,
    width: f64,
    height: f64,
}

/// Draws the panels from left to right in one SVG.
///
/// # Errors
/// If the drawing library fails.
pub fn charts(panels: &[Chart]) -> Result<String> {
    let arrangement = Arrangement {
        across: panels.len().max(1),
        width: if panels.len() > 1 { 370.0 } else { 560.0 },
        height: 350.0,
    };
    draw_figure(panels, arrangement)
}

/// Draws wide, low panels in one SVG: one across the page, or several in rows of two.
///
/// # Errors
/// If the drawing library fails.
pub fn strips(panels: &[Chart]) -> Result<String> {
    let arrangement = if panels.len() > 1 {
        Arrangement {
            across: 2,
            width: 590.0,
            height: 230.0,
        }
    } else {
        Arrangement {
            across: 1,
            width: 1180.0,
            height: 280.0,
        }
    };
    draw_figure(panels, arrangement)
}

impl Arrangement {
    fn panel(self, index: usize) -> Bounds {
        let left = (index % self.across) as f64 * self.width;
        let top = (index / self.across) as f64 * self.height;
        Bounds {
            left,
            top,
            right: left + self.width,
            bottom: top + self.height,
        }
    }
}

fn draw_figure(panels: &[Chart], arrangement: Arrangement) -> Result<String> {
    let panel_rows = panels.len().div_ceil(arrangement.across).max(1);
    let panels_height = arrangement.height * panel_rows as f64;
    let width = arrangement.width * arrangement.across as f64;

    let legend = legend_rows(panels, width - LEGEND_SIDE_MARGINS);
    let height = panels_height + LEGEND_BOTTOM_MARGIN + LEGEND_ROW_HEIGHT * legend.len() as f64;

    svg(width, height, |canvas| {
        for (index, chart) in panels.iter().enumerate() {
            chart.draw(canvas, arrangement.panel(index))?;
        }
        for (index, row) in legend.iter().enumerate() {
            let y = panels_height + LEGEND_OFFSET + LEGEND_ROW_HEIGHT * index as f64;
            draw_legend_row(canvas, row, width, y)?;
        }
        Ok(())
    })
}

/// The first series of each label, in rows that are narrower than `max_width`.
fn legend_rows(panels: &[Chart], max_width: f64) -> Vec<Vec<&Series>> {
    let mut rows: Vec<Vec<&Series>> = Vec::new();
    for series in panels.iter().flat_map(|panel| &panel.series) {
        let is_listed = rows
            .iter()
            .flatten()
            .any(|listed| listed.label() == series.label());
        if is_listed {
            continue;
        }

        match rows.last_mut() {
            Some(row) if row_width(row) + entry_width(series) < max_width => row.push(series),
            _ => rows.push(vec![series]),
        }
    }
    rows
}

fn entry_width(series: &Series) -> f64 {
    LABEL_START + ENTRY_GAP + text_width(series.label(), LEGEND_TEXT)
}

fn row_width(row: &[&Series]) -> f64 {
    row.iter().copied().map(entry_width).sum()
}

fn draw_legend_row(canvas: &Canvas<'_>, row: &[&Series], figure_width: f64, y: f64) -> Result<()> {
    let mut x = (figure_width + 2.0 * LEGEND_SHIFT - row_width(row)) / 2.0;
    for series in row {
        series.stroke(canvas, &[(x, y), (x + SAMPLE_LENGTH, y)])?;
        series.mark(canvas, (x + SAMPLE_LENGTH / 2.0, y))?;
        canvas.text(
            series.label(),
            (x + LABEL_START, y),
            LEGEND_TEXT,
            HPos::Left,
        )?;
        x += entry_width(series);
    }
    Ok(())
}
