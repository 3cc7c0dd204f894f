//! `regweave predict`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use regweave::faer::Mat;
use regweave::{Prediction, Preparation, Remarks};
use regweave_io::{ModelFile, ReadOptions, Table, read_table, write_matrix};

use crate::input::{self, Part, Reading};
use crate::messages::{in_flags, tell, tell_remarks};
use crate::words::number;

const EXAMPLES: &str = "Examples:
  regweave predict --model fit --x new.csv > predictions.csv
  regweave predict --model fit --x new.csv --y partly-known.csv --interval 0.9 > filled.csv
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
    #[arg(long, value_name = "FILE", requires = "x")]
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

/// The options that read the columns which the model needs. Other named columns are ignored, whatever they hold.
fn options(preparation: &Preparation, arguments: &Arguments, part: Part) -> Result<ReadOptions> {
    let mut options = arguments.reading.options(part)?;
    options
        .missing_codes
        .extend_from_slice(&preparation.steps.missing_codes);
    options.will_reconcile = arguments.x.is_some() && arguments.y.is_some();
    if part == Part::Y {
        options.only = preparation
            .named_responses
            .then(|| preparation.responses.clone());
    } else {
        options.only = preparation
            .named_predictors
            .then(|| preparation.predictors.clone());
        options.always_text = preparation
            .factors
            .iter()
            .map(|factor| factor.name.clone())
            .collect();
        options
            .allow_missing_in
            .clone_from(&preparation.steps.empty);
    }
    Ok(options)
}

fn tell_about(table: &Table) {
    let mut remarks = Remarks::default();
    remarks.absorb(table.frame().origin(), table.frame().remarks());
    tell_remarks(&remarks);
}

/// Writes the means, and with a `level` the deviations and intervals too.
fn write(
    file: &ModelFile,
    ids: Option<(&str, &[String])>,
    prediction: &Prediction,
    level: Option<f64>,
) -> Result<()> {
    let (bounds, m) = (
        level
            .map(|level| prediction.interval(level))
            .transpose()
            .map_err(in_flags)?,
        file.responses.len(),
    );
    let mut parts = vec![("", &prediction.mean)];
    parts.extend(bounds.iter().flat_map(|(low, high)| {
        [
            ("_sd", &prediction.deviation),
            ("_lower", low),
            ("_upper", high),
        ]
    }));
    let names: Vec<String> = parts
        .iter()
        .flat_map(|(suffix, _)| {
            file.responses
                .iter()
                .map(move |name| format!("{name}{suffix}"))
        })
        .collect();
    let values = Mat::from_fn(prediction.mean.nrows(), names.len(), |i, j| {
        parts[j / m].1[(i, j % m)]
    });
    Ok(write_matrix(
        std::io::stdout().lock(),
        ids,
        &names,
        values.as_ref(),
    )?)
}

fn forecast(path: &Path, file: &ModelFile, arguments: &Arguments) -> Result<()> {
    ensure!(
        file.autoregression.is_some(),
        "--x is needed, since the model was not fitted with --lags"
    );
    let mut preparation = file.preparation();
    preparation.steps.date_order = arguments
        .reading
        .table_options()
        .date_order
        .or(preparation.steps.date_order);
    let mut options = options(&preparation, arguments, Part::Y)?;
    (options.is_series, options.labels) = (true, preparation.steps.group.as_slice().into());
    let mut history = read_table(path, &options)?;
    let (steps, level) = (arguments.steps, arguments.interval);
    let forecast = preparation
        .forecast(&file.model, history.frame_mut(), steps, level.is_some())
        .map_err(in_flags)?;
    tell_about(&history);
    let id = |group: &String, step: usize| {
        if group.is_empty() {
            step.to_string()
        } else {
            format!("{group}+{step}")
        }
    };
    let ids: Vec<String> = forecast
        .groups
        .iter()
        .flat_map(|group| (1..=steps).map(move |step| id(group, step)))
        .collect();
    write(file, Some(("step", &ids)), &forecast.prediction, level)
}

/// Says how well X alone predicts the known cells.
fn tell_error(errors: &Mat<f64>) {
    let cells = errors
        .col_iter()
        .flat_map(|column| column.iter().map(|error| error * error));
    let squares: Vec<f64> = cells.filter(|square| !square.is_nan()).collect();
    if !squares.is_empty() {
        let (count, error) = (
            squares.len(),
            number(squares.iter().sum::<f64>() / squares.len() as f64),
        );
        tell(
            "note",
            &format!(
                "on the {count} known cells, prediction from X alone has a mean squared error of {error}"
            ),
        );
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let (file, reading) = (ModelFile::load(&arguments.model)?, &arguments.reading);
    let Some(path) = &arguments.x else {
        return forecast(
            arguments.y.as_ref().context("--x is needed")?,
            &file,
            arguments,
        );
    };
    let preparation = file.preparation();
    let mut x = input::read_x(path, &options(&preparation, arguments, Part::X)?)?;
    if x.empty_rows() > 0 && reading.missing_x() == regweave::MissingX::Error {
        let text = format!(
            "{} empty rows got no prediction, so later rows moved up; to predict them, pass mean to",
            x.empty_rows()
        );
        x.frame_mut().remarks_mut().warn(text, Some("missing_x"));
    }
    if let Some(path) = &arguments.covariates {
        let mut covariates =
            input::read_x(path, &options(&preparation, arguments, Part::Covariates)?)?;
        regweave_io::join_covariates(&mut x, None, &mut covariates, reading.by_position)?;
    }
    let read_y = |path: &PathBuf| {
        Ok::<_, anyhow::Error>(read_table(
            path,
            &options(&preparation, arguments, Part::Y)?,
        )?)
    };
    let mut y = arguments.y.as_ref().map(read_y).transpose()?;
    y.iter_mut()
        .try_for_each(|y| regweave_io::reconcile(&mut x, y))?;
    // Every row of X is predicted, whether Y has it or not.
    let partners = y
        .as_ref()
        .map(|y| regweave_io::pair_rows(&x, y, reading.by_position))
        .transpose()?;
    let rows = preparation
        .apply_to_x(x.frame_mut(), reading.missing_x())
        .map_err(in_flags)?;
    let mut known = Mat::full(rows.len(), file.responses.len(), f64::NAN);
    if let Some((y, partners)) = y.as_mut().zip(partners) {
        preparation.apply_to_y(y.frame_mut()).map_err(in_flags)?;
        for (i, &row) in rows.iter().enumerate() {
            partners[row].inspect(|&partner| known.row_mut(i).copy_from(y.matrix().row(partner)));
        }
    }
    [&x].into_iter().chain(&y).for_each(tell_about);
    if y.is_some() {
        tell_error(&(x.frame().predict(&file.model)? - &known));
    }
    write(
        &file,
        x.ids(),
        &x.frame().predict_given(&file.model, known.as_ref())?,
        arguments.interval,
    )
}
