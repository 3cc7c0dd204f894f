//! The covariance of a model's errors on new rows.

use faer::Mat;

use super::correlation::Correlation;
use super::{Leverage, Model};
use crate::data::{Predictors, check_values};
use crate::error::Result;
use crate::limits::MAX_JOINT;
use crate::linalg::{Cholesky, product};
use crate::precision::{Conditioner, scaled};

/// The joint distribution of a model's errors, each divided by its unit.
pub(super) struct ErrorLaw {
    form: Form,
    /// The unit in which each response is measured.
    pub units: Vec<f64>,
}

enum Form {
    /// Among few responses, a dense precision matrix is the quickest for rows that each lack other ones.
    Precision(Mat<f64>),
    Parts(Correlation),
}

impl ErrorLaw {
    /// Replaces the `unknown` rows of `errors` by their means given the other rows. Returns their variances.
    pub fn complete(&self, errors: &mut Mat<f64>, unknown: &[usize]) -> Vec<f64> {
        let precision = match &self.form {
            Form::Parts(correlation) => return correlation.complete(errors, unknown),
            Form::Precision(precision) => precision,
        };

        let conditioner = Conditioner::new(precision, unknown);
        for index in 0..errors.ncols() {
            conditioner.fill(errors.col_as_slice_mut(index));
        }
        let variances = conditioner.covariance.diagonal().column_vector();
        variances.iter().copied().collect()
    }
}

impl Model {
    /// The standard deviation of each response's error, with nothing known but X.
    pub(super) fn noise(&self) -> Vec<f64> {
        match &self.errors {
            Some(errors) => errors.deviations.clone(),
            None => self
                .network
                .variances()
                .into_iter()
                .map(f64::sqrt)
                .collect(),
        }
    }

    fn leverage(&self) -> Option<&Leverage> {
        self.errors.as_ref()?.leverage.as_ref()
    }

    /// For each row of a checked `x` and each response, the factor by which the error is larger than in
    /// an ordinary row.
    pub(crate) fn widening(&self, x: Predictors<'_>) -> Result<Mat<f64>> {
        let (rows, _) = x.shape();
        let Some(Leverage { scales, growths }) = self.leverage() else {
            return Ok(Mat::ones(rows, self.response_count()));
        };

        let mut factors = Mat::from_fn(rows, growths.len(), |_, k| growths[k].at_center);
        let square_scores = |predictor: usize, values: &mut [f64]| {
            scales.standardize(predictor, values);
            for value in values {
                *value *= *value;
            }
        };
        self.add_terms(x, &mut factors, square_scores, |entry| {
            growths[entry.response].per_square
        });

        for (k, growth) in growths.iter().enumerate() {
            let mut scores = x.columns(&growth.leading);
            for (at, &predictor) in growth.leading.iter().enumerate() {
                scales.standardize(predictor, scores.col_as_slice_mut(at));
            }

            let factors = factors.col_as_slice_mut(k);
            growth.add_form(&scores, factors);
            for factor in factors {
                *factor = factor.sqrt();
            }
        }

        check_values("the prediction's deviation", factors.as_ref())?;
        Ok(factors)
    }

    /// The degrees of freedom of a forecast's errors. Those of models before version 4 are normal.
    pub(crate) fn forecast_tail_degrees(&self) -> Option<f64> {
        self.leverage().and(self.errors.as_ref()?.tail_degrees)
    }

    /// The correlation matrix of LLᵀ + Ω⁻¹.
    fn network_correlation(&self) -> Mat<f64> {
        let covariance =
            self.network.inverse() + product(self.loadings.as_ref(), self.loadings.transpose());
        let variances = covariance.diagonal().column_vector();
        let scales: Vec<f64> = variances
            .iter()
            .map(|variance| variance.sqrt().recip())
            .collect();
        scaled(&covariance, &scales)
    }

    /// The correlation matrix of the errors.
    fn error_correlation(&self) -> Mat<f64> {
        let of_network = self.network_correlation();
        let Some(errors) = &self.errors else {
            return of_network;
        };

        let of_directions = product(errors.directions.as_ref(), errors.directions.transpose());
        let share = errors.network_share;
        Mat::from_fn(of_network.nrows(), of_network.nrows(), |j, k| {
            if j == k {
                1.0
            } else {
                share * of_network[(j, k)] + (1.0 - share) * of_directions[(j, k)]
            }
        })
    }

    pub(super) fn error_law(&self) -> ErrorLaw {
        match &self.errors {
            Some(errors) if self.response_count() > MAX_JOINT => ErrorLaw {
                form: Form::Parts(Correlation::of(self)),
                units: errors.deviations.clone(),
            },
            Some(errors) => ErrorLaw {
                form: Form::Precision(Cholesky::lifted(&self.error_correlation()).inverse()),
                units: errors.deviations.clone(),
            },
            // Models from before version 3 took their residuals as the errors.
            None => ErrorLaw {
                form: Form::Precision(self.network.dense()),
                units: vec![1.0; self.response_count()],
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use regweave_datagen::{Graph, Recipe};

    use super::*;
    use crate::options::{Hidden, Options};

    #[test]
    fn the_parts_give_what_the_dense_correlation_gives() {
        let mut recipe = Recipe::new(150, 5, 60);
        recipe.graph = Graph::Ring;
        let problem = recipe.generate(1).unwrap();

        for factors in [0, 2] {
            let options = Options {
                coefs: Some(20),
                edges: Some(90),
                hidden: Hidden::Count(factors),
                ..Options::default()
            };
            let model = crate::fit(problem.x.as_ref(), problem.y.as_ref(), &options).unwrap();
            let parts = Correlation::of(&model);
            let whole = parts.multiplier()(&Mat::identity(60, 60));
            assert!((&whole - model.error_correlation()).norm_max() < 1e-10);
            assert!((parts.divider()(&whole) - Mat::<f64>::identity(60, 60)).norm_max() < 1e-6);

            let unknown: Vec<usize> = (0..60).filter(|k| k % 5 < 2).collect();
            let mut expected = problem.y.subrows(0, 3).transpose().to_owned();
            let mut found = expected.clone();
            let dense = model.error_law().complete(&mut expected, &unknown);
            let variances = parts.complete(&mut found, &unknown);
            assert!((found - expected).norm_max() < 1e-8);
            assert!(
                dense
                    .iter()
                    .zip(variances)
                    .all(|(a, b)| (a - b).abs() < 1e-8)
            );
        }
    }

    /// A model with as many predictors as responses, which can also be read as one of a series.
    fn square_model(size: usize) -> (Model, Mat<f64>, Mat<f64>) {
        let mut recipe = Recipe::new(100, size, size);
        recipe.graph = Graph::Ring;
        recipe.coefs_per_response = 2;
        let problem = recipe.generate(1).unwrap();

        let options = Options {
            threshold: Some(15.0),
            ..Options::default()
        };
        let model = crate::fit(problem.x.as_ref(), problem.y.as_ref(), &options).unwrap();
        let covariance = scaled(&model.error_correlation(), &model.noise());
        (model, problem.y, covariance)
    }

    #[test]
    fn many_responses_are_conditioned_as_their_dense_covariance_says() {
        const KNOWN: usize = 300;

        let size = MAX_JOINT + 10;
        let (model, y, covariance) = square_model(size);
        let x = Mat::zeros(1, size);
        let known = Mat::from_fn(1, size, |_, k| if k < KNOWN { y[(0, k)] } else { f64::NAN });
        let prediction = model.predict_given(x.as_ref(), known.as_ref()).unwrap();
        let widening = model.widening(Predictors::Doubles(x.as_ref())).unwrap();

        let errors = Mat::from_fn(KNOWN, 1, |k, _| y[(0, k)] - model.intercept[k]);
        let inverse =
            Cholesky::lifted(&covariance.submatrix(0, 0, KNOWN, KNOWN).to_owned()).inverse();
        for k in KNOWN..size {
            let shared = covariance.col(k).subrows(0, KNOWN);
            let weights = &inverse * shared;
            let mean = model.intercept[k] + weights.transpose() * errors.col(0);
            let deviation = (covariance[(k, k)] - weights.transpose() * shared).sqrt();
            assert!((prediction.mean[(0, k)] - mean).abs() < 1e-8);
            assert!((prediction.deviation[(0, k)] - deviation * widening[(0, k)]).abs() < 1e-8);
        }
    }

    #[test]
    fn a_forecast_carries_the_dense_covariance_on() {
        let (model, _, noise) = square_model(70);
        let series = crate::Autoregression::new(1, false);
        let deviations = series.deviations(&model, 3).unwrap();

        let w = model.coefficient_matrix();
        let mut covariance = noise.clone();
        for step in 0..3 {
            for k in 0..70 {
                assert!((deviations[(step, k)] - covariance[(k, k)].sqrt()).abs() < 1e-9);
            }
            covariance = w.transpose() * &covariance * &w + &noise;
        }
    }
}
