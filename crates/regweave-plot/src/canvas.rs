//! A thin layer over plotters that takes coordinates in fractions of a pixel.

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::error::{Error, Result};
use crate::text::printable;

/// The x and y of a point. On a canvas, y grows downwards.
pub(crate) type Point = (f64, f64);

/// The palette, in colours that colour-blind readers can tell apart. Blue and red come first.
pub(crate) const COLORS: [RGBColor; 8] = [
    RGBColor(0, 94, 184),
    RGBColor(204, 37, 41),
    RGBColor(0, 148, 108),
    RGBColor(222, 143, 5),
    RGBColor(136, 78, 160),
    RGBColor(70, 170, 220),
    RGBColor(140, 86, 50),
    RGBColor(70, 70, 70),
];
pub(crate) const POSITIVE: RGBColor = COLORS[0];
pub(crate) const NEGATIVE: RGBColor = COLORS[1];
pub(crate) const INK: RGBColor = RGBColor(34, 34, 34);

/// plotters takes only integer coordinates, so everything is drawn this many times larger, and the SVG's
/// width and height scale it back down.
const FINE: f64 = 10.0;
/// plotters divides a font's size by this.
const FONT_DIVISOR: f64 = 1.24;
const FONTS: &str = "DejaVu Sans, Verdana, sans-serif";
const DASH_LENGTH: f64 = 7.0;
const DASH_GAP: f64 = 4.0;
const RING_WIDTH: f64 = 1.5;

/// The edges of an upright rectangle.
#[derive(Clone, Copy)]
pub(crate) struct Bounds {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Bounds {
    pub fn square((left, top): Point, side: f64) -> Self {
        Self {
            left,
            top,
            right: left + side,
            bottom: top + side,
        }
    }

    /// Clockwise from the top left.
    pub fn corners(self) -> [Point; 4] {
        let Self {
            left,
            top,
            right,
            bottom,
        } = self;
        [(left, top), (right, top), (right, bottom), (left, bottom)]
    }
}

pub(crate) struct Canvas<'a>(DrawingArea<SVGBackend<'a>, Shift>);

fn fine((x, y): Point) -> (i32, i32) {
    ((x * FINE).round() as i32, (y * FINE).round() as i32)
}

fn fine_path(points: &[Point]) -> Vec<(i32, i32)> {
    points.iter().copied().map(fine).collect()
}

fn fine_length(length: f64) -> u32 {
    (length * FINE) as u32
}

/// Calls `draw` on a white canvas of the given size, and returns the SVG.
pub(crate) fn svg(
    width: f64,
    height: f64,
    draw: impl FnOnce(&Canvas<'_>) -> Result<()>,
) -> Result<String> {
    let (fine_width, fine_height) = fine((width, height));
    let mut text = String::new();
    {
        let backend = SVGBackend::with_string(&mut text, (fine_width as u32, fine_height as u32));
        let canvas = Canvas(backend.into_drawing_area());
        canvas.0.fill(&WHITE).map_err(Error::new)?;
        draw(&canvas)?;
        canvas.0.present().map_err(Error::new)?;
    }

    let drawn = format!("width=\"{fine_width}\" height=\"{fine_height}\"");
    let shown = format!("width=\"{width:.0}\" height=\"{height:.0}\" stroke-linejoin=\"round\"");
    Ok(text.replacen(&drawn, &shown, 1))
}

impl Canvas<'_> {
    pub fn line(&self, points: &[Point], color: impl Color, width: f64) -> Result<()> {
        let style = color.stroke_width(fine_length(width));
        let path = PathElement::new(fine_path(points), style);
        self.0.draw(&path).map_err(Error::new)
    }

    pub fn dashed(&self, points: &[Point], color: impl Color, width: f64) -> Result<()> {
        let style = color.stroke_width(fine_length(width));
        let dash = fine_length(DASH_LENGTH);
        let gap = fine_length(DASH_GAP);
        let path = DashedPathElement::new(fine_path(points), dash, gap, style);
        self.0.draw(&path).map_err(Error::new)
    }

    pub fn disc(&self, center: Point, radius: f64, color: impl Color) -> Result<()> {
        let circle = Circle::new(fine(center), fine_length(radius), color.filled());
        self.0.draw(&circle).map_err(Error::new)
    }

    pub fn ring(&self, center: Point, radius: f64) -> Result<()> {
        let style = INK.stroke_width(fine_length(RING_WIDTH));
        let circle = Circle::new(fine(center), fine_length(radius), style);
        self.0.draw(&circle).map_err(Error::new)
    }

    pub fn polygon(&self, corners: &[Point], color: impl Color) -> Result<()> {
        let polygon = Polygon::new(fine_path(corners), color.filled());
        self.0.draw(&polygon).map_err(Error::new)
    }

    /// Draws text that is centred vertically on `at`. `side` sets its horizontal alignment.
    pub fn text(&self, text: &str, at: Point, size: f64, side: HPos) -> Result<()> {
        self.turned_text(text, at, size, side, FontTransform::None)
    }

    /// The same, reading from the bottom to the top.
    pub fn upward_text(&self, text: &str, at: Point, size: f64, side: HPos) -> Result<()> {
        self.turned_text(text, at, size, side, FontTransform::Rotate270)
    }

    fn turned_text(
        &self,
        text: &str,
        at: Point,
        size: f64,
        side: HPos,
        turn: FontTransform,
    ) -> Result<()> {
        let fine_size = size * FINE * FONT_DIVISOR;
        let font = FontDesc::new(FontFamily::Name(FONTS), fine_size, FontStyle::Normal);
        let style = font
            .transform(turn)
            .color(&INK)
            .pos(Pos::new(side, VPos::Center));
        self.0
            .draw_text(&printable(text), &style, fine(at))
            .map_err(Error::new)
    }
}
