//! Predictors such as `plot=20`, which a reader made of a column that its file declared to be a factor. Another
//! format does not say so, and has that column as it stands.

use std::collections::{BTreeMap, BTreeSet};

use super::{Preparation, encode};
use crate::error::{Error, Result, listed, quoted};
use crate::prepare::{Factor, Frame};

impl Preparation {
    /// Each column of which the predictors are indicators, with their levels. The kept factors are not among them.
    #[doc(hidden)]
    pub fn indicated_columns(&self) -> BTreeMap<&str, Vec<&str>> {
        let mut columns: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
        for (name, level) in self.predictors.iter().filter_map(|own| own.split_once('=')) {
            columns.entry(name).or_default().push(level);
        }

        let factors = self.factors.iter().map(|factor| &factor.name);
        for name in factors.chain(&self.predictors) {
            columns.remove(name.as_str());
        }
        columns
    }

    /// Makes the indicators that a table lacks from their columns.
    pub(super) fn supply_indicators(&self, x: &mut Frame<'_>) -> Result<()> {
        for (name, levels) in self.indicated_columns() {
            let mut factor = Factor {
                name: name.into(),
                levels: [""]
                    .iter()
                    .chain(&levels)
                    .map(|&level| level.into())
                    .collect(),
            };
            let has_column = x.all_names().any(|own| own == name);
            if !has_column || x.positions(&factor.column_names()).is_ok() {
                continue;
            }

            x.make_text(name);
            let cells = x.take_text(name).unwrap_or_default();
            factor.levels[0] = baseline(&factor, &cells).map_err(|cause| x.error(cause))?;
            if !factor.levels[0].is_empty() {
                let level = quoted(&factor.levels[0]);
                x.add_note(format!(
                    "took {level} for the baseline of {}, as it has no predictor",
                    quoted(name)
                ));
            }
            encode(x, &factor, &cells)?;
        }
        Ok(())
    }
}

/// The model does not name the level that has no indicator, so it is the one other value that the cells may have.
fn baseline(factor: &Factor, cells: &[String]) -> Result<String> {
    let is_other = |cell: &&String| cell.is_empty() || factor.level_of(cell).is_none();
    let others: BTreeSet<&String> = cells.iter().filter(is_other).collect();
    let others: Vec<&String> = others.into_iter().collect();

    match others[..] {
        [] => Ok(String::new()),
        [only] if !only.is_empty() => Ok(only.clone()),
        _ => Err(Error::Shape(format!(
            "{} has the values {} beside those with a predictor of their own, and only the model's baseline may lack one",
            quoted(&factor.name),
            listed(&others)
        ))),
    }
}
