//! PLINK 1 genotypes: a `.bed` file, with the `.bim` and `.fam` files beside it.
//!
//! A genotype is the count of the first allele of the `.bim` file. The bytes of the `.bed` file are kept as they
//! are. The crate bed-reader is not used, because it only gives them widened to a byte or more each.

use std::collections::{HashMap, HashSet};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use regweave::{Cells, Marker};

use super::ReadOptions;
use super::lines::Lines;
use super::source::{PLINK_SIGNATURE, Stream, decode, open_text, unreadable};
use crate::error::{Error, Result, quoted};
use crate::memory::require_memory;
use crate::table::Table;

/// The fields of a line of a `.bim` or `.fam` file.
const FIELDS: usize = 6;
/// A genotype takes two bits, and each marker starts a new byte.
const GENOTYPES_PER_BYTE: usize = 4;

pub(super) fn read(path: &Path, mut stream: Stream, options: &ReadOptions) -> Result<Table> {
    check_signature(path, &mut stream)?;
    let ids = sample_ids(&beside(path, "fam"))?;
    let (names, markers) = named_markers(&beside(path, "bim"))?;
    let bytes = read_genotypes(path, stream, ids.len(), names.len())?;

    let cells = Cells::Genotypes(bytes.into());
    let shape = (ids.len(), names.len());
    let mut table = Table::compact(path, &options.prefix, options.compact, cells, shape)?;

    if !options.allow_missing {
        let columns: Vec<usize> = (0..names.len()).collect();
        if let Some((row, column)) = table.frame.first_gap(&columns) {
            let sample = quoted(&ids[row]);
            let marker = quoted(&names[column]);
            return Err(Error::missing_number(path).at(format!("sample {sample}, marker {marker}")));
        }
    }

    table.frame.set_names(names)?;
    table.frame.set_ids(ids)?;
    for (column, marker) in markers.into_iter().enumerate() {
        table.frame.set_marker(column, marker);
    }
    Ok(table)
}

/// Reads the three bytes that start a `.bed` file. Two are fixed, and the third names the layout.
fn check_signature(path: &Path, stream: &mut Stream) -> Result<()> {
    let mut start = Vec::new();
    stream
        .take(3)
        .read_to_end(&mut start)
        .map_err(unreadable(path))?;

    let cause = match start.strip_prefix(PLINK_SIGNATURE) {
        Some([1]) => return Ok(()),
        Some([0]) => {
            "lists genotypes by sample, as very old files do; rewrite it with plink --make-bed"
        }
        Some([_]) => "is in PLINK 2's format; convert it with plink2 --make-bed",
        _ => "does not start as a PLINK .bed file does, so it is damaged",
    };
    Err(Error::new(path, cause))
}

/// The rest of the `.bed` file, which must have the size that the other two files give.
fn read_genotypes(path: &Path, stream: Stream, samples: usize, markers: usize) -> Result<Vec<u8>> {
    let size = samples.div_ceil(GENOTYPES_PER_BYTE) * markers;
    require_memory("the table of genotypes", size as u64)
        .map_err(|cause| Error::new(path, cause))?;

    // Asking for one byte more shows whether the file is too long.
    let mut bytes = Vec::with_capacity(size + 1);
    stream
        .take(size as u64 + 1)
        .read_to_end(&mut bytes)
        .map_err(unreadable(path))?;

    if bytes.len() != size || bytes.is_empty() {
        let length = if bytes.len() > size {
            "too long"
        } else {
            "too short"
        };
        let cause = format!(
            "is {length} for the {samples} samples of its .fam and the {markers} markers of its .bim"
        );
        return Err(Error::new(path, cause));
    }
    Ok(bytes)
}

/// The file beside a `.bed` or `.bed.gz` that has this extension, gzipped or not.
fn beside(path: &Path, extension: &str) -> PathBuf {
    let is_zipped = path.extension().is_some_and(|last| last == "gz");
    let bed = if is_zipped {
        path.with_extension("")
    } else {
        path.into()
    };

    let plain = bed.with_extension(extension);
    let zipped = bed.with_extension(format!("{extension}.gz"));
    if !plain.exists() && zipped.exists() {
        zipped
    } else {
        plain
    }
}

/// What `parse` makes of the first fields of each line of a `.bim` or `.fam` file.
fn records<T>(
    path: &Path,
    mut parse: impl FnMut([&str; FIELDS]) -> std::result::Result<T, String>,
) -> Result<Vec<T>> {
    let mut lines = Lines::new(open_text(path)?);
    let mut line = Vec::new();
    let mut found = Vec::new();

    while let Some(number) = lines.next(&mut line).map_err(unreadable(path))? {
        let text = decode(&line);
        let fields: Vec<&str> = text.split_whitespace().take(FIELDS).collect();
        if fields.is_empty() {
            continue;
        }

        let record = match fields[..].try_into() {
            Ok(fields) => parse(fields),
            Err(_) => Err(format!(
                "has {} cells, and PLINK writes {FIELDS}",
                fields.len()
            )),
        };
        found.push(record.map_err(|cause| Error::new(path, cause).at_row(number))?);
    }
    Ok(found)
}

/// The ids in a `.fam` file, without those of the families.
fn sample_ids(path: &Path) -> Result<Vec<String>> {
    let mut seen = HashSet::new();
    records(path, |[_family, id, ..]| {
        if seen.insert(id.to_owned()) {
            Ok(id.to_owned())
        } else {
            Err(format!("the id {} is repeated", quoted(id)))
        }
    })
}

/// The markers in a `.bim` file, and a distinct name for each.
fn named_markers(path: &Path) -> Result<(Vec<String>, Vec<Marker>)> {
    let mut words = Words::default();
    let records = records(path, |fields| parse_marker(fields, &mut words))?;

    let (mut names, markers): (Vec<String>, Vec<Marker>) = records.into_iter().unzip();
    rename_ambiguous(&mut names, &markers);
    Ok((names, markers))
}

/// One copy of each allele and chromosome, which all markers share.
#[derive(Default)]
struct Words(HashSet<Arc<str>>);

impl Words {
    fn shared(&mut self, word: &str) -> Arc<str> {
        if let Some(known) = self.0.get(word) {
            return Arc::clone(known);
        }
        let word: Arc<str> = word.into();
        self.0.insert(Arc::clone(&word));
        word
    }
}

/// A line of a `.bim` file, as an id and a marker.
fn parse_marker(
    fields: [&str; FIELDS],
    words: &mut Words,
) -> std::result::Result<(String, Marker), String> {
    let [chromosome, id, _centimorgans, position, first, second] = fields;
    let Ok(position) = position.parse::<f64>() else {
        return Err(format!("the position {} is not a number", quoted(position)));
    };

    let alleles = [first, second].map(|allele| match allele {
        // PLINK writes 0 for an allele that no sample has.
        "0" | "." => words.shared(""),
        _ => words.shared(allele),
    });
    let locus = (words.shared(chromosome), position.abs() as u64);
    Ok((id.to_owned(), Marker::new(alleles, Some(locus))))
}

/// Names each marker whose id is shared, or is only a dot, after its locus and alleles.
fn rename_ambiguous(names: &mut [String], markers: &[Marker]) {
    let mut seen = HashSet::new();
    let mut ambiguous = HashSet::new();
    for name in names.iter() {
        if name == "." || !seen.insert(name) {
            ambiguous.insert(name.clone());
        }
    }

    let mut counts: HashMap<String, usize> = HashMap::new();
    for (name, marker) in names.iter_mut().zip(markers) {
        if !ambiguous.contains(name) {
            continue;
        }
        *name = name_from_locus(marker);

        let count = counts.entry(name.clone()).or_default();
        *count += 1;
        if *count > 1 {
            name.push_str(&format!("#{count}"));
        }
    }
}

fn name_from_locus(marker: &Marker) -> String {
    let (chromosome, position) = marker.locus.clone().unwrap_or_default();
    // The alleles are sorted, since another file may list them the other way round.
    let [a, b] = &marker.alleles;
    format!("{chromosome}:{position}:{}:{}", a.min(b), a.max(b))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markers_without_an_id_of_their_own_are_named_after_their_locus() {
        let marker = Marker::new(["T".into(), "A".into()], Some(("2".into(), 50)));
        let mut names = ["rs1", ".", "rs2", "rs2"].map(String::from);
        rename_ambiguous(&mut names, &vec![marker; 4]);
        assert_eq!(names, ["rs1", "2:50:A:T", "2:50:A:T#2", "2:50:A:T#3"]);
    }
}
