//! Applying the steps that were learned from the training tables to new rows.

mod indicators;
mod markers;
mod own_codes;
mod search;
mod strands;

use std::collections::{BTreeMap, BTreeSet};

use faer::{MatMut, MatRef};
use serde::{Deserialize, Serialize};

use super::{DateOrder, Factor, Frame, Marker, MissingX, fill_missing, gaps::observed_mean};
use crate::error::{Error, Result, quoted};
use crate::model::{Autoregression, Model, Prediction};
use markers::{Predictors, Weights};
pub use own_codes::OwnCodes;

/// How a model's X and Y were made from the user's tables.
///
/// # Examples
/// ```
/// use std::ops::ControlFlow;
///
/// use regweave::{Frame, MissingX, Options, TableOptions, Training};
///
/// let mut x = Frame::new("x", "x", vec![1.0, 2.0, 3.0, 4.0, 5.0], (5, 1), true)?;
/// x.set_names(vec!["dose".into()])?;
/// let y = Frame::new("y", "y", vec![2.1, 3.9, 6.0, 8.1, 9.9], (5, 1), true)?;
///
/// let mut options = Options::default();
/// options.coefs = Some(1);
/// options.edges = Some(0);
/// let training = Training::new(x, y, &TableOptions::default())?;
/// let (model, preparation) = training.fit(&options, |_| ControlFlow::Continue(()))?;
///
/// // A new table is matched by name, and its gap is filled with the training mean.
/// let mut new = Frame::new("new", "x", vec![40.0, f64::NAN], (1, 2), true)?;
/// new.set_names(vec!["age".into(), "dose".into()])?;
/// preparation.apply_to_x(&mut new, MissingX::Mean)?;
/// assert_eq!(new.matrix()[(0, 0)], 3.0);
/// assert!((new.predict(&model)?[(0, 0)] - 6.0).abs() < 1e-9);
/// # Ok::<(), regweave::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Preparation {
    /// The names of the columns of X. A factor has one for each level but its first.
    pub predictors: Vec<String>,
    /// The names of the columns of Y.
    pub responses: Vec<String>,
    /// Whether the predictors had names of their own. If not, new columns match them by position.
    pub named_predictors: bool,
    /// The same for the responses.
    pub named_responses: bool,
    /// The columns of text that some predictors encode.
    pub factors: Vec<Factor>,
    /// The training mean of each predictor that has a coefficient. Old models lack them.
    pub means: Option<BTreeMap<usize, f64>>,
    /// Present if the predictors are the responses' own past.
    pub autoregression: Option<Autoregression>,
    /// The other steps.
    pub steps: Steps,
    pub(super) weights: Weights,
}

/// The steps of a preparation that most tables do not need.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Steps {
    /// What stood for a missing value.
    pub missing_codes: Vec<String>,
    /// What stood for one in a single table.
    #[doc(hidden)]
    #[serde(skip_serializing_if = "OwnCodes::is_empty")]
    pub own_codes: OwnCodes,
    /// The predictors that are genotypes and have a coefficient or an inclusion probability.
    pub markers: BTreeMap<usize, Marker>,
    /// The predictors that had no values, and were left out.
    pub empty: Vec<String>,
    /// The label within whose groups a series was centred and lagged.
    pub group: Option<String>,
    /// How the dates of a series were read, if the caller said so.
    pub date_order: Option<DateOrder>,
}

/// Replaces a column of text by the factor's columns of 0 and 1.
pub(super) fn encode(table: &mut Frame<'_>, factor: &Factor, cells: &[String]) -> Result<()> {
    let columns = factor.columns(cells).map_err(|error| table.error(error))?;
    table.append(factor.column_names(), columns.as_ref())
}

impl Preparation {
    /// Stores the means that [`fill_gaps`](Self::fill_gaps) needs, from the model's training X.
    pub fn remember_means(&mut self, model: &Model, x: MatRef<'_, f64>) {
        let used = model
            .used_predictors()
            .into_iter()
            .filter(|&j| j < x.ncols());
        self.means = Some(used.map(|j| (j, observed_mean(x.col(j)))).collect());
    }

    /// Stores how much of the model each marker holds, for the messages on absent ones.
    #[doc(hidden)]
    pub fn remember_weights(&mut self, model: &Model) {
        if !self.steps.markers.is_empty() {
            self.weights = Weights::of(model);
        }
    }

    /// Replaces each NaN in rows of X by its predictor's training mean. Returns how many there were.
    ///
    /// # Errors
    /// If the means were not stored.
    pub fn fill_gaps(&self, x: MatMut<'_, f64>) -> Result<usize> {
        let means = self.means(x.ncols())?;
        Ok(fill_missing(x, &means))
    }

    fn means(&self, count: usize) -> Result<Vec<f64>> {
        let Some(known) = &self.means else {
            let cause = "does not hold the predictors' means; fit it again";
            return Err(Error::InTable {
                table: "the model".into(),
                row: None,
                column: None,
                cause: Box::new(Error::Shape(cause.into())),
            });
        };

        // Any value will do for a predictor without coefficients.
        Ok((0..count)
            .map(|j| known.get(&j).copied().unwrap_or(0.0))
            .collect())
    }

    /// Turns a table of new rows into the model's X. Returns the rows that remain, which are all
    /// of them unless `missing` drops some.
    ///
    /// Markers are found by their ids, or by their positions and alleles, on either strand. One that has no
    /// coefficient is not needed, and [`MissingX::Mean`] stands in for any other that is absent. The table's
    /// [remarks](Frame::remarks) say what was assumed.
    ///
    /// # Errors
    /// If a column is absent, or a factor has a level that training did not see.
    pub fn apply_to_x(&self, x: &mut Frame<'_>, missing: MissingX) -> Result<Vec<usize>> {
        // A code could also be a level's number, or the 0 or 1 of a coded factor.
        x.mark_missing(&self.steps.missing_codes);
        self.steps.own_codes.mark_predictors(x)?;
        for factor in &self.factors {
            x.make_text(&factor.name);
        }

        if missing == MissingX::Drop && x.has_text() {
            // Rows with a missing level go first, since they cannot be coded.
            let levelled = x.drop_unlevelled();
            let complete = self.code_and_arrange(x, missing)?;
            return Ok(complete.into_iter().map(|row| levelled[row]).collect());
        }
        self.code_and_arrange(x, missing)
    }

    fn code_and_arrange(&self, x: &mut Frame<'_>, missing: MissingX) -> Result<Vec<usize>> {
        self.code_factors(x)?;
        self.supply_indicators(x)?;
        self.supply_empty_columns(x)?;
        self.arrange_predictors(x, missing)?;
        self.fill_empty_columns(x);

        match missing {
            MissingX::Drop => return Ok(x.drop_incomplete()),
            MissingX::Mean => {
                let means = self.means(x.names().len())?;
                for (j, mean) in means.into_iter().enumerate() {
                    x.values.fill(j, mean);
                }
            }
            MissingX::Error => {}
        }
        Ok((0..x.rows()).collect())
    }

    fn code_factors(&self, x: &mut Frame<'_>) -> Result<()> {
        for factor in &self.factors {
            match x.take_text(&factor.name) {
                Some(cells) => encode(x, factor, &cells)?,
                // The caller may have coded the factor already.
                None if x.positions(&factor.column_names()).is_ok() => {}
                None => {
                    let absent = vec![factor.name.clone()];
                    let present = x.names().into();
                    return Err(x.error(Error::AbsentColumns { absent, present }));
                }
            }
        }
        Ok(())
    }

    /// A column that had no values in training is not needed, so it is added if a table with names lacks it.
    fn supply_empty_columns(&self, x: &mut Frame<'_>) -> Result<()> {
        if !x.is_named() {
            return Ok(());
        }
        let mut absent: BTreeSet<&String> = self.steps.empty.iter().collect();
        for name in x.names() {
            absent.remove(name);
        }
        x.append_unknown(absent.into_iter().cloned().collect())
    }

    /// Fills the gaps of the columns that had no values in training, so that they cost no row.
    fn fill_empty_columns(&self, x: &mut Frame<'_>) {
        let empty: BTreeSet<&String> = self.steps.empty.iter().collect();
        for (j, name) in self.predictors.iter().enumerate() {
            if empty.contains(name) {
                x.values.fill(j, 0.0);
            }
        }
    }

    /// Turns a table of known responses into the model's Y. A response that has no column is
    /// unknown in every row.
    ///
    /// # Errors
    /// If the columns have no names, and their number is not the model's.
    pub fn apply_to_y(&self, y: &mut Frame<'_>) -> Result<()> {
        if self.named_responses && y.is_named() {
            let present: BTreeSet<&String> = y.names().iter().collect();
            let absent: Vec<String> = self
                .responses
                .iter()
                .filter(|name| !present.contains(name))
                .cloned()
                .collect();
            if let Some(first) = absent.first() {
                let count = absent.len();
                let first = quoted(first);
                y.add_note(format!(
                    "lacks {count} of the responses, such as {first}; they are predicted"
                ));
            }
            y.append_unknown(absent)?;
        }
        self.arrange(y, &self.responses, self.named_responses)
    }

    /// Puts the model's responses in its order, and marks the missing values that codes stand for.
    pub(super) fn arrange(
        &self,
        table: &mut Frame<'_>,
        names: &[String],
        is_named: bool,
    ) -> Result<()> {
        put_in_order(table, names, is_named)?;
        table.mark_missing(&self.steps.missing_codes);
        table.mark_missing(&self.steps.own_codes.y);
        Ok(())
    }

    /// Puts the predictors in the model's order, with each marker counting the allele that it counted in training.
    fn arrange_predictors(&self, x: &mut Frame<'_>, missing: MissingX) -> Result<()> {
        let predictors = Predictors {
            names: &self.predictors,
            markers: &self.steps.markers,
            means: self.means.as_ref(),
            weights: &self.weights,
        };
        let has_markers = !self.steps.markers.is_empty() || !x.markers.is_empty();

        if has_markers && self.named_predictors && x.is_named() {
            predictors.arrange(x, missing)?;
        } else {
            put_in_order(x, &self.predictors, self.named_predictors)?;
            predictors.align(x)?;
        }
        x.markers.clear();
        Ok(())
    }
}

/// Keeps the columns of these names, in order. They match by position unless both they and the table have names.
fn put_in_order(table: &mut Frame<'_>, names: &[String], is_named: bool) -> Result<()> {
    let found = table.names().len();
    let wanted = names.len();

    if table.is_named() && (is_named || table.positions(names).is_ok()) {
        table.keep_columns(&table.positions(names)?);
    } else if found != wanted {
        let cause =
            format!("has {found} columns, with no names to match, and the model has {wanted}");
        return Err(table.error(Error::Shape(cause)));
    } else if is_named || table.is_named() {
        table.add_note("columns were matched by position".into());
    } else if let Ok(columns) = table.positions(names) {
        // Covariates may have names of their own, though the table that they joined has none.
        table.keep_columns(&columns);
    }
    Ok(())
}

impl Frame<'_> {
    /// [`Model::predict`] for a table that has been through [`Preparation::apply_to_x`], in any storage.
    ///
    /// # Errors
    /// As that function.
    pub fn predict(&self, model: &Model) -> Result<faer::Mat<f64>> {
        let linear = model.linear(self.values.stored())?;
        Ok(model.expected(linear))
    }

    /// The same for [`Model::predict_given`].
    ///
    /// # Errors
    /// As that function.
    pub fn predict_given(&self, model: &Model, known: MatRef<'_, f64>) -> Result<Prediction> {
        model.complete(self.values.stored(), known)
    }
}
