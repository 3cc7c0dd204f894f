//! A network laid out by community, for a page on which the reader explores it.

use std::collections::BTreeSet;

use serde::Serialize;

use crate::canvas::{Point, printable, text_width};
use crate::community::communities;
use crate::layout::{evened, ring_order, springs};
use crate::network::{Link, Network, shortened};

/// A browser stays quick up to about these numbers of links and nodes. The strongest links are shown.
const MOST_LINKS: usize = 8000;
const MOST_NODES: usize = 1500;
/// Up to this many nodes lie on one ring, where no link can pass through a node.
const MOST_ON_RING: usize = 12;

#[derive(Clone, Debug, Serialize)]
struct Node {
    name: String,
    label: String,
    x: f64,
    y: f64,
    /// The hue of its community, in degrees. A node without links has none.
    hue: Option<usize>,
}

/// The places of a network's nodes and links.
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

/// Centres for discs of these radii, each at the first free place along a spiral that is wider than it is high.
fn packed(radii: &[f64], gap: f64) -> Vec<Point> {
    let mut centers: Vec<Point> = Vec::new();
    for radius in radii {
        let mut spiral = (0..)
            .map(|i| (gap * f64::from(i).sqrt(), 2.4 * f64::from(i)))
            .map(|(reach, angle)| (1.3 * reach * angle.cos(), 0.8 * reach * angle.sin()));
        let is_free = |at: &Point| {
            centers.iter().zip(radii).all(|(other, reach)| {
                (at.0 - other.0).hypot(at.1 - other.1) >= radius + reach + gap
            })
        };
        let place = spiral.find(is_free).unwrap_or_default();
        centers.push(place);
    }
    centers
}

impl Network {
    /// Lays the network out with each community in a disc of its own, unless it is very small.
    pub fn to_view(&self) -> NetworkView {
        let (mut links, mut shown) = (self.links.clone(), BTreeSet::new());
        links.sort_by(|p, q| q.weight.abs().total_cmp(&p.weight.abs()));
        links.truncate(MOST_LINKS);
        links.retain(|link| {
            shown.extend(
                [link.a, link.b]
                    .into_iter()
                    .take(if shown.len() + 2 <= MOST_NODES { 2 } else { 0 }),
            );
            shown.contains(&link.a) && shown.contains(&link.b)
        });
        shown.extend((0..self.nodes.len()).filter(|_| self.nodes.len() <= MOST_NODES));
        let shown: Vec<usize> = shown.into_iter().collect();
        let index = |node: usize| shown.partition_point(|&other| other < node);
        links
            .iter_mut()
            .for_each(|link| (link.a, link.b) = (index(link.a), index(link.b)));
        links.reverse();
        let node = |&at: &usize| Node {
            name: printable(&self.nodes[at]),
            label: printable(&shortened(&self.nodes[at], 18)),
            x: 0.0,
            y: 0.0,
            hue: None,
        };
        let mut nodes: Vec<Node> = shown.iter().map(node).collect();
        let (mut groups, lone): (Vec<Vec<usize>>, Vec<Vec<usize>>) = communities(
            nodes.len(),
            &links
                .iter()
                .map(|link| (link.a, link.b, link.weight.abs()))
                .collect::<Vec<_>>(),
        )
        .into_iter()
        .partition(|group| group.len() > 1);
        let linked = groups.len();
        groups.extend((!lone.is_empty()).then(|| lone.concat()));
        let spacing = 14.0
            + 0.4
                * nodes
                    .iter()
                    .map(|node| text_width(&node.label, 11.0))
                    .fold(0.0, f64::max);
        let radii: Vec<f64> = groups
            .iter()
            .map(|group| spacing * (group.len() as f64).sqrt())
            .collect();
        for (at, ((group, radius), center)) in groups
            .iter()
            .zip(&radii)
            .zip(packed(&radii, 0.7 * spacing))
            .enumerate()
        {
            let inner = |link: &Link| {
                group
                    .binary_search(&link.a)
                    .ok()
                    .zip(group.binary_search(&link.b).ok())
            };
            let places = evened(springs(
                group.len(),
                &links.iter().filter_map(inner).collect::<Vec<_>>(),
            ));
            for (&member, (x, y)) in group.iter().zip(places) {
                let place =
                    |center: f64, share: f64| (center + (2.0 * share - 1.0) * radius).round();
                (nodes[member].x, nodes[member].y, nodes[member].hue) = (
                    place(center.0, x),
                    place(center.1, y),
                    (at < linked).then_some((200 + 137 * at) % 360),
                );
            }
        }
        if nodes.len() <= MOST_ON_RING {
            let order = ring_order(
                nodes.len(),
                &links
                    .iter()
                    .map(|link| (link.a, link.b))
                    .collect::<Vec<_>>(),
            );
            let radius = 50.0 + 0.3 * spacing * order.len() as f64;
            for (place, &node) in order.iter().enumerate() {
                let angle = std::f64::consts::TAU * place as f64 / order.len() as f64;
                (nodes[node].x, nodes[node].y) = (
                    (-1.4 * radius * angle.cos()).round(),
                    (-radius * angle.sin()).round(),
                );
            }
        }
        let span = |of: fn(&Node) -> f64, least: f64| {
            let (low, high) = nodes
                .iter()
                .map(of)
                .fold((0.0_f64, 0.0_f64), |(low, high), at| {
                    (low.min(at), high.max(at))
                });
            let length = (high - low + 3.0 * spacing).max(least);
            ((low + high - length) / 2.0, length)
        };
        let ((left, width), (top, height)) =
            (span(|node| node.x, 800.0), span(|node| node.y, 240.0));
        NetworkView {
            nodes,
            links,
            bounds: [left, top, width, height],
            all_nodes: self.nodes.len(),
            all_links: self.links.len(),
        }
    }
}
