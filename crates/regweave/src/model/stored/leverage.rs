//! The serialised form of a model's leverage. Each text holds numbers in Base64.

use serde::{Deserialize, Serialize};

use super::checks::require;
use super::doubles::{decode_short, encode_short};
use crate::model::{Growth, Leverage, Scales, Scaling};

const DAMAGED: &str = "the leverage is damaged";

#[derive(Serialize, Deserialize)]
pub(super) struct StoredLeverage {
    /// Absent if they are all the predictors.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    predictors: Option<Vec<usize>>,
    means: String,
    /// Absent if W is dense, because they are stored with it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    deviations: Option<String>,
    /// For each response, its leading predictors, and its `at_center`, `per_square` and `form` in one text.
    growths: Vec<(Vec<usize>, String)>,
}

impl StoredLeverage {
    pub fn new(
        Leverage { scales, growths }: &Leverage,
        predictors: usize,
        scaling: &Scaling,
    ) -> Self {
        let is_listed = matches!(scaling, Scaling::Listed(_));
        Self {
            predictors: (scales.predictors.len() < predictors).then(|| scales.predictors.clone()),
            means: encode_short(&scales.means),
            deviations: is_listed.then(|| encode_short(&scales.deviations)),
            growths: growths.iter().map(write_growth).collect(),
        }
    }

    pub fn read(
        self,
        predictors: usize,
        responses: usize,
        scaling: &Scaling,
    ) -> Result<Leverage, String> {
        let used = self.predictors.unwrap_or_else(|| (0..predictors).collect());
        require(used.iter().all(|&j| j < predictors), DAMAGED)?;

        let deviations = match (&self.deviations, scaling) {
            (Some(text), _) => finite_values(text, used.len())?,
            (None, Scaling::Dense(all, _)) => used.iter().map(|&j| all.predictors[j]).collect(),
            (None, Scaling::Listed(_)) => return Err(DAMAGED.into()),
        };
        let scales = Scales {
            means: finite_values(&self.means, used.len())?,
            deviations,
            predictors: used,
        };
        let is_sound = scales.predictors.is_sorted_by(|a, b| a < b)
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
    let values = [&[growth.at_center, growth.per_square], &growth.form[..]].concat();
    (growth.leading.clone(), encode_short(&values))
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
    let values = decode_short(text, count).map_err(|_| DAMAGED)?;
    require(values.iter().all(|value| value.is_finite()), DAMAGED)?;
    Ok(values)
}
