//! A signed, weighted network, and its GraphML.

use minijinja::context;
use minijinja::value::Serde;
use serde::Serialize;

use crate::error::Result;
use crate::template::render;
use crate::text::printable;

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
}

/// The two nodes of each link.
pub(crate) fn ends(links: &[Link]) -> Vec<(usize, usize)> {
    links.iter().map(|link| (link.a, link.b)).collect()
}

/// Renumbers the links' nodes by their indices in `nodes`, which must hold them all in ascending order.
pub(crate) fn renumber(links: &mut [Link], nodes: &[usize]) {
    debug_assert!(nodes.is_sorted());
    for link in links {
        link.a = nodes.partition_point(|&node| node < link.a);
        link.b = nodes.partition_point(|&node| node < link.b);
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

    pub(crate) fn links_strongest_first(&self) -> Vec<Link> {
        let mut links = self.links.clone();
        links.sort_by(|p, q| q.weight.abs().total_cmp(&p.weight.abs()));
        links
    }
}
