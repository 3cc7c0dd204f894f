//! One panel of a figure: its axes and its series. Lengths are in pixels.

use plotters::style::RGBColor;
use plotters::style::text_anchor::HPos;

use crate::axis::Axis;
use crate::canvas::{Bounds, Canvas, INK, Point};
use crate::error::Result;
use crate::scale::Scale;
use crate::series::Series;
use crate::text::{text_width, widest};

const TITLE_TEXT: f64 = 13.0;
const TICK_TEXT: f64 = 12.0;
const STRETCH_TEXT: f64 = 11.0;

/// The room around the plot. On the left, that of the ticks' labels is added.
const LEFT_MARGIN: f64 = 42.0;
const RIGHT_MARGIN: f64 = 18.0;
const TOP_MARGIN: f64 = 14.0;
const TOP_MARGIN_WITH_TITLE: f64 = 36.0;
const BOTTOM_MARGIN: f64 = 52.0;
const MIN_LABEL_WIDTH: f64 = 20.0;

/// How far the titles at the top and on the left lie from the edge of the panel.
const TITLE_INSET: f64 = 18.0;
/// How far each other text lies from the edge of the plot.
const X_TITLE_OFFSET: f64 = 37.0;
const X_LABEL_OFFSET: f64 = 15.0;
const Y_LABEL_OFFSET: f64 = 7.0;
const STRETCH_NAME_OFFSET: f64 = 13.0;
/// How far the first stretch's name may reach to the left of the plot.
const STRETCH_NAME_OVERHANG: f64 = 20.0;
const STRETCH_NAME_GAP: f64 = 2.0;

const TICK_LENGTH: f64 = 4.0;
/// How far the cap of an error bar reaches to each side.
const CAP_REACH: f64 = 4.0;
const LINE_WIDTH: f64 = 1.0;
const GRID_WIDTH: f64 = 0.8;
const GRID_COLOR: RGBColor = RGBColor(228, 228, 228);
const STRETCH_COLOR: RGBColor = RGBColor(240, 240, 236);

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

/// The part of a panel that the axes enclose.
struct Plot {
    bounds: Bounds,
    x_scale: Scale,
    y_scale: Scale,
}

impl Plot {
    /// Where a value of the horizontal axis lies on the canvas.
    fn x(&self, value: f64) -> f64 {
        let Bounds { left, right, .. } = self.bounds;
        left + self.x_scale.share(value) * (right - left)
    }

    /// Where a value of the vertical axis lies on the canvas.
    fn y(&self, value: f64) -> f64 {
        let Bounds { top, bottom, .. } = self.bounds;
        bottom - self.y_scale.share(value) * (bottom - top)
    }

    fn draw_x_ticks(&self, canvas: &Canvas<'_>) -> Result<()> {
        let Bounds { top, bottom, .. } = self.bounds;
        for tick in self.x_scale.ticks() {
            let x = self.x(tick.value);
            canvas.line(&[(x, top), (x, bottom)], GRID_COLOR, GRID_WIDTH)?;
            canvas.line(&[(x, bottom), (x, bottom + TICK_LENGTH)], INK, LINE_WIDTH)?;

            let at = (x, bottom + X_LABEL_OFFSET);
            canvas.text(&tick.label, at, TICK_TEXT, HPos::Center)?;
        }
        Ok(())
    }

    fn draw_y_ticks(&self, canvas: &Canvas<'_>) -> Result<()> {
        let Bounds { left, right, .. } = self.bounds;
        for tick in self.y_scale.ticks() {
            let y = self.y(tick.value);
            canvas.line(&[(left, y), (right, y)], GRID_COLOR, GRID_WIDTH)?;
            canvas.line(&[(left - TICK_LENGTH, y), (left, y)], INK, LINE_WIDTH)?;

            let at = (left - Y_LABEL_OFFSET, y);
            canvas.text(&tick.label, at, TICK_TEXT, HPos::Right)?;
        }
        Ok(())
    }

    fn draw_border(&self, canvas: &Canvas<'_>) -> Result<()> {
        let [top_left, top_right, bottom_right, bottom_left] = self.bounds.corners();
        let border = [top_left, bottom_left, bottom_right, top_right, top_left];
        canvas.line(&border, INK, LINE_WIDTH)
    }
}

impl Chart {
    /// Draws the chart so that it fills `panel`.
    pub(crate) fn draw(&self, canvas: &Canvas<'_>, panel: Bounds) -> Result<()> {
        let plot = self.plot_within(panel);

        if self.x.stretches.is_empty() {
            plot.draw_x_ticks(canvas)?;
        } else {
            self.draw_stretches(canvas, &plot)?;
        }
        plot.draw_y_ticks(canvas)?;
        plot.draw_border(canvas)?;
        self.draw_titles(canvas, panel, plot.bounds)?;

        for series in &self.series {
            self.draw_series(canvas, &plot, series)?;
        }
        Ok(())
    }

    /// The points of a series that both axes can show, each as (x, y, error).
    fn shown(&self, series: &Series) -> impl Iterator<Item = (f64, f64, f64)> {
        let points = series.points.iter().copied();
        points.filter(|&(x, y, _)| self.x.shows(x) && self.y.shows(y))
    }

    fn plot_within(&self, panel: Bounds) -> Plot {
        let points = self.series.iter().flat_map(|series| self.shown(series));
        let x_scale = self.x.scale(points.map(|(x, ..)| x));

        let points = self.series.iter().flat_map(|series| self.shown(series));
        let y_scale = self
            .y
            .scale(points.flat_map(|(_, y, error)| [y - error, y, y + error]));

        let ticks = y_scale.ticks();
        let label_width = widest(ticks.iter().map(|tick| &tick.label), TICK_TEXT);
        let top_margin = if self.title.is_empty() {
            TOP_MARGIN
        } else {
            TOP_MARGIN_WITH_TITLE
        };
        let bounds = Bounds {
            left: panel.left + LEFT_MARGIN + label_width.max(MIN_LABEL_WIDTH),
            top: panel.top + top_margin,
            right: panel.right - RIGHT_MARGIN,
            bottom: panel.bottom - BOTTOM_MARGIN,
        };
        Plot {
            bounds,
            x_scale,
            y_scale,
        }
    }

    /// Shades every second stretch, and names each whose name has room.
    fn draw_stretches(&self, canvas: &Canvas<'_>, plot: &Plot) -> Result<()> {
        let mut free_from = plot.bounds.left - STRETCH_NAME_OVERHANG;
        for (index, stretch) in self.x.stretches.iter().enumerate() {
            let band = Bounds {
                left: plot.x(stretch.start),
                right: plot.x(stretch.end),
                ..plot.bounds
            };
            if index % 2 == 1 {
                canvas.polygon(&band.corners(), STRETCH_COLOR)?;
            }

            let middle = (band.left + band.right) / 2.0;
            let half_width = text_width(&stretch.name, STRETCH_TEXT) / 2.0;
            if middle - half_width > free_from {
                let at = (middle, band.bottom + STRETCH_NAME_OFFSET);
                canvas.text(&stretch.name, at, STRETCH_TEXT, HPos::Center)?;
                free_from = middle + half_width + STRETCH_NAME_GAP;
            }
        }
        Ok(())
    }

    fn draw_titles(&self, canvas: &Canvas<'_>, panel: Bounds, plot: Bounds) -> Result<()> {
        let middle_x = (plot.left + plot.right) / 2.0;
        let middle_y = (plot.top + plot.bottom) / 2.0;
        let above = (middle_x, panel.top + TITLE_INSET);
        let below = (middle_x, plot.bottom + X_TITLE_OFFSET);
        let beside = (panel.left + TITLE_INSET, middle_y);

        canvas.text(&self.title, above, TITLE_TEXT, HPos::Center)?;
        canvas.text(&self.x.title, below, TITLE_TEXT, HPos::Center)?;
        canvas.upward_text(&self.y.title, beside, TITLE_TEXT, HPos::Center)
    }

    fn draw_series(&self, canvas: &Canvas<'_>, plot: &Plot, series: &Series) -> Result<()> {
        let path: Vec<Point> = self
            .shown(series)
            .map(|(x, y, _)| (plot.x(x), plot.y(y)))
            .collect();
        series.stroke(canvas, &path)?;

        for (x, y, error) in self.shown(series) {
            if error > 0.0 {
                let bar = error_bar(plot.x(x), plot.y(y - error), plot.y(y + error));
                canvas.line(&bar, series.color(), LINE_WIDTH)?;
            }
            series.mark(canvas, (plot.x(x), plot.y(y)))?;
        }
        Ok(())
    }
}

/// A vertical line with a cap at each end, as one path.
fn error_bar(x: f64, low: f64, high: f64) -> [Point; 6] {
    let left = x - CAP_REACH;
    let right = x + CAP_REACH;
    [
        (left, low),
        (right, low),
        (x, low),
        (x, high),
        (left, high),
        (right, high),
    ]
}
