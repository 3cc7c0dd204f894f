//! How far our p-values are from GEMMA's, given the same values and the same kinship.
//!
//! The two fit the same model only to a trait without a large locus, because we make such loci covariates. Every trait
//! of `bloom` has some, so they are first regressed out of one.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use regweave::faer::linalg::solvers::SolveLstsq;
use regweave::faer::{Col, ColRef, Mat};
use regweave_io::Table;

use super::bloom::Bloom;
use super::gemma::{Gemma, Kinship};
use super::output::{map_command, read_p_values};
use crate::bench::Measurement;
use crate::bench::files::{read, write_arrays};
use crate::bench::scale::watch;

/// It is missing for 48 of the 1,008 strains.
const TRAIT: &str = "Hydroquinone";
/// The chromosomes that are compared.
const CHROMOSOMES: [&str; 4] = ["4", "7", "12", "15"];
/// A locus is large if its p-value is below this.
const LARGE: f64 = 1e-7;

/// Times our scan of the trait. The error is the largest difference in log₁₀ p.
pub(super) fn measure(program: &Path, bloom: &Bloom, folder: &Path) -> Result<Measurement> {
    let genotypes = read(&bloom.bed)?;
    let values = without_large_loci(program, bloom, &genotypes, folder)?;

    let mut command = command_for(program, bloom, values.as_ref(), folder)?;
    let mut measurement = watch(command.args(["--max-p", "1"]))?;
    let ours: HashMap<String, f64> = read_tests(folder)?.into_iter().collect();

    let mut largest: f64 = 0.0;
    let mut gemma = Gemma::new(&bloom.bed, folder);
    for chromosome in CHROMOSOMES {
        for (marker, theirs) in scan(&mut gemma, &genotypes, values.as_ref(), chromosome)? {
            let p = ours
                .get(&marker)
                .with_context(|| format!("only GEMMA tested {marker}"))?;
            let difference = (p / theirs).log10().abs();
            ensure!(difference.is_finite(), "{marker} lacks a p-value");
            largest = largest.max(difference);
        }
    }
    measurement.error = Some(largest);
    Ok(measurement)
}

/// Our command for these values as they are.
fn command_for(
    program: &Path,
    bloom: &Bloom,
    values: ColRef<'_, f64>,
    folder: &Path,
) -> Result<Command> {
    write_arrays(folder, &[("y", values.as_mat())])?;

    let mut command = map_command(
        program,
        &bloom.bed,
        &folder.join("y.npy"),
        &folder.join("map"),
    );
    command.args(["--no-normal-scores", "--threads", "1"]);
    Ok(command)
}

/// Each marker that the last such command wrote, with its p-value.
fn read_tests(folder: &Path) -> Result<Vec<(String, f64)>> {
    read_p_values(&folder.join("map/associations.tsv.gz"), "predictor", "p")
}

/// The trait less its large loci. Removing some makes the others stand out, so this repeats until none is left.
fn without_large_loci(
    program: &Path,
    bloom: &Bloom,
    genotypes: &Table,
    folder: &Path,
) -> Result<Col<f64>> {
    let column = bloom.traits.positions(&[TRAIT.into()])?[0];
    let original = bloom.traits.matrix().col(column);

    let mut values = original.to_owned();
    let mut leads = Vec::new();
    loop {
        watch(&mut command_for(program, bloom, values.as_ref(), folder)?)?;
        let peaks = large_peaks(read_tests(folder)?, genotypes)?;
        if peaks.is_empty() {
            return Ok(values);
        }

        for peak in peaks {
            ensure!(!leads.contains(&peak), "a large locus cannot be removed");
            leads.push(peak);
        }
        values = residuals(original, genotypes, &leads);
    }
}

/// The column of each chromosome's strongest marker, if that is large.
fn large_peaks(mut tests: Vec<(String, f64)>, genotypes: &Table) -> Result<Vec<usize>> {
    tests.retain(|&(_, p)| p < LARGE);
    tests.sort_by(|(_, a), (_, b)| a.total_cmp(b));
    let names: Vec<String> = tests.into_iter().map(|(name, _)| name).collect();

    let mut seen = HashSet::new();
    let mut columns = genotypes.positions(&names)?;
    columns.retain(|&column| seen.insert(chromosome_of(genotypes, column)));
    Ok(columns)
}

fn chromosome_of(genotypes: &Table, column: usize) -> Option<&str> {
    let (chromosome, _) = genotypes.frame().marker(column)?.locus.as_ref()?;
    Some(chromosome)
}

/// What least squares on an intercept and these markers leaves of the values. The gaps stay.
fn residuals(values: ColRef<'_, f64>, genotypes: &Table, markers: &[usize]) -> Col<f64> {
    let counts = genotypes.matrix();
    let design = Mat::from_fn(values.nrows(), markers.len() + 1, |row, column| {
        markers
            .get(column)
            .map_or(1.0, |&marker| counts[(row, marker)])
    });

    let observed: Vec<usize> = (0..values.nrows())
        .filter(|&row| !values[row].is_nan())
        .collect();
    let x = Mat::from_fn(observed.len(), design.ncols(), |i, j| {
        design[(observed[i], j)]
    });
    let y = Col::from_fn(observed.len(), |i| values[observed[i]]);
    values - design * x.qr().solve_lstsq(y)
}

/// GEMMA's p-values on a chromosome, given the kinship of all the others.
fn scan(
    gemma: &mut Gemma<'_>,
    genotypes: &Table,
    values: ColRef<'_, f64>,
    chromosome: &str,
) -> Result<Vec<(String, f64)>> {
    let mut own = Vec::new();
    let mut others = Vec::new();
    for (column, name) in genotypes.names().iter().enumerate() {
        if chromosome_of(genotypes, column) == Some(chromosome) {
            own.push(name.as_str());
        } else {
            others.push(name.as_str());
        }
    }

    gemma.choose_markers(&others)?;
    gemma.form_kinship(values.nrows())?;
    gemma.choose_markers(&own)?;
    gemma.scan(values, Kinship::Matrix)?;

    let p_values = gemma.p_values()?;
    ensure!(
        !own.is_empty() && p_values.len() == own.len(),
        "GEMMA tested {} markers on chromosome {chromosome}, which has {}",
        p_values.len(),
        own.len()
    );
    Ok(p_values)
}
