//! The files in which the benchmark hands data to its contestants.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use npyz::WriterBuilder;
use regweave::faer::MatRef;
use regweave_io::{ReadOptions, Staging, Table, read_table};

/// The prices of the stocks, which ship with this crate.
pub(super) fn stock_prices() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("data/sp500-prices.csv.gz")
}

pub(super) fn read(path: &Path) -> Result<Table> {
    Ok(read_table(path, &ReadOptions::default())?)
}

/// Writes each matrix to `<name>.npy` in `folder`.
pub(super) fn write_arrays(folder: &Path, arrays: &[(&str, MatRef<'_, f64>)]) -> Result<()> {
    let mut staging = Staging::default();
    for &(name, matrix) in arrays {
        let path = folder.join(format!("{name}.npy"));
        staging.add(&path, |out| write_npy(out, matrix))?;
    }
    Ok(staging.commit()?)
}

/// Writes `matrix` in NumPy's npy format, in the order that it has in memory.
fn write_npy(out: &mut dyn Write, matrix: MatRef<'_, f64>) -> std::io::Result<()> {
    let shape = [matrix.nrows() as u64, matrix.ncols() as u64];
    let (order, matrix) = if matrix.row_stride() == 1 {
        (npyz::Order::Fortran, matrix)
    } else {
        (npyz::Order::C, matrix.transpose())
    };

    let options = npyz::WriteOptions::new()
        .default_dtype()
        .order(order)
        .shape(&shape);
    let mut writer = options.writer(out).begin_nd()?;
    writer.extend(matrix.col_iter().flat_map(|column| column.iter().copied()))?;
    writer.finish()
}
