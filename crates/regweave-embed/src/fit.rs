//! A fit on other threads, which the interpreter's thread watches and can stop.

use std::ops::ControlFlow;

use regweave::{Event, Options, Training, Warning};
use regweave_io::ModelFile;

use crate::atlas::{Atlas, views_of_findings};
use crate::failure::Failure;
use crate::threads::{in_pool, usual_count};
use crate::watch::{Progress, Shared, watched};

/// A model, and what the user should be told about it.
pub struct Fit {
    /// The model with its names.
    pub file: ModelFile,
    /// The views of its credible sets, if the method finds any. A model file does not hold them.
    pub views: Option<Atlas>,
    /// What was assumed or left out.
    pub notes: Vec<String>,
    /// Each warning, with whether it is about convergence.
    pub warnings: Vec<(String, bool)>,
}

fn record(event: Event<'_>, progress: &mut Progress) {
    match event {
        Event::Tuning { scored, .. } => progress.candidates = scored,
        Event::Progress { share, .. } => progress.share = share,
        _ => {}
    }
}

/// Fits the tables. Meanwhile this thread calls `attend` ten times a second, and at least once, which stops the fit
/// by breaking. Warnings name options as `spell` does.
///
/// # Errors
/// If the solver refuses, the memory would not do, or `attend` breaks, which gives [`regweave::Error::Cancelled`].
pub fn fit(
    training: &Training<'_>,
    mut options: Options,
    spell: &dyn Fn(&str) -> String,
    attend: impl FnMut(Progress) -> ControlFlow<()>,
) -> Result<Fit, Failure> {
    options.threads = options.threads.or_else(|| Some(usual_count()));
    let needed = training.memory_needed(&options)?;
    regweave_io::require_memory("the fit", needed).map_err(Failure::Memory)?;

    let work = |shared: &Shared| {
        let observer = |event: Event<'_>| shared.report(|progress| record(event, progress));
        let (model, preparation) = training.fit(&options, observer)?;
        let views = in_pool(options.threads, || views_of_findings(training, &model))?;
        Ok((model, preparation, views))
    };
    let (model, preparation, views) = watched(work, attend)?;
    let file = ModelFile::prepared(model, preparation)?;

    let remarks = training.remarks();
    let mut warnings = Vec::new();
    for text in remarks.warnings(spell) {
        warnings.push((text, false));
    }
    for (warning, text) in training.warnings(&file.model, spell) {
        let is_about_convergence = matches!(warning, Warning::NotConverged(_));
        warnings.push((text, is_about_convergence));
    }

    Ok(Fit {
        file,
        views,
        notes: remarks.notes,
        warnings,
    })
}
