//! The columns of an atlas's tables.

use regweave_io::mapping::Column;

pub fn text<'a, T>(rows: &'a [T], cell: impl Fn(&'a T) -> &'a str) -> Column {
    Column::Text(rows.iter().map(|row| cell(row).into()).collect())
}

pub fn whole<T>(rows: &[T], cell: impl Fn(&T) -> usize) -> Column {
    Column::Whole(rows.iter().map(|row| Some(cell(row) as u64)).collect())
}

pub fn real<T>(rows: &[T], cell: impl Fn(&T) -> f64) -> Column {
    Column::Real(rows.iter().map(cell).collect())
}

/// Numbers that may be unknown.
pub fn optional<T>(rows: &[T], cell: impl Fn(&T) -> Option<f64>) -> Column {
    real(rows, |row| cell(row).unwrap_or(f64::NAN))
}
