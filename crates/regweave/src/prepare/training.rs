//! Making X and Y from the training tables.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use faer::MatRef;

use super::cleaning::{clear_empty_columns, code_covariates, handle_gaps, inspect};
use super::gaps::observed_mean;
use super::levels::Changes;
use super::numbered::{codes_as_text, suspect_factors};
use super::series::{Lagged, lagged};
use super::{Frame, Marker, Preparation, Remarks, Steps, TableOptions, groups};
use crate::error::{Error, Result, quoted};
use crate::fit::{Goal, fit_in_pool};
use crate::limits::memory_needed;
use crate::model::{Autoregression, Model};
use crate::options::{Folds, Options, Split};
use crate::progress::{Event, Observer};
use crate::report::{Warning, WildCell};
use crate::tuning::whole_groups_in_time;

/// A warning locates at most this many wild cells.
const MAX_SHOWN_CELLS: usize = 3;
/// What [`Warning::NoSignal`] means for a model that has kept predictors.
const ONLY_KEPT: &str =
    "no fit predicted clearly better than the kept predictors alone, so the model has no others";

/// X and Y, ready to be fitted, with the record of how they were made.
///
/// # Examples
/// ```
/// use regweave::{Frame, MissingX, TableOptions, Training};
///
/// let mut x = Frame::new("x", "x", vec![1.0, f64::NAN, 3.0, 4.0, 5.0], (5, 1), true)?;
/// x.add_text("batch".into(), ["A", "A", "A", "B", "B"].map(String::from).into())?;
/// let y = Frame::new("y", "y", vec![2.0, 4.0, 6.0, 9.0, 11.0], (5, 1), true)?;
///
/// let mut options = TableOptions::default();
/// options.missing_x = MissingX::Drop;
/// options.keep = vec!["batch".into()];
/// let training = Training::new(x, y, &options)?;
///
/// assert_eq!(training.rows(), [0, 2, 3, 4]);
/// let (x, _) = training.tables();
/// assert_eq!(x.names(), ["x1", "batch=B"]);
/// # Ok::<(), regweave::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Training<'a> {
    x: Frame<'a>,
    y: Frame<'a>,
    kept: Vec<usize>,
    goal: Goal,
    /// For each row of X and Y, its row in the tables as they were given.
    rows: Vec<usize>,
    given_rows: usize,
    preparation: Preparation,
    /// The group of each row, if the rows have groups.
    groups: Option<Vec<usize>>,
    time_range: Option<(String, String)>,
    /// The remarks that are about no one table.
    remarks: Remarks,
}

impl<'a> Training<'a> {
    /// Prepares two tables whose rows pair by position. Rows are dropped or filled first, and
    /// factors are then built from the rows that remain. Their columns come last in X.
    ///
    /// # Errors
    /// If the tables differ in length, or a column to keep is absent or has too many levels.
    pub fn new(mut x: Frame<'a>, mut y: Frame<'a>, options: &TableOptions) -> Result<Self> {
        let given_rows = x.rows();
        let y_rows = y.matrix().nrows();
        if given_rows != y_rows {
            return Err(Error::Shape(format!(
                "{} has {given_rows} rows but {} has {y_rows}",
                x.origin(),
                y.origin()
            )));
        }

        codes_as_text(&mut x, options)?;
        let ranges = inspect(&mut x, options);
        inspect(&mut y, options);
        let mut remarks = suspect_factors(&x, &y, &options.keep);

        let empty = clear_empty_columns(&mut x, &ranges, options.missing_x);
        let rows = handle_gaps(&mut x, &ranges, options.missing_x)?;
        y.keep_rows(&rows);

        let groups = groups::numbers(options.group.as_deref(), &[&x, &y])?;
        let covariates = code_covariates(&mut x, &y, options)?;
        remarks.extend(covariates.remarks);

        let steps = Steps {
            missing_codes: options.missing_codes.clone(),
            empty,
            ..Steps::default()
        };
        let preparation = Preparation {
            factors: covariates.factors,
            steps,
            ..names_of(&x, &y)
        };
        Ok(Self {
            x,
            y,
            kept: covariates.columns,
            goal: Goal::Regression,
            rows,
            given_rows,
            preparation,
            groups,
            time_range: None,
            remarks,
        })
    }

    /// Prepares one table, whose network is to be fitted without any predictors. The rows of the `covariates`
    /// pair with its own by position, and all their columns are kept.
    ///
    /// Nothing is tuned in such a fit. The extended BIC chooses the edges, unless the options give their
    /// number, or a `lambda_omega` for the graphical lasso.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    ///
    /// # Examples
    /// ```
    /// use std::ops::ControlFlow;
    ///
    /// use regweave::{Frame, Options, TableOptions, Training};
    ///
    /// // Only the first two columns have anything in common.
    /// let wave = |i: usize, j: usize| ((i * i + 7 * i * j + j) as f64).sin();
    /// let row = |i| [wave(i, 0), wave(i, 0) + 0.3 * wave(i, 1), wave(i, 2)];
    /// let values: Vec<f64> = (0..100).flat_map(row).collect();
    /// let table = Frame::new("table", "y", values, (100, 3), false)?;
    ///
    /// let training = Training::of_network(table, None, &TableOptions::default())?;
    /// let (model, _) = training.fit(&Options::default(), |_| ControlFlow::Continue(()))?;
    /// assert_eq!(model.predictor_count(), 0);
    /// assert_eq!((model.edges()[0].row, model.edges()[0].column), (0, 1));
    /// # Ok::<(), regweave::Error>(())
    /// ```
    pub fn of_network(
        mut table: Frame<'a>,
        covariates: Option<Frame<'a>>,
        options: &TableOptions,
    ) -> Result<Self> {
        let x = covariates.unwrap_or_else(|| table.split_off(&[]));
        let mut options = options.clone();
        options.keep.extend(x.all_names().cloned());

        Ok(Self {
            goal: Goal::Network,
            ..Self::new(x, table, &options)?
        })
    }

    /// Prepares a series to be predicted from its own past. If a label holds dates or times, the rows are put
    /// in their order, and no lag spans a gap in them. Otherwise the oldest row must come first.
    ///
    /// # Errors
    /// If the series is too short, a price is not positive, or the order of its dates is ambiguous.
    ///
    /// # Examples
    /// ```
    /// use regweave::{Autoregression, Frame, TableOptions, Training, faer::mat};
    ///
    /// // The newest row comes first here.
    /// let mut table = Frame::new("sales", "y", vec![30.0, 20.0, 10.0], (3, 1), true)?;
    /// table.add_label("date".into(), ["2021-03", "2021-02", "2021-01"].map(String::from).into())?;
    /// let training = Training::of_series(table, Autoregression::new(1, false), &TableOptions::default())?;
    ///
    /// let (x, y) = training.matrices();
    /// assert_eq!(x, mat![[10.0], [20.0]]);
    /// assert_eq!(y, mat![[20.0], [30.0]]);
    /// # Ok::<(), regweave::Error>(())
    /// ```
    pub fn of_series(
        mut table: Frame<'a>,
        series: Autoregression,
        options: &TableOptions,
    ) -> Result<Self> {
        if !options.factors.is_empty() {
            let reason = "names predictors, and those of a series are its own past";
            return Err(Error::option("factor", reason));
        }

        inspect(&mut table, options);
        let Lagged { x, y, time_range } = lagged(table, series, options)?;
        let groups = groups::numbers(options.group.as_deref(), &[&y])?;

        let steps = Steps {
            missing_codes: options.missing_codes.clone(),
            group: options.group.clone(),
            date_order: options.date_order,
            ..Steps::default()
        };
        let preparation = Preparation {
            autoregression: Some(series),
            steps,
            ..names_of(&x, &y)
        };

        let given_rows = y.rows();
        Ok(Self {
            x,
            y,
            kept: Vec::new(),
            goal: Goal::Regression,
            rows: (0..given_rows).collect(),
            given_rows,
            preparation,
            groups,
            time_range,
            remarks: Remarks::default(),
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
        for table in [&self.x, &self.y] {
            all.absorb(table.origin(), table.remarks());
        }
        all.extend(self.remarks.clone());
        all
    }

    /// [`memory_needed`] for a fit of these tables.
    ///
    /// # Errors
    /// If a size is past its limit.
    pub fn memory_needed(&self, options: &Options) -> Result<u64> {
        let ((rows, predictors), y) = self.shape_and_y();
        if self.goal == Goal::Regression {
            return memory_needed(rows, predictors, y.ncols(), options);
        }

        // A network takes no more than a regression that is not tuned.
        let untuned = Options {
            folds: Folds::Given(Vec::new()),
            ..options.clone()
        };
        memory_needed(rows, predictors.max(1), y.ncols(), &untuned)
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
        let options = self.options_for_tables(options)?;
        let model = if self.is_series() {
            self.fit_series(&options, &observer)?
        } else {
            self.fit_responses(self.y.matrix(), &options, &observer)?
        };

        let preparation = self.preparation_of(&model);
        Ok((model, preparation))
    }

    fn is_series(&self) -> bool {
        self.preparation.autoregression.is_some()
    }

    /// Fits the changes of the series that are in levels, and turns the result into a model of the series.
    fn fit_series(&self, options: &Options, observer: Observer<'_>) -> Result<Model> {
        let (x, y) = self.matrices();
        let changes = Changes::new(x, y, options);
        let mut model = self.fit_responses(changes.y.as_ref(), options, observer)?;
        changes.restore(&mut model, x, y, options);
        Ok(model)
    }

    fn fit_responses(
        &self,
        y: MatRef<'_, f64>,
        options: &Options,
        observer: Observer<'_>,
    ) -> Result<Model> {
        let x = self.x.values.stored();
        fit_in_pool(x, y, options, self.goal, observer).map_err(|error| match error {
            Error::TooFewValues { .. } => self.y.error(error),
            other => other,
        })
    }

    /// The preparation, with the means and markers of the predictors that `model` uses.
    fn preparation_of(&self, model: &Model) -> Preparation {
        let used = model.used_predictors();
        let means = self.x.values.map_columns(&used, observed_mean);

        let mut preparation = self.preparation.clone();
        preparation.means = Some(used.iter().copied().zip(means).collect());
        preparation.steps.markers = self.markers_of(model, used);
        preparation.remember_weights(model);
        preparation
    }

    /// The markers of the `used` predictors, and of those that have an inclusion probability.
    fn markers_of(&self, model: &Model, used: Vec<usize>) -> BTreeMap<usize, Marker> {
        let mut predictors = used;
        if let Some(findings) = &model.report().findings {
            predictors.extend(findings.probabilities.iter().map(|&(j, _, _)| j));
        }
        predictors
            .into_iter()
            .filter_map(|j| Some((j, self.x.markers.get(j)?.clone()?)))
            .collect()
    }

    /// A model's warnings in words, with cells located in their tables and each option's name spelled by `spell`.
    pub fn warnings<'m>(
        &self,
        model: &'m Model,
        spell: &dyn Fn(&str) -> String,
    ) -> Vec<(&'m Warning, String)> {
        let mut described = Vec::new();
        for warning in &model.report().warnings {
            let text = match warning {
                Warning::WildCells(cells) => self.describe_wild_cells(cells),
                Warning::NoSignal if !model.report().kept.is_empty() => Some(ONLY_KEPT.into()),
                _ => Some(warning.describe_with(self.x.names(), self.y.names(), spell)),
            };
            if let Some(text) = text {
                described.push((warning, text));
            }
        }
        described
    }

    /// The warning about these cells, unless none of them is the user's own.
    fn describe_wild_cells(&self, cells: &[WildCell]) -> Option<String> {
        // The lags of a series only repeat its own cells.
        let own: Vec<&WildCell> = cells
            .iter()
            .filter(|cell| !(cell.is_predictor && self.is_series()))
            .collect();
        if own.is_empty() {
            return None;
        }

        let shown: Vec<String> = own
            .iter()
            .take(MAX_SHOWN_CELLS)
            .map(|cell| self.describe_wild_cell(cell))
            .collect();
        let more = match own.len() - shown.len() {
            0 => String::new(),
            count => format!("; so are {count} more"),
        };
        let in_tuning = match self.goal {
            Goal::Regression => ", but tuning does not score its row",
            Goal::Network => "",
        };
        let advice = format!(
            "Such a value is fitted as it stands{in_tuning}. If it is a mistake, correct it"
        );
        Some(format!("{}{more}. {advice}", shown.join("; ")))
    }

    fn describe_wild_cell(&self, cell: &WildCell) -> String {
        let table = if cell.is_predictor { &self.x } else { &self.y };
        let row = table.row_numbers()[cell.row];
        let name = quoted(&table.names()[cell.column]);
        let id = match table.ids() {
            Some(ids) => format!(" (id {})", quoted(&ids[cell.row])),
            None => String::new(),
        };
        let value = table.value(cell.row, cell.column);

        format!(
            "{}, row {row}{id}, column {name}: {value} is {} standard deviations from the column's other values",
            table.origin(),
            cell.deviations
        )
    }

    /// The caller's options, with the kept columns and with folds that suit these tables.
    fn options_for_tables(&self, options: &Options) -> Result<Options> {
        let mut options = options.clone();
        options.keep.extend(&self.kept);

        options.folds = self.with_groups(&options.folds);
        if let Some(series) = self.preparation.autoregression {
            options = series.options(&options);
        }

        if let Folds::Given(splits) = &mut options.folds
            && self.rows.len() < self.given_rows
        {
            for split in splits.iter_mut() {
                *split = self.renumbered(split)?;
            }
            // A split whose test rows were all dropped has nothing to score.
            splits.retain(|split| !split.test.is_empty());
        }
        Ok(options)
    }

    /// The caller's folds, with the rows' groups. Rows in time order need no second group to hold out.
    fn with_groups(&self, folds: &Folds) -> Folds {
        let Some(groups) = self.groups.clone() else {
            return folds.clone();
        };
        let has_second_group = groups.contains(&1);
        let panel = self.is_series();

        match *folds {
            Folds::Random(count) if has_second_group || !panel => Folds::Grouped { count, groups },
            Folds::TimeOrdered(count) if has_second_group => Folds::GroupedInTime {
                count,
                groups,
                panel,
            },
            _ => folds.clone(),
        }
    }

    /// The number of groups and what these folds do with them, in words, if the rows have groups.
    pub fn describe_groups(&self, folds: &Folds) -> Option<String> {
        let group_count = self.groups()?.iter().max()? + 1;
        let treatment = match self.with_groups(folds) {
            _ if self.goal == Goal::Network => "each kept whole in any refits",
            Folds::Grouped { .. } => "each kept whole in the folds",
            Folds::GroupedInTime { panel: true, .. } => "with the folds in time order within each",
            Folds::GroupedInTime { count, groups, .. } => {
                match whole_groups_in_time(&groups, groups.len(), count) {
                    Ok(Some(_)) => "each kept whole in the folds, which are in time order",
                    _ => "split by the folds, since too few of them end before others begin",
                }
            }
            Folds::Random(_) | Folds::TimeOrdered(_) => "with the folds in time order",
            Folds::Given(_) => "with the folds as they were given",
        };
        Some(format!("{group_count}, {treatment}"))
    }

    /// A split of the given rows, as a split of those that remain.
    fn renumbered(&self, split: &Split) -> Result<Split> {
        let mut named_rows = split.train.iter().chain(&split.test);
        if let Some(row) = named_rows.find(|&&row| row >= self.given_rows) {
            let reason = format!("name row index {row} of {} rows", self.given_rows);
            return Err(Error::option("folds", reason));
        }
        Ok(Split {
            train: self.remaining(&split.train),
            test: self.remaining(&split.test),
        })
    }

    /// The rows of X and Y that these given rows became. Those that were dropped are left out.
    fn remaining(&self, given: &[usize]) -> Vec<usize> {
        debug_assert!(self.rows.is_sorted());
        given
            .iter()
            .filter_map(|row| self.rows.binary_search(row).ok())
            .collect()
    }
}

/// A preparation that records only the columns' names.
fn names_of(x: &Frame<'_>, y: &Frame<'_>) -> Preparation {
    Preparation {
        predictors: x.names().into(),
        responses: y.names().into(),
        named_predictors: x.is_named(),
        named_responses: y.is_named(),
        ..Preparation::default()
    }
}
