//! The benchmark's problems, called cases, and the contestants that are timed on each.

use std::path::Path;

use anyhow::Result;
use regweave::Autoregression;
use regweave::faer::Mat;
use regweave_datagen::Recipe;
use regweave_io::{Staging, write_matrix};

use super::BYTES_PER_MEGABYTE;
use super::files::{read, stock_prices, write_arrays};

/// The cases, in the order that they run.
pub const NAMES: [&str; 10] = [
    "small",
    "medium",
    "large",
    "10d",
    "10n",
    "genomics",
    "glasso-sparse",
    "glasso-dense",
    "csv",
    "2gb",
];

/// The language in which a contestant runs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Home {
    Rust,
    Python,
    R,
}

pub(super) const PASS: &str = "one pass";
pub(super) const LASSO: &str = "our lasso";
pub(super) const GIVEN: &str = "ours, sparsity given";
pub(super) const TUNED: &str = "ours, self-tuned";
pub(super) const GIVEN_ALONE: &str = "ours, sparsity given, one thread";
pub(super) const TUNED_ALONE: &str = "ours, self-tuned, one thread";
pub(super) const TUNED_BY_ROWS: &str = "ours, self-tuned, row-major X";
pub(super) const MRCE: &str = "our MRCE";
pub(super) const SCGGM: &str = "our SCGGM";
pub(super) const ORACLE: &str = "oracle";
pub(super) const GLASSO: &str = "our glasso";
pub(super) const READER: &str = "our reader";
pub(super) const PACKAGE: [&str; 2] = ["Python, C order", "Python, Fortran order"];

/// The peers that fit one lasso at a given penalty, and those that tune themselves.
pub(super) const SINGLE_LASSOS: [&str; 2] = ["scikit-learn", "skglm"];
pub(super) const TUNERS: [&str; 2] = ["abess", "cv.glmnet"];

const PEERS: [(Home, &str); 4] = [
    (Home::Python, "scikit-learn"),
    (Home::Python, "skglm"),
    (Home::Python, "abess"),
    (Home::R, "cv.glmnet"),
];

/// The lasso's penalty is this multiple of √(log d / n).
const PENALTY_FACTOR: f64 = 0.7;
/// The penalties of the graphical lasso that give the stocks a sparse and a dense network.
const SPARSE_PENALTY: f64 = 0.5;
const DENSE_PENALTY: f64 = 0.1;

pub(super) struct Case {
    pub name: &'static str,
    /// How to simulate the data. `None` for the graphical lasso cases, which use the stocks' correlations.
    pub recipe: Option<Recipe>,
    /// The penalty λ of the lasso, or of the graphical lasso in the cases that time it.
    pub penalty: f64,
    pub contestants: Vec<(Home, &'static str)>,
}

impl Case {
    pub fn new(name: &'static str) -> Self {
        let recipe = recipe(name);
        let penalty = match &recipe {
            Some(recipe) => {
                PENALTY_FACTOR * ((recipe.predictors as f64).ln() / recipe.rows as f64).sqrt()
            }
            None if name == "glasso-sparse" => SPARSE_PENALTY,
            None => DENSE_PENALTY,
        };
        Self {
            name,
            recipe,
            penalty,
            contestants: contestants(name),
        }
    }

    /// The size of X.
    pub fn megabytes(&self) -> f64 {
        let values = self
            .recipe
            .as_ref()
            .map_or(0, |recipe| recipe.rows * recipe.predictors);
        (size_of::<f64>() * values) as f64 / BYTES_PER_MEGABYTE
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        let Some(recipe) = &self.recipe else {
            return write_arrays(folder, &[("s", stock_correlations()?.as_ref())]);
        };

        let problem = recipe.generate(1)?;
        if self.name == "csv" {
            return write_csv(&folder.join("x.csv"), &problem.x);
        }

        let mut w = Mat::zeros(recipe.predictors, recipe.responses);
        for &(j, k, value) in &problem.coefficients {
            w[(j, k)] = value;
        }
        let arrays = [
            ("x", problem.x.as_ref()),
            ("y", problem.y.as_ref()),
            ("w", w.as_ref()),
            ("omega", problem.precision.as_ref()),
        ];
        write_arrays(folder, &arrays)
    }
}

/// Each recipe has its rows, predictors and responses.
fn recipe(case: &str) -> Option<Recipe> {
    match case {
        "small" => Some(Recipe::new(500, 2000, 10)),
        "medium" => Some(Recipe::new(1250, 5000, 20)),
        "large" | "csv" => Some(Recipe::new(2500, 10_000, 30)),
        "10d" => Some(Recipe::new(1250, 50_000, 20)),
        "10n" => Some(Recipe::new(12_500, 5000, 20)),
        "2gb" => Some(Recipe::new(5000, 50_000, 20)),
        "genomics" => {
            let mut recipe = Recipe::new(500, 100_000, 1000);
            recipe.coefs_per_response = 5;
            Some(recipe)
        }
        _ => None,
    }
}

fn contestants(case: &str) -> Vec<(Home, &'static str)> {
    const USUAL: [&str; 6] = [PASS, LASSO, GIVEN, TUNED, MRCE, SCGGM];
    const VARIATIONS: [&str; 3] = [GIVEN_ALONE, TUNED_ALONE, TUNED_BY_ROWS];

    match case {
        "small" | "medium" => [in_rust(&USUAL), PEERS.into()].concat(),
        "large" => [in_rust(&USUAL), in_rust(&VARIATIONS), PEERS.into()].concat(),
        "10d" | "10n" => in_rust(&[PASS, GIVEN, TUNED]),
        "genomics" => in_rust(&[PASS, TUNED, ORACLE]),
        "csv" => vec![(Home::Rust, READER), (Home::Python, "pandas")],
        "2gb" => PACKAGE.map(|name| (Home::Python, name)).into(),
        _ => vec![(Home::Rust, GLASSO), (Home::R, "R glasso")],
    }
}

fn in_rust(names: &[&'static str]) -> Vec<(Home, &'static str)> {
    names.iter().map(|&name| (Home::Rust, name)).collect()
}

fn stock_correlations() -> Result<Mat<f64>> {
    let prices = read(&stock_prices())?;
    let (_, mut returns) = Autoregression::new(1, true).tables(prices.matrix())?;

    for mut column in returns.col_iter_mut() {
        let mean = column.as_ref().sum() / column.nrows() as f64;
        for value in column.as_mut().iter_mut() {
            *value -= mean;
        }
        column /= column.as_ref().norm_l2();
    }
    Ok(returns.transpose() * &returns)
}

fn write_csv(path: &Path, x: &Mat<f64>) -> Result<()> {
    let names: Vec<String> = (0..x.ncols()).map(|j| format!("x{j}")).collect();
    let mut staging = Staging::default();
    staging.add(path, |out| write_matrix(out, None, &names, x.as_ref()))?;
    Ok(staging.commit()?)
}
