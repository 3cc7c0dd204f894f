//! The responses as the model sees them.

use faer::Mat;

use crate::background::Spectrum;
use crate::regression::Regression;

/// A response that can be fitted.
pub(crate) struct Target {
    /// Its column of Y.
    pub response: usize,
    /// Its standard deviation in the user's units, once the covariates are removed.
    pub unit: f64,
    /// Its values in units of that deviation, in the spectrum's coordinates.
    pub values: Vec<f64>,
    /// The indices of its missing rows among the training rows.
    pub missing: Vec<usize>,
}

/// Every response but those that are constant, or have no more values than there are covariates.
pub(crate) fn targets(spectrum: &Spectrum<'_>) -> Vec<Target> {
    let sample = spectrum.x.sample;
    let train = &sample.train;
    let centered = Regression::new(sample).responses;

    let fitted: Vec<usize> = (0..centered.len())
        .filter(|&k| centered[k].spread > 0.0)
        .filter(|&k| sample.observed_rows(k).len() > spectrum.x.fixed.ncols())
        .collect();
    let standardized = Mat::from_fn(train.len(), fitted.len(), |i, index| {
        let response = &centered[fitted[index]];
        response.target[train[i]] / response.spread
    });
    let coordinates = spectrum.coordinates(standardized.as_ref());

    fitted
        .iter()
        .enumerate()
        .map(|(index, &k)| Target {
            response: k,
            unit: centered[k].spread * centered[k].scale,
            values: coordinates.col_as_slice(index).to_vec(),
            missing: (0..train.len())
                .filter(|&i| sample.data.gaps.has(train[i], k))
                .collect(),
        })
        .collect()
}
