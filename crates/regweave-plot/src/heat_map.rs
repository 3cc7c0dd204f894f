//! A matrix as coloured cells, with similar rows and similar columns side by side.

use std::collections::HashMap;

use plotters::style::text_anchor::HPos;
use plotters::style::{FontTransform, RGBColor};

use crate::canvas::{COLORS, Result, svg, text_width};
use crate::network::shortened;

/// The most rows, and the most columns, that can still be read.
const MOST: usize = 60;

/// The largest rows and columns of a sparse matrix.
#[derive(Clone, Debug)]
pub struct HeatMap {
    rows: Vec<String>,
    columns: Vec<String>,
    values: Vec<Vec<f64>>,
}

/// The order of the leaves when vectors are clustered by the average angle between them, whatever their signs.
fn clustered(vectors: &[Vec<f64>]) -> Vec<usize> {
    let dot = |a: usize, b: usize| {
        vectors[a]
            .iter()
            .zip(&vectors[b])
            .map(|(a, b)| a * b)
            .sum::<f64>()
    };
    let distance =
        |(a, b): (usize, usize)| 1.0 - dot(a, b).abs() / (dot(a, a) * dot(b, b)).sqrt().max(1e-300);
    let mut distances: Vec<f64> = (0..vectors.len())
        .flat_map(|a| (a + 1..vectors.len()).map(move |b| (a, b)))
        .map(distance)
        .collect();
    let mut clusters: Vec<Vec<usize>> = (0..vectors.len()).map(|leaf| vec![leaf]).collect();
    for step in kodama::linkage(&mut distances, vectors.len(), kodama::Method::Average).steps() {
        clusters.push([&clusters[step.cluster1][..], &clusters[step.cluster2]].concat());
    }
    clusters.pop().unwrap_or_default()
}

fn color(share: f64) -> RGBColor {
    let (RGBColor(red, green, blue), depth) =
        (COLORS[usize::from(share < 0.0)], share.abs().sqrt());
    let mix = |full: u8| (255.0 - depth * f64::from(255 - full)) as u8;
    RGBColor(mix(red), mix(green), mix(blue))
}

impl HeatMap {
    /// Takes the entries as (row, column, value).
    pub fn of_largest(
        rows: &[String],
        columns: &[String],
        entries: impl Iterator<Item = (usize, usize, f64)> + Clone,
    ) -> Self {
        let largest =
            |count: usize, entries: &mut dyn Iterator<Item = (usize, f64)>| -> Vec<usize> {
                let mut sizes = vec![0.0; count];
                entries.for_each(|(at, value)| sizes[at] += value * value);
                let mut order: Vec<usize> = (0..count).filter(|&at| sizes[at] > 0.0).collect();
                order.sort_by(|&a, &b| sizes[b].total_cmp(&sizes[a]));
                order.into_iter().take(MOST).collect()
            };
        let across = largest(
            columns.len(),
            &mut entries.clone().map(|entry| (entry.1, entry.2)),
        );
        let mut is_shown = vec![false; columns.len()];
        across.iter().for_each(|&k| is_shown[k] = true);
        let shown = entries.filter(|entry| is_shown[entry.1]);
        let down = largest(
            rows.len(),
            &mut shown.clone().map(|entry| (entry.0, entry.2)),
        );
        let cells: HashMap<(usize, usize), f64> = shown
            .filter(|entry| down.contains(&entry.0))
            .map(|(j, k, value)| ((j, k), value))
            .collect();
        let value = |j: usize, k: usize| cells.get(&(j, k)).copied().unwrap_or(0.0);
        let by_columns: Vec<Vec<f64>> = across
            .iter()
            .map(|&k| down.iter().map(|&j| value(j, k)).collect())
            .collect();
        let across: Vec<usize> = clustered(&by_columns)
            .into_iter()
            .map(|at| across[at])
            .filter(|&k| down.iter().any(|&j| value(j, k) != 0.0))
            .collect();
        let by_rows: Vec<Vec<f64>> = down
            .iter()
            .map(|&j| across.iter().map(|&k| value(j, k)).collect())
            .collect();
        // Rows follow the column of their largest entry, which makes a staircase of a sparse matrix.
        let peak = |at: &usize| {
            (0..across.len())
                .max_by(|&a, &b| by_rows[*at][a].abs().total_cmp(&by_rows[*at][b].abs()))
        };
        let mut order = clustered(&by_rows);
        order.sort_by_key(peak);
        Self {
            rows: order
                .iter()
                .map(|&at| shortened(&rows[down[at]], 24))
                .collect(),
            columns: across.iter().map(|&k| shortened(&columns[k], 24)).collect(),
            values: order.iter().map(|&at| by_rows[at].clone()).collect(),
        }
    }

    /// The numbers of rows and of columns that it shows.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows.len(), self.columns.len())
    }

    /// # Errors
    /// If the drawing library fails.
    pub fn to_svg(&self) -> Result<String> {
        let margin = |names: &[String]| {
            names
                .iter()
                .map(|name| text_width(name, 11.0))
                .fold(0.0, f64::max)
                + 14.0
        };
        let (left, top, cell) = (
            margin(&self.rows),
            margin(&self.columns),
            if self.rows.len().max(self.columns.len()) > 25 {
                14.0
            } else {
                24.0
            },
        );
        let (right, bottom) = (
            left + cell * self.columns.len() as f64,
            top + cell * self.rows.len() as f64,
        );
        let largest = self
            .values
            .iter()
            .flatten()
            .fold(1e-300, |largest: f64, value| largest.max(value.abs()));
        svg((right + 110.0, bottom.max(top + 130.0) + 10.0), |canvas| {
            let square = |x: f64, y: f64, size: f64, color: RGBColor| {
                canvas.polygon(
                    &[(x, y), (x + size, y), (x + size, y + size), (x, y + size)],
                    color,
                )
            };
            for (i, (name, values)) in self.rows.iter().zip(&self.values).enumerate() {
                let y = top + cell * i as f64;
                canvas.text(name, (left - 6.0, y + cell / 2.0), 11.0, HPos::Right)?;
                canvas.line(
                    &[(left, y + cell / 2.0), (right, y + cell / 2.0)],
                    RGBColor(236, 236, 236),
                    0.6,
                )?;
                for (j, value) in values
                    .iter()
                    .enumerate()
                    .filter(|(_, value)| **value != 0.0)
                {
                    square(
                        left + cell * j as f64,
                        y,
                        cell - 1.0,
                        color(value / largest),
                    )?;
                }
            }
            for (j, name) in self.columns.iter().enumerate() {
                canvas.turned_text(
                    name,
                    (left + cell * (j as f64 + 0.5), top - 6.0),
                    11.0,
                    HPos::Left,
                    FontTransform::Rotate270,
                )?;
            }
            canvas.line(
                &[
                    (left - 1.0, top - 1.0),
                    (right, top - 1.0),
                    (right, bottom),
                    (left - 1.0, bottom),
                    (left - 1.0, top - 1.0),
                ],
                RGBColor(190, 190, 190),
                0.8,
            )?;
            // The smallest label is a tenth of the largest, and must not round to zero.
            let decimals = (2.0 - largest.log10().floor()).clamp(2.0, 8.0) as usize;
            for (i, share) in [1.0, 0.5, 0.1, -0.1, -0.5, -1.0].into_iter().enumerate() {
                square(right + 20.0, top + 20.0 * i as f64, 16.0, color(share))?;
                canvas.text(
                    &format!("{:+.decimals$}", share * largest).replace('-', "−"),
                    (right + 42.0, top + 8.0 + 20.0 * i as f64),
                    11.0,
                    HPos::Left,
                )?;
            }
            Ok(())
        })
    }
}
