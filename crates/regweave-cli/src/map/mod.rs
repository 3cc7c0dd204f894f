//! `regweave map`.

mod arguments;
mod atlas;
mod division;
mod outcome;
mod page;
mod relay;
mod scan;
mod shards;
mod skyline;
mod windows;

use std::ffi::OsString;
use std::io::Write;
use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use clap::ArgMatches;
use indicatif::ProgressBar;
use regweave_io::Staging;
use regweave_io::mapping::{self, PairedStudy};
use regweave_map::{Error, MapOptions, Mapping, Observer, Study, stages};
use regweave_slurm::Shard;
use serde::Serialize;

pub use arguments::Arguments;

use crate::messages::{map_in_flags, tell, tell_remarks};
use crate::{interrupt, job};
use division::{Stage, Task};
use outcome::Outcome;
use relay::Relay;
use shards::{ShardFolder, StudyFlags};

/// The `matches` are what the `arguments` were made from, and the `launcher` is that of [`crate::run_through`].
pub fn run(
    arguments: &Arguments,
    matches: &ArgMatches,
    launcher: Option<Vec<OsString>>,
) -> Result<()> {
    let task = arguments.division.task()?;
    let mut options = arguments.options();
    options.validate().map_err(map_in_flags)?;
    job::check_folder(&arguments.out)?;
    job::start_threads(options.threads.take())?;

    let flags = StudyFlags::new(matches);
    let run = Run {
        arguments,
        options,
        progress: job::spinner("reading")?,
    };
    match task {
        Task::Whole => run.write_results("scanning", |study, observer| {
            regweave_map::map(study, &run.options, observer)
        }),
        Task::Fit(shard) => run.fit(&ShardFolder::new(&arguments.out, &flags)?, shard),
        Task::Test(shard) => run.test(&ShardFolder::new(&arguments.out, &flags)?, shard),
        Task::Merge(count) => run.merge(&ShardFolder::new(&arguments.out, &flags)?, count),
        Task::Submit => {
            // A mistake in the flags for reading need not wait in the queue.
            arguments.inputs()?;
            let folder = ShardFolder::new(&arguments.out, &flags)?;
            run.progress.finish_and_clear();
            let slurm = &arguments.division.slurm;
            shards::submit(slurm, &flags, &arguments.options(), &folder, launcher)
        }
    }
}

struct Run<'a> {
    arguments: &'a Arguments,
    options: MapOptions,
    progress: ProgressBar,
}

impl Run<'_> {
    /// With nothing to fit the file is written all the same, so that one workflow serves every study.
    fn fit(&self, folder: &ShardFolder, shard: Shard) -> Result<()> {
        if folder.is_finished(Stage::Fit, shard)? {
            return self.tell_of(folder, Stage::Fit, shard, "was finished already");
        }

        if !stages::needs_fit(&self.options) {
            return self.write_shard(folder, Stage::Fit, shard, |_| Ok(()));
        }
        let paired = self.read_study()?;
        self.write_shard(folder, Stage::Fit, shard, |observer| {
            stages::fit(&paired.study(), &self.options, from_zero(shard), observer)
        })
    }

    fn test(&self, folder: &ShardFolder, shard: Shard) -> Result<()> {
        if folder.is_finished(Stage::Test, shard)? {
            return self.tell_of(folder, Stage::Test, shard, "was finished already");
        }

        let mut fitted = Vec::new();
        if stages::needs_fit(&self.options) {
            for file in folder.collect(Stage::Fit, shard.count)? {
                fitted.push(file.result()?);
            }
        }
        let paired = self.read_study()?;
        self.write_shard(folder, Stage::Test, shard, |observer| {
            stages::test(
                &paired.study(),
                &self.options,
                fitted,
                from_zero(shard),
                observer,
            )
        })
    }

    fn merge(&self, folder: &ShardFolder, count: usize) -> Result<()> {
        let files = folder.collect(Stage::Test, count)?;
        let tested = files
            .iter()
            .map(|file| file.result())
            .collect::<Result<_>>()?;

        self.write_results("merging", |study, observer| {
            shards::replay(&files, &study.genotypes.chromosomes(), observer)?;
            stages::merge(study, &self.options, tested)
        })
    }

    fn read_study(&self) -> Result<PairedStudy> {
        let mut study = PairedStudy::read(self.arguments.inputs()?, &self.options)?;
        let reading = &self.arguments.reading;
        reading.account_for_drop(&study.dropped, &[], &mut study.remarks);
        Ok(study)
    }

    fn write_shard<T: Serialize>(
        &self,
        folder: &ShardFolder,
        stage: Stage,
        shard: Shard,
        work: impl FnOnce(&mut dyn Observer) -> Result<T, Error> + Send,
    ) -> Result<()> {
        let written = interrupt::write_together_watching(|staging, is_interrupted| {
            let relay = Relay {
                doing: if stage == Stage::Fit {
                    "fitting"
                } else {
                    "testing"
                },
                progress: &self.progress,
                is_interrupted,
            };
            folder.writer(stage, shard).stage(staging, &relay, work)
        });

        // Of two runs of one shard, the first to finish removes the other's temporary file.
        if written.is_err() && !folder.is_finished(stage, shard)? {
            return written;
        }
        self.tell_of(folder, stage, shard, "is finished")
    }

    fn tell_of(&self, folder: &ShardFolder, stage: Stage, shard: Shard, state: &str) -> Result<()> {
        self.progress.finish_and_clear();
        let path = folder.path_of(stage, shard);
        let line = format!("Shard {shard} of stage {stage} {state}: {}", path.display());
        Ok(writeln!(std::io::stdout(), "{line}")?)
    }

    /// Reads the study, and writes what `map` makes of it.
    fn write_results(
        &self,
        doing: &'static str,
        map: impl FnOnce(&Study<'_>, &mut dyn Observer) -> Result<Mapping, Error> + Send,
    ) -> Result<()> {
        let folder = &self.arguments.out;
        let study = self.read_study()?;

        let start = Instant::now();
        let outcome = interrupt::write_together_watching(|staging, is_interrupted| {
            staging.remove_leftovers();
            let scan = scan::Scan {
                study: &study,
                options: &self.options,
                relay: Relay {
                    doing,
                    progress: &self.progress,
                    is_interrupted,
                },
            };
            let path = folder.join("associations.tsv.gz");
            let (mapping, skylines) =
                scan.stage(staging, &path, |observer| map(&study.study(), observer))?;

            self.progress.set_message("writing");
            let outcome = Outcome::new(&study, &self.options, mapping);
            stage_tables(staging, &outcome, folder)?;
            staging.add_bytes(
                &folder.join("report.html"),
                page::html(&outcome, &skylines)?,
            )?;
            Ok(outcome)
        })?;
        self.progress.finish_and_clear();

        print_summary(&outcome, start.elapsed().as_secs_f64(), folder)
    }
}

/// A shard as the library counts it.
fn from_zero(shard: Shard) -> stages::Shard {
    stages::Shard {
        index: shard.number - 1,
        count: shard.count,
    }
}

fn stage_tables(staging: &mut Staging, outcome: &Outcome<'_>, folder: &Path) -> Result<()> {
    let responses = outcome.study.responses();
    let tables = [
        ("loci.csv", mapping::loci(&outcome.mapping, responses)),
        (
            "findings.csv",
            mapping::findings(&outcome.mapping, responses),
        ),
    ];
    for (name, sheet) in tables {
        staging.add(&folder.join(name), |out| sheet.write_csv(out))?;
    }

    // A scan has no such table, and empties one that an earlier mapping left.
    let path = folder.join("responses.csv");
    let windows = match outcome.options.window {
        Some(_) => &outcome.mapping.responses[..],
        None if path.exists() => &[],
        None => return Ok(()),
    };
    let sheet = mapping::responses(windows, responses, outcome.study.sites());
    staging.add(&path, |out| sheet.write_csv(out))?;
    Ok(())
}

fn print_summary(outcome: &Outcome<'_>, seconds: f64, folder: &Path) -> Result<()> {
    let report = folder.join("report.html");
    let closing = format!(
        "Mapped in {seconds:.2} s. The report is {}",
        report.display()
    );
    writeln!(std::io::stdout(), "{}\n{closing}", outcome.summary())?;

    tell_remarks(&outcome.study.remarks);
    for note in &outcome.notes {
        tell("note", note);
    }
    Ok(())
}
