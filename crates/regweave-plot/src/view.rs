//! A network laid out by community, for a page on which the reader explores it.

use std::collections::BTreeSet;
use std::f64::consts::TAU;

use serde::Serialize;

use crate::canvas::Point;
use crate::community::communities;
use crate::layout::{GOLDEN_ANGLE, evened, ring_order, springs};
use crate::network::{Link, Network, ends, renumber};
use crate::text::{printable, shortened, widest};

/// A browser stays quick up to about these numbers of links and nodes. The strongest links are shown.
const MAX_LINKS: usize = 8000;
const MAX_NODES: usize = 1500;
/// Up to this many nodes lie on one ring, where no link can pass through a node.
const MAX_ON_RING: usize = 12;

const MAX_LETTERS: usize = 18;
const LABEL_TEXT: f64 = 11.0;
/// The spacing of nodes is this many pixels, and this share of the widest label.
const BASE_SPACING: f64 = 14.0;
const LABEL_SHARE: f64 = 0.4;
/// The gap between discs, and the two margins of the drawing together, in units of that spacing.
const DISC_GAP: f64 = 0.7;
const MARGINS: f64 = 3.0;
const MIN_WIDTH: f64 = 800.0;
const MIN_HEIGHT: f64 = 240.0;

/// The largest community is blue. The hue then turns by about the golden angle, which keeps hues far apart.
const FIRST_HUE: usize = 200;
const HUE_STEP: usize = 137;

#[derive(Clone, Debug, Serialize)]
struct Node {
    name: String,
    label: String,
    x: f64,
    y: f64,
    /// The hue of its community, in degrees. A node without links has none.
    hue: Option<usize>,
}

/// The positions of a network's nodes and links.
#[derive(Clone, Debug, Serialize)]
pub struct NetworkView {
    nodes: Vec<Node>,
    /// The weakest first, so that the strongest are drawn on top.
    links: Vec<Link>,
    /// The left, top, width and height of the drawing.
    bounds: [f64; 4],
    all_nodes: usize,
    all_links: usize,
}

/// Nodes that share a disc.
struct Group {
    members: Vec<usize>,
    hue: Option<usize>,
}

impl Node {
    fn new(name: &str) -> Self {
        Self {
            name: printable(name),
            label: printable(&shortened(name, MAX_LETTERS)),
            x: 0.0,
            y: 0.0,
            hue: None,
        }
    }
}

impl Network {
    /// Lays the network out with each community in a disc of its own, unless it is very small.
    pub fn to_view(&self) -> NetworkView {
        let (mut nodes, links) = self.shown_part();
        let label_width = widest(nodes.iter().map(|node| &node.label), LABEL_TEXT);
        let spacing = BASE_SPACING + LABEL_SHARE * label_width;

        let groups = groups(nodes.len(), &links);
        for group in &groups {
            for &member in &group.members {
                nodes[member].hue = group.hue;
            }
        }

        if nodes.len() <= MAX_ON_RING {
            arrange_on_ring(&mut nodes, &links, spacing);
        } else {
            arrange_in_discs(&mut nodes, &links, &groups, spacing);
        }

        let (left, width) = extent(nodes.iter().map(|node| node.x), spacing, MIN_WIDTH);
        let (top, height) = extent(nodes.iter().map(|node| node.y), spacing, MIN_HEIGHT);
        NetworkView {
            nodes,
            links,
            bounds: [left, top, width, height],
            all_nodes: self.nodes.len(),
            all_links: self.links.len(),
        }
    }

    /// The nodes that the limits allow, and the links among them with the weakest first.
    fn shown_part(&self) -> (Vec<Node>, Vec<Link>) {
        let mut shown = BTreeSet::new();
        let mut links = Vec::new();
        for link in self.links_strongest_first().into_iter().take(MAX_LINKS) {
            if shown.len() + 2 <= MAX_NODES {
                shown.extend([link.a, link.b]);
            }
            if shown.contains(&link.a) && shown.contains(&link.b) {
                links.push(link);
            }
        }
        if self.nodes.len() <= MAX_NODES {
            shown.extend(0..self.nodes.len());
        }

        let shown: Vec<usize> = shown.into_iter().collect();
        renumber(&mut links, &shown);
        links.reverse();

        let nodes = shown
            .iter()
            .map(|&node| Node::new(&self.nodes[node]))
            .collect();
        (nodes, links)
    }
}

/// The communities, the largest first, and then one group of all nodes that are in none.
fn groups(size: usize, links: &[Link]) -> Vec<Group> {
    let strengths: Vec<_> = links
        .iter()
        .map(|link| (link.a, link.b, link.weight.abs()))
        .collect();

    let mut groups = Vec::new();
    let mut lone = Vec::new();
    for members in communities(size, &strengths) {
        if members.len() > 1 {
            let hue = Some((FIRST_HUE + HUE_STEP * groups.len()) % 360);
            groups.push(Group { members, hue });
        } else {
            lone.extend(members);
        }
    }

    if !lone.is_empty() {
        groups.push(Group {
            members: lone,
            hue: None,
        });
    }
    groups
}

fn arrange_on_ring(nodes: &mut [Node], links: &[Link], spacing: f64) {
    const BASE_RADIUS: f64 = 50.0;
    /// In units of the spacing.
    const RADIUS_PER_NODE: f64 = 0.3;
    /// The ring is this many times as wide as it is high.
    const ASPECT: f64 = 1.4;

    let size = nodes.len();
    let radius = BASE_RADIUS + RADIUS_PER_NODE * spacing * size as f64;
    for (seat, node) in ring_order(size, &ends(links)).into_iter().enumerate() {
        let angle = TAU * seat as f64 / size as f64;
        nodes[node].x = (-ASPECT * radius * angle.cos()).round();
        nodes[node].y = (-radius * angle.sin()).round();
    }
}

fn arrange_in_discs(nodes: &mut [Node], links: &[Link], groups: &[Group], spacing: f64) {
    let radii: Vec<f64> = groups
        .iter()
        .map(|group| spacing * (group.members.len() as f64).sqrt())
        .collect();
    let centers = packed(&radii, DISC_GAP * spacing);

    for (index, Group { members, .. }) in groups.iter().enumerate() {
        let radius = radii[index];
        let (center_x, center_y) = centers[index];

        // These points lie in the unit square.
        let points = evened(springs(members.len(), &links_within(members, links)));
        for (&member, (x, y)) in members.iter().zip(points) {
            nodes[member].x = (center_x + (2.0 * x - 1.0) * radius).round();
            nodes[member].y = (center_y + (2.0 * y - 1.0) * radius).round();
        }
    }
}

/// The links that join two of `members`, as pairs of indices into it.
fn links_within(members: &[usize], links: &[Link]) -> Vec<(usize, usize)> {
    let mut within = Vec::new();
    for link in links {
        if let (Ok(a), Ok(b)) = (
            members.binary_search(&link.a),
            members.binary_search(&link.b),
        ) {
            within.push((a, b));
        }
    }
    within
}

/// Centres for discs of these radii, each at the first point along a spiral where it is clear of the earlier ones.
fn packed(radii: &[f64], gap: f64) -> Vec<Point> {
    let mut centers: Vec<Point> = Vec::new();
    for radius in radii {
        let mut spiral = (0..).map(|step| wide_spiral(step, gap));
        let free = spiral.find(|&(x, y)| {
            let mut earlier = centers.iter().zip(radii);
            earlier.all(|((other_x, other_y), other_radius)| {
                let least = radius + other_radius + gap;
                (x - other_x).powi(2) + (y - other_y).powi(2) >= least * least
            })
        });
        centers.push(free.unwrap_or_default());
    }
    centers
}

/// A point of a spiral that is wider than it is high, as a page is.
fn wide_spiral(step: u32, scale: f64) -> Point {
    const STRETCH_X: f64 = 1.3;
    const STRETCH_Y: f64 = 0.8;

    let reach = scale * f64::from(step).sqrt();
    let angle = GOLDEN_ANGLE * f64::from(step);
    (
        STRETCH_X * reach * angle.cos(),
        STRETCH_Y * reach * angle.sin(),
    )
}

/// The start and the length of a side of the drawing that holds these coordinates and the origin.
fn extent(coordinates: impl Iterator<Item = f64>, spacing: f64, min_length: f64) -> (f64, f64) {
    let mut low = 0.0_f64;
    let mut high = 0.0_f64;
    for coordinate in coordinates {
        low = low.min(coordinate);
        high = high.max(coordinate);
    }

    let length = (high - low + MARGINS * spacing).max(min_length);
    ((low + high - length) / 2.0, length)
}
