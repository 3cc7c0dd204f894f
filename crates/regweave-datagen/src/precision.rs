//! Band, hub and scale-free precision matrices.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::recipe::{Error, Graph, Recipe};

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

pub(crate) fn precision(recipe: &Recipe, rng: &mut ChaCha8Rng) -> Result<Mat<f64>, Error> {
    let m = recipe.responses;
    let edges = match recipe.graph {
        Graph::Band => {
            let band = (0..m).flat_map(|j| (j + 1..m).take(recipe.band_width).map(move |k| (j, k)));
            let edges: Vec<_> = band.take(recipe.band_edges.unwrap_or(usize::MAX)).collect();
            return Ok(weighted(m, &edges, recipe.band_value, 1.0));
        }
        Graph::Ring => {
            return Ok(weighted(
                m,
                &(0..m)
                    .map(|k| (k, (k + 1) % m))
                    .filter(|_| m > 1)
                    .collect::<Vec<_>>(),
                recipe.band_value,
                1.0,
            ));
        }
        Graph::Hub => hub(
            m,
            recipe
                .hubs
                .unwrap_or(if m <= 40 { m.min(2) } else { m.div_ceil(20) }),
        ),
        Graph::ScaleFree => preferential_attachment(m, rng),
    };
    let adjacency = weighted(m, &edges, recipe.edge_weight, 0.0);
    let eigenvalues = adjacency
        .self_adjoint_eigenvalues(Side::Lower)
        .map_err(|_| indefinite(recipe))?;
    let omega = weighted(
        m,
        &edges,
        recipe.edge_weight,
        eigenvalues[0].abs() + recipe.eigenvalue_margin,
    );
    let sigma = omega
        .llt(Side::Lower)
        .map_err(|_| indefinite(recipe))?
        .inverse();
    let scales: Vec<f64> = (0..m)
        .map(|k| (sigma[(k, k)] / recipe.noise_variance).sqrt())
        .collect();
    Ok(Mat::from_fn(m, m, |j, k| {
        omega[(j, k)] * (scales[j] * scales[k])
    }))
}

fn weighted(size: usize, edges: &[(usize, usize)], weight: f64, diagonal: f64) -> Mat<f64> {
    let mut matrix = Mat::from_fn(size, size, |j, k| if j == k { diagonal } else { 0.0 });
    for &(j, k) in edges {
        (matrix[(j, k)], matrix[(k, j)]) = (weight, weight);
    }
    matrix
}

fn hub(size: usize, groups: usize) -> Vec<(usize, usize)> {
    let start = |group: usize| group * size / groups;
    (0..groups)
        .flat_map(|group| (start(group) + 1..start(group + 1)).map(move |k| (start(group), k)))
        .collect()
}

/// Each new node joins an earlier one with probability proportional to its degree.
fn preferential_attachment(size: usize, rng: &mut ChaCha8Rng) -> Vec<(usize, usize)> {
    let mut edges: Vec<(usize, usize)> = Vec::new();
    for node in 1..size {
        // Picking a random end of a random edge picks each node in proportion to its degree.
        let end = (node > 1).then(|| {
            (
                edges[rng.random_range(0..edges.len())],
                rng.random::<bool>(),
            )
        });
        edges.push((
            end.map_or(0, |((j, k), first)| if first { j } else { k }),
            node,
        ));
    }
    edges
}
