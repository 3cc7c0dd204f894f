//! The columns of a file, as its writer meant them.

use super::file::{Field, File};
use super::meaning::Meaning;
use super::pandas::{Level, Pandas};

pub(super) struct Column {
    pub name: String,
    pub source: Source,
    pub is_index: bool,
    pub is_categorical: bool,
}

pub(super) enum Source {
    Stored(Field),
    /// A range that pandas had as its index.
    Counted {
        start: i64,
        step: i64,
    },
}

impl Column {
    pub fn meaning(&self) -> Option<Meaning> {
        match &self.source {
            Source::Stored(field) => field.stored.map(|(_, meaning)| meaning),
            Source::Counted { .. } => Some(Meaning::Number),
        }
    }
}

/// The columns of a file, starting with those of any index.
pub(super) fn columns_of(file: &File) -> Vec<Column> {
    let pandas = Pandas::parse(file.annotation("pandas"));
    let is_level = |name: &String| {
        let mut levels = pandas.index_columns.iter();
        levels.any(|level| matches!(level, Level::Stored(own) if own == name))
    };

    let mut columns = Vec::new();
    for mut field in file.fields() {
        if let Some((_, meaning)) = &mut field.stored
            && let Some(period) = pandas.period(&field.name)
        {
            *meaning = period;
        }
        columns.push(Column {
            name: pandas.title(&field.name),
            is_index: is_level(&field.name),
            is_categorical: pandas.is_categorical(&field.name),
            source: Source::Stored(field),
        });
    }

    if let [
        Level::Range {
            name,
            start,
            stop,
            step,
        },
    ] = &pandas.index_columns[..]
    {
        let only_counts_rows = name.is_none() && (*start, *step) == (0, 1);
        // Other programs pass the record on when they choose some of the rows.
        let span = i128::from(*stop) - i128::from(*start);
        let length = span
            .unsigned_abs()
            .div_ceil(step.unsigned_abs().max(1).into());
        let name = name.clone().unwrap_or_default();
        let is_repeated = columns.iter().any(|column| column.name == name);
        if !only_counts_rows && !is_repeated && length == file.rows as u128 {
            columns.push(Column {
                name,
                source: Source::Counted {
                    start: *start,
                    step: *step,
                },
                is_index: true,
                is_categorical: false,
            });
        }
    }
    columns.sort_by_key(|column| !column.is_index);
    columns
}
