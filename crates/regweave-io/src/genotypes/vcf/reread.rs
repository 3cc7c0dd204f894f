//! The values of a BGZF file, decoded again from the file itself whenever they are wanted.

use std::io;
use std::ops::{ControlFlow, Range};
use std::path::{self, Path, PathBuf};
use std::time::SystemTime;

use noodles_bgzf::VirtualPosition;

use super::decoder::Decoder;
use super::input::Input;
use crate::error::{Error, Result};
use crate::genotypes::contents::Records;
use crate::genotypes::values::Values;
use crate::source::unreadable;

/// What shows whether a file has been changed.
#[derive(PartialEq)]
pub(super) struct Stamp {
    length: u64,
    modified: Option<SystemTime>,
}

impl Stamp {
    pub fn of(path: &Path) -> io::Result<Self> {
        let metadata = path.metadata()?;
        Ok(Self {
            length: metadata.len(),
            modified: metadata.modified().ok(),
        })
    }
}

pub(super) struct Reread {
    /// It is absolute, since the working folder may change.
    path: PathBuf,
    stamp: Stamp,
    decoder: Box<dyn Decoder>,
    /// Where the record of each marker's site starts.
    starts: Vec<VirtualPosition>,
}

impl Reread {
    /// The `stamp` is from before the `starts` were found.
    pub fn new(
        path: &Path,
        stamp: Stamp,
        decoder: Box<dyn Decoder>,
        starts: Vec<VirtualPosition>,
    ) -> Result<Self> {
        Ok(Self {
            path: path::absolute(path).map_err(unreadable(path))?,
            stamp,
            decoder,
            starts,
        })
    }

    fn visit_run(&self, run: Range<usize>, visit: &mut dyn FnMut(Values<'_>)) -> Result<()> {
        let start = self.starts[run.start];
        let input = Input::open_at(&self.path, start).map_err(unreadable(&self.path))?;
        let samples = self.decoder.sample_ids().len();

        // The marker whose turn it is. The first site may have some before the run.
        let mut marker = self.starts.partition_point(|&earlier| earlier < start);
        let mut record = Vec::new();
        let mut dosages = Vec::new();
        self.decoder.decode(&self.path, input, &mut |decoded| {
            for allele in 1..=decoded.site.marker_count() {
                if run.contains(&marker) {
                    decoded.samples.encode(allele, &mut record);
                    visit(Values::of_record(&record, samples, &mut dosages));
                }
                marker += 1;
            }

            Ok(if marker < run.end {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            })
        })?;

        if marker < run.end {
            return Err(self.changed());
        }
        Ok(())
    }

    fn changed(&self) -> Error {
        Error::new(&self.path, "was changed while it was being read")
    }
}

impl Records for Reread {
    fn visit(&self, markers: &[usize], visit: &mut dyn FnMut(Values<'_>)) -> Result<()> {
        let mut runs = markers.chunk_by(|&a, &b| a + 1 == b);
        let outcome = runs.try_for_each(|run| self.visit_run(run[0]..run[0] + run.len(), visit));

        // A change comes first, as the cause of any other fault.
        if Stamp::of(&self.path).map_err(unreadable(&self.path))? != self.stamp {
            return Err(self.changed());
        }
        outcome
    }
}
