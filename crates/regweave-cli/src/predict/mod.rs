//! `regweave predict`.

mod files;

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use regweave::faer::Mat;
use regweave::{Prediction, Preparation, quoted};
use regweave_io::layout::Layouts;
use regweave_io::{ModelFile, Table, write_matrix};

use crate::input::{Part, Reading};
use crate::messages::{in_flags, tell};
use crate::words::number;
use files::{Files, GAP_ADVICE, tell_about};

const EXAMPLES: &str = "Examples:
  regweave predict --model fit --x new.csv > predictions.csv
  regweave predict --model fit --x new.csv --y partly-known.csv --interval 0.9 > filled.csv
  regweave predict --model network --y partly-known.csv > filled.csv
  regweave predict --model fit --y prices.csv --steps 5 > forecast.csv";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The folder that fit wrote, or its model.json
    #[arg(long, value_name = "DIR")]
    model: PathBuf,
    /// The predictors. Columns are matched by name, and others are ignored
    #[arg(long, value_name = "FILE", required_unless_present = "y")]
    x: Option<PathBuf>,
    /// Known responses: they are kept, and the empty cells are filled in. For a model fitted with
    /// --lags, the series so far
    #[arg(long, value_name = "FILE")]
    y: Option<PathBuf>,
    /// The covariates of the new rows, for a model fitted with --covariates
    #[arg(long, value_name = "FILE")]
    covariates: Option<PathBuf>,
    /// Add each response's standard deviation, and an interval of this level
    #[arg(long, value_name = "LEVEL", num_args = 0..=1, default_missing_value = "0.9")]
    interval: Option<f64>,
    /// For a model fitted with --lags: how many rows to forecast
    #[arg(long, value_name = "N", default_value_t = 1, conflicts_with = "x")]
    steps: usize,
    #[command(flatten)]
    reading: Reading,
}

impl Arguments {
    fn files<'a>(&'a self, preparation: &'a Preparation) -> Result<Files<'a>> {
        let paths = [&self.x, &self.y, &self.covariates];
        Ok(Files {
            preparation,
            layouts: Layouts::of_model(&self.model)?,
            reading: &self.reading,
            are_several: paths.into_iter().flatten().count() > 1,
        })
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let file = ModelFile::load(&arguments.model)?;
    match (&arguments.x, &arguments.y) {
        (Some(x), _) => predict(x, &file, arguments),
        (None, Some(known)) if needs_no_x(&file) => fill_in(known, &file, arguments),
        (None, Some(history)) => forecast(history, &file, arguments),
        (None, None) => bail!("--x is needed"),
    }
}

/// Whether a model has no predictors but its covariates, as the network of one table has.
fn needs_no_x(file: &ModelFile) -> bool {
    file.model.report().kept.len() == file.predictors.len()
}

/// Predicts the empty cells of a table from the others in their row, and from any covariates.
fn fill_in(path: &Path, file: &ModelFile, arguments: &Arguments) -> Result<()> {
    ensure!(
        arguments.steps == 1,
        "--steps needs a model that was fitted with --lags"
    );
    let preparation = file.preparation();
    let files = arguments.files(&preparation)?;
    let mut y = files.read(path, Part::Y, &files.options(Part::Y)?)?;
    let mut x = files.covariates_alone(arguments.covariates.as_deref(), &mut y)?;

    let rows = preparation
        .apply_to_x(x.frame_mut(), arguments.reading.missing_x())
        .map_err(in_flags)?;
    y.keep_rows(&rows);
    preparation.apply_to_y(y.frame_mut()).map_err(in_flags)?;
    tell_about(&x);
    tell_about(&y);

    let prediction = x.frame().predict_given(&file.model, y.matrix())?;
    write(file, y.ids().or(x.ids()), &prediction, arguments.interval)
}

fn predict(path: &Path, file: &ModelFile, arguments: &Arguments) -> Result<()> {
    ensure!(
        !file.predictors.is_empty(),
        "the model has no predictors, so give only --y, with the cells to predict left empty"
    );
    let preparation = file.preparation();
    let files = arguments.files(&preparation)?;
    let mut x = files.predictors(path)?;
    if let Some(path) = &arguments.covariates {
        files.add_covariates(path, &mut x)?;
    }
    let mut y = read_responses(&mut x, &files, arguments)?;

    let rows = preparation
        .apply_to_x(x.frame_mut(), arguments.reading.missing_x())
        .map_err(in_flags)?;
    refuse_gaps(&x)?;

    let mut known = Mat::full(rows.len(), file.responses.len(), f64::NAN);
    if let Some(y) = &mut y {
        preparation
            .apply_to_y(y.table.frame_mut())
            .map_err(in_flags)?;
        y.copy_into(&mut known, &rows);
    }

    tell_about(&x);
    if let Some(y) = &y {
        tell_about(&y.table);
        tell_error(&(x.frame().predict(&file.model)? - &known));
    }

    let prediction = x.frame().predict_given(&file.model, known.as_ref())?;
    write(file, x.ids(), &prediction, arguments.interval)
}

fn forecast(path: &Path, file: &ModelFile, arguments: &Arguments) -> Result<()> {
    ensure!(
        file.autoregression.is_some(),
        "--x is needed, since the model was not fitted with --lags"
    );
    ensure!(
        arguments.covariates.is_none(),
        "a forecast takes no --covariates"
    );
    let mut preparation = file.preparation();
    if let Some(order) = arguments.reading.table_options().date_order {
        preparation.steps.date_order = Some(order);
    }

    let files = arguments.files(&preparation)?;
    let mut options = files.options(Part::Y)?;
    options.is_series = true;
    options.labels = preparation.steps.group.as_slice().into();
    let mut history = files.read(path, Part::Y, &options)?;

    let needs_deviations = arguments.interval.is_some();
    let forecast = preparation
        .forecast(
            &file.model,
            history.frame_mut(),
            arguments.steps,
            needs_deviations,
        )
        .map_err(in_flags)?;
    tell_about(&history);

    let ids = step_ids(&forecast.groups, arguments.steps);
    write(
        file,
        Some(("step", &ids)),
        &forecast.prediction,
        arguments.interval,
    )
}

/// The ids of a forecast's rows, such as "2", or "ann+2" for the second step of the group "ann".
fn step_ids(groups: &[String], steps: usize) -> Vec<String> {
    let mut ids = Vec::new();
    for group in groups {
        for step in 1..=steps {
            if group.is_empty() {
                ids.push(step.to_string());
            } else {
                ids.push(format!("{group}+{step}"));
            }
        }
    }
    ids
}

/// Refuses any missing value that is left in the model's X.
fn refuse_gaps(x: &Table) -> Result<()> {
    let columns: Vec<usize> = (0..x.names().len()).collect();
    let Some((row, column)) = x.frame().first_gap(&columns) else {
        return Ok(());
    };

    let sample = match x.ids() {
        Some((_, ids)) => format!("sample {}", quoted(&ids[row])),
        None => format!("row {}", x.frame().row_numbers()[row]),
    };
    bail!(
        "{}, {sample}, column {}: the value is missing; {GAP_ADVICE}",
        x.path().display(),
        quoted(&x.names()[column])
    )
}

/// The responses that are known already.
struct KnownResponses {
    table: Table,
    /// For each row of X, its row of the table. Every row of X is predicted, whether it has one or not.
    partners: Vec<Option<usize>>,
}

impl KnownResponses {
    /// Fills in `known`, whose rows stand for these rows of X.
    fn copy_into(&self, known: &mut Mat<f64>, rows_of_x: &[usize]) {
        for (i, &row) in rows_of_x.iter().enumerate() {
            if let Some(partner) = self.partners[row] {
                known.row_mut(i).copy_from(self.table.matrix().row(partner));
            }
        }
    }
}

/// The table of `--y`, if there is one, paired with the rows of X.
fn read_responses(
    x: &mut Table,
    files: &Files<'_>,
    arguments: &Arguments,
) -> Result<Option<KnownResponses>> {
    let Some(path) = &arguments.y else {
        return Ok(None);
    };
    let mut table = files.read(path, Part::Y, &files.options(Part::Y)?)?;

    regweave_io::reconcile(x, &mut table)?;
    let partners = regweave_io::pair_rows(x, &table, arguments.reading.by_position)?;
    Ok(Some(KnownResponses { table, partners }))
}

/// Says how well X alone predicts the known cells. The errors of the other cells are NaN.
fn tell_error(errors: &Mat<f64>) {
    let squares: Vec<f64> = errors
        .col_iter()
        .flat_map(|column| column.iter().map(|error| error * error))
        .filter(|square| !square.is_nan())
        .collect();
    if squares.is_empty() {
        return;
    }

    let count = squares.len();
    let error = number(squares.iter().sum::<f64>() / count as f64);
    let note = format!(
        "on the {count} known cells, prediction from X alone has a mean squared error of {error}"
    );
    tell("note", &note);
}

/// Writes the means, and with a `level` the deviations and intervals too.
fn write(
    file: &ModelFile,
    ids: Option<(&str, &[String])>,
    prediction: &Prediction,
    level: Option<f64>,
) -> Result<()> {
    let interval = match level {
        Some(level) => Some(prediction.interval(level).map_err(in_flags)?),
        None => None,
    };
    let mut matrices = vec![("", &prediction.mean)];
    if let Some((lower, upper)) = &interval {
        matrices.push(("_sd", &prediction.deviation));
        matrices.push(("_lower", lower));
        matrices.push(("_upper", upper));
    }

    let mut names = Vec::new();
    let mut columns = Vec::new();
    for (suffix, matrix) in matrices {
        for (k, response) in file.responses.iter().enumerate() {
            names.push(format!("{response}{suffix}"));
            columns.push(matrix.col(k));
        }
    }

    let values = Mat::from_fn(prediction.mean.nrows(), columns.len(), |i, j| columns[j][i]);
    write_matrix(std::io::stdout().lock(), ids, &names, values.as_ref())?;
    Ok(())
}
