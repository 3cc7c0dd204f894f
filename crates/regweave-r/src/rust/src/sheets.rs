//! Tables of results, as lists of columns.

use extendr_api::prelude::*;
use regweave_embed::Atlas;
use regweave_io::mapping::{Column, Sheet};

/// An atlas's tables and its points.
pub fn atlas_parts(atlas: Atlas) -> Robj {
    list!(
        tables = by_name(atlas.tables),
        points = Raw::from_bytes(&atlas.points)
    )
    .into()
}

/// The columns of each table, by its name.
pub fn by_name(sheets: Vec<(&str, Sheet)>) -> List {
    let tables: Vec<(&str, Robj)> = sheets
        .into_iter()
        .map(|(name, sheet)| (name, columns(sheet)))
        .collect();
    List::from_pairs(tables)
}

fn columns(sheet: Sheet) -> Robj {
    let pairs: Vec<(&str, Robj)> = sheet
        .0
        .into_iter()
        .map(|(name, column)| (name, vector(column)))
        .collect();
    List::from_pairs(pairs).into()
}

/// A position can be too large for R's integers, so whole numbers become doubles.
fn vector(column: Column) -> Robj {
    let numbers: Vec<Option<f64>> = match column {
        Column::Text(cells) => return cells.into(),
        Column::Whole(cells) => cells.into_iter().map(|cell| Some(cell? as f64)).collect(),
        Column::Real(cells) => cells
            .into_iter()
            .map(|cell| (!cell.is_nan()).then_some(cell))
            .collect(),
    };
    numbers.into()
}
