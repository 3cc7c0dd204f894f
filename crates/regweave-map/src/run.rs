//! A whole mapping in one process.

use crate::error::{Error, Result};
use crate::observer::Observer;
use crate::options::MapOptions;
use crate::progress::Progress;
use crate::responses::{Prepared, prepare};
use crate::results::Mapping;
use crate::shard::Shard;
use crate::study::Study;
use crate::window::Layout;
use crate::{scan, window};

/// The share of the work that the first fits of the windows take.
const FIRST_FITS: f64 = 0.35;

/// Finds each response's loci. Without a [window](MapOptions::window), every marker is tested against
/// every response in a linear mixed model.
///
/// ```
/// use faer::Mat;
/// use regweave_map::{InMemory, MapOptions, Study, Unobserved, Variant};
///
/// let wave = |a: usize, b: usize| ((a * a + 7 * a * b + b) as f64).sin();
/// let dosage = |row: usize, marker: usize| (1.0 + wave(row, marker)).round();
///
/// let variants = (0..60)
///     .map(|j| Variant::new(format!("m{j}"), (j / 20).to_string(), 1 + j, Default::default()))
///     .collect();
/// let genotypes = InMemory::new(variants, 200, |marker, values| {
///     for (row, value) in values.iter_mut().enumerate() {
///         *value = dosage(row, marker) as f32;
///     }
/// });
/// let traits = Mat::from_fn(200, 1, |row, _| dosage(row, 25) + wave(row, 99));
///
/// let study = Study::new(&genotypes, traits);
/// let mapping = regweave_map::map(&study, &MapOptions::default(), &mut Unobserved)?;
/// assert_eq!(mapping.loci[0].lead.id, "m25");
/// # Ok::<(), regweave_map::Error>(())
/// ```
///
/// # Errors
/// If an option is invalid, no response or no marker can be tested, the genotypes cannot be read, or
/// the observer fails or cancels.
pub fn map(
    study: &Study<'_>,
    options: &MapOptions,
    observer: &mut dyn Observer,
) -> Result<Mapping> {
    with_prepared(study, options, |prepared| {
        let mut progress = Progress::new(observer);
        let Some(width) = options.window else {
            let scanned = scan::scan(study, options, prepared, Shard::WHOLE, &mut progress)?;
            return scan::merge(study, options, prepared, vec![scanned]);
        };

        let layout = Layout::new(study, options, prepared, width)?;
        let mut fits = Vec::new();
        if needs_fit(options) {
            progress.begin_stage(FIRST_FITS)?;
            fits = window::fit(&layout, Shard::WHOLE, &mut progress)?;
        }

        progress.begin_stage(1.0)?;
        let tested = window::test(&layout, fits, Shard::WHOLE, &mut progress)?;
        window::merge(&layout, vec![tested])
    })
}

/// Whether the responses must all be fitted once before any is tested.
pub fn needs_fit(options: &MapOptions) -> bool {
    options.window.is_some() && (options.learn_prior || options.cleaning)
}

/// Checks the options and the study, and does some `work` on the threads that were asked for.
pub(crate) fn with_prepared<T: Send>(
    study: &Study<'_>,
    options: &MapOptions,
    work: impl FnOnce(&Prepared) -> Result<T> + Send,
) -> Result<T> {
    options.validate()?;
    let run = || work(&prepare(study, options.normal_scores)?);
    let Some(threads) = options.threads else {
        // Entering the pool once makes the many small parallel sections cheap.
        return rayon::scope(|_| run());
    };

    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .map_err(|error| Error::option("threads", format!("could not be started: {error}")))?;
    pool.install(run)
}
