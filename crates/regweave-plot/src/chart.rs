//! Line charts, drawn side by side above a shared legend.

use std::f64::consts::TAU;

use plotters::style::text_anchor::HPos;
use plotters::style::{FontTransform, RGBColor};

use crate::axis::Axis;
use crate::canvas::{COLORS, Canvas, INK, Point, Result, svg, text_width};

/// How a series is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Look {
    /// A line.
    Solid,
    /// A dashed line.
    Dashed,
    /// A line through markers.
    Marked,
    /// Markers alone.
    Scattered,
    /// A thin grey dashed line, for reference.
    Guide,
    /// A ring around each point, to single it out.
    Ringed,
}

/// A set of points that are drawn in one style and have one entry in the legend.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Series {
    label: String,
    color: usize,
    look: Look,
    /// Each point's x, its y, and half the length of its error bar.
    pub points: Vec<(f64, f64, f64)>,
}

/// One panel of a figure, with its own axes.
#[derive(Clone, Debug)]
pub struct Chart {
    /// The title above the panel.
    pub title: String,
    /// The horizontal axis.
    pub x: Axis,
    /// The vertical axis.
    pub y: Axis,
    /// The series drawn in the panel.
    pub series: Vec<Series>,
}

const TEXT: f64 = 13.0;
const HEIGHT: f64 = 350.0;

impl Series {
    /// Makes a series. `color` is an index into the palette, where 0 is blue and 1 is red. It also chooses
    /// the shape of the marker.
    pub fn new(label: &str, color: usize, look: Look, points: Vec<(f64, f64, f64)>) -> Self {
        Self {
            label: label.into(),
            color,
            look,
            points,
        }
    }

    fn color(&self) -> RGBColor {
        COLORS[self.color % COLORS.len()]
    }

    fn stroke(&self, canvas: &Canvas<'_>, path: &[Point]) -> Result<()> {
        match self.look {
            Look::Solid => canvas.line(path, self.color(), 2.2),
            Look::Marked => canvas.line(path, self.color(), 1.5),
            Look::Dashed => canvas.dashed(path, self.color(), 2.2),
            Look::Guide => canvas.dashed(path, RGBColor(110, 110, 110), 1.2),
            Look::Scattered | Look::Ringed => Ok(()),
        }
    }

    /// Draws one marker. Series differ in shape as well as colour, so that they stay distinct in greyscale.
    fn mark(&self, canvas: &Canvas<'_>, (x, y): Point) -> Result<()> {
        let (sides, turn, radius) = [
            (12, 0.0, 3.4),
            (4, 0.125, 4.3),
            (3, 0.75, 4.8),
            (4, 0.0, 4.5),
            (3, 0.25, 4.8),
        ][self.color % 5];
        let angles = (0..sides).map(|i| TAU * (turn + f64::from(i) / f64::from(sides)));
        match self.look {
            Look::Ringed => canvas.ring((x, y), 8.0),
            Look::Marked | Look::Scattered => canvas.polygon(
                &angles
                    .map(|a| (x + radius * a.cos(), y + radius * a.sin()))
                    .collect::<Vec<_>>(),
                self.color(),
            ),
            _ => Ok(()),
        }
    }
}

impl Chart {
    fn draw(
        &self,
        canvas: &Canvas<'_>,
        (offset, above): Point,
        (width, height): Point,
    ) -> Result<()> {
        let shown = |point: &&(f64, f64, f64)| self.x.shows(point.0) && self.y.shows(point.1);
        let points = || {
            self.series
                .iter()
                .flat_map(|series| &series.points)
                .filter(shown)
        };
        let (xs, ys) = (
            self.x.scale(points().map(|p| p.0)),
            self.y
                .scale(points().flat_map(|p| [p.1 - p.2, p.1, p.1 + p.2])),
        );
        let labels = ys
            .ticks()
            .iter()
            .map(|tick| text_width(&tick.1, TEXT - 1.0))
            .fold(20.0, f64::max);
        let (left, right) = (offset + 42.0 + labels, offset + width - 18.0);
        let (top, bottom) = (
            above + if self.title.is_empty() { 14.0 } else { 36.0 },
            above + height - 52.0,
        );
        let at = |x: f64, y: f64| {
            (
                left + xs.share(x) * (right - left),
                bottom - ys.share(y) * (bottom - top),
            )
        };
        let grid = RGBColor(228, 228, 228);
        let mut free = left - 20.0;
        for (i, (name, start, end)) in self.x.sections.iter().enumerate() {
            let (from, to, half) = (
                at(*start, 1.0).0,
                at(*end, 1.0).0,
                text_width(name, TEXT - 2.0) / 2.0,
            );
            if i % 2 == 1 {
                canvas.polygon(
                    &[(from, top), (to, top), (to, bottom), (from, bottom)],
                    RGBColor(240, 240, 236),
                )?;
            }
            if (from + to) / 2.0 - half > free {
                canvas.text(
                    name,
                    ((from + to) / 2.0, bottom + 13.0),
                    TEXT - 2.0,
                    HPos::Center,
                )?;
                free = (from + to) / 2.0 + half + 2.0;
            }
        }
        for (value, label) in xs
            .ticks()
            .into_iter()
            .filter(|_| self.x.sections.is_empty())
        {
            let x = at(value, 1.0).0;
            canvas.line(&[(x, top), (x, bottom)], grid, 0.8)?;
            canvas.line(&[(x, bottom), (x, bottom + 4.0)], INK, 1.0)?;
            canvas.text(&label, (x, bottom + 15.0), TEXT - 1.0, HPos::Center)?;
        }
        for (value, label) in ys.ticks() {
            let y = at(1.0, value).1;
            canvas.line(&[(left, y), (right, y)], grid, 0.8)?;
            canvas.line(&[(left - 4.0, y), (left, y)], INK, 1.0)?;
            canvas.text(&label, (left - 7.0, y), TEXT - 1.0, HPos::Right)?;
        }
        canvas.line(
            &[
                (left, top),
                (left, bottom),
                (right, bottom),
                (right, top),
                (left, top),
            ],
            INK,
            1.0,
        )?;
        canvas.text(
            &self.title,
            ((left + right) / 2.0, above + 18.0),
            TEXT,
            HPos::Center,
        )?;
        canvas.text(
            &self.x.title,
            ((left + right) / 2.0, bottom + 37.0),
            TEXT,
            HPos::Center,
        )?;
        canvas.turned_text(
            &self.y.title,
            (offset + 18.0, (top + bottom) / 2.0),
            TEXT,
            HPos::Center,
            FontTransform::Rotate270,
        )?;
        for series in &self.series {
            series.stroke(
                canvas,
                &series
                    .points
                    .iter()
                    .filter(shown)
                    .map(|p| at(p.0, p.1))
                    .collect::<Vec<_>>(),
            )?;
            for &(x, y, error) in series.points.iter().filter(shown) {
                if error > 0.0 {
                    let ((x, low), (_, high)) = (at(x, y - error), at(x, y + error));
                    let bar = [
                        (x - 4.0, low),
                        (x + 4.0, low),
                        (x, low),
                        (x, high),
                        (x - 4.0, high),
                        (x + 4.0, high),
                    ];
                    canvas.line(&bar, series.color(), 1.0)?;
                }
                series.mark(canvas, at(x, y))?;
            }
        }
        Ok(())
    }
}

/// Draws the panels from left to right in one SVG.
///
/// # Errors
/// If the drawing library fails.
pub fn charts(panels: &[Chart]) -> Result<String> {
    arranged(
        panels,
        panels.len().max(1),
        (if panels.len() > 1 { 370.0 } else { 560.0 }, HEIGHT),
    )
}

/// Draws wide, low panels in one SVG: one across the page, or several in rows of two.
///
/// # Errors
/// If the drawing library fails.
pub fn strips(panels: &[Chart]) -> Result<String> {
    if panels.len() > 1 {
        arranged(panels, 2, (590.0, 230.0))
    } else {
        arranged(panels, 1, (1180.0, 280.0))
    }
}

/// Draws panels of one `size` in rows of `across`, above their legend.
fn arranged(panels: &[Chart], across: usize, size: Point) -> Result<String> {
    let (total, height) = (
        size.0 * across as f64,
        size.1 * panels.len().div_ceil(across).max(1) as f64,
    );
    let corner = |i: usize| ((i % across) as f64 * size.0, (i / across) as f64 * size.1);
    let room = |series: &Series| 52.0 + text_width(&series.label, TEXT);
    let mut legend: Vec<Vec<&Series>> = Vec::new();
    for series in panels.iter().flat_map(|panel| &panel.series) {
        if legend
            .iter()
            .flatten()
            .all(|listed| listed.label != series.label)
        {
            match legend.last_mut() {
                Some(row)
                    if row.iter().copied().chain([series]).map(room).sum::<f64>()
                        < total - 20.0 =>
                {
                    row.push(series)
                }
                _ => legend.push(vec![series]),
            }
        }
    }
    svg(
        (total, height + 10.0 + 22.0 * legend.len() as f64),
        |canvas| {
            panels
                .iter()
                .enumerate()
                .try_for_each(|(i, panel)| panel.draw(canvas, corner(i), size))?;
            for (i, row) in legend.iter().enumerate() {
                let (mut x, y) = (
                    (total + 30.0 - row.iter().copied().map(room).sum::<f64>()) / 2.0,
                    height + 12.0 + 22.0 * i as f64,
                );
                for series in row {
                    series.stroke(canvas, &[(x, y), (x + 29.0, y)])?;
                    series.mark(canvas, (x + 14.5, y))?;
                    canvas.text(&series.label, (x + 35.0, y), TEXT, HPos::Left)?;
                    x += room(series);
                }
            }
            Ok(())
        },
    )
}
