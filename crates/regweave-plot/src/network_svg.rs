//! A network as a drawing: a ring if it is small, and otherwise names on a grid. Lengths are in pixels.

use std::collections::BTreeSet;
use std::f64::consts::TAU;

use plotters::style::text_anchor::HPos;
use plotters::style::{Color, RGBColor, WHITE};

use crate::canvas::{Bounds, Canvas, INK, NEGATIVE, POSITIVE, Point, svg};
use crate::error::Result;
use crate::layout::{grid_cells, ring_order};
use crate::network::{Link, Network, ends, renumber};
use crate::text::{shortened, text_width, widest};

/// A network of up to this many nodes is drawn as a ring.
const MAX_ON_RING: usize = 40;
/// The drawing of a larger network shows only its strongest links, up to these numbers of links and nodes.
const MAX_LINKS: usize = 1500;
const MAX_NODES: usize = 600;
/// Every drawing is wide enough for the legend.
const MIN_WIDTH: f64 = 620.0;

impl Network {
    /// Draws the network. Positive links are solid and blue, negative ones are dashed and red, and stronger
    /// links are wider.
    ///
    /// # Errors
    /// If the drawing library fails.
    pub fn to_svg(&self) -> Result<String> {
        let links = self.links_strongest_first();
        if self.nodes.len() <= MAX_ON_RING {
            self.ring_svg(&links)
        } else {
            self.grid_svg(links)
        }
    }

    fn ring_svg(&self, links: &[Link]) -> Result<String> {
        let ring = Ring::new(&self.nodes, links);
        let notes = self.notes_on_stability();

        svg(ring.width, ring.height + Ring::LEGEND_HEIGHT, |canvas| {
            // The strongest links are drawn last, on top.
            for link in links.iter().rev() {
                draw_link(canvas, link, &ring.curve(link), Ring::THICKNESS)?;
            }
            for node in 0..self.nodes.len() {
                ring.draw_node(canvas, node)?;
            }
            draw_legend(
                canvas,
                (ring.width / 2.0, ring.height),
                Ring::THICKNESS,
                &notes,
            )
        })
    }

    fn grid_svg(&self, mut links: Vec<Link>) -> Result<String> {
        let shown = keep_strongest(&mut links);
        renumber(&mut links, &shown);
        let grid = Grid::new(&self.nodes, &shown, &links);

        let mut notes = self.notes_on_stability();
        notes.push(format!(
            "Shown: {} of {} edges, strongest first, and the {} of {} nodes that they join.",
            links.len(),
            self.links.len(),
            shown.len(),
            self.nodes.len()
        ));

        svg(grid.width, grid.height + Grid::LEGEND_HEIGHT, |canvas| {
            for link in links.iter().rev() {
                let path = [grid.centers[link.a], grid.centers[link.b]];
                draw_link(canvas, link, &path, Grid::THICKNESS)?;
            }
            for node in 0..shown.len() {
                grid.draw_node(canvas, node)?;
            }
            draw_legend(
                canvas,
                (grid.width / 2.0, grid.height),
                Grid::THICKNESS,
                &notes,
            )
        })
    }

    fn notes_on_stability(&self) -> Vec<String> {
        if self.links.iter().any(|link| link.stability.is_some()) {
            vec!["Fainter edges were selected in fewer refits.".into()]
        } else {
            Vec::new()
        }
    }
}

/// Keeps as many of the first links as the limits allow. Returns their nodes, in ascending order.
fn keep_strongest(links: &mut Vec<Link>) -> Vec<usize> {
    let mut nodes = BTreeSet::new();
    let mut count = 0;
    for link in links.iter().take(MAX_LINKS) {
        if nodes.len() + 2 > MAX_NODES {
            break;
        }
        nodes.extend([link.a, link.b]);
        count += 1;
    }

    links.truncate(count);
    nodes.into_iter().collect()
}

/// Nodes on a circle, with their names outside it.
struct Ring {
    names: Vec<String>,
    /// Each node's angle, clockwise from the top.
    angles: Vec<f64>,
    radius: f64,
    width: f64,
    height: f64,
}

impl Ring {
    const MAX_LETTERS: usize = 28;
    const TEXT: f64 = 13.0;
    const THICKNESS: f64 = 1.0;
    const LEGEND_HEIGHT: f64 = 60.0;

    fn new(nodes: &[String], links: &[Link]) -> Self {
        const RADIUS_PER_NODE: f64 = 11.0;
        const MIN_RADIUS: f64 = 120.0;
        const MAX_RADIUS: f64 = 400.0;
        const BESIDE_NAMES: f64 = 30.0;
        const ABOVE_AND_BELOW: f64 = 90.0;

        let size = nodes.len();
        let mut angles = vec![0.0; size];
        for (seat, node) in ring_order(size, &ends(links)).into_iter().enumerate() {
            angles[node] = TAU * (seat as f64 + 0.5) / size as f64;
        }

        let names: Vec<String> = nodes
            .iter()
            .map(|name| shortened(name, Self::MAX_LETTERS))
            .collect();
        let radius = (RADIUS_PER_NODE * size as f64).clamp(MIN_RADIUS, MAX_RADIUS);
        let margin = widest(&names, Self::TEXT) + BESIDE_NAMES;
        Self {
            names,
            angles,
            radius,
            width: (2.0 * (radius + margin)).max(MIN_WIDTH),
            height: 2.0 * radius + ABOVE_AND_BELOW,
        }
    }

    /// The point at this distance from the centre, in the direction of a node.
    fn towards(&self, node: usize, distance: f64) -> Point {
        let angle = self.angles[node];
        (
            self.width / 2.0 + distance * angle.sin(),
            self.height / 2.0 - distance * angle.cos(),
        )
    }

    /// A link's path. It curves towards the centre, so that a short one misses the nodes between its ends.
    fn curve(&self, link: &Link) -> Vec<Point> {
        const SEGMENTS: u32 = 24;
        /// The control point is a weighted mean of the two ends and the centre.
        const END_WEIGHT: f64 = 0.3;
        const CENTER_WEIGHT: f64 = 0.4;

        let (start_x, start_y) = self.towards(link.a, self.radius);
        let (end_x, end_y) = self.towards(link.b, self.radius);
        let control_x = END_WEIGHT * (start_x + end_x) + CENTER_WEIGHT * (self.width / 2.0);
        let control_y = END_WEIGHT * (start_y + end_y) + CENTER_WEIGHT * (self.height / 2.0);

        let mut path = Vec::new();
        for step in 0..=SEGMENTS {
            let t = f64::from(step) / f64::from(SEGMENTS);
            let x = bezier(t, start_x, control_x, end_x);
            let y = bezier(t, start_y, control_y, end_y);
            path.push((x, y));
        }
        path
    }

    fn draw_node(&self, canvas: &Canvas<'_>, node: usize) -> Result<()> {
        const HALO_RADIUS: f64 = 6.5;
        const DOT_RADIUS: f64 = 5.0;
        const NAME_OFFSET: f64 = 12.0;
        /// Names at the very top and bottom move outwards by up to this much, to clear their neighbours. A high,
        /// odd power of the cosine keeps its sign, and is nearly zero everywhere else.
        const POLE_LIFT: f64 = 16.0;
        const POLE_POWER: i32 = 41;

        let center = self.towards(node, self.radius);
        canvas.disc(center, HALO_RADIUS, WHITE)?;
        canvas.disc(center, DOT_RADIUS, INK)?;

        let angle = self.angles[node];
        let (x, y) = self.towards(node, self.radius + NAME_OFFSET);
        let lift = POLE_LIFT * angle.cos().powi(POLE_POWER);
        let side = if angle.sin() >= 0.0 {
            HPos::Left
        } else {
            HPos::Right
        };
        canvas.text(&self.names[node], (x, y - lift), Self::TEXT, side)
    }
}

/// One coordinate of a quadratic Bézier curve, for `t` from 0 to 1.
fn bezier(t: f64, start: f64, control: f64, end: f64) -> f64 {
    (1.0 - t).powi(2) * start + 2.0 * t * (1.0 - t) * control + t * t * end
}

/// Names in the cells of a grid, so that none overlap.
struct Grid {
    names: Vec<String>,
    centers: Vec<Point>,
    width: f64,
    height: f64,
}

impl Grid {
    const MAX_LETTERS: usize = 16;
    const TEXT: f64 = 10.0;
    const THICKNESS: f64 = 0.6;
    const LEGEND_HEIGHT: f64 = 80.0;

    /// Lays out the `shown` nodes. The links refer to them by their indices in `shown`.
    fn new(nodes: &[String], shown: &[usize], links: &[Link]) -> Self {
        const MIN_NAME_WIDTH: f64 = 20.0;
        const NAME_GAP: f64 = 6.0;
        const CELL_HEIGHT: f64 = 19.0;
        const CELLS_PER_NODE: f64 = 3.5;
        const MARGIN: f64 = 10.0;
        const BOTTOM_MARGIN: f64 = 20.0;

        let names: Vec<String> = shown
            .iter()
            .map(|&node| shortened(&nodes[node], Self::MAX_LETTERS))
            .collect();
        let cell_width = widest(&names, Self::TEXT).max(MIN_NAME_WIDTH) + NAME_GAP;

        let side = (CELLS_PER_NODE * shown.len() as f64 * cell_width * CELL_HEIGHT).sqrt();
        let columns = (side.max(MIN_WIDTH) / cell_width).ceil();
        let rows = (side / CELL_HEIGHT).ceil();

        let centers = grid_cells(shown.len(), &ends(links), columns as usize, rows as usize)
            .into_iter()
            .map(|(column, row)| (MARGIN + column * cell_width, MARGIN + row * CELL_HEIGHT))
            .collect();
        Self {
            names,
            centers,
            width: 2.0 * MARGIN + columns * cell_width,
            height: MARGIN + BOTTOM_MARGIN + rows * CELL_HEIGHT,
        }
    }

    /// Draws a name on a plate, which hides most of the links behind it.
    fn draw_node(&self, canvas: &Canvas<'_>, node: usize) -> Result<()> {
        const PADDING: f64 = 1.5;
        const PLATE_COLOR: RGBColor = RGBColor(243, 243, 238);
        const PLATE_OPACITY: f64 = 0.95;

        let name = &self.names[node];
        let (x, y) = self.centers[node];
        let half_width = text_width(name, Self::TEXT) / 2.0 + PADDING;
        let half_height = Self::TEXT / 2.0 + PADDING;
        let plate = Bounds {
            left: x - half_width,
            top: y - half_height,
            right: x + half_width,
            bottom: y + half_height,
        };

        canvas.polygon(&plate.corners(), PLATE_COLOR.mix(PLATE_OPACITY))?;
        canvas.text(name, (x, y), Self::TEXT, HPos::Center)
    }
}

/// `thickness` scales the width of the line.
fn draw_link(canvas: &Canvas<'_>, link: &Link, path: &[Point], thickness: f64) -> Result<()> {
    const USUAL_OPACITY: f64 = 0.8;
    const MIN_OPACITY: f64 = 0.1;
    const MIN_LINE_WIDTH: f64 = 0.5;
    const WIDTH_PER_WEIGHT: f64 = 9.0;

    let opacity = match link.stability {
        Some(share) => MIN_OPACITY + USUAL_OPACITY * share * share,
        None => USUAL_OPACITY,
    };
    let width = thickness * (MIN_LINE_WIDTH + WIDTH_PER_WEIGHT * link.weight.abs());

    if link.weight >= 0.0 {
        canvas.line(path, POSITIVE.mix(opacity), width)
    } else {
        canvas.dashed(path, NEGATIVE.mix(opacity), width)
    }
}

/// Draws a row of sample links and then the notes, below the middle of the drawing's bottom edge.
fn draw_legend(
    canvas: &Canvas<'_>,
    (middle, bottom): Point,
    thickness: f64,
    notes: &[String],
) -> Result<()> {
    const SAMPLES: [(f64, &str); 4] =
        [(0.5, "+0.5"), (0.2, "+0.2"), (-0.2, "−0.2"), (-0.5, "−0.5")];
    const TEXT: f64 = 13.0;
    const OFFSET: f64 = 8.0;
    /// How far to the left of the middle the title ends and the samples start.
    const TITLE_END: f64 = 170.0;
    const SAMPLES_START: f64 = 150.0;
    const SAMPLE_SPACING: f64 = 110.0;
    const SAMPLE_LENGTH: f64 = 40.0;
    const LABEL_START: f64 = 47.0;
    const NOTE_TEXT: f64 = 12.0;
    const NOTE_OFFSET: f64 = 26.0;
    const NOTE_SPACING: f64 = 20.0;

    let y = bottom + OFFSET;
    canvas.text(
        "Partial correlation",
        (middle - TITLE_END, y),
        TEXT,
        HPos::Right,
    )?;

    for (index, (weight, label)) in SAMPLES.into_iter().enumerate() {
        let left = middle - SAMPLES_START + SAMPLE_SPACING * index as f64;
        let path = [(left, y), (left + SAMPLE_LENGTH, y)];
        draw_link(canvas, &Link::new(0, 0, weight), &path, thickness)?;
        canvas.text(label, (left + LABEL_START, y), TEXT, HPos::Left)?;
    }

    for (index, note) in notes.iter().enumerate() {
        let note_y = y + NOTE_OFFSET + NOTE_SPACING * index as f64;
        canvas.text(note, (middle, note_y), NOTE_TEXT, HPos::Center)?;
    }
    Ok(())
}
