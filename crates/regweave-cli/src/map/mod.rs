//! `regweave map`.

mod arguments;
mod outcome;
mod page;
mod scan;
mod skyline;
mod windows;

use std::io::Write;
use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use regweave_io::Staging;
use regweave_io::mapping::{self, PairedStudy};

pub use arguments::Arguments;

use crate::messages::{map_in_flags, tell, tell_remarks};
use crate::{interrupt, job};
use outcome::Outcome;

pub fn run(arguments: &Arguments) -> Result<()> {
    let folder = &arguments.out;
    let mut options = arguments.options();
    options.validate().map_err(map_in_flags)?;
    job::check_folder(folder)?;
    job::start_threads(options.threads.take())?;

    let progress = job::spinner("reading")?;
    let mut study = PairedStudy::read(arguments.inputs()?, &options)?;
    arguments
        .reading
        .account_for_drop(&study.dropped, &[], &mut study.remarks);

    let start = Instant::now();
    let outcome = interrupt::write_together_watching(|staging, is_interrupted| {
        let scan = scan::Scan {
            study: &study,
            options: &options,
            progress: &progress,
            is_interrupted,
        };
        let (mapping, skylines) = scan.stage(staging, &folder.join("associations.tsv.gz"))?;

        progress.set_message("writing");
        let outcome = Outcome::new(&study, &options, mapping);
        stage_tables(staging, &outcome, folder)?;
        staging.add_bytes(
            &folder.join("report.html"),
            page::html(&outcome, &skylines)?,
        )?;
        Ok(outcome)
    })?;
    progress.finish_and_clear();

    print_summary(&outcome, start.elapsed().as_secs_f64(), folder)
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
