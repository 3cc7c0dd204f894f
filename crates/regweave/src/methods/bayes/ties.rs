//! The network of the responses' noise, by which each predicts a part of its neighbours'.

use faer::Mat;

use super::response::Response;
use super::settings::Settings;
use super::turn::Task;
use crate::error::Result;
use crate::limits::MAX_JOINT;
use crate::linalg::{combine, cross_product, dot};
use crate::precision::{Covariance, FactorProblem, Implicit, NoisePrecision, Precision, glasso};
use crate::progress::Control;
use crate::regression::Coupling;

const PRECISION_TOLERANCE: f64 = 1e-2;

/// Correlations of m responses on n rows are shrunk by n / (n + this · m). With few rows for the
/// responses, strong ties are partly chance, and following them harms prediction. Beyond some
/// hundreds of responses the penalty, which grows with their number, sees to that.
const CORRELATION_SHRINKAGE: f64 = 4.0;

pub(super) struct Ties {
    /// Ω of the whitened residuals' correlations, once it has been estimated.
    precision: Option<Precision>,
    coupling: Coupling,
    /// With hidden factors, what they added to each response's target when they were estimated, in
    /// units of its deviation.
    offsets: Option<Mat<f64>>,
}

impl Ties {
    /// No ties between this many responses.
    pub fn none(responses: usize) -> Self {
        Self {
            precision: None,
            coupling: Coupling::identity(responses),
            offsets: None,
        }
    }

    /// Groups of responses within which no two are tied.
    pub fn groups(&self) -> &[Vec<usize>] {
        &self.coupling.colors
    }

    /// Takes the graphical lasso of the whitened residuals' correlations, or fits them with hidden
    /// factors. There must be a response.
    pub fn estimate(
        &mut self,
        responses: &[Response<'_>],
        settings: Settings,
        control: Control<'_>,
    ) -> Result<()> {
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
        let factors = settings.factors.min(count - 1);
        if factors > 0 {
            let correlation = correlation(&scaled, 1.0);
            let edges = (!settings.is_joint).then_some(0);
            let noise = FactorProblem::new(&correlation, degrees, control).fit(factors, edges)?;
            let noise = NoisePrecision::new(&noise.network, &noise.loadings);
            self.hold_factors(noise, responses);
            return Ok(());
        }

        let kept = degrees / (degrees + CORRELATION_SHRINKAGE * count.min(MAX_JOINT) as f64);
        let correlation = correlation(&scaled, kept);
        let penalty = ((count as f64).ln() / degrees).sqrt();
        let control = Control {
            tolerance: PRECISION_TOLERANCE,
            ..control.rough()
        };
        let (precision, _) = glasso(&correlation, penalty, self.precision.as_ref(), control)?;
        let noise = NoisePrecision::new(precision.sparse(), &Mat::zeros(count, 0));
        self.coupling = Coupling::of_noise(noise, &[]);
        self.precision = Some(precision);
        Ok(())
    }

    /// The factors tie every response to every other, so what the others say of them is held at the
    /// present residuals.
    fn hold_factors(&mut self, noise: NoisePrecision, responses: &[Response<'_>]) {
        let deviations = deviations(responses);
        let residuals = Mat::from_fn(responses[0].whitened.len(), responses.len(), |row, k| {
            responses[k].whitened[row] / deviations[k]
        });

        let weights = &noise.factor_weights;
        let mut offsets = -(&residuals * weights.transpose()) * weights;
        for (k, mut offset) in offsets.col_iter_mut().enumerate() {
            offset += residuals.col(k) * weights.col(k).squared_norm_l2();
            offset /= noise.diagonal[k];
        }

        self.offsets = Some(offsets);
        self.coupling = Coupling::of_noise(noise.without_factors(), &[]);
    }

    /// What response `k` is to fit. `deviations` are those of all the responses' residuals.
    pub fn task(&self, responses: &[Response<'_>], deviations: &[f64], k: usize) -> Task {
        let response = &responses[k];
        let column = &self.coupling.columns[k];
        if self.offsets.is_none() && column.iter().all(|&(j, _)| j == k) {
            return Task {
                target: response.whitened.clone(),
                least_noise: 0.0,
            };
        }

        let own = self.coupling.diagonal[k];
        let mut terms: Vec<(f64, &[f64])> = column
            .iter()
            .map(|&(j, entry)| {
                let weight = entry / own * deviations[k] / deviations[j];
                (weight, &responses[j].whitened[..])
            })
            .collect();
        let offsets = self.offsets.iter();
        terms.extend(offsets.map(|offsets| (deviations[k], offsets.col_as_slice(k))));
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

/// The correlations of columns that are at most 1 long, times `kept`. The effects' uncertainty makes
/// up the rest of each variance.
fn correlation(columns: &Mat<f64>, kept: f64) -> Covariance {
    if columns.ncols() <= MAX_JOINT {
        let mut matrix = cross_product(columns.as_ref(), kept);
        matrix.diagonal_mut().fill(1.0);
        return Covariance::Whole(matrix);
    }

    let root = columns * kept.sqrt();
    let rest = |k: usize| (1.0 - dot(root.col_as_slice(k), root.col_as_slice(k))).max(0.0);
    let added = (0..root.ncols()).map(rest).collect();
    Covariance::Implicit(Implicit { root, added })
}

/// The standard deviation of each response's whitened residuals.
pub(super) fn deviations(responses: &[Response<'_>]) -> Vec<f64> {
    responses
        .iter()
        .map(|response| response.variance_of(&response.whitened).sqrt())
        .collect()
}
