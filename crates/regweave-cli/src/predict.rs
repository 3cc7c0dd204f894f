//! `regweave predict`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use regweave::faer::Mat;
use regweave_io::{ModelFile, Table, read_table, write_matrix};

use crate::describe::number;
use crate::input::{self, MissingX, Reading, Side};
use crate::settings::in_flags;
use crate::tell;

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
    /// Add each response's standard deviation, and an interval of this level
    #[arg(long, value_name = "LEVEL", requires = "x", num_args = 0..=1, default_missing_value = "0.9")]
    interval: Option<f64>,
    /// For a model fitted with --lags: how many rows to forecast
    #[arg(long, value_name = "N", default_value_t = 1, conflicts_with = "x")]
    steps: usize,
    #[command(flatten)]
    reading: Reading,
}

/// Puts the model's columns in its order: by name if both it and the file have names.
fn arrange(table: &mut Table, names: &[String], is_named: bool) -> Result<()> {
    let (found, wanted, path) = (table.names().len(), names.len(), table.path().display().to_string());
    if table.is_named() && (is_named || table.positions(names).is_ok()) {
        table.keep_columns(&table.positions(names)?);
    } else {
        ensure!(
            found == wanted,
            "{path}: has {found} columns, with no names to match, and the model has {wanted}"
        );
        if is_named || table.is_named() {
            tell("note", &format!("{path}: columns were matched by position"));
        }
    }
    Ok(())
}

fn predictors(path: &Path, file: &ModelFile, reading: &Reading) -> Result<Table> {
    let mut options = reading.options(Side::X)?;
    options.only = file.named_predictors.then(|| file.predictors.clone());
    options.always_text = file.factors.iter().map(|factor| factor.name.clone()).collect();
    let mut x = input::read_x(path, &options)?;
    for factor in &file.factors {
        let cells = x
            .take_text(&factor.name)
            .with_context(|| format!("{}: has no column named {:?}", path.display(), factor.name))?;
        input::encode(&mut x, factor, &cells)?;
    }
    arrange(&mut x, &file.predictors, file.named_predictors)?;
    Ok(x)
}

fn responses(path: &Path, file: &ModelFile, reading: &Reading, allow_missing: bool) -> Result<Table> {
    let mut options = reading.options(Side::Y)?;
    (options.only, options.allow_missing) =
        (file.named_responses.then(|| file.responses.clone()), allow_missing);
    let mut y = read_table(path, &options)?;
    // A response that has no column is unknown in every row.
    if allow_missing && file.named_responses && y.is_named() {
        let absent: Vec<String> =
            file.responses.iter().filter(|name| !y.names().contains(name)).cloned().collect();
        if let Some(first) = absent.first() {
            tell(
                "note",
                &format!(
                    "{}: lacks {} of the responses, such as {first:?}; they are predicted",
                    path.display(),
                    absent.len()
                ),
            );
        }
        let unknown = Mat::full(y.matrix().nrows(), absent.len(), f64::NAN);
        y.append(absent, unknown.as_ref())?;
    }
    arrange(&mut y, &file.responses, file.named_responses)?;
    Ok(y)
}

fn forecast(path: &Path, file: &ModelFile, arguments: &Arguments) -> Result<()> {
    let series = file.autoregression.context("--x is needed, since the model was not fitted with --lags")?;
    let history = responses(path, file, &arguments.reading, false)?;
    input::check_series(&history)?;
    let forecast = series
        .forecast(&file.model, history.matrix(), arguments.steps)
        .map_err(in_flags)
        .with_context(|| path.display().to_string())?;
    let steps: Vec<String> = (1..=arguments.steps).map(|step| step.to_string()).collect();
    Ok(write_matrix(std::io::stdout().lock(), Some(("step", &steps)), &file.responses, forecast.as_ref())?)
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let (file, reading) = (ModelFile::load(&arguments.model)?, &arguments.reading);
    let Some(path) = &arguments.x else {
        return forecast(arguments.y.as_ref().context("--x is needed")?, &file, arguments);
    };
    let mut x = predictors(path, &file, reading)?;
    let y = arguments.y.as_ref().map(|path| responses(path, &file, reading, true)).transpose()?;
    let shape = (x.matrix().nrows(), file.responses.len());
    let mut known = Mat::full(shape.0, shape.1, f64::NAN);
    if let Some(y) = &y {
        // Every row of X is predicted, whether Y has it or not.
        for (from, to) in regweave_io::pair_rows(&x, y, reading.by_position)?.into_iter().enumerate() {
            to.inspect(|&to| known.row_mut(from).copy_from(y.matrix().row(to)));
        }
    }
    let mut notes = input::notes([&x].into_iter().chain(&y));
    match reading.missing_x {
        Some(MissingX::Mean) => drop(file.fill_gaps(x.matrix_mut())?),
        Some(MissingX::Drop) => {
            let rows = regweave::complete_rows(x.matrix());
            known = Mat::from_fn(rows.len(), shape.1, |i, k| known[(rows[i], k)]);
            notes.extend(input::drop_incomplete(&mut x, None));
        }
        None => {}
    }
    notes.iter().for_each(|note| tell("note", note));

    let errors = file.model.predict(x.matrix())? - &known;
    let squares: Vec<f64> = errors
        .col_iter()
        .flat_map(|column| column.iter().map(|error| error * error))
        .filter(|square| !square.is_nan())
        .collect();
    if !squares.is_empty() {
        let error = number(squares.iter().sum::<f64>() / squares.len() as f64);
        tell(
            "note",
            &format!(
                "on the {} known cells, prediction from X alone has a mean squared error of {error}",
                squares.len()
            ),
        );
    }
    let prediction = file.model.predict_given(x.matrix(), known.as_ref())?;
    let bounds = arguments
        .interval
        .map(|level| prediction.interval(level))
        .transpose()
        .map_err(|error| anyhow!("--interval: the {error}"))?;
    let mut parts = vec![("", &prediction.mean)];
    parts.extend(
        bounds
            .iter()
            .flat_map(|(low, high)| [("_sd", &prediction.deviation), ("_lower", low), ("_upper", high)]),
    );
    let names: Vec<String> = parts
        .iter()
        .flat_map(|(suffix, _)| file.responses.iter().map(move |name| format!("{name}{suffix}")))
        .collect();
    let values = Mat::from_fn(known.nrows(), names.len(), |i, j| parts[j / shape.1].1[(i, j % shape.1)]);
    Ok(write_matrix(std::io::stdout().lock(), x.ids(), &names, values.as_ref())?)
}
