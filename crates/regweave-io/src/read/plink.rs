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
use super::source::{Stream, decode, open, transcode, unreadable};
use crate::error::{Error, Result, quoted};
use crate::memory::require_memory;
use crate::table::Table;

/// The file beside a `.bed` or `.bed.gz` that has this extension, gzipped or not.
fn beside(path: &Path, extension: &str) -> PathBuf {
    let plain = if path.extension().is_some_and(|last| last == "gz") {
        path.with_extension("")
    } else {
        path.into()
    };
    let zipped = plain.with_extension(format!("{extension}.gz"));
    Some(plain.with_extension(extension))
        .filter(|path| path.exists() || !zipped.exists())
        .unwrap_or(zipped)
}

/// What `parse` makes of the first six fields of each line of a `.bim` or `.fam` file.
fn records<T>(
    path: &Path,
    mut parse: impl FnMut([&str; 6]) -> std::result::Result<T, String>,
) -> Result<Vec<T>> {
    let (mut lines, mut line, mut found) = (
        Lines::new(transcode(path, open(path)?.1, None)?),
        Vec::new(),
        Vec::new(),
    );
    while let Some(number) = lines.next(&mut line).map_err(unreadable(path))? {
        let text = decode(&line);
        let fields: Vec<&str> = text.split_whitespace().take(6).collect();
        if !fields.is_empty() {
            let fields = fields.try_into().map_err(|fields: Vec<_>| {
                format!("has {} cells, and PLINK writes 6", fields.len())
            });
            found.push(
                fields
                    .and_then(&mut parse)
                    .map_err(|cause| Error::new(path, cause).at_row(number))?,
            );
        }
        line.clear();
    }
    Ok(found)
}

/// Each marker with its name, which is its id unless that is shared or is only a dot.
fn markers(path: &Path) -> Result<(Vec<String>, Vec<Marker>)> {
    let mut words = HashSet::<Arc<str>>::new();
    let mut shared = |word: &str| {
        words.get(word).cloned().unwrap_or_else(|| {
            let word: Arc<str> = word.into();
            words.insert(Arc::clone(&word));
            word
        })
    };
    let parse = |[chromosome, id, _, position, first, second]: [&str; 6]| {
        let position = position
            .parse::<f64>()
            .map_err(|_| format!("the position {} is not a number", quoted(position)))?;
        // PLINK writes 0 for an allele that no sample has.
        let alleles = [first, second].map(|allele| {
            shared(if matches!(allele, "0" | ".") {
                ""
            } else {
                allele
            })
        });
        Ok((
            id.to_owned(),
            Marker::new(alleles, Some((shared(chromosome), position.abs() as u64))),
        ))
    };
    let (mut names, markers): (Vec<String>, Vec<Marker>) =
        records(path, parse)?.into_iter().unzip();
    let mut seen = HashSet::new();
    let repeated: HashSet<String> = names
        .iter()
        .filter(|id| *id == "." || !seen.insert(*id))
        .cloned()
        .collect();
    let mut counts = HashMap::new();
    for (name, marker) in names
        .iter_mut()
        .zip(&markers)
        .filter(|(name, _)| repeated.contains(*name))
    {
        // The alleles are sorted, since another file may list them the other way round.
        let ((chromosome, position), [a, b]) =
            (marker.locus.clone().unwrap_or_default(), &marker.alleles);
        *name = format!("{chromosome}:{position}:{}:{}", a.min(b), a.max(b));
        let count = counts
            .entry(name.clone())
            .and_modify(|count| *count += 1)
            .or_insert(1);
        *name += &if *count > 1 {
            format!("#{count}")
        } else {
            String::new()
        };
    }
    Ok((names, markers))
}

pub(super) fn read(path: &Path, mut stream: Stream, options: &ReadOptions) -> Result<Table> {
    let (fault, mut start) = (|cause: &str| Err(Error::new(path, cause)), Vec::new());
    stream
        .by_ref()
        .take(3)
        .read_to_end(&mut start)
        .map_err(unreadable(path))?;
    match start[..] {
        [0x6c, 0x1b, 1] => {}
        [0x6c, 0x1b, 0] => {
            return fault(
                "lists genotypes by sample, as very old files do; rewrite it with plink --make-bed",
            );
        }
        [0x6c, 0x1b, _] => {
            return fault("is in PLINK 2's format; convert it with plink2 --make-bed");
        }
        _ => return fault("does not start as a PLINK .bed file does, so it is damaged"),
    }
    let mut seen = HashSet::new();
    let id = |fields: [&str; 6]| {
        seen.insert(fields[1].to_owned())
            .then(|| fields[1].to_owned())
            .ok_or(format!("the id {} is repeated", quoted(fields[1])))
    };
    let (ids, (names, markers)) = (
        records(&beside(path, "fam"), id)?,
        markers(&beside(path, "bim"))?,
    );
    let (n, d) = (ids.len(), names.len());
    let (size, mut bytes) = (n.div_ceil(4) * d, Vec::new());
    require_memory("the table of genotypes", size as u64)
        .map_err(|cause| Error::new(path, cause))?;
    bytes.reserve_exact(size + 1);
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
        return fault(&format!(
            "is {length} for the {n} samples of its .fam and the {d} markers of its .bim"
        ));
    }
    let mut table = Table::compact(
        path,
        &options.prefix,
        options.compact,
        Cells::Genotypes(bytes.into()),
        (n, d),
    )?;
    if let Some((i, j)) = (!options.allow_missing)
        .then(|| table.frame.first_gap(&(0..d).collect::<Vec<_>>()))
        .flatten()
    {
        return Err(Error::missing_number(path).at(format_args!(
            "sample {}, marker {}",
            quoted(&ids[i]),
            quoted(&names[j])
        )));
    }
    table.frame.set_names(names)?;
    table.frame.set_ids(ids)?;
    markers
        .into_iter()
        .enumerate()
        .for_each(|(j, marker)| table.frame.set_marker(j, marker));
    Ok(table)
}
