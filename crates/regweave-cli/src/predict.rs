//! `regweave predict`.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use regweave::faer::Mat;
use regweave_io::{ModelFile, ReadOptions, Table};

use crate::describe::number;
use crate::input::{self, Reading, Side};
use crate::tell;

const EXAMPLES: &str = "Examples:
  regweave predict --model fit --x new.csv > predictions.csv
  regweave predict --model fit --x new.csv --y observed.csv > predictions.csv";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The folder that fit wrote, or its model.json
    #[arg(long, value_name = "DIR")]
    model: PathBuf,
    /// The predictors. Columns are matched by name, and others are ignored
    #[arg(long, value_name = "FILE")]
    x: PathBuf,
    /// The observed responses. The error of the predictions goes to standard error
    #[arg(long, value_name = "FILE")]
    y: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

/// The model's columns, in its order: by name if both it and the file have names.
fn matching(path: &Path, mut options: ReadOptions, names: &[String], is_named: bool) -> Result<Table> {
    options.only = is_named.then(|| names.into());
    let mut table = input::read(path, &options)?;
    let (found, wanted) = (table.names().len(), names.len());
    if table.is_named() && (is_named || table.positions(names).is_ok()) {
        table.keep_columns(&table.positions(names)?);
    } else {
        ensure!(
            found == wanted,
            "{}: has {found} columns, with no names to match, and the model has {wanted}",
            path.display()
        );
        if is_named || table.is_named() {
            tell("note", &format!("{}: columns were matched by position", path.display()));
        }
    }
    Ok(table)
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let (file, reading) = (ModelFile::load(&arguments.model)?, &arguments.reading);
    let x = matching(&arguments.x, reading.options(Side::X)?, &file.predictors, file.named_predictors)?;
    input::notes([&x]).iter().for_each(|note| tell("note", note));
    let predicted = file.model.predict(x.matrix())?;
    if let Some(path) = &arguments.y {
        let mut y = matching(path, reading.options(Side::Y)?, &file.responses, file.named_responses)?;
        let mut x = x.clone();
        regweave_io::join(&mut x, &mut y, reading.by_position)?;
        let errors: Mat<f64> = file.model.predict(x.matrix())? - y.matrix();
        tell(
            "mean squared error",
            &number(errors.squared_norm_l2() / (errors.nrows() * errors.ncols()) as f64),
        );
    }
    Ok(regweave_io::write_matrix(std::io::stdout().lock(), x.ids(), &file.responses, predicted.as_ref())?)
}
