//! The centres of the responses' windows.

use std::path::Path;

use regweave::Remarks;
use regweave_map::{MapOptions, same_chromosome};

use super::predictors::Markers;
use crate::error::{Error, Result, listed};
use crate::read::Positions;
use crate::table::Table;

/// Gives Y the sites of a table of positions, in place of any that it had.
pub(super) fn place(y: &mut Table, positions: &Positions, remarks: &mut Remarks) -> Result<()> {
    let placed = positions.place(y.names())?;
    if !y.start_sites.is_empty() {
        remarks.notes.push(format!(
            "{}: its own positions were replaced by those of {}",
            y.path.display(),
            positions.path().display()
        ));
    }
    remarks.notes.push(placed.note);
    y.start_sites = placed.sites;
    Ok(())
}

/// Refuses what can be seen to be wrong before the genotypes are read.
pub(super) fn check_request(
    y: &Table,
    positions: Option<&Positions>,
    options: &MapOptions,
) -> Result<()> {
    match (options.window, positions) {
        (None, Some(positions)) => Err(Error::new(
            positions.path(),
            "has no use in a scan of the whole genome; add --window",
        )),
        (Some(_), None) if y.start_sites.is_empty() => Err(Error::new(
            &y.path,
            "is not a phenotype BED, so a window needs the responses' positions; give them with --positions",
        )),
        _ => Ok(()),
    }
}

/// Refuses a study in which no window can hold a marker. The sites of `y` came from the file at `origin`.
pub(super) fn check_windows(y: &Table, origin: &Path, markers: &Markers, x: &Path) -> Result<()> {
    let placed = markers
        .extents
        .iter()
        .filter(|(name, last)| !name.is_empty() && *last > 0);
    let of_markers: Vec<String> = placed.map(|(name, _)| name.clone()).collect();
    if of_markers.is_empty() {
        let cause = "has no chromosomes and positions for its markers, which a window needs";
        return Err(Error::new(x, cause));
    }

    let mut of_responses: Vec<String> = Vec::new();
    for (chromosome, _) in y.names().iter().filter_map(|name| y.start_site(name)) {
        if of_markers
            .iter()
            .any(|name| same_chromosome(name, chromosome))
        {
            return Ok(());
        }
        if !of_responses.iter().any(|name| name == chromosome) {
            of_responses.push(chromosome.into());
        }
    }

    let cause = if of_responses.is_empty() {
        "gives no response both a chromosome and a position".into()
    } else {
        format!(
            "shares no chromosome with {}: the responses lie on {}, and the markers on {}",
            x.display(),
            listed(&of_responses),
            listed(&of_markers)
        )
    };
    Err(Error::new(origin, cause))
}

/// What the user should know about mapping only some responses, if anything.
pub(super) fn note_on_choice(options: &MapOptions) -> Option<String> {
    options.window?;
    let purpose = match (options.learn_prior, options.cleaning) {
        (true, true) => "to learn the prior from and to clean with",
        (true, false) => "to learn the prior from",
        (false, true) => "to clean with",
        (false, false) => return None,
    };
    Some(format!(
        "--responses leaves only the chosen responses {purpose}, so mapping them all may find more for these too"
    ))
}
