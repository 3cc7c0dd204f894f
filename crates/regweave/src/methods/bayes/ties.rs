//! The network of the responses' noise, by which each predicts a part of its neighbours'.

use faer::Mat;

use super::response::Response;
use super::turn::Task;
use crate::error::Result;
use crate::linalg::{combine, cross_product};
use crate::precision::{Precision, glasso};
use crate::progress::Control;
use crate::regression::Coupling;

const PRECISION_TOLERANCE: f64 = 1e-2;

/// Correlations of m responses on n rows are shrunk by n / (n + this · m). With few rows for the
/// responses, strong ties are partly chance, and following them harms prediction.
const CORRELATION_SHRINKAGE: f64 = 4.0;

pub(super) struct Ties {
    /// Ω of the whitened residuals' correlations, once it has been estimated.
    precision: Option<Precision>,
    coupling: Coupling,
}

impl Ties {
    /// No ties between this many responses.
    pub fn none(responses: usize) -> Self {
        Self {
            precision: None,
            coupling: Coupling::identity(responses),
        }
    }

    /// Groups of responses within which no two are tied.
    pub fn groups(&self) -> &[Vec<usize>] {
        &self.coupling.colors
    }

    /// Takes the graphical lasso of the whitened residuals' correlations. There must be a response.
    pub fn estimate(&mut self, responses: &[Response<'_>], control: Control<'_>) -> Result<()> {
        let spectrum = responses[0].spectrum;
        let count = responses.len();
        let scales: Vec<f64> = responses
            .iter()
            .map(|response| response.variance_of(&response.whitened) * response.whitening.degrees())
            .map(|squares| squares.sqrt().recip())
            .collect();
        let scaled = Mat::from_fn(spectrum.len(), count, |i, k| {
            responses[k].whitened[i] * scales[k]
        });

        let degrees = spectrum.degrees.max(1) as f64;
        let kept = degrees / (degrees + CORRELATION_SHRINKAGE * count as f64);
        let mut correlation = cross_product(scaled.as_ref(), kept);
        // The effects' uncertainty makes up the rest of each variance.
        correlation.diagonal_mut().fill(1.0);

        let penalty = ((count as f64).ln() / degrees).sqrt();
        let control = Control {
            tolerance: PRECISION_TOLERANCE,
            ..control.rough()
        };
        let (precision, _) = glasso(&correlation, penalty, self.precision.as_ref(), control)?;
        self.coupling = Coupling::new(precision.matrix());
        self.precision = Some(precision);
        Ok(())
    }

    /// What response `k` is to fit. `deviations` are those of all the responses' residuals.
    pub fn task(&self, responses: &[Response<'_>], deviations: &[f64], k: usize) -> Task {
        let response = &responses[k];
        let column = &self.coupling.columns[k];
        if column.iter().all(|&(j, _)| j == k) {
            return Task {
                target: response.whitened.clone(),
                least_noise: 0.0,
            };
        }

        let own = self.coupling.diagonal[k];
        let terms: Vec<(f64, &[f64])> = column
            .iter()
            .map(|&(j, entry)| {
                let weight = entry / own * deviations[k] / deviations[j];
                (weight, &responses[j].whitened[..])
            })
            .collect();
        let mut target = vec![0.0; response.whitened.len()];
        combine(&mut target, &terms);
        response.whitening.remove_gaps(&mut target);

        // Ω understates the noise where the neighbours have gaps, and the target itself does where
        // there are many neighbours for the rows. So the larger of their estimates is used.
        Task {
            target,
            least_noise: deviations[k].powi(2) / own,
        }
    }
}

/// The standard deviation of each response's whitened residuals.
pub(super) fn deviations(responses: &[Response<'_>]) -> Vec<f64> {
    responses
        .iter()
        .map(|response| response.variance_of(&response.whitened).sqrt())
        .collect()
}
