//! A file of genotypes as a table, with a column for each marker in the file's order.

use std::path::Path;
use std::sync::Arc;

use regweave::Cells;

use super::ReadOptions;
use crate::error::{Error, Result, quoted};
use crate::genotypes::{
    self, Contents, Format, NamedMarkers, Naming, VCF_COLUMNS, Values, packed_size,
};
use crate::memory::require_memory;
use crate::source::{GenotypeKind, Stream};
use crate::table::Table;

pub(super) fn read(
    path: &Path,
    kind: GenotypeKind,
    stream: Stream,
    options: &ReadOptions,
) -> Result<Table> {
    let contents = genotypes::load(path, kind, stream)?;
    let wanted = options.only.as_deref().unwrap_or_default();
    let (contents, warning) = genotypes::leave_out_excluded(path, contents, wanted)?;
    let cells = cells(path, &contents)?;

    // Stored models know the markers of PLINK 1, which has no reference allele, by these names.
    let naming = match contents.format {
        Format::Bed => Naming::SortedAlleles,
        _ => Naming::ReferenceFirst,
    };
    let ids = contents.sample_ids;
    let (names, markers) = NamedMarkers::new(contents.markers, naming).into_columns();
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
    table.samples = contents.samples.map(Arc::new);
    for (column, marker) in markers.into_iter().enumerate() {
        table.frame.set_marker(column, marker);
    }
    if contents.format == Format::Vcf {
        // A command that was written to read the file as a plain table names these, and they are indeed left out.
        let is_fixed = |name: &&String| VCF_COLUMNS.contains(&name.as_str()) || *name == "CHROM";
        table
            .dropped
            .extend(options.drop.iter().filter(is_fixed).cloned());
    }
    for note in contents.notes {
        table.frame.add_note(note);
    }
    if let Some(warning) = warning {
        table.frame.remarks_mut().warn(warning, None);
    }
    Ok(table)
}

/// All the values: in two bits each, or in single precision if any marker has dosages.
fn cells(path: &Path, contents: &Contents) -> Result<Cells<'static>> {
    let samples = contents.sample_ids.len();
    let all: Vec<usize> = (0..contents.markers.len()).collect();

    if contents.has_dosages {
        let mut dosages = reserve(path, samples.saturating_mul(all.len()))?;
        contents.records.visit(&all, &mut |values| {
            let start = dosages.len();
            dosages.resize(start + samples, 0.0);
            values.write_to(&mut dosages[start..]);
        })?;
        return Ok(Cells::Singles(dosages.into(), true));
    }

    let mut bytes = reserve(path, packed_size(samples).saturating_mul(all.len()))?;
    contents.records.visit(&all, &mut |values| {
        if let Values::Calls(calls) = values {
            bytes.extend_from_slice(calls);
        }
    })?;
    Ok(Cells::Genotypes(bytes.into()))
}

fn reserve<T>(path: &Path, count: usize) -> Result<Vec<T>> {
    let bytes = count.saturating_mul(size_of::<T>());
    require_memory("the table of genotypes", bytes as u64)
        .map_err(|cause| Error::new(path, cause))?;
    Ok(Vec::with_capacity(count))
}
