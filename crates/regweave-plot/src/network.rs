//! A signed, weighted network, as a drawing and as GraphML.

use std::collections::BTreeSet;
use std::f64::consts::TAU;

use minijinja::context;
use minijinja::value::Serde;
use plotters::style::text_anchor::HPos;
use plotters::style::{Color, RGBColor, WHITE};
use serde::Serialize;

use crate::canvas::{COLORS, Canvas, INK, Point, Result, printable, svg, text_width};
use crate::layout::{grid_places, ring_order};
use crate::template::render;

/// A network of up to this many nodes is drawn as a ring.
const RING: usize = 40;
/// The drawing of a larger network shows only its strongest links, up to these numbers of links and nodes.
const MOST_LINKS: usize = 1500;
const MOST_NODES: usize = 600;

/// An edge between two nodes, which are given by their indices in [`Network::nodes`].
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Link {
    pub(crate) a: usize,
    pub(crate) b: usize,
    pub(crate) weight: f64,
    /// The share of stability refits that selected this edge, if known. It sets the line's opacity.
    pub stability: Option<f64>,
}

impl Link {
    /// A link with this partial correlation.
    pub fn new(a: usize, b: usize, weight: f64) -> Self {
        Self {
            a,
            b,
            weight,
            stability: None,
        }
    }

    fn draw(&self, canvas: &Canvas<'_>, path: &[Point], thickness: f64) -> Result<()> {
        let opacity = self
            .stability
            .map_or(0.8, |share| 0.1 + 0.8 * share * share);
        let width = thickness * (0.5 + 9.0 * self.weight.abs());
        if self.weight >= 0.0 {
            canvas.line(path, COLORS[0].mix(opacity), width)
        } else {
            canvas.dashed(path, COLORS[1].mix(opacity), width)
        }
    }
}

/// Named nodes and the links among them.
#[derive(Clone, Debug)]
pub struct Network {
    /// The nodes' names.
    pub nodes: Vec<String>,
    /// The edges. Both ends of each must be valid indices into `nodes`.
    pub links: Vec<Link>,
}

pub(crate) fn shortened(name: &str, most: usize) -> String {
    if name.chars().count() <= most {
        name.into()
    } else {
        name.chars().take(most - 1).chain(['…']).collect()
    }
}

impl Network {
    /// The network as GraphML, for Cytoscape, Gephi or igraph. An edge's `weight` attribute is the absolute
    /// value of its `partial_correlation`.
    ///
    /// # Errors
    /// If the template fails.
    pub fn to_graphml(&self) -> Result<String> {
        let nodes: Vec<String> = self.nodes.iter().map(|name| printable(name)).collect();
        render(
            "network.xml",
            include_str!("../templates/network.xml"),
            context! { nodes, links => Serde(&self.links) },
        )
    }

    /// Draws the network. Positive links are solid and blue, negative ones are dashed and red, and stronger
    /// links are wider.
    ///
    /// # Errors
    /// If the drawing library fails.
    pub fn to_svg(&self) -> Result<String> {
        let mut links = self.links.clone();
        links.sort_by(|p, q| q.weight.abs().total_cmp(&p.weight.abs()));
        if self.nodes.len() <= RING {
            return self.ring(&links);
        }
        let mut shown = BTreeSet::new();
        let fits = |link: &&Link| {
            shown.len() + 2 <= MOST_NODES && {
                shown.extend([link.a, link.b]);
                true
            }
        };
        let count = links.iter().take(MOST_LINKS).take_while(fits).count();
        self.scatter(&links[..count], &shown.into_iter().collect::<Vec<_>>())
    }

    fn ring(&self, links: &[Link]) -> Result<String> {
        let size = self.nodes.len();
        let names: Vec<String> = self.nodes.iter().map(|name| shortened(name, 28)).collect();
        let radius = (11.0 * size as f64).clamp(120.0, 400.0);
        let margin = names
            .iter()
            .map(|name| text_width(name, 13.0))
            .fold(0.0, f64::max)
            + 30.0;
        let (width, height) = ((2.0 * (radius + margin)).max(620.0), 2.0 * radius + 90.0);
        let mut angles = vec![0.0; size];
        let order = ring_order(
            size,
            &links
                .iter()
                .map(|link| (link.a, link.b))
                .collect::<Vec<_>>(),
        );
        order
            .iter()
            .enumerate()
            .for_each(|(place, &node)| angles[node] = TAU * (place as f64 + 0.5) / size as f64);
        let at = |node: usize, radius: f64| {
            (
                width / 2.0 + radius * angles[node].sin(),
                height / 2.0 - radius * angles[node].cos(),
            )
        };
        svg((width, height + 60.0), |canvas| {
            for link in links.iter().rev() {
                // Links curve towards the centre, so that a short one misses the nodes between its ends.
                let (a, b) = (at(link.a, radius), at(link.b, radius));
                let bend = (
                    0.3 * (a.0 + b.0) + 0.2 * width,
                    0.3 * (a.1 + b.1) + 0.2 * height,
                );
                let mix = |t: f64, a: f64, bend: f64, b: f64| {
                    (1.0 - t).powi(2) * a + 2.0 * t * (1.0 - t) * bend + t * t * b
                };
                let path: Vec<Point> = (0..=24)
                    .map(|i| f64::from(i) / 24.0)
                    .map(|t| (mix(t, a.0, bend.0, b.0), mix(t, a.1, bend.1, b.1)))
                    .collect();
                link.draw(canvas, &path, 1.0)?;
            }
            for (node, name) in names.iter().enumerate() {
                canvas.disc(at(node, radius), 6.5, WHITE)?;
                canvas.disc(at(node, radius), 5.0, INK)?;
                let (x, y) = at(node, radius + 12.0);
                let side = if angles[node].sin() >= 0.0 {
                    HPos::Left
                } else {
                    HPos::Right
                };
                canvas.text(
                    name,
                    (x, y - 16.0 * angles[node].cos().powi(41)),
                    13.0,
                    side,
                )?;
            }
            self.legend(canvas, (width / 2.0, height + 8.0), 1.0, "")
        })
    }

    fn scatter(&self, links: &[Link], shown: &[usize]) -> Result<String> {
        let names: Vec<String> = shown
            .iter()
            .map(|&node| shortened(&self.nodes[node], 16))
            .collect();
        let cell = (
            names
                .iter()
                .map(|name| text_width(name, 10.0))
                .fold(20.0, f64::max)
                + 6.0,
            19.0,
        );
        let side = (3.5 * shown.len() as f64 * cell.0 * cell.1).sqrt();
        let (columns, rows) = ((side.max(620.0) / cell.0).ceil(), (side / cell.1).ceil());
        let index = |node: usize| shown.binary_search(&node).unwrap_or_default();
        let pairs: Vec<_> = links
            .iter()
            .map(|link| (index(link.a), index(link.b)))
            .collect();
        let places = grid_places(shown.len(), &pairs, columns as usize, rows as usize);
        let at = |i: usize| {
            (
                10.0 + (places[i].0 as f64 + 0.5) * cell.0,
                10.0 + (places[i].1 as f64 + 0.5) * cell.1,
            )
        };
        let (width, height) = (20.0 + columns * cell.0, 30.0 + rows * cell.1);
        let note = format!(
            "Shown: {} of {} edges, strongest first, and the {} of {} nodes that they join.",
            links.len(),
            self.links.len(),
            shown.len(),
            self.nodes.len()
        );
        svg((width, height + 80.0), |canvas| {
            links
                .iter()
                .zip(&pairs)
                .rev()
                .try_for_each(|(link, &(a, b))| link.draw(canvas, &[at(a), at(b)], 0.6))?;
            for (i, name) in names.iter().enumerate() {
                let ((x, y), half) = (at(i), text_width(name, 10.0) / 2.0 + 1.5);
                let corners = [
                    (x - half, y - 6.5),
                    (x + half, y - 6.5),
                    (x + half, y + 6.5),
                    (x - half, y + 6.5),
                ];
                canvas.polygon(&corners, RGBColor(243, 243, 238).mix(0.95))?;
                canvas.text(name, (x, y), 10.0, HPos::Center)?;
            }
            self.legend(canvas, (width / 2.0, height + 8.0), 0.6, &note)
        })
    }

    fn legend(&self, canvas: &Canvas<'_>, (x, y): Point, thickness: f64, note: &str) -> Result<()> {
        canvas.text("Partial correlation", (x - 170.0, y), 13.0, HPos::Right)?;
        for (i, (weight, label)) in [(0.5, "+0.5"), (0.2, "+0.2"), (-0.2, "−0.2"), (-0.5, "−0.5")]
            .into_iter()
            .enumerate()
        {
            let left = x - 150.0 + 110.0 * i as f64;
            Link::new(0, 0, weight).draw(canvas, &[(left, y), (left + 40.0, y)], thickness)?;
            canvas.text(label, (left + 47.0, y), 13.0, HPos::Left)?;
        }
        let faint = self
            .links
            .iter()
            .any(|link| link.stability.is_some())
            .then_some("Fainter edges were selected in fewer refits.");
        let notes = faint.into_iter().chain((!note.is_empty()).then_some(note));
        notes.enumerate().try_for_each(|(i, note)| {
            canvas.text(note, (x, y + 26.0 + 20.0 * i as f64), 12.0, HPos::Center)
        })
    }
}
