//! A thin layer over plotters that takes coordinates in fractions of a pixel.

use std::fmt;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// A figure or page that could not be made.
#[derive(Clone, Debug)]
pub struct Error(String);

impl Error {
    pub(crate) fn new(cause: impl fmt::Display) -> Self {
        Self(cause.to_string())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "cannot draw: {}", self.0)
    }
}

impl std::error::Error for Error {}

pub(crate) type Result<T> = std::result::Result<T, Error>;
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
pub(crate) const INK: RGBColor = RGBColor(34, 34, 34);

/// plotters takes only integer coordinates, so everything is drawn this many times larger, and the SVG's
/// width and height scale it back down.
const FINE: f64 = 10.0;

/// `text` with a space in place of each control character, and of any other that XML forbids.
pub(crate) fn printable(text: &str) -> String {
    text.chars()
        .map(|c| {
            if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') {
                ' '
            } else {
                c
            }
        })
        .collect()
}

/// The approximate width of `text` in DejaVu Sans, which is the widest of the usual fonts.
pub(crate) fn text_width(text: &str, size: f64) -> f64 {
    let em = |c: char| {
        if c > '\u{2e80}' {
            1.0
        } else if c.is_uppercase() {
            0.72
        } else if " ilt.,-:".contains(c) {
            0.36
        } else {
            0.63
        }
    };
    size * text.chars().map(em).sum::<f64>()
}

pub(crate) struct Canvas<'a>(DrawingArea<SVGBackend<'a>, Shift>);

fn fine((x, y): Point) -> (i32, i32) {
    ((x * FINE).round() as i32, (y * FINE).round() as i32)
}

/// Calls `draw` on a white canvas of the given size, and returns the SVG.
pub(crate) fn svg(
    (width, height): Point,
    draw: impl FnOnce(&Canvas<'_>) -> Result<()>,
) -> Result<String> {
    let (mut text, (wide, high)) = (String::new(), fine((width, height)));
    {
        let canvas = Canvas(
            SVGBackend::with_string(&mut text, (wide as u32, high as u32)).into_drawing_area(),
        );
        canvas.0.fill(&WHITE).map_err(Error::new)?;
        draw(&canvas)?;
        canvas.0.present().map_err(Error::new)?;
    }
    let shown = format!("width=\"{width:.0}\" height=\"{height:.0}\" stroke-linejoin=\"round\"");
    Ok(text.replacen(&format!("width=\"{wide}\" height=\"{high}\""), &shown, 1))
}

impl Canvas<'_> {
    pub fn line(&self, points: &[Point], color: impl Color, width: f64) -> Result<()> {
        let path = PathElement::new(
            points.iter().copied().map(fine).collect::<Vec<_>>(),
            color.stroke_width((width * FINE) as u32),
        );
        self.0.draw(&path).map_err(Error::new)
    }

    pub fn dashed(&self, points: &[Point], color: impl Color, width: f64) -> Result<()> {
        let (style, points) = (
            color.stroke_width((width * FINE) as u32),
            points.iter().copied().map(fine),
        );
        let path = plotters::element::DashedPathElement::new(
            points.collect::<Vec<_>>(),
            (7.0 * FINE) as u32,
            (4.0 * FINE) as u32,
            style,
        );
        self.0.draw(&path).map_err(Error::new)
    }

    pub fn disc(&self, center: Point, radius: f64, color: impl Color) -> Result<()> {
        self.0
            .draw(&Circle::new(
                fine(center),
                (radius * FINE) as u32,
                color.filled(),
            ))
            .map_err(Error::new)
    }

    pub fn ring(&self, center: Point, radius: f64) -> Result<()> {
        self.0
            .draw(&Circle::new(
                fine(center),
                (radius * FINE) as u32,
                INK.stroke_width(15),
            ))
            .map_err(Error::new)
    }

    pub fn polygon(&self, corners: &[Point], color: impl Color) -> Result<()> {
        self.0
            .draw(&Polygon::new(
                corners.iter().copied().map(fine).collect::<Vec<_>>(),
                color.filled(),
            ))
            .map_err(Error::new)
    }

    /// Draws text that is centred vertically on `at`. `side` sets its horizontal alignment.
    pub fn text(&self, text: &str, at: Point, size: f64, side: HPos) -> Result<()> {
        self.turned_text(text, at, size, side, FontTransform::None)
    }

    pub fn turned_text(
        &self,
        text: &str,
        at: Point,
        size: f64,
        side: HPos,
        turn: FontTransform,
    ) -> Result<()> {
        // plotters divides a font's size by 1.24.
        let font = FontDesc::new(
            FontFamily::Name("DejaVu Sans, Verdana, sans-serif"),
            size * FINE * 1.24,
            FontStyle::Normal,
        );
        let style = font
            .transform(turn)
            .color(&INK)
            .pos(Pos::new(side, VPos::Center));
        self.0
            .draw_text(&printable(text), &style, fine(at))
            .map_err(Error::new)
    }
}
