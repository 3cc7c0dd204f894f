//! A series of points, and how it is drawn.

use std::f64::consts::TAU;

use plotters::style::RGBColor;

use crate::canvas::{COLORS, Canvas, Point};
use crate::error::Result;

const THICK_LINE: f64 = 2.2;
const MEDIUM_LINE: f64 = 1.5;
const THIN_LINE: f64 = 1.2;
const GUIDE_COLOR: RGBColor = RGBColor(110, 110, 110);
const RING_RADIUS: f64 = 8.0;

/// A regular polygon that marks a point.
struct Marker {
    sides: u32,
    /// The direction of its first corner, in turns clockwise from the right.
    turn: f64,
    radius: f64,
}

/// A disc, a square, a triangle, a diamond and a triangle that points down.
const MARKERS: [Marker; 5] = [
    Marker::new(12, 0.0, 3.4),
    Marker::new(4, 0.125, 4.3),
    Marker::new(3, 0.75, 4.8),
    Marker::new(4, 0.0, 4.5),
    Marker::new(3, 0.25, 4.8),
];

impl Marker {
    const fn new(sides: u32, turn: f64, radius: f64) -> Self {
        Self {
            sides,
            turn,
            radius,
        }
    }

    fn corners(&self, (x, y): Point) -> Vec<Point> {
        (0..self.sides)
            .map(|i| TAU * (self.turn + f64::from(i) / f64::from(self.sides)))
            .map(|angle| (x + self.radius * angle.cos(), y + self.radius * angle.sin()))
            .collect()
    }
}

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

    pub(crate) fn label(&self) -> &str {
        &self.label
    }

    pub(crate) fn color(&self) -> RGBColor {
        COLORS[self.color % COLORS.len()]
    }

    /// Draws its line along `path`, if it has one.
    pub(crate) fn stroke(&self, canvas: &Canvas<'_>, path: &[Point]) -> Result<()> {
        match self.look {
            Look::Solid => canvas.line(path, self.color(), THICK_LINE),
            Look::Marked => canvas.line(path, self.color(), MEDIUM_LINE),
            Look::Dashed => canvas.dashed(path, self.color(), THICK_LINE),
            Look::Guide => canvas.dashed(path, GUIDE_COLOR, THIN_LINE),
            Look::Scattered | Look::Ringed => Ok(()),
        }
    }

    /// Draws one marker. Series differ in shape as well as colour, so that they stay distinct in greyscale.
    pub(crate) fn mark(&self, canvas: &Canvas<'_>, center: Point) -> Result<()> {
        match self.look {
            Look::Ringed => canvas.ring(center, RING_RADIUS),
            Look::Marked | Look::Scattered => {
                let marker = &MARKERS[self.color % MARKERS.len()];
                canvas.polygon(&marker.corners(center), self.color())
            }
            Look::Solid | Look::Dashed | Look::Guide => Ok(()),
        }
    }
}
