//! The items of `regweave-io`.

use std::io::{self, Write};
use std::path::Path;

use regweave::faer::{MatMut, MatRef};
use regweave::{Autoregression, Factor, Model, Stability};
use regweave_io::{CsvWriter, Dropped, Error, IdColumn, ModelFile, ReadOptions, Staging, Table};

use crate::{Data, Stored};

type Result<T> = std::result::Result<T, Error>;

implements!(Error => Data + Eq + std::error::Error);
items! {
    Error::is_missing_number => fn(&Error) -> bool;
    regweave_io::available_memory => fn() -> u64;
    regweave_io::require_memory => fn(&str, u64) -> std::result::Result<(), String>;
    regweave_io::read_text => fn(&Path) -> Result<String>;
    regweave_io::read_table => fn(&Path, &ReadOptions) -> Result<Table>;
    regweave_io::pair_rows => fn(&Table, &Table, bool) -> Result<Vec<Option<usize>>>;
    regweave_io::join => fn(&mut Table, &mut Table, bool) -> Result<Dropped>;
}

implements!(Dropped, IdColumn => Data + Default + Eq);
fields!(Dropped { from_x: Vec<String>, from_y: Vec<String> });
unit_variants!(IdColumn: Detect, Absent);
items! {
    IdColumn::Named => fn(String) -> IdColumn;
}

implements!(ReadOptions => Data + Default);
fields!(ReadOptions {
    transpose: bool,
    header: Option<bool>,
    id: IdColumn,
    delimiter: Option<u8>,
    decimal: Option<u8>,
    skip: usize,
    sheet: Option<String>,
    encoding: Option<String>,
    drop: Vec<String>,
    only: Option<Vec<String>>,
    text: Vec<String>,
    always_text: Vec<String>,
    allow_missing: bool,
    prefix: String,
});

implements!(Table => Data);
items! {
    Table::path => fn(&Table) -> &Path;
    Table::matrix => fn(&Table) -> MatRef<f64>;
    Table::matrix_mut => fn(&mut Table) -> MatMut<f64>;
    Table::take_text => fn(&mut Table, &str) -> Option<Vec<String>>;
    Table::append => fn(&mut Table, Vec<String>, MatRef<f64>) -> Result<()>;
    Table::names => fn(&Table) -> &[String];
    Table::is_named => fn(&Table) -> bool;
    Table::ids => fn(&Table) -> Option<(&str, &[String])>;
    Table::notes => fn(&Table) -> &[String];
    Table::positions => fn(&Table, &[String]) -> Result<Vec<usize>>;
    Table::keep_rows => fn(&mut Table, &[usize]);
    Table::keep_columns => fn(&mut Table, &[usize]);
    Table::split_off => fn(&mut Table, &[usize]) -> Table;
}

implements!(ModelFile => Data + Stored + PartialEq);
fields!(ModelFile {
    predictors: Vec<String>,
    responses: Vec<String>,
    named_predictors: bool,
    named_responses: bool,
    factors: Vec<Factor>,
    autoregression: Option<Autoregression>,
    one_dimensional: bool,
    model: Model,
});
items! {
    ModelFile::new => fn(Model, Option<Vec<String>>, Option<Vec<String>>) -> Result<ModelFile>;
    ModelFile::set_autoregression => fn(&mut ModelFile, Autoregression);
    ModelFile::remember_means => fn(&mut ModelFile, MatRef<f64>);
    ModelFile::fill_gaps => fn(&ModelFile, MatMut<f64>) -> Result<usize>;
    ModelFile::load => fn(&Path) -> Result<ModelFile>;
    ModelFile::from_json => fn(&str, &Path) -> Result<ModelFile>;
    ModelFile::to_json => fn(&ModelFile) -> String;
}

implements!(Staging => Default + Send + Sync);
implements!(CsvWriter<Vec<u8>> => Send + Sync);
items! {
    Staging::commit => fn(Staging) -> Result<()>;
}

// The generic functions are called with arguments that have only the released bounds, so these
// callers stop compiling if a bound is added.

fn _model_tables<W: Write>(file: &ModelFile, [a, b, c]: [W; 3]) -> [io::Result<()>; 3] {
    [
        file.write_coefficients(a),
        file.write_precision(b),
        file.write_stability(c),
    ]
}

fn _staged_files<B: AsRef<[u8]>>(
    staging: &mut Staging,
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    [a, b]: [B; 2],
) -> [Result<()>; 3] {
    [
        staging.add(path, write),
        staging.add_bytes(path, a),
        regweave_io::write_file(path, b),
    ]
}

fn _csv_writer<'a, W: Write, T: IntoIterator<Item = &'a str>>(
    out: W,
    [header, texts]: [T; 2],
    numbers: impl IntoIterator<Item = f64>,
) -> [io::Result<()>; 2] {
    let writer: io::Result<CsvWriter<W>> = CsvWriter::new(out, header);
    let mut writer = writer.unwrap();
    [writer.row(texts, numbers), writer.finish()]
}

fn _matrices<W: Write>(
    [a, b]: [W; 2],
    ids: Option<(&str, &[String])>,
    names: &[String],
    values: MatRef<f64>,
    stability: Option<&Stability>,
) -> [io::Result<()>; 2] {
    [
        regweave_io::write_matrix(a, ids, names, values),
        regweave_io::write_precision(b, names, values, stability),
    ]
}
