//! What the reader of every format gives.

use super::markers::MarkerList;
use super::values::Values;
use crate::error::Result;
use crate::table::Samples;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Format {
    Bed,
    Pgen,
    Vcf,
    Bcf,
}

/// An opened file. It has at least one sample and one marker.
pub(crate) struct Contents {
    pub format: Format,
    /// They are all different.
    pub sample_ids: Vec<String>,
    /// The same with their families, in PLINK's formats.
    pub samples: Option<Samples>,
    /// In the order of the file.
    pub markers: MarkerList,
    pub records: Box<dyn Records>,
    /// Whether any marker's values are dosages.
    pub has_dosages: bool,
    pub notes: Vec<String>,
}

/// The values of each marker of a file.
pub(crate) trait Records: Send + Sync {
    /// Passes on the values of the markers with these indices, in turn.
    fn visit(&self, markers: &[usize], visit: &mut dyn FnMut(Values<'_>)) -> Result<()>;
}
