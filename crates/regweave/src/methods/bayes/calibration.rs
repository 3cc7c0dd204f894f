//! Discounting the evidence that a normal likelihood overstates.
//!
//! Where a few rows carry a predictor's score, the normal likelihood makes it far too sure. Such a
//! predictor gets the Bayes factor of the normal score that is just as unlikely to arise by chance.

use crate::background::{Spectrum, Whitening};
use crate::effects::{Discount, OVERWHELMING, Regressions, ScoreTails};

/// A predictor whose squared score is this far below the best has under 1% of its probability.
const FAR_BEHIND: f64 = 10.0;

/// Among d predictors, one with a squared score of 2 log d has a Bayes factor well below 1 by itself.
/// Scores are checked from this much below that, and never below two standard deviations.
const MARGIN: f64 = 2.0;
const LEAST_CHECKED: f64 = 4.0;

/// The tails are themselves estimated, so a smaller fall of the squared score than this is ignored.
const NEGLIGIBLE: f64 = 1.0;

/// The tails of scores against one target of a response.
pub(super) struct Calibration<'c> {
    spectrum: &'c Spectrum<'c>,
    whitening: &'c Whitening<'c>,
    tails: ScoreTails,
}

impl<'c> Calibration<'c> {
    /// `rows` is the target times the inverse of its covariance, on the training rows.
    pub fn new(spectrum: &'c Spectrum<'c>, whitening: &'c Whitening<'c>, rows: &[f64]) -> Self {
        let residuals = whitening.observed(rows);
        Self {
            spectrum,
            whitening,
            tails: ScoreTails::new(&residuals),
        }
    }

    fn predictor(&self, column: usize) -> Vec<f64> {
        let values = self.spectrum.x.columns(std::iter::once(column));
        self.whitening.observed(values.col_as_slice(0))
    }

    /// If a few rows carry nearly all of a column's score, their number.
    pub fn few_rows(&self, column: usize) -> Option<usize> {
        self.tails.few_rows(&self.predictor(column))
    }

    /// The calibrated squared t-value of a column that explains this share of the target.
    fn squared_score(&self, column: usize, explained: f64) -> f64 {
        let deflation = self.tails.deflation(&self.predictor(column));
        if deflation == 1.0 {
            return f64::INFINITY;
        }

        let explained = explained * deflation.powi(2);
        self.whitening.degrees() * explained / (1.0 - explained).max(f64::EPSILON)
    }
}

/// The columns that are strong enough to be checked, each with its squared score. The strongest
/// comes first.
pub(super) fn suspects(regressions: &Regressions<'_>) -> Vec<(usize, f64)> {
    let Regressions {
        products,
        norms,
        noise,
        ..
    } = *regressions;
    let least = (2.0 * regressions.predictors.ln() - MARGIN).max(LEAST_CHECKED);

    let mut suspects: Vec<(usize, f64)> = regressions
        .stronger_than(least * noise)
        .into_iter()
        .map(|index| (index, products[index].powi(2) / (norms[index] * noise)))
        .collect();
    suspects.sort_by(|a, b| b.1.total_cmp(&a.1));
    suspects
}

/// The discounts of the [`suspects`] that could otherwise win an effect, in ascending order.
/// `total` is the target's sum of squares, in units of the noise.
pub(super) fn discounts(
    calibration: &Calibration<'_>,
    suspects: &[(usize, f64)],
    total: f64,
) -> Vec<Discount> {
    let mut discounts = Vec::new();
    let mut best = 0.0;
    for &(column, raw) in suspects {
        if raw < best - FAR_BEHIND {
            break;
        }

        let calibrated = calibration.squared_score(column, raw / total).min(raw);
        if calibrated > OVERWHELMING {
            break;
        }
        if calibrated < raw - NEGLIGIBLE {
            discounts.push(Discount {
                column,
                amount: 0.5 * (raw - calibrated),
            });
        }
        best = calibrated.max(best);
    }

    discounts.sort_unstable_by_key(|discount| discount.column);
    discounts
}
