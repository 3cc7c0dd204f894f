//! The genetic map of a cross, as whole positions.

use std::collections::HashMap;
use std::path::Path;

use super::grid::{CHROMOSOMES, Grid, POSITIONS};
use crate::error::{Error, Result, quoted};
use crate::read::cell::kind;

/// A centimorgan is about a million base pairs in many species, so widths and plots keep their sense.
const UNITS_PER_CENTIMORGAN: f64 = 1e6;
/// No chromosome has this many centimorgans, so a map that goes further is in base pairs.
const MAX_CENTIMORGANS: f64 = 1e4;
/// The centimorgans that R/qtl puts between the markers of a file without positions.
const DEFAULT_SPACING: f64 = 5.0;

pub(super) struct Map {
    /// Each marker's chromosome and position. No position is 0, which would mean that it is unknown.
    pub loci: Vec<(String, u64)>,
    /// What the positions are, for the user to see.
    pub note: String,
}

impl Map {
    pub fn read(path: &Path, grid: &Grid) -> Result<Self> {
        let chromosomes = chromosomes(path, grid)?;
        let positions = if grid.has_positions() {
            positions(path, grid)?
        } else {
            evenly_spaced(&chromosomes)
        };

        let is_physical = positions.iter().any(|&at| at > MAX_CENTIMORGANS);
        let (scale, meaning) = match (grid.has_positions(), is_physical) {
            (true, true) => (1.0, "its positions are taken to be base pairs"),
            (true, false) => (
                UNITS_PER_CENTIMORGAN,
                "its positions are given in millionths of a cM, so 1 Mb stands for 1 cM",
            ),
            (false, _) => (
                UNITS_PER_CENTIMORGAN,
                "it has no positions, so its markers were put 5 cM apart, and 1 Mb stands for 1 cM",
            ),
        };

        let origin = positions.iter().copied().fold(0.0, f64::min);
        let note = if origin < 0.0 {
            format!("{meaning}; they are counted from the lowest, {origin}")
        } else {
            meaning.into()
        };
        let whole = positions
            .iter()
            .map(|at| (((at - origin) * scale).round() as u64).max(1));
        Ok(Self {
            loci: chromosomes.into_iter().zip(whole).collect(),
            note,
        })
    }
}

fn chromosomes(path: &Path, grid: &Grid) -> Result<Vec<String>> {
    let mut chromosomes = Vec::new();
    for field in grid.first_marker..grid.fields() {
        let name = grid.text(CHROMOSOMES, field);
        if name.is_empty() {
            let cause = "the marker has no chromosome, and phenotypes must come before all markers";
            return Err(Error::new(path, cause).at(grid.place(CHROMOSOMES, field)));
        }
        chromosomes.push(if name == "x" { "X".into() } else { name });
    }
    Ok(chromosomes)
}

fn positions(path: &Path, grid: &Grid) -> Result<Vec<f64>> {
    let mut positions = Vec::new();
    for field in grid.first_marker..grid.fields() {
        let number = kind(grid.cell(POSITIONS, field)).number();
        let Some(position) = number.filter(|number| number.is_finite()) else {
            let cause = format!("{} is not a position", quoted(&grid.text(POSITIONS, field)));
            return Err(Error::new(path, cause).at(grid.place(POSITIONS, field)));
        };
        positions.push(position);
    }
    Ok(positions)
}

fn evenly_spaced(chromosomes: &[String]) -> Vec<f64> {
    let mut next_positions = HashMap::new();
    let mut positions = Vec::new();
    for chromosome in chromosomes {
        let next = next_positions.entry(chromosome).or_insert(0.0);
        positions.push(*next);
        *next += DEFAULT_SPACING;
    }
    positions
}
