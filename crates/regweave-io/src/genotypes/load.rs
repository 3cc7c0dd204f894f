//! Hands a file of genotypes to the reader of its format.

use std::io::Read;
use std::path::Path;

use super::contents::Contents;
use super::{bed, pgen, vcf};
use crate::error::{Error, Result};
use crate::source::{GenotypeKind, PLINK_SIGNATURE, Stream, unreadable};

/// `stream` has the file's bytes from the start.
pub(crate) fn load(path: &Path, kind: GenotypeKind, stream: Stream) -> Result<Contents> {
    match kind {
        GenotypeKind::Plink => load_plink(path, stream),
        GenotypeKind::Vcf => vcf::text::load(path, stream, vcf::MAX_COPY_BYTES),
        GenotypeKind::Bcf => vcf::binary::load(path, stream, vcf::MAX_COPY_BYTES),
    }
}

/// Three bytes start the files of both versions of PLINK. Two are fixed, and the third names the layout.
fn load_plink(path: &Path, mut stream: Stream) -> Result<Contents> {
    let mut start = Vec::new();
    stream
        .by_ref()
        .take(3)
        .read_to_end(&mut start)
        .map_err(unreadable(path))?;

    let cause = match start.strip_prefix(PLINK_SIGNATURE) {
        Some([0]) => {
            "lists genotypes by sample, as very old files do; rewrite it with plink --make-bed"
        }
        Some([bed::MODE]) => return bed::load(path, stream),
        Some(&[mode]) => return pgen::load(path, mode, stream),
        _ if path.extension().is_some_and(|last| last == "pgen") => {
            "does not start as a PLINK 2 .pgen file does, so it is damaged"
        }
        _ => "does not start as a PLINK .bed file does, so it is damaged",
    };
    Err(Error::new(path, cause))
}
