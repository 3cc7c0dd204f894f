//! What a VCF and a BCF both give for each record.

use std::ops::{ControlFlow, Range};
use std::path::Path;

use noodles_bgzf::VirtualPosition;

use super::calls::Samples;
use super::input::Input;
use crate::error::{Error, Result};

/// A record apart from its samples.
pub(super) struct Site<'a> {
    pub chromosome: &'a str,
    /// The number that a BCF has for the chromosome.
    pub contig: Option<usize>,
    pub position: u64,
    /// It is empty or a dot if the site has none.
    pub id: &'a str,
    pub reference: &'a str,
    pub alternatives: Vec<&'a str>,
}

impl Site<'_> {
    /// Each ALT allele is a marker. A site without any is one marker, at which every call counts 0.
    pub fn marker_count(&self) -> usize {
        self.alternatives.len().max(1)
    }
}

/// A record that has been found sound in itself.
pub(super) struct Decoded<'a> {
    pub site: &'a Site<'a>,
    pub samples: &'a Samples,
    /// Where it lies in a BGZF file.
    pub span: Option<Range<VirtualPosition>>,
    /// Makes an error that says where it lies.
    pub locate: &'a dyn Fn(String) -> Error,
}

/// Takes a record, and says whether more are wanted.
pub(super) type Visit<'a> = dyn FnMut(Decoded<'_>) -> Result<ControlFlow<()>> + 'a;

/// A file's header, which knows how to read the records.
pub(super) trait Decoder: Send + Sync {
    fn sample_ids(&self) -> &[String];

    /// Passes on the records of `input`, which is at the start of one. Errors count as if that were the file's first.
    fn decode(&self, path: &Path, input: Input, visit: &mut Visit<'_>) -> Result<()>;
}
