//! An experimental cross in R/qtl's formats `csv` and `csvr`, or the genotypes of `csvs` and `csvsr`.
//!
//! The phenotypes come first and the markers follow. Below the names are the markers' chromosomes, and perhaps their
//! positions. As predictors, the file gives its markers and any phenotypes that the options name. As responses or
//! covariates, it gives its phenotypes.

mod codes;
mod grid;
mod map;

use std::collections::{BTreeSet, HashSet};
use std::path::Path;

use regweave_map::same_chromosome;

use super::ReadOptions;
use super::cell::{Kind, is_missing, kind};
use super::genotypes::Calls;
use super::names::{is_among, is_id_name};
use super::row::Row;
use super::typed::{self, MISSING};
use crate::error::{Error, Result, listed, quoted};
use crate::genotypes::{Entry, MarkerList, NamedMarkers, Naming};
use crate::table::Table;
use codes::{Code, Coding};
use grid::{CHROMOSOMES, Grid, NAMES};
use map::Map;

/// The phenotypes in which R/qtl keeps the sex and the direction of the cross.
const DESIGN_NAMES: &str = "sex pgm";

/// Whether a row could be a phenotype of a rotated cross, which only its markers will show.
pub(super) fn may_be_rotated_phenotype(row: &Row) -> bool {
    !row.cell(NAMES).is_empty() && row.cell(CHROMOSOMES).is_empty() && row.filled() > CHROMOSOMES
}

/// Whether these are the first rows of a cross.
pub(super) fn starts(rows: &[Row]) -> bool {
    Grid::of(rows).is_some()
}

/// The table, with a row for each individual, from all the `rows` of a file.
pub(super) fn read(path: &Path, rows: &[Row], options: &ReadOptions) -> Result<Table> {
    let Some(grid) = Grid::of(rows) else {
        let cause = "starts as an R/qtl cross does, but many of its later cells are not genotypes";
        return Err(Error::new(path, cause));
    };
    if let Some((row, width)) = grid.misfit(options.pad_rows) {
        let cause = format!("the row has {} cells, not {width}", row.len());
        return Err(Error::new(path, cause).at_row(row.line));
    }

    let names: Vec<String> = (0..grid.fields()).map(|j| grid.text(NAMES, j)).collect();
    let cross = Cross {
        path,
        options: typed::with_id_by_name(options, &names),
        individuals: (grid.first_individual..grid.records()).collect(),
        wants_markers: !typed::is_for_responses(options) && options.samples.is_none(),
        names,
        grid,
    };

    let mut calls = Calls::default();
    let mut table = cross.phenotypes(&mut calls)?;
    if cross.wants_markers {
        cross.add_markers(&mut table, &mut calls)?;
    } else {
        let names = table.names().to_vec();
        typed::widen(&mut table, &mut calls, names, &cross.numbers(), |_, _| {
            Ok(())
        })?;
        let note = "read as an R/qtl cross, without its markers";
        table.frame.add_note(note.into());
    }
    Ok(table)
}

struct Cross<'a> {
    path: &'a Path,
    options: ReadOptions,
    grid: Grid<'a>,
    /// The name of each field.
    names: Vec<String>,
    /// The record of each individual.
    individuals: Vec<usize>,
    wants_markers: bool,
}

impl Cross<'_> {
    fn numbers(&self) -> Vec<usize> {
        let records = self.individuals.iter();
        records.map(|&record| self.grid.number(record)).collect()
    }

    /// A table of the ids and of the phenotypes that are wanted.
    fn phenotypes(&self, calls: &mut Calls) -> Result<Table> {
        let (wanted, others): (Vec<usize>, Vec<usize>) =
            (0..self.grid.first_marker).partition(|&field| self.is_wanted(field));

        let mut table = if wanted.is_empty() {
            let shape = (self.individuals.len(), 0);
            let mut table = Table::new(self.path, "", Vec::new(), shape, true)?;
            table.frame.set_row_numbers(self.numbers())?;
            table
        } else {
            let header = self.row(NAMES, &wanted);
            let mut assembler = typed::start(self.path, &self.options, calls, &header)?;
            for &record in &self.individuals {
                assembler.push(&self.row(record, &wanted))?;
            }
            assembler.finish()?
        };

        let others: Vec<String> = others.iter().map(|&j| self.names[j].clone()).collect();
        if !others.is_empty() && self.options.only.is_none() {
            let reason = if self.wants_markers {
                "since the predictors of a cross are its markers, unless --keep names others"
            } else {
                "which R/qtl does not treat as traits"
            };
            let what = format!("the phenotypes {}", listed(&others));
            table.frame.remarks_mut().leave_out(what, reason);
        }
        Ok(table)
    }

    fn is_wanted(&self, field: usize) -> bool {
        let name = &self.names[field];
        let is_named = self.options.names().any(|asked| asked == name);
        if is_named || typed::is_claimed(&self.options, name) || self.holds_ids(field) {
            return true;
        }

        let is_design = is_among(DESIGN_NAMES, name);
        let is_unused = self.wants_markers || is_design && typed::is_for_responses(&self.options);
        !is_unused && self.options.only.is_none()
    }

    fn holds_ids(&self, field: usize) -> bool {
        let mut cells = self.individuals.iter().map(|&i| self.grid.cell(i, field));
        let name = &self.names[field];
        if name.eq_ignore_ascii_case("id") {
            return true;
        }

        let is_marked = is_id_name(name);
        let mut seen = HashSet::new();
        cells.all(|cell| {
            let may_be_id = match kind(cell) {
                Kind::Text => true,
                Kind::Integer(_) => is_marked,
                _ => false,
            };
            may_be_id && seen.insert(cell)
        })
    }

    /// These fields of a record, as a row of an ordinary table.
    fn row(&self, record: usize, fields: &[usize]) -> Row {
        let mut row = Row::default();
        row.restart(self.grid.number(record));
        for &field in fields {
            let cell = self.grid.cell(record, field);
            let is_gap = record != NAMES && matches!(cell, b"" | b"-");
            let start = row.bytes.len();
            row.bytes
                .extend(if is_gap { MISSING.as_bytes() } else { cell });
            row.close_cell(start);
        }
        row
    }

    fn add_markers(&self, table: &mut Table, calls: &mut Calls) -> Result<()> {
        let map = Map::read(self.path, &self.grid)?;
        let mut columns = Vec::new();
        for (field, (chromosome, _)) in (self.grid.first_marker..).zip(&map.loci) {
            columns.push(self.codes(field, same_chromosome(chromosome, "X"))?);
        }
        let shared = Coding::of(&columns.iter().flatten().copied().collect());
        let codings = self.codings(&columns, shared)?;

        let first = table.names().len();
        let (names, markers) = self.named_markers(&map, &codings).into_columns();
        if let Some(name) = table.names().iter().find(|name| names.contains(name)) {
            let cause = format!("has both a phenotype and a marker named {}", quoted(name));
            return Err(Error::new(self.path, cause));
        }

        let mut partial_count = 0;
        let names = [table.names(), &names].concat();
        typed::widen(table, calls, names, &self.numbers(), |column, values| {
            let marker = column - first;
            self.count_copies(marker, &columns[marker], codings[marker], values)?;
            partial_count += values.iter().filter(|value| value.fract() > 0.0).count();
            Ok(())
        })?;
        for (column, marker) in (first..).zip(markers) {
            table.frame.set_marker(column, marker);
        }

        report(table, shared, &map, partial_count);
        self.warn_of_x(table, &map);
        Ok(())
    }

    /// The genotypes that are possible on X depend on the sex and on the direction of the cross, so an effect of
    /// either would pass for a locus there.
    fn warn_of_x(&self, table: &mut Table, map: &Map) {
        let is_lacking = |&field: &usize| {
            let cells = self.individuals.iter().map(|&i| self.grid.cell(i, field));
            let levels: HashSet<&[u8]> = cells.filter(|cell| !is_missing(cell)).collect();
            is_among(DESIGN_NAMES, &self.names[field]) && levels.len() > 1 && !self.is_wanted(field)
        };
        let fields = (0..self.grid.first_marker).filter(is_lacking);
        let lacking: Vec<String> = fields.map(|field| self.names[field].clone()).collect();

        let has_x = map.loci.iter().any(|(name, _)| same_chromosome(name, "X"));
        if has_x && !lacking.is_empty() && self.options.only.is_none() {
            let text = format!(
                "its markers on X depend on {}, and can stand in for such a column unless it is a covariate",
                listed(&lacking)
            );
            table.frame.remarks_mut().warn(text, None);
        }
    }

    /// Each individual's code at the marker in this field.
    fn codes(&self, field: usize, is_on_x: bool) -> Result<Vec<Code>> {
        let missing_codes = &self.options.missing_codes;
        let mut codes = Vec::with_capacity(self.individuals.len());
        for &record in &self.individuals {
            let cell = self.grid.cell(record, field);
            if is_missing(cell) || missing_codes.iter().any(|code| code.as_bytes() == cell) {
                codes.push(Code::Missing);
                continue;
            }
            let code = Code::of(cell).ok_or_else(|| self.not_a_genotype(record, field))?;
            codes.push(if is_on_x { code.on_x() } else { code });
        }
        Ok(codes)
    }

    /// What the codes of each marker mean. Unless all are `shared`, each marker must have bases of its own.
    fn codings(&self, columns: &[Vec<Code>], shared: Option<Coding>) -> Result<Vec<Coding>> {
        let mut codings = Vec::new();
        for (field, column) in (self.grid.first_marker..).zip(columns) {
            let codes: BTreeSet<Code> = column.iter().copied().collect();
            let Some(coding) = shared.or_else(|| Coding::of(&codes)) else {
                let spellings: BTreeSet<String> = (self.individuals.iter())
                    .map(|&record| self.grid.text(record, field))
                    .collect();
                let cause = format!(
                    "the codes {} are not those of a cross of two parents, such as A, H and B; if one marks a missing genotype, pass it to --missing-code",
                    listed(&Vec::from_iter(spellings))
                );
                return Err(Error::new(self.path, cause).at(self.grid.place(NAMES, field)));
            };
            codings.push(coding);
        }
        Ok(codings)
    }

    fn named_markers(&self, map: &Map, codings: &[Coding]) -> NamedMarkers {
        let names = &self.names[self.grid.first_marker..];
        let mut list = MarkerList::default();
        for ((name, (chromosome, position)), coding) in names.iter().zip(&map.loci).zip(codings) {
            list.push(Entry {
                chromosome,
                position: *position,
                id: if name.is_empty() { "." } else { name },
                counted: &char::from(coding.counted).to_string(),
                reference: &String::from_iter(coding.other.map(char::from)),
            });
        }
        NamedMarkers::new(list, Naming::SortedAlleles)
    }

    fn count_copies(
        &self,
        marker: usize,
        codes: &[Code],
        coding: Coding,
        values: &mut [f64],
    ) -> Result<()> {
        let field = self.grid.first_marker + marker;
        for ((value, &code), &record) in values.iter_mut().zip(codes).zip(&self.individuals) {
            *value = coding
                .copies(code)
                .ok_or_else(|| self.not_a_genotype(record, field))?;
        }
        Ok(())
    }

    fn not_a_genotype(&self, record: usize, field: usize) -> Error {
        let cause = format!(
            "{} is not a genotype of this cross; if it marks a missing one, pass it to --missing-code",
            quoted(&self.grid.text(record, field))
        );
        Error::new(self.path, cause).at(self.grid.place(record, field))
    }
}

fn report(table: &mut Table, shared: Option<Coding>, map: &Map, partial_count: usize) {
    let allele = match shared {
        Some(coding) => format!("the allele {}", char::from(coding.counted)),
        None => "the later of its alleles in the alphabet".into(),
    };
    let frame = &mut table.frame;
    frame.add_note(format!(
        "read as an R/qtl cross; each marker counts {allele}"
    ));
    frame.add_note(map.note.clone());
    if partial_count > 0 {
        frame.add_note(format!(
            "{partial_count} of its genotypes are only partly known, and got their expected counts in an intercross, 2/3 or 4/3"
        ));
    }
}
