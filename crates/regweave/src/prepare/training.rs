//! Making X and Y from the training tables.

use std::ops::ControlFlow;

use faer::MatRef;

use super::codes::Range;
use super::levels::Changes;
use super::replay::encode;
use super::series::{Lagged, lagged};
use super::{
    Factor, Frame, MissingX, Preparation, Remarks, Steps, TableOptions, gaps::observed_mean, groups,
};
use crate::error::{Error, Result, listed, quoted};
use crate::fit::fit_in_pool;
use crate::model::{Autoregression, Model};
use crate::options::{Folds, Options, Split};
use crate::progress::Event;
use crate::report::{Warning, WildCell};

/// X and Y, ready to be fitted, with the record of how they were made.
#[derive(Clone, Debug)]
pub struct Training<'a> {
    x: Frame<'a>,
    y: Frame<'a>,
    kept: Vec<usize>,
    /// For each row of X and Y, its row in the tables as they were given.
    rows: Vec<usize>,
    given_rows: usize,
    preparation: Preparation,
    /// The group of each row, if the rows have groups.
    groups: Option<Vec<usize>>,
    time_range: Option<(String, String)>,
}

impl<'a> Training<'a> {
    /// Prepares two tables whose rows pair by position. Rows are dropped or filled first, and
    /// factors are then built from the rows that remain. Their columns come last in X.
    ///
    /// # Errors
    /// If the tables differ in length, or a column to keep is absent or has too many levels.
    pub fn new(mut x: Frame<'a>, mut y: Frame<'a>, options: &TableOptions) -> Result<Self> {
        let given_rows = x.rows();
        if given_rows != y.matrix().nrows() {
            let (x, y, other) = (x.origin(), y.origin(), y.matrix().nrows());
            return Err(Error::Shape(format!(
                "{x} has {given_rows} rows but {y} has {other}"
            )));
        }
        let ranges = inspect(&mut x, options);
        inspect(&mut y, options);
        let empty = clear_empty_columns(&mut x, &ranges, options.missing_x);
        let rows = handle_gaps(&mut x, &ranges, options.missing_x)?;
        y.keep_rows(&rows);
        let groups = options
            .group
            .as_ref()
            .map(|name| groups::labels(name, [&x, &y]).map(numbered))
            .transpose()?;
        let (kept, factors) = code_covariates(&mut x, &options.keep)?;

        let steps = Steps {
            missing_codes: options.missing_codes.clone(),
            empty,
            ..Steps::default()
        };
        let preparation = Preparation {
            factors,
            steps,
            ..names_of(&x, &y)
        };
        Ok(Self {
            x,
            y,
            kept,
            rows,
            given_rows,
            preparation,
            groups,
            time_range: None,
        })
    }

    /// Prepares a series to be predicted from its own past. If a label holds dates or times, the rows are put
    /// in their order, and no lag spans a gap in them. Otherwise the oldest row must come first.
    ///
    /// # Errors
    /// If the series is too short, a price is not positive, or the order of its dates is ambiguous.
    pub fn of_series(
        mut table: Frame<'a>,
        series: Autoregression,
        options: &TableOptions,
    ) -> Result<Self> {
        inspect(&mut table, options);
        let Lagged {
            x,
            y,
            rows,
            time_range,
        } = lagged(table, series, options)?;
        let groups = options
            .group
            .as_ref()
            .map(|name| groups::labels(name, [&y]).map(numbered))
            .transpose()?;
        let TableOptions {
            missing_codes,
            group,
            date_order,
            ..
        } = options.clone();
        let steps = Steps {
            missing_codes,
            group,
            date_order,
            ..Steps::default()
        };
        let preparation = Preparation {
            autoregression: Some(series),
            steps,
            ..names_of(&x, &y)
        };
        let given_rows = rows.len();
        Ok(Self {
            x,
            y,
            kept: Vec::new(),
            rows: (0..given_rows).collect(),
            given_rows,
            preparation,
            groups,
            time_range,
        })
    }

    /// The labels of a series' earliest and latest row, if it has dates or times.
    pub fn time_range(&self) -> Option<&(String, String)> {
        self.time_range.as_ref()
    }

    /// The number of each row's group, counted from 0, if the rows have groups.
    pub fn groups(&self) -> Option<&[usize]> {
        self.groups.as_deref()
    }

    /// The numbers of rows and of predictors, and Y.
    pub fn shape_and_y(&self) -> ((usize, usize), MatRef<'_, f64>) {
        (self.x.values.shape(), self.y.matrix())
    }

    /// X and Y as tables, with their names and ids.
    pub fn tables(&self) -> (&Frame<'a>, &Frame<'a>) {
        (&self.x, &self.y)
    }

    /// X and Y. A compact X is copied as doubles for this.
    pub fn matrices(&self) -> (MatRef<'_, f64>, MatRef<'_, f64>) {
        (self.x.matrix(), self.y.matrix())
    }

    /// For each row of X and Y, its row in the tables as they were given. For a series, the rows
    /// count from the first that has all its lags.
    pub fn rows(&self) -> &[usize] {
        &self.rows
    }

    /// What was assumed, suspected or left out, each with the name of its table.
    pub fn remarks(&self) -> Remarks {
        let mut all = Remarks::default();
        [&self.x, &self.y]
            .into_iter()
            .for_each(|table| all.absorb(table.origin(), table.remarks()));
        all
    }

    /// Fits the prepared tables, as [`fit_observed`](crate::fit_observed) does. The kept columns are
    /// added to `options`, a series is tuned in time order, and the rows of [`Folds::Given`] are those
    /// of the tables as they were given.
    ///
    /// # Errors
    /// As [`fit_observed`](crate::fit_observed), with the more specific variants of [`Error`].
    pub fn fit(
        &self,
        options: &Options,
        observer: impl Fn(Event<'_>) -> ControlFlow<()> + Sync,
    ) -> Result<(Model, Preparation)> {
        let (y, options) = (self.y.matrix(), self.complete(options)?);
        let changes = self
            .preparation
            .autoregression
            .map(|_| Changes::new(self.x.matrix(), y, &options));
        let mut model = fit_in_pool(
            self.x.values.stored(),
            changes.as_ref().map_or(y, |changes| changes.y.as_ref()),
            &options,
            &observer,
        )
        .map_err(|error| match error {
            Error::TooFewValues { .. } => self.y.error(error),
            other => other,
        })?;
        changes
            .into_iter()
            .for_each(|changes| changes.restore(&mut model, self.x.matrix(), y, &options));
        let mut preparation = self.preparation.clone();
        let mut used = model.used_predictors();
        preparation.means = Some(
            used.iter()
                .copied()
                .zip(self.x.values.map_columns(&used, observed_mean))
                .collect(),
        );
        used.extend(
            model
                .report()
                .findings
                .iter()
                .flat_map(|found| &found.probabilities)
                .map(|entry| entry.0),
        );
        preparation.steps.markers = used
            .into_iter()
            .filter_map(|j| Some((j, self.x.markers.get(j)?.clone()?)))
            .collect();
        Ok((model, preparation))
    }

    /// A model's warnings in words, with cells placed in their tables and each option's name spelled by `spell`.
    pub fn warnings<'m>(
        &self,
        model: &'m Model,
        spell: &dyn Fn(&str) -> String,
    ) -> Vec<(&'m Warning, String)> {
        let place = |cell: &WildCell| {
            let table = if cell.is_predictor { &self.x } else { &self.y };
            let (row, name) = (
                table.row_numbers()[cell.row],
                quoted(&table.names()[cell.column]),
            );
            let id = table.ids().map_or(String::new(), |ids| {
                format!(" (id {})", quoted(&ids[cell.row]))
            });
            let value = table.value(cell.row, cell.column);
            format!(
                "{}, row {row}{id}, column {name}: {value} is {} standard deviations from the column's other values",
                table.origin(),
                cell.deviations
            )
        };
        let describe = |warning: &'m Warning| match warning {
            Warning::WildCells(cells) => {
                // The lags of a series only repeat its own cells.
                let own: Vec<&WildCell> = cells
                    .iter()
                    .filter(|cell| !cell.is_predictor || self.preparation.autoregression.is_none())
                    .collect();
                let more = if own.len() > 3 {
                    format!("; so are {} more", own.len() - 3)
                } else {
                    String::new()
                };
                let places: Vec<String> = own.into_iter().take(3).map(place).collect();
                let advice = "Such a value is fitted as it stands, but tuning does not score its row. If it is a mistake, correct it";
                (!places.is_empty())
                    .then(|| (warning, format!("{}{more}. {advice}", places.join("; "))))
            }
            _ => Some((
                warning,
                warning.describe_with(self.x.names(), self.y.names(), spell),
            )),
        };
        model
            .report()
            .warnings
            .iter()
            .filter_map(describe)
            .collect()
    }

    fn complete(&self, options: &Options) -> Result<Options> {
        let mut options = options.clone();
        // A series of one group has no other group to be held out.
        let groups = self
            .groups
            .as_ref()
            .filter(|groups| self.preparation.autoregression.is_none() || groups.contains(&1));
        if let (Folds::Random(count), Some(groups)) = (&options.folds, groups) {
            options.folds = Folds::Grouped {
                count: *count,
                groups: groups.clone(),
            };
        }
        options = self
            .preparation
            .autoregression
            .map_or_else(|| options.clone(), |series| series.options(&options));
        options.keep.extend(&self.kept);
        if let Folds::Given(splits) = &mut options.folds
            && self.rows.len() < self.given_rows
        {
            *splits = splits
                .iter()
                .map(|split| self.renumbered(split))
                .collect::<Result<_>>()?;
            // A split whose test rows were all dropped has nothing to score.
            splits.retain(|split| !split.test.is_empty());
        }
        Ok(options)
    }

    /// A split of the given rows, as a split of those that remain.
    fn renumbered(&self, split: &Split) -> Result<Split> {
        if let Some(row) = split
            .train
            .iter()
            .chain(&split.test)
            .find(|&&row| row >= self.given_rows)
        {
            return Err(Error::option(
                "folds",
                format!("name row index {row} of {} rows", self.given_rows),
            ));
        }
        let remaining = |rows: &[usize]| {
            rows.iter()
                .filter_map(|row| self.rows.binary_search(row).ok())
                .collect()
        };
        Ok(Split {
            train: remaining(&split.train),
            test: remaining(&split.test),
        })
    }
}

fn names_of(x: &Frame<'_>, y: &Frame<'_>) -> Preparation {
    Preparation {
        predictors: x.names().into(),
        responses: y.names().into(),
        named_predictors: x.is_named(),
        named_responses: y.is_named(),
        ..Preparation::default()
    }
}

/// The number of each label's group.
fn numbered(labels: &[String]) -> Vec<usize> {
    let mut numbers = vec![0; labels.len()];
    for (number, rows) in groups::members(labels).1.into_iter().enumerate() {
        rows.into_iter().for_each(|row| numbers[row] = number);
    }
    numbers
}

/// Marks the values that the codes call missing, and warns of others that look like codes.
fn inspect(table: &mut Frame<'_>, options: &TableOptions) -> Vec<Range> {
    table.mark_missing(&options.missing_codes);
    let ranges = table.ranges();
    table.suspect_codes(&ranges);
    ranges
}

/// Makes a constant of each column that has no values, so that it costs no row. Returns their names.
fn clear_empty_columns(x: &mut Frame<'_>, ranges: &[Range], missing: MissingX) -> Vec<String> {
    let empty: Vec<usize> = (0..ranges.len())
        .filter(|&j| missing != MissingX::Error && ranges[j].gaps == x.rows())
        .collect();
    empty.iter().for_each(|&j| x.values.fill(j, 0.0));
    let names: Vec<String> = empty.iter().map(|&j| x.names()[j].clone()).collect();
    if !names.is_empty() {
        x.remarks_mut()
            .leave_out(listed(&names), "for having no values");
    }
    names
}

/// Drops or fills the missing values of `x`. Returns the rows that remain.
fn handle_gaps(x: &mut Frame<'_>, ranges: &[Range], missing: MissingX) -> Result<Vec<usize>> {
    let given = x.rows();
    match missing {
        MissingX::Drop => {
            let mut worst: Vec<usize> = (0..ranges.len())
                .filter(|&j| (1..given).contains(&ranges[j].gaps))
                .collect();
            worst.sort_by_key(|&j| std::cmp::Reverse(ranges[j].gaps));
            let worst = listed(&worst.into_iter().map(|j| &x.names()[j]).collect::<Vec<_>>());
            let rows = x.drop_incomplete();
            let loss = format!(
                "only {} of {given} rows are complete, and most gaps are in {worst}",
                rows.len()
            );
            if rows.len() < 2 && given >= 2 {
                return Err(x.error(Error::option(
                    "missing_x",
                    format!("cannot drop rows: {loss}"),
                )));
            }
            if 2 * rows.len() < given {
                x.remarks_mut().warn(
                    format!("{loss}; leave such columns out, or fill them with"),
                    Some("missing_x"),
                );
            }
            return Ok(rows);
        }
        MissingX::Mean if ranges.iter().any(|range| (1..given).contains(&range.gaps)) => {
            let gappy: Vec<usize> = (0..ranges.len())
                .filter(|&j| (1..given).contains(&ranges[j].gaps))
                .collect();
            gappy
                .iter()
                .zip(x.values.map_columns(&gappy, observed_mean))
                .for_each(|(&j, mean)| x.values.fill(j, mean));
            let filled: usize = gappy.iter().map(|&j| ranges[j].gaps).sum();
            x.add_note(format!(
                "filled {filled} missing values with their columns' means"
            ));
        }
        MissingX::Mean | MissingX::Error => {}
    }
    Ok((0..given).collect())
}

/// Makes factors of those columns to keep that hold text. Returns all the kept columns of X, and
/// the factors.
fn code_covariates(x: &mut Frame<'_>, keep: &[String]) -> Result<(Vec<usize>, Vec<Factor>)> {
    let (mut names, mut factors) = (Vec::new(), Vec::new());
    for (_, name) in keep
        .iter()
        .enumerate()
        .filter(|(i, name)| !keep[..*i].contains(name))
    {
        let Some(cells) = x.take_text(name) else {
            names.push(name.clone());
            continue;
        };
        let factor = Factor::new(name, &cells)?;
        encode(x, &factor, &cells)?;
        names.extend(factor.column_names());
        factors.push(factor);
    }
    Ok((x.positions(&names)?, factors))
}
