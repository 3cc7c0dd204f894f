//! The generator against the recipe's definition.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};
use regweave_datagen::{Graph, Recipe};

fn recipe(graph: Graph, rows: usize, responses: usize) -> Recipe {
    let mut recipe = Recipe::new(rows, 12, responses);
    recipe.graph = graph;
    recipe
}

fn edges(omega: &Mat<f64>) -> Vec<(usize, usize)> {
    let m = omega.nrows();
    (0..m)
        .flat_map(|j| (j + 1..m).map(move |k| (j, k)))
        .filter(|&at| omega[at] != 0.0)
        .collect()
}

#[test]
fn graphs_have_their_shapes() {
    let omega = |graph, m| recipe(graph, 1, m).generate(0).unwrap().precision;
    assert_eq!(
        omega(Graph::Band, 3),
        faer::mat![[1.0, 0.4, 0.0], [0.4, 1.0, 0.4], [0.0, 0.4, 1.0]]
    );
    assert_eq!(
        edges(&omega(Graph::Hub, 6)),
        [(0, 1), (0, 2), (3, 4), (3, 5)]
    );
    assert_eq!(edges(&omega(Graph::Hub, 50)).len(), 50 - 3);
    let tree = edges(&omega(Graph::ScaleFree, 200));
    assert!(tree.len() == 199 && (1..200).all(|node| tree.iter().any(|edge| edge.1 == node)));
    let degree = |node| {
        tree.iter()
            .filter(|edge| edge.0 == node || edge.1 == node)
            .count()
    };
    assert!(
        (0..200).map(degree).max() > Some(12),
        "attachment is preferential"
    );
    for graph in [Graph::Hub, Graph::ScaleFree] {
        let sigma = omega(graph, 20).llt(Side::Lower).unwrap().inverse();
        assert!((0..20).all(|k| (sigma[(k, k)] - 0.5).abs() < 1e-12));
    }
}

#[test]
fn draws_have_the_stated_moments() {
    let n = 40_000;
    let problem = recipe(Graph::Hub, n, 4).generate(1).unwrap();
    let expected = Mat::from_fn(12, 12, |i, j| 0.6_f64.powi(i.abs_diff(j) as i32));
    assert!((problem.x.transpose() * &problem.x / n as f64 - expected).norm_max() < 0.03);

    let mut w = Mat::zeros(12, 4);
    problem
        .coefficients
        .iter()
        .for_each(|&(j, k, value)| w[(j, k)] = value);
    assert!(w.col_iter().all(|column| {
        column
            .iter()
            .filter(|value| (0.1..=1.0).contains(&value.abs()))
            .count()
            == 10
    }));
    let noise = &problem.y - &problem.x * w;
    let product = noise.transpose() * &noise / n as f64 * &problem.precision;
    assert!((product - Mat::<f64>::identity(4, 4)).norm_max() < 0.03);
}

/// `rand_distr` may change its draws between versions, and every stored result rests on them.
#[test]
fn draws_are_pinned() {
    let problem = recipe(Graph::ScaleFree, 5, 6).generate(42).unwrap();
    let drawn = [
        problem.x[(0, 0)],
        problem.x[(4, 11)],
        problem.coefficients[7].2,
        problem.y[(3, 5)],
    ];
    let pinned = [
        0.47798123835102174,
        2.124822035224487,
        -0.9775278306823537,
        -0.9225180734668499,
    ];
    assert!(
        drawn
            .iter()
            .zip(pinned)
            .all(|(drawn, pinned)| (drawn - pinned).abs() < 1e-12),
        "{drawn:?}"
    );
}

#[test]
fn an_impossible_recipe_is_refused() {
    let mut wide_band = recipe(Graph::Band, 5, 20);
    wide_band.band_value = 0.9;
    assert_eq!(wide_band.generate(0).unwrap_err().name, "band_value");
    assert_eq!(Recipe::new(0, 1, 1).generate(0).unwrap_err().name, "rows");
}

#[test]
fn blocks_a_ring_and_heavy_tails_have_their_moments() {
    let mut recipe = Recipe::new(60_000, 6, 4);
    (
        recipe.block,
        recipe.tail_degrees,
        recipe.graph,
        recipe.coefs_per_response,
    ) = (Some(3), Some(6), Graph::Ring, 0);
    let problem = recipe.generate(0).unwrap();
    let (of_x, of_y) = (
        problem.x.transpose() * &problem.x / 60_000.0,
        problem.y.transpose() * &problem.y / 60_000.0,
    );
    assert!(
        (of_x[(0, 2)] - 0.6).abs() < 0.02
            && of_x[(2, 3)].abs() < 0.02
            && problem.precision[(0, 3)] == 0.4
    );
    assert!((&of_y * &problem.precision - faer::Mat::<f64>::identity(4, 4)).norm_max() < 0.05);
    assert!(
        problem
            .y
            .col(0)
            .iter()
            .map(|value| value.powi(4))
            .sum::<f64>()
            / 60_000.0
            > 4.5 * of_y[(0, 0)].powi(2)
    );
}
