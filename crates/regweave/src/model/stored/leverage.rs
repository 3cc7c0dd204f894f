//! The serialised form of a model's leverage. Each text holds doubles in Base64.

use serde::{Deserialize, Serialize};

use super::checks::require;
use super::doubles::{decode, encode};
use crate::model::{Growth, Leverage, Scales};

const DAMAGED: &str = "the leverage is damaged";

#[derive(Serialize, Deserialize)]
pub(super) struct StoredLeverage {
    predictors: Vec<usize>,
    means: String,
    deviations: String,
    /// For each response, its leading predictors, and its `at_center`, `per_square` and `form` in one text.
    growths: Vec<(Vec<usize>, String)>,
}

impl StoredLeverage {
    pub fn new(Leverage { scales, growths }: &Leverage) -> Self {
        Self {
            predictors: scales.predictors.clone(),
            means: encode(&scales.means),
            deviations: encode(&scales.deviations),
            growths: growths.iter().map(write_growth).collect(),
        }
    }

    pub fn read(self, predictors: usize, responses: usize) -> Result<Leverage, String> {
        let scales = Scales {
            means: finite_values(&self.means, self.predictors.len())?,
            deviations: finite_values(&self.deviations, self.predictors.len())?,
            predictors: self.predictors,
        };
        let is_sound = scales.predictors.is_sorted_by(|a, b| a < b)
            && scales.predictors.iter().all(|&j| j < predictors)
            && scales.deviations.iter().all(|&deviation| deviation > 0.0)
            && self.growths.len() == responses;
        require(is_sound, DAMAGED)?;

        let growths = self
            .growths
            .into_iter()
            .map(|(leading, text)| read_growth(leading, &text, &scales))
            .collect::<Result<_, _>>()?;
        Ok(Leverage { scales, growths })
    }
}

fn write_growth(growth: &Growth) -> (Vec<usize>, String) {
    let values = [&growth.at_center, &growth.per_square]
        .into_iter()
        .chain(&growth.form);
    (growth.leading.clone(), encode(values))
}

fn read_growth(leading: Vec<usize>, text: &str, scales: &Scales) -> Result<Growth, String> {
    let cells = leading.len() * (leading.len() + 1) / 2;
    let mut values = finite_values(text, 2 + cells)?;
    let growth = Growth {
        form: values.split_off(2),
        at_center: values[0],
        per_square: values[1],
        leading,
    };

    let is_sound = growth.at_center >= 0.0
        && growth.per_square >= 0.0
        && growth
            .leading
            .iter()
            .all(|j| scales.predictors.binary_search(j).is_ok());
    require(is_sound, DAMAGED)?;
    Ok(growth)
}

fn finite_values(text: &str, count: usize) -> Result<Vec<f64>, String> {
    let values = decode(text, count).map_err(|_| DAMAGED)?;
    require(values.iter().all(|value| value.is_finite()), DAMAGED)?;
    Ok(values)
}
