//! A matrix as coloured cells, with similar rows and similar columns side by side.

use std::collections::HashMap;

use plotters::style::RGBColor;
use plotters::style::text_anchor::HPos;

use crate::canvas::{Bounds, Canvas, NEGATIVE, POSITIVE, Point, svg};
use crate::error::Result;
use crate::text::{shortened, widest, with_minus_signs};

/// The most rows, and the most columns, that can still be read.
const MAX_SHOWN: usize = 60;
const MAX_LETTERS: usize = 24;
/// A floor under what is divided by.
const TINY: f64 = 1e-300;

// Lengths are in pixels.
const TEXT: f64 = 11.0;
/// The room for names beyond their own width, and the part of it between them and the cells.
const NAME_MARGIN: f64 = 14.0;
const NAME_OFFSET: f64 = 6.0;
const BOTTOM_MARGIN: f64 = 10.0;

/// Cells are large while there are at most this many rows and columns.
const MAX_LARGE_CELLS: usize = 25;
const LARGE_CELL: f64 = 24.0;
const SMALL_CELL: f64 = 14.0;
const CELL_GAP: f64 = 1.0;

const RULE_COLOR: RGBColor = RGBColor(236, 236, 236);
const RULE_WIDTH: f64 = 0.6;
const BORDER_COLOR: RGBColor = RGBColor(190, 190, 190);
const BORDER_WIDTH: f64 = 0.8;

const LEGEND_WIDTH: f64 = 110.0;
const LEGEND_HEIGHT: f64 = 130.0;

/// The largest rows and columns of a sparse matrix.
#[derive(Clone, Debug)]
pub struct HeatMap {
    rows: Vec<String>,
    columns: Vec<String>,
    values: Vec<Vec<f64>>,
}

impl HeatMap {
    /// Takes the entries as (row, column, value).
    pub fn of_largest(
        rows: &[String],
        columns: &[String],
        entries: impl Iterator<Item = (usize, usize, f64)> + Clone,
    ) -> Self {
        let mut part = Part::largest(rows.len(), columns.len(), entries);
        part.order_columns();
        part.order_rows();

        Self {
            rows: labels(rows, &part.rows),
            columns: labels(columns, &part.columns),
            values: part.rows.iter().map(|&row| part.row(row)).collect(),
        }
    }

    /// The numbers of rows and of columns that it shows.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows.len(), self.columns.len())
    }

    /// Draws the map. Positive values are blue, negative ones are red, and larger ones are darker.
    ///
    /// # Errors
    /// If the drawing library fails.
    pub fn to_svg(&self) -> Result<String> {
        let cell = self.cell_size();
        let left = widest(&self.rows, TEXT) + NAME_MARGIN;
        let top = widest(&self.columns, TEXT) + NAME_MARGIN;
        let cells = Bounds {
            left,
            top,
            right: left + cell * self.columns.len() as f64,
            bottom: top + cell * self.rows.len() as f64,
        };

        let sizes = self.values.iter().flatten().map(|value| value.abs());
        let largest = sizes.fold(TINY, f64::max);

        let width = cells.right + LEGEND_WIDTH;
        let height = cells.bottom.max(top + LEGEND_HEIGHT) + BOTTOM_MARGIN;
        svg(width, height, |canvas| {
            self.draw_rows(canvas, cells, largest)?;
            self.draw_column_names(canvas, cells)?;
            draw_border(canvas, cells)?;
            draw_legend(canvas, (cells.right, top), largest)
        })
    }

    fn cell_size(&self) -> f64 {
        if self.rows.len().max(self.columns.len()) > MAX_LARGE_CELLS {
            SMALL_CELL
        } else {
            LARGE_CELL
        }
    }

    /// Draws each row's name, a rule that leads the eye along it, and its non-zero cells.
    fn draw_rows(&self, canvas: &Canvas<'_>, cells: Bounds, largest: f64) -> Result<()> {
        let Bounds {
            left, top, right, ..
        } = cells;
        let cell = self.cell_size();

        for (i, name) in self.rows.iter().enumerate() {
            let y = top + cell * i as f64;
            let middle = y + cell / 2.0;
            canvas.text(name, (left - NAME_OFFSET, middle), TEXT, HPos::Right)?;
            canvas.line(&[(left, middle), (right, middle)], RULE_COLOR, RULE_WIDTH)?;

            for (j, &value) in self.values[i].iter().enumerate() {
                if value != 0.0 {
                    let square = Bounds::square((left + cell * j as f64, y), cell - CELL_GAP);
                    canvas.polygon(&square.corners(), color(value / largest))?;
                }
            }
        }
        Ok(())
    }

    fn draw_column_names(&self, canvas: &Canvas<'_>, cells: Bounds) -> Result<()> {
        for (j, name) in self.columns.iter().enumerate() {
            let x = cells.left + self.cell_size() * (j as f64 + 0.5);
            canvas.upward_text(name, (x, cells.top - NAME_OFFSET), TEXT, HPos::Left)?;
        }
        Ok(())
    }
}

fn labels(names: &[String], shown: &[usize]) -> Vec<String> {
    shown
        .iter()
        .map(|&index| shortened(&names[index], MAX_LETTERS))
        .collect()
}

/// Some rows and columns of a matrix, by their indices in it, and the entries where they cross.
struct Part {
    rows: Vec<usize>,
    columns: Vec<usize>,
    entries: HashMap<(usize, usize), f64>,
}

impl Part {
    /// The largest columns, and the rows that are largest within those.
    fn largest(
        row_count: usize,
        column_count: usize,
        entries: impl Iterator<Item = (usize, usize, f64)> + Clone,
    ) -> Self {
        let by_column = entries.clone().map(|(_, column, value)| (column, value));
        let columns = largest_vectors(column_count, by_column);

        let mut is_shown = vec![false; column_count];
        for &column in &columns {
            is_shown[column] = true;
        }
        let in_columns = entries.filter(|&(_, column, _)| is_shown[column]);

        let by_row = in_columns.clone().map(|(row, _, value)| (row, value));
        let rows = largest_vectors(row_count, by_row);

        let entries = in_columns
            .filter(|(row, ..)| rows.contains(row))
            .map(|(row, column, value)| ((row, column), value))
            .collect();
        Self {
            rows,
            columns,
            entries,
        }
    }

    fn value(&self, row: usize, column: usize) -> f64 {
        self.entries.get(&(row, column)).copied().unwrap_or(0.0)
    }

    fn row(&self, row: usize) -> Vec<f64> {
        self.columns
            .iter()
            .map(|&column| self.value(row, column))
            .collect()
    }

    fn column(&self, column: usize) -> Vec<f64> {
        self.rows
            .iter()
            .map(|&row| self.value(row, column))
            .collect()
    }

    /// Puts similar columns side by side, and drops those that are empty in the chosen rows.
    fn order_columns(&mut self) {
        let vectors: Vec<Vec<f64>> = self
            .columns
            .iter()
            .map(|&column| self.column(column))
            .collect();
        let mut order = clustered(&vectors);
        order.retain(|&index| vectors[index].iter().any(|&value| value != 0.0));
        self.columns = order.into_iter().map(|index| self.columns[index]).collect();
    }

    /// Rows follow the column of their largest entry, which makes a staircase of a sparse matrix. Within one
    /// step, similar rows are side by side.
    fn order_rows(&mut self) {
        let vectors: Vec<Vec<f64>> = self.rows.iter().map(|&row| self.row(row)).collect();
        let mut order = clustered(&vectors);
        order.sort_by_key(|&index| peak(&vectors[index]));
        self.rows = order.into_iter().map(|index| self.rows[index]).collect();
    }
}

/// The non-zero vectors with the largest sums of squares, among `count`. Entries are (vector, value).
fn largest_vectors(count: usize, entries: impl Iterator<Item = (usize, f64)>) -> Vec<usize> {
    let mut sizes = vec![0.0; count];
    for (vector, value) in entries {
        sizes[vector] += value * value;
    }

    let mut order: Vec<usize> = (0..count).filter(|&vector| sizes[vector] > 0.0).collect();
    order.sort_by(|&a, &b| sizes[b].total_cmp(&sizes[a]));
    order.truncate(MAX_SHOWN);
    order
}

/// The index of the entry that is largest in size.
fn peak(values: &[f64]) -> Option<usize> {
    (0..values.len()).max_by(|&a, &b| values[a].abs().total_cmp(&values[b].abs()))
}

/// The order of the leaves when vectors are clustered by the average angle between them, whatever their signs.
fn clustered(vectors: &[Vec<f64>]) -> Vec<usize> {
    let mut distances = Vec::new();
    for (index, a) in vectors.iter().enumerate() {
        for b in &vectors[index + 1..] {
            distances.push(cosine_distance(a, b));
        }
    }
    let tree = kodama::linkage(&mut distances, vectors.len(), kodama::Method::Average);

    // Each step merges two clusters into a new one, and the last holds every leaf.
    let mut clusters: Vec<Vec<usize>> = (0..vectors.len()).map(|leaf| vec![leaf]).collect();
    for step in tree.steps() {
        clusters.push([&clusters[step.cluster1][..], &clusters[step.cluster2]].concat());
    }
    clusters.pop().unwrap_or_default()
}

/// 0 for vectors along one line, and 1 for orthogonal ones.
fn cosine_distance(a: &[f64], b: &[f64]) -> f64 {
    1.0 - dot(a, b).abs() / (dot(a, a) * dot(b, b)).sqrt().max(TINY)
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The colour of a value that is this share of the largest, from −1 to 1.
fn color(share: f64) -> RGBColor {
    let RGBColor(red, green, blue) = if share < 0.0 { NEGATIVE } else { POSITIVE };
    let depth = share.abs().sqrt();
    let [red, green, blue] =
        [red, green, blue].map(|full| (255.0 - depth * f64::from(255 - full)) as u8);
    RGBColor(red, green, blue)
}

fn draw_border(canvas: &Canvas<'_>, cells: Bounds) -> Result<()> {
    // Each cell already leaves a gap on its right and below it.
    let border = Bounds {
        left: cells.left - CELL_GAP,
        top: cells.top - CELL_GAP,
        ..cells
    };
    let [top_left, top_right, bottom_right, bottom_left] = border.corners();
    let path = [top_left, top_right, bottom_right, bottom_left, top_left];
    canvas.line(&path, BORDER_COLOR, BORDER_WIDTH)
}

/// Draws a column of labelled colours beside the top right corner of the cells.
fn draw_legend(canvas: &Canvas<'_>, (right, top): Point, largest: f64) -> Result<()> {
    const SHARES: [f64; 6] = [1.0, 0.5, 0.1, -0.1, -0.5, -1.0];
    const SWATCH: f64 = 16.0;
    const SWATCH_OFFSET: f64 = 20.0;
    const LABEL_OFFSET: f64 = 42.0;
    const SPACING: f64 = 20.0;
    const MIN_DECIMALS: f64 = 2.0;
    const MAX_DECIMALS: f64 = 8.0;

    // The smallest label is a tenth of the largest, and must not round to zero.
    let decimals =
        (MIN_DECIMALS - largest.log10().floor()).clamp(MIN_DECIMALS, MAX_DECIMALS) as usize;

    for (index, share) in SHARES.into_iter().enumerate() {
        let drop = SPACING * index as f64;
        let swatch = Bounds::square((right + SWATCH_OFFSET, top + drop), SWATCH);
        canvas.polygon(&swatch.corners(), color(share))?;

        let label = with_minus_signs(&format!("{:+.decimals$}", share * largest));
        let at = (right + LABEL_OFFSET, top + SWATCH / 2.0 + drop);
        canvas.text(&label, at, TEXT, HPos::Left)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn opposite_vectors_are_clustered_together() {
        let order = clustered(&[vec![1.0, 0.0], vec![0.0, 1.0], vec![-2.0, 0.1]]);
        assert_eq!(order.len(), 3);
        assert_ne!(order[1], 1);
    }
}
