//! What the caller may say about the training tables.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{DateOrder, MissingX};

/// How to turn tables into X and Y.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TableOptions {
    /// The names of predictors that always stay in. A column of text becomes a factor.
    pub keep: Vec<String>,
    /// The names of predictors whose numbers are codes, such as those of sites. Each becomes a factor, and is kept.
    pub factors: Vec<String>,
    /// For any factor, its levels in order. The first that occurs is its baseline. Other factors have their levels
    /// in alphabetical order.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub levels: BTreeMap<String, Vec<String>>,
    /// What to do about missing values in X.
    pub missing_x: MissingX,
    /// Numbers that stand for a missing value, in either table.
    pub missing_codes: Vec<String>,
    /// The name of a [label](super::Frame::add_label) that says which rows belong together. Folds keep a
    /// group whole. A series is centred and lagged within each group.
    pub group: Option<String>,
    /// How to read a series' dates, where the dates themselves do not show it.
    pub date_order: Option<DateOrder>,
}
