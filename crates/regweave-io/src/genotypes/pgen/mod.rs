//! PLINK 2's `.pgen` files, as `pgen_spec` in PLINK's sources describes them.
//!
//! The header gives each marker's record a type and a length. A record has the calls, perhaps compressed, and then
//! optional tracks, of which only the dosages are used.

mod header;
mod record;

use std::path::Path;

use super::companions::{Companions, multiallelic, read_markers, read_samples};
use super::contents::{Contents, Format, Records};
use super::store::{Starts, Store, seekable};
use super::values::Values;
use crate::error::{Error, Result};
use crate::source::Stream;
use header::Header;
use record::{Decoder, RecordType};

/// `rest` has the file's bytes after the third, which is its `mode`.
pub(super) fn load(path: &Path, mode: u8, rest: Stream) -> Result<Contents> {
    let (mut file, length) = seekable(path, mode, rest)?;
    let Header {
        samples,
        types,
        starts,
    } = Header::read(path, &mut file, length)?;

    let companions = Companions::of(path)?;
    let sample_list = read_samples(&companions.samples)?;
    require_count(
        path,
        "samples",
        samples,
        &companions.samples,
        sample_list.ids.len(),
    )?;
    let markers = read_markers(&companions.markers)?;
    require_count(
        path,
        "markers",
        types.len(),
        &companions.markers,
        markers.len(),
    )?;

    if let Some(index) = types.iter().position(|kind| kind.is_multiallelic()) {
        return Err(at_marker(path, index, multiallelic(path)));
    }
    Ok(Contents {
        format: Format::Pgen,
        sample_ids: sample_list.ids.clone(),
        samples: Some(sample_list),
        markers,
        has_dosages: types.iter().any(|kind| kind.has_dosages()),
        records: Box::new(PgenRecords {
            store: Store::new(path, file, Starts::Listed(starts)),
            types,
            samples,
        }),
        notes: Vec::new(),
    })
}

fn require_count(path: &Path, what: &str, own: usize, list: &Path, listed: usize) -> Result<()> {
    if own == listed {
        return Ok(());
    }
    let cause = format!(
        "has {own} {what}, but {} lists {listed}, so that file is cut short or belongs to other genotypes",
        list.display()
    );
    Err(Error::new(path, cause))
}

fn at_marker(path: &Path, index: usize, cause: String) -> Error {
    Error::new(path, cause).at(format_args!("marker {}", index + 1))
}

struct PgenRecords {
    store: Store,
    types: Vec<RecordType>,
    samples: usize,
}

impl PgenRecords {
    /// The last record, up to this one, that is not stored as its differences from an earlier one.
    fn base_of(&self, index: usize) -> Result<usize> {
        let base = self.types[..=index]
            .iter()
            .rposition(|kind| !kind.needs_base());
        base.ok_or_else(|| {
            let cause = "the record is damaged: it refers to an earlier one, and there is none";
            at_marker(self.store.path(), index, cause.into())
        })
    }
}

impl Records for PgenRecords {
    fn visit(&self, markers: &[usize], visit: &mut dyn FnMut(Values<'_>)) -> Result<()> {
        let path = self.store.path();
        let mut decoder = Decoder::new(self.samples);

        for run in markers.chunk_by(|&a, &b| a + 1 == b) {
            let base = self.base_of(run[0])?;
            let mut needed = run.to_vec();
            if base < run[0] {
                needed.insert(0, base);
            }

            self.store.for_each(&needed, |index, record| {
                let values = decoder
                    .decode(self.types[index], record)
                    .map_err(|cause| at_marker(path, index, cause))?;
                if index >= run[0] {
                    visit(values);
                }
                Ok(())
            })?;
        }
        Ok(())
    }
}
