//! The associations on their way to `associations.tsv.gz` and to the plots.

use std::io::{self, Write};
use std::mem::take;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::mpsc::Receiver;

use anyhow::Result;
use regweave_io::Staging;
use regweave_io::mapping::{Associations, PairedStudy};
use regweave_map::{Association, Error, Failure, MapOptions, Mapping, Observer};

use super::relay::{Outlet, Relay};
use super::skyline::Skylines;
use crate::messages::map_in_flags;

/// The tests that travel to the writer together.
const BATCH_SIZE: usize = 4096;

pub struct Scan<'a> {
    pub study: &'a PairedStudy,
    pub options: &'a MapOptions,
    pub relay: Relay<'a>,
}

impl Scan<'_> {
    /// Runs `map`, and stages the associations that it gives its observer as the file at `path`.
    pub fn stage(
        &self,
        staging: &mut Staging,
        path: &Path,
        map: impl FnOnce(&mut dyn Observer) -> Result<Mapping, Error> + Send,
    ) -> Result<(Mapping, Skylines)> {
        self.relay.stage(
            staging,
            path,
            |outlet| self.run(outlet, map).map_err(map_in_flags),
            |batches, out| self.write(batches, out),
        )
    }

    fn run(
        &self,
        outlet: Outlet<'_, Associations>,
        map: impl FnOnce(&mut dyn Observer) -> Result<Mapping, Error>,
    ) -> Result<(Mapping, Skylines), Error> {
        let mut watcher = Watcher {
            outlet,
            batch: Associations::default(),
            skylines: Skylines::new(self.study, self.options)?,
        };
        let mapping = map(&mut watcher)?;
        watcher.outlet.send(watcher.batch)?;
        Ok((mapping, watcher.skylines))
    }

    /// Writes BGZF, under a header that tabix passes over.
    fn write(&self, batches: Receiver<Associations>, out: &mut dyn Write) -> io::Result<()> {
        let responses = self.study.responses();
        let mut compressed = noodles_bgzf::io::writer::Builder::default()
            .set_compression_level(noodles_bgzf::io::writer::CompressionLevel::FAST)
            .build_from_writer(out);
        let header: Vec<&str> = Associations::default()
            .into_sheet(responses)
            .names()
            .collect();
        writeln!(compressed, "#{}", header.join("\t"))?;

        let mut text = Vec::new();
        for batch in batches {
            text.clear();
            batch.into_sheet(responses).write_tabbed_rows(&mut text)?;
            compressed.write_all(&text)?;
        }
        compressed.finish().map(drop)
    }
}

/// Shows the scan's progress, and passes on its tests.
struct Watcher<'a> {
    outlet: Outlet<'a, Associations>,
    batch: Associations,
    skylines: Skylines,
}

impl Observer for Watcher<'_> {
    fn progress(&mut self, share: f64) -> ControlFlow<()> {
        self.outlet.progress(share)
    }

    fn association(&mut self, association: &Association<'_>) -> Result<(), Failure> {
        self.skylines.add(association);
        if self.batch.push(association) >= BATCH_SIZE {
            self.outlet.send(take(&mut self.batch))?;
        }
        Ok(())
    }
}
