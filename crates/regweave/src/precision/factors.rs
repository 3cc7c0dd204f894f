//! A sparse network beside hidden factors, fitted by EM.

use faer::Mat;

use super::covariance::{Covariance, Implicit};
use super::noise::{FactorPart, Noise};
use super::{Precision, glasso, refit, select_graph};
use crate::error::Result;
use crate::linalg::{Cholesky, cross_product, dot, eigen, product};
use crate::progress::Control;

/// The most factors that the search for their number tries.
const MOST_FACTORS: usize = 20;
/// That search tries at most one factor for this many responses.
const RESPONSES_PER_FACTOR: usize = 3;
/// It stops after this many counts that do not improve on the best.
const PATIENCE: usize = 3;

/// The first rounds of a fit, in which Ω comes from the graphical lasso.
const LASSO_ROUNDS: usize = 3;
/// The rounds that follow, in which Ω is refitted on selected edges.
const SELECTION_ROUNDS: usize = 4;
/// Among hundreds of responses the factors are known well whatever the network, so they need only
/// this many of those rounds, and none of the first.
const ROUNDS_OF_MANY: usize = 2;
/// The steps of EM that L takes in each round.
const EM_STEPS: usize = 3;
/// The graphical lasso's penalty, in units of √(log m / n) times the mean variance.
const PENALTY_MULTIPLE: f64 = 1.5;
/// The tolerance of that graphical lasso.
const LASSO_TOLERANCE: f64 = 1e-2;

/// The least variance with which a factor starts. EM cannot move loadings that are all zero.
const LEAST_FACTOR_VARIANCE: f64 = 1e-6;
/// The least variance that a response starts with beside the factors.
const LEAST_OWN_VARIANCE: f64 = 0.01;
/// This is added to the variances that the factors leave, to keep them positive.
const RIDGE: f64 = 1e-6;

/// L and Ω, on the scale of correlations.
struct FactorModel {
    loadings: Mat<f64>,
    precision: Precision,
}

impl FactorModel {
    fn factor_part(&self) -> FactorPart {
        FactorPart::new(self.precision.sparse(), &self.loadings)
    }
}

/// The eigenvalues of the correlations, the largest first, and the leading eigenvectors.
struct Components {
    values: Vec<f64>,
    vectors: Mat<f64>,
}

/// A covariance matrix to be explained.
pub(crate) struct FactorProblem<'a> {
    correlation: Covariance,
    spreads: Vec<f64>,
    rows: f64,
    control: Control<'a>,
}

impl<'a> FactorProblem<'a> {
    pub fn new(covariance: &Covariance, rows: f64, control: Control<'a>) -> Self {
        let spreads: Vec<f64> = covariance.variances().into_iter().map(f64::sqrt).collect();
        Self {
            correlation: covariance.scaled(&reciprocals(&spreads)),
            spreads,
            rows,
            control,
        }
    }

    /// The fit with this many factors. Its edges are chosen by the extended BIC, unless they have a
    /// budget.
    pub fn fit(&self, count: usize, edges: Option<usize>) -> Result<Noise> {
        let model = self.fit_from(&self.components(count), count, edges)?;
        Ok(self.in_own_units(model))
    }

    /// One more round from a fit to nearly the same covariance.
    pub fn improve(&self, earlier: &Noise, edges: Option<usize>) -> Result<Noise> {
        let earlier = earlier.scaled(&reciprocals(&self.spreads));
        let mut model = FactorModel {
            loadings: earlier.loadings,
            precision: Precision::known_definite(earlier.network),
        };
        let unexplained = self.update_loadings(&mut model);
        model.precision = self.selected_precision(&unexplained, edges)?;
        Ok(self.in_own_units(model))
    }

    fn in_own_units(&self, model: FactorModel) -> Noise {
        // A factor has no sign of its own, so it gets the one with which its loadings sum to a
        // positive.
        let mut loadings = model.loadings;
        for mut column in loadings.col_iter_mut() {
            column *= column.as_ref().sum().signum();
        }

        let network = model.precision.sparse().clone();
        Noise { network, loadings }.scaled(&self.spreads)
    }

    fn fit_from(
        &self,
        components: &Components,
        count: usize,
        edges: Option<usize>,
    ) -> Result<FactorModel> {
        let mut model = self.principal_components(components, count);
        if count == 0 {
            model.precision = self.selected_precision(&self.correlation, edges)?;
            return Ok(model);
        }

        // The graphical lasso moves smoothly while L settles. Selection then undoes its shrinkage.
        let mut selection_rounds = ROUNDS_OF_MANY;
        if let Covariance::Whole(_) = self.correlation {
            selection_rounds = SELECTION_ROUNDS;
            for _ in 0..LASSO_ROUNDS {
                let unexplained = self.update_loadings(&mut model);
                model.precision = self.penalized_precision(&unexplained, &model.precision)?;
            }
        }
        for _ in 0..selection_rounds {
            let unexplained = self.update_loadings(&mut model);
            model.precision = self.selected_precision(&unexplained, edges)?;
        }
        Ok(model)
    }

    /// It has at least `count` vectors. Those beyond the rank of the correlations are zero.
    fn components(&self, count: usize) -> Components {
        let m = self.correlation.len();
        let found = match &self.correlation {
            Covariance::Whole(matrix) => eigen(matrix.as_ref()),
            Covariance::Implicit(implicit) => leading_components(&implicit.root, count),
        };

        let (mut values, mut vectors) = found.unwrap_or((Vec::new(), Mat::zeros(m, 0)));
        values.resize(m, 0.0);
        vectors.resize_with(m, count, |_, _| 0.0);
        Components { values, vectors }
    }

    /// The start of a fit: the leading principal components as factors, and no edges.
    fn principal_components(&self, components: &Components, count: usize) -> FactorModel {
        let m = self.correlation.len();
        let noise = components.values[count..].iter().sum::<f64>() / (m - count) as f64;
        let loadings = Mat::from_fn(m, count, |k, factor| {
            let variance = (components.values[factor] - noise).max(LEAST_FACTOR_VARIANCE);
            components.vectors[(k, factor)] * variance.sqrt()
        });

        let own_variances: Vec<f64> = loadings
            .row_iter()
            .map(|row| (1.0 - row.squared_norm_l2()).max(LEAST_OWN_VARIANCE))
            .collect();
        FactorModel {
            loadings,
            precision: Precision::independent(&own_variances),
        }
    }

    /// Improves L at the present Ω. Returns the expected covariance of what the factors leave.
    fn update_loadings(&self, model: &mut FactorModel) -> Covariance {
        let mut expected = self.expect(model);
        for _ in 1..EM_STEPS {
            model.loadings = expected.loadings();
            expected = self.expect(model);
        }
        model.loadings = expected.loadings();

        let mut unexplained = match &self.correlation {
            Covariance::Whole(matrix) => {
                let explained = product(model.loadings.as_ref(), expected.cross.transpose());
                Covariance::Whole(Mat::from_fn(matrix.nrows(), matrix.ncols(), |j, k| {
                    matrix[(j, k)] - (explained[(j, k)] + explained[(k, j)]) / 2.0
                }))
            }
            Covariance::Implicit(implicit) => {
                Covariance::Implicit(expected.leftovers(implicit, &model.loadings))
            }
        };
        unexplained.add_to_diagonal(&vec![RIDGE; self.correlation.len()]);
        unexplained
    }

    fn expect(&self, model: &FactorModel) -> ExpectedFactors {
        let part = model.factor_part();
        let variance = part.information.inverse();
        let weights = part.weighted_loadings * &variance;
        ExpectedFactors {
            cross: self.correlation.times(weights.as_ref()),
            weights,
            variance,
        }
    }

    /// A rough graphical lasso of `covariance`.
    fn penalized_precision(&self, covariance: &Covariance, start: &Precision) -> Result<Precision> {
        let m = covariance.len() as f64;
        let mean_variance = covariance.variances().iter().sum::<f64>() / m;
        let lambda = PENALTY_MULTIPLE * mean_variance * (m.ln() / self.rows).sqrt();
        let control = Control {
            tolerance: LASSO_TOLERANCE,
            ..self.control.rough()
        };

        let (precision, _) = glasso(covariance, lambda, Some(start), control)?;
        Ok(precision)
    }

    /// The unpenalised Ω on the edges that are selected from `covariance`.
    fn selected_precision(
        &self,
        covariance: &Covariance,
        edges: Option<usize>,
    ) -> Result<Precision> {
        let graph = select_graph(covariance, self.rows, edges, self.control.monitor)?;
        let (precision, _) = refit(covariance, &graph, self.control.rough())?;
        Ok(precision)
    }

    /// The number of factors with the best criterion.
    pub fn best_count(&self) -> Result<usize> {
        let most = MOST_FACTORS.min(self.correlation.len() / RESPONSES_PER_FACTOR);
        let components = self.components(most);
        let mut best_count = 0;
        let mut best_criterion = self.criterion(&self.fit_from(&components, 0, None)?);

        let stands_out = |&count: &usize| self.stands_out(&components.values[count - 1..]);
        for count in (1..=most).take_while(stands_out) {
            let criterion = self.criterion(&self.fit_from(&components, count, None)?);
            if criterion < best_criterion {
                best_count = count;
                best_criterion = criterion;
            } else if count >= best_count + PATIENCE {
                break;
            }
        }
        Ok(best_count)
    }

    /// Whether the first of the `remaining` eigenvalues lies above what noise would give.
    fn stands_out(&self, remaining: &[f64]) -> bool {
        // This is the upper edge of the Marchenko–Pastur law, in units of the mean eigenvalue.
        let m = self.correlation.len() as f64;
        let noise_edge = (1.0 + (m / self.rows).sqrt()).powi(2);
        remaining[0] > noise_edge * remaining.iter().sum::<f64>() / remaining.len() as f64
    }

    /// The extended BIC of a fit, per row.
    fn criterion(&self, model: &FactorModel) -> f64 {
        let m = self.correlation.len() as f64;
        let edges = model.precision.graph().len() as f64;
        let edge_cost = edges * (self.rows.ln() + 2.0 * m.ln());
        let loading_cost = model.loadings.ncols() as f64 * m * self.rows.ln();

        let of_factors = factor_loss(&model.factor_part(), &self.correlation);
        model.precision.loss(&self.correlation)
            + of_factors
            + (edge_cost + loading_cost) / self.rows
    }
}

/// What the factors add to −log det Ω + tr(SΩ).
pub(crate) fn factor_loss(part: &FactorPart, covariance: &Covariance) -> f64 {
    let cross = covariance.times(part.weights.as_ref());
    let explained: f64 = (0..cross.ncols())
        .map(|factor| {
            dot(
                cross.col_as_slice(factor),
                part.weights.col_as_slice(factor),
            )
        })
        .sum();
    part.information.log_det() - explained
}

/// The distribution of the factors, given the rows of residuals.
struct ExpectedFactors {
    /// The weights that give their means from a row.
    weights: Mat<f64>,
    /// Their covariance about those means.
    variance: Mat<f64>,
    /// The expected covariance of the responses with them.
    cross: Mat<f64>,
}

impl ExpectedFactors {
    /// The regression of the responses on the factors.
    fn loadings(&self) -> Mat<f64> {
        let second_moments = &self.variance + self.weights.transpose() * &self.cross;
        &self.cross * Cholesky::lifted(&second_moments).inverse()
    }

    /// The rows less what the factors' means explain, and then a row for each factor, which stands
    /// for its uncertainty.
    fn leftovers(&self, covariance: &Implicit, loadings: &Mat<f64>) -> Implicit {
        let (rows, responses) = covariance.root.shape();
        let scores = product(covariance.root.as_ref(), self.weights.as_ref());
        let spread = Cholesky::lifted(&self.variance).upper();
        let stacked = Mat::from_fn(
            rows + spread.nrows(),
            spread.ncols(),
            |row, factor| match row.checked_sub(rows) {
                None => -scores[(row, factor)],
                Some(extra) => spread[(extra, factor)],
            },
        );

        let mut root = product(stacked.as_ref(), loadings.transpose());
        let mut of_rows = root.submatrix_mut(0, 0, rows, responses);
        of_rows += &covariance.root;
        Implicit {
            root,
            added: covariance.added.clone(),
        }
    }
}

/// The eigenvalues of RᵀR, and up to `count` eigenvectors, from the shorter side of R.
fn leading_components(root: &Mat<f64>, count: usize) -> Option<(Vec<f64>, Mat<f64>)> {
    if root.ncols() <= root.nrows() {
        return eigen(cross_product(root.as_ref(), 1.0).as_ref());
    }

    let (values, of_rows) = eigen(cross_product(root.transpose(), 1.0).as_ref())?;
    let count = count.min(values.partition_point(|&value| value > LEAST_FACTOR_VARIANCE));
    let mut vectors = product(root.transpose(), of_rows.subcols(0, count));
    for (mut vector, value) in vectors.col_iter_mut().zip(&values) {
        vector /= value.sqrt();
    }
    Some((values, vectors))
}

fn reciprocals(values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| value.recip()).collect()
}
