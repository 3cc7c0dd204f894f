//! Band, ring, hub and scale-free precision matrices.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::recipe::{Error, Graph, Recipe};

/// Two responses that are linked.
type Edge = (usize, usize);

/// Unless the recipe says otherwise, a hub graph has a group for each this many responses, and at least two.
const RESPONSES_PER_HUB: usize = 20;

/// The error for an Ω that is not positive definite. It names the field that can mend that.
pub(crate) fn indefinite(recipe: &Recipe) -> Error {
    let name = if matches!(recipe.graph, Graph::Band | Graph::Ring) {
        "band_value"
    } else {
        "eigenvalue_margin"
    };
    Error {
        name,
        reason: "gives a precision matrix that is not positive definite".into(),
    }
}

/// The recipe's Ω. Only a scale-free graph is random.
pub(crate) fn precision(recipe: &Recipe, rng: &mut ChaCha8Rng) -> Result<Mat<f64>, Error> {
    let size = recipe.responses;
    let edges = match recipe.graph {
        Graph::Band => band(size, recipe.band_width, recipe.band_edges),
        Graph::Ring => ring(size),
        Graph::Hub => hub(size, recipe.hubs.unwrap_or(default_hubs(size))),
        Graph::ScaleFree => preferential_attachment(size, rng),
    };

    match recipe.graph {
        Graph::Band | Graph::Ring => Ok(weighted(size, &edges, recipe.band_value, 1.0)),
        Graph::Hub | Graph::ScaleFree => match recipe.partial_correlation {
            Some(strength) => rescaled(recipe, &by_degree(size, &edges, strength)),
            None => rescaled(recipe, &shifted(recipe, &edges)?),
        },
    }
}

/// The Ω in which an edge's partial correlation is `strength` over the root of its ends' larger degree.
fn by_degree(size: usize, edges: &[Edge], strength: f64) -> Mat<f64> {
    let mut degrees = vec![0.0_f64; size];
    for &(j, k) in edges {
        degrees[j] += 1.0;
        degrees[k] += 1.0;
    }

    let mut matrix = Mat::identity(size, size);
    for &(j, k) in edges {
        let value = -strength / degrees[j].max(degrees[k]).sqrt();
        matrix[(j, k)] = value;
        matrix[(k, j)] = value;
    }
    matrix
}

/// The symmetric matrix that has `weight` at each edge.
fn weighted(size: usize, edges: &[Edge], weight: f64, diagonal: f64) -> Mat<f64> {
    let mut matrix = Mat::from_fn(size, size, |j, k| if j == k { diagonal } else { 0.0 });
    for &(j, k) in edges {
        matrix[(j, k)] = weight;
        matrix[(k, j)] = weight;
    }
    matrix
}

/// The weighted graph, with the diagonal that makes its smallest eigenvalue the recipe's margin.
fn shifted(recipe: &Recipe, edges: &[Edge]) -> Result<Mat<f64>, Error> {
    let size = recipe.responses;
    let adjacency = weighted(size, edges, recipe.edge_weight, 0.0);
    let eigenvalues = adjacency
        .self_adjoint_eigenvalues(Side::Lower)
        .map_err(|_| indefinite(recipe))?;

    // The eigenvalues ascend and sum to zero, so the first is not positive.
    let diagonal = eigenvalues[0].abs() + recipe.eigenvalue_margin;
    Ok(weighted(size, edges, recipe.edge_weight, diagonal))
}

/// The precision with the same partial correlations under which every response has the recipe's noise variance.
fn rescaled(recipe: &Recipe, precision: &Mat<f64>) -> Result<Mat<f64>, Error> {
    let size = recipe.responses;
    let covariance = precision
        .llt(Side::Lower)
        .map_err(|_| indefinite(recipe))?
        .inverse();

    let scales: Vec<f64> = (0..size)
        .map(|k| (covariance[(k, k)] / recipe.noise_variance).sqrt())
        .collect();
    Ok(Mat::from_fn(size, size, |j, k| {
        precision[(j, k)] * (scales[j] * scales[k])
    }))
}

/// Links each node to the `width` after it, until there are `max_edges`.
fn band(size: usize, width: usize, max_edges: Option<usize>) -> Vec<Edge> {
    (0..size)
        .flat_map(|j| (j + 1..size).take(width).map(move |k| (j, k)))
        .take(max_edges.unwrap_or(usize::MAX))
        .collect()
}

fn ring(size: usize) -> Vec<Edge> {
    if size == 1 {
        return Vec::new();
    }
    (0..size).map(|k| (k, (k + 1) % size)).collect()
}

fn default_hubs(size: usize) -> usize {
    size.div_ceil(RESPONSES_PER_HUB).max(2).min(size)
}

/// Cuts the nodes into groups of nearly equal size, and links the first of each group to the others.
fn hub(size: usize, groups: usize) -> Vec<Edge> {
    let mut edges = Vec::new();
    for group in 0..groups {
        let first = group * size / groups;
        let end = (group + 1) * size / groups;
        edges.extend((first + 1..end).map(|member| (first, member)));
    }
    edges
}

/// Each new node joins an earlier one with probability proportional to its degree.
fn preferential_attachment(size: usize, rng: &mut ChaCha8Rng) -> Vec<Edge> {
    let mut edges = Vec::new();
    for node in 1..size {
        let earlier = if edges.is_empty() {
            0
        } else {
            random_end(&edges, rng)
        };
        edges.push((earlier, node));
    }
    edges
}

/// A random end of a random edge, which picks each node in proportion to its degree.
fn random_end(edges: &[Edge], rng: &mut ChaCha8Rng) -> usize {
    let (first, second) = edges[rng.random_range(0..edges.len())];
    if rng.random() { first } else { second }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn there_are_two_hubs_up_to_forty_responses() {
        assert_eq!([1, 2, 40, 41, 100].map(default_hubs), [1, 2, 2, 3, 5]);
    }

    #[test]
    fn a_hubs_edges_weaken_with_its_degree() {
        let mut recipe = Recipe::new(2, 1, 10);
        recipe.partial_correlation = Some(0.4);
        let omega = recipe.generate(1).unwrap().precision;

        // Each of the two hubs has four edges.
        let partial = -omega[(0, 1)] / (omega[(0, 0)] * omega[(1, 1)]).sqrt();
        assert!((partial - 0.2).abs() < 1e-12);
    }

    #[test]
    fn a_band_keeps_its_first_edges() {
        assert_eq!(band(4, 2, Some(3)), [(0, 1), (0, 2), (1, 2)]);
    }
}
