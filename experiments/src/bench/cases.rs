//! The benchmark's problems, called cases, and the contestants that are timed on each.

use std::io::Write;
use std::path::Path;

use anyhow::Result;
use npyz::WriterBuilder;
use regweave::Autoregression;
use regweave::faer::{Mat, MatRef};
use regweave_datagen::Recipe;
use regweave_io::{ReadOptions, Staging, read_table, write_matrix};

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

pub(super) struct Case {
    pub name: &'static str,
    /// How to simulate the data. `None` for the graphical lasso cases, which use the stocks' correlations.
    pub recipe: Option<Recipe>,
    /// The penalty λ of the lasso, or of the graphical lasso in the cases that time it.
    pub penalty: f64,
    pub contestants: Vec<(Home, &'static str)>,
}

/// Writes `matrix` in NumPy's npy format, in the order that it has in memory.
pub(super) fn write_npy(out: &mut dyn Write, matrix: MatRef<'_, f64>) -> std::io::Result<()> {
    let shape = [matrix.nrows() as u64, matrix.ncols() as u64];
    let (order, matrix) = if matrix.row_stride() == 1 {
        (npyz::Order::Fortran, matrix)
    } else {
        (npyz::Order::C, matrix.transpose())
    };
    let options = npyz::WriteOptions::new()
        .default_dtype()
        .order(order)
        .shape(&shape);
    let mut writer = options.writer(out).begin_nd()?;
    writer.extend(matrix.col_iter().flat_map(|column| column.iter().copied()))?;
    writer.finish()
}

fn stock_correlations() -> Result<Mat<f64>> {
    let prices = read_table(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("data/sp500-prices.csv.gz"),
        &ReadOptions::default(),
    )?;
    let (_, mut returns) = Autoregression::new(1, true).tables(prices.matrix())?;
    for mut column in returns.col_iter_mut() {
        let mean = column.as_ref().sum() / column.nrows() as f64;
        column.as_mut().iter_mut().for_each(|value| *value -= mean);
        column /= column.as_ref().norm_l2();
    }
    Ok(returns.transpose() * &returns)
}

impl Case {
    pub fn new(name: &'static str) -> Self {
        let sizes = match name {
            "small" => Some((500, 2000, 10)),
            "medium" => Some((1250, 5000, 20)),
            "large" | "csv" => Some((2500, 10_000, 30)),
            "10d" => Some((1250, 50_000, 20)),
            "10n" => Some((12_500, 5000, 20)),
            "genomics" => Some((500, 100_000, 1000)),
            "2gb" => Some((5000, 50_000, 20)),
            _ => None,
        };
        let mut recipe = sizes.map(|(n, d, m)| Recipe::new(n, d, m));
        recipe
            .iter_mut()
            .filter(|_| name == "genomics")
            .for_each(|recipe| recipe.coefs_per_response = 5);
        let ours = |names: &[&'static str]| {
            names
                .iter()
                .map(|&name| (Home::Rust, name))
                .collect::<Vec<_>>()
        };
        let peers = vec![
            (Home::Python, "scikit-learn"),
            (Home::Python, "skglm"),
            (Home::Python, "abess"),
            (Home::R, "cv.glmnet"),
        ];
        let contestants = match name {
            "small" | "medium" => [ours(&[PASS, LASSO, GIVEN, TUNED, MRCE, SCGGM]), peers].concat(),
            "large" => [
                ours(&[
                    PASS,
                    LASSO,
                    GIVEN,
                    TUNED,
                    MRCE,
                    SCGGM,
                    GIVEN_ALONE,
                    TUNED_ALONE,
                    TUNED_BY_ROWS,
                ]),
                peers,
            ]
            .concat(),
            "10d" | "10n" => ours(&[PASS, GIVEN, TUNED]),
            "genomics" => ours(&[PASS, TUNED, ORACLE]),
            "csv" => vec![(Home::Rust, READER), (Home::Python, "pandas")],
            "2gb" => PACKAGE.map(|name| (Home::Python, name)).into(),
            _ => vec![(Home::Rust, GLASSO), (Home::R, "R glasso")],
        };
        let of_stocks = if name == "glasso-sparse" { 0.5 } else { 0.1 };
        let penalty = sizes.map_or(of_stocks, |(n, d, _)| {
            0.7 * ((d as f64).ln() / n as f64).sqrt()
        });
        Self {
            name,
            recipe,
            penalty,
            contestants,
        }
    }

    /// The size of X in bytes.
    pub fn size(&self) -> f64 {
        self.recipe.as_ref().map_or(0.0, |recipe| {
            8.0 * recipe.rows as f64 * recipe.predictors as f64
        })
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        let mut staging = Staging::default();
        let mut add = |name: &str, matrix: MatRef<'_, f64>| {
            staging.add(&folder.join(format!("{name}.npy")), |out| {
                write_npy(out, matrix)
            })
        };
        let Some(recipe) = &self.recipe else {
            add("s", stock_correlations()?.as_ref())?;
            return Ok(staging.commit()?);
        };
        let problem = recipe.generate(1)?;
        if self.name == "csv" {
            let names: Vec<String> = (0..recipe.predictors).map(|j| format!("x{j}")).collect();
            staging.add(&folder.join("x.csv"), |out| {
                write_matrix(out, None, &names, problem.x.as_ref())
            })?;
            return Ok(staging.commit()?);
        }
        let mut w = Mat::zeros(recipe.predictors, recipe.responses);
        problem
            .coefficients
            .iter()
            .for_each(|&(j, k, value)| w[(j, k)] = value);
        [
            ("x", &problem.x),
            ("y", &problem.y),
            ("w", &w),
            ("omega", &problem.precision),
        ]
        .iter()
        .try_for_each(|(name, matrix)| add(name, matrix.as_ref()))?;
        Ok(staging.commit()?)
    }
}
