//! The scan on a thread of its own, while this one compresses and writes its associations.

use std::io::{self, Write};
use std::mem::take;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::Instant;

use anyhow::{Context, Result};
use indicatif::ProgressBar;
use regweave_io::Staging;
use regweave_io::mapping::{Associations, PairedStudy};
use regweave_map::{Association, Error, Failure, MapOptions, Mapping, Observer};

use super::skyline::Skylines;
use crate::job::progress_message;
use crate::messages::map_in_flags;

/// The tests that travel to the writer together.
const BATCH_SIZE: usize = 4096;
/// The scan waits once this many batches are still to be written, which bounds their memory.
const MOST_WAITING: usize = 16;

pub struct Scan<'a> {
    pub study: &'a PairedStudy,
    pub options: &'a MapOptions,
    pub progress: &'a ProgressBar,
    pub is_interrupted: &'a AtomicBool,
}

impl Scan<'_> {
    /// Scans the genome, and stages the associations as the file at `path`.
    pub fn stage(&self, staging: &mut Staging, path: &Path) -> Result<(Mapping, Skylines)> {
        let (sender, receiver) = sync_channel(MOST_WAITING);
        let has_write_failed = AtomicBool::new(false);

        std::thread::scope(|scope| {
            let scanning = scope.spawn(|| self.run(sender, &has_write_failed));
            let written = staging.add(path, |out| self.write(receiver, out));
            has_write_failed.store(written.is_err(), Ordering::Relaxed);
            let scanned = scanning
                .join()
                .ok()
                .context("the scan ended unexpectedly")?;

            // A failure to write cancels the scan, so it is the cause to report.
            written?;
            scanned.map_err(map_in_flags)
        })
    }

    fn run(
        &self,
        batches: SyncSender<Associations>,
        has_write_failed: &AtomicBool,
    ) -> Result<(Mapping, Skylines), Error> {
        let mut watcher = Watcher {
            scan: self,
            has_write_failed,
            start: Instant::now(),
            batch: Associations::default(),
            batches,
            skylines: Skylines::new(self.study, self.options),
        };
        let mapping = self.study.map(self.options, &mut watcher)?;
        watcher.send_batch()?;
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
    scan: &'a Scan<'a>,
    has_write_failed: &'a AtomicBool,
    start: Instant,
    batch: Associations,
    batches: SyncSender<Associations>,
    skylines: Skylines,
}

impl Watcher<'_> {
    fn send_batch(&mut self) -> Result<(), Failure> {
        let sent = self.batches.send(take(&mut self.batch));
        sent.map_err(|_| "the associations are no longer being written".into())
    }
}

impl Observer for Watcher<'_> {
    fn progress(&mut self, share: f64) -> ControlFlow<()> {
        let message = progress_message("scanning", share, self.start.elapsed());
        self.scan.progress.set_message(message);

        let reasons = [self.scan.is_interrupted, self.has_write_failed];
        if reasons.iter().any(|flag| flag.load(Ordering::Relaxed)) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn association(&mut self, association: &Association<'_>) -> Result<(), Failure> {
        self.skylines.add(association);
        if self.batch.push(association) >= BATCH_SIZE {
            self.send_batch()?;
        }
        Ok(())
    }
}
