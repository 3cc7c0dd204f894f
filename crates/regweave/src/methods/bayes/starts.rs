//! A second start for each response, in which the effects come first.
//!
//! The first start fits the background before any effect, and adds the effects one at a time. So
//! the background can take up a plain cause, and linked causes with opposite signs can hide each
//! other. The second start selects predictors together by least squares, with no background. The
//! ELBO says from which start the fit goes on.

use faer::Mat;
use statrs::function::factorial::ln_factorial;

use super::pairs::Neighbours;
use super::response::Response;
use super::targets::Target;
use super::turn::{Task, Turn};
use crate::background::Spectrum;
use crate::error::Result;
use crate::linalg::{SubsetFit, axpy, cross_product, dot};
use crate::parallel::Parallel;

/// Every column is a candidate if there are at most this many, and they are at most this share of
/// the rows.
const MOST_OF_ALL: usize = 150;
const SHARE_FOR_ALL: f64 = 0.9;

/// Otherwise there are at most this many candidates, and this share of the rows.
const MOST_CANDIDATES: usize = 100;
const SHARE_FOR_CANDIDATES: f64 = 1.0 / 3.0;

/// A column is a candidate if an effect of the first start lies at it with this probability.
const LIKELY: f64 = 0.05;

/// The most pairs of neighbours that are candidates.
const MOST_PAIRS: usize = 5;

/// A selected column must lower the deviance by 2 log d and this much more, which gives it a Bayes
/// factor of about 1.
const PRICE_OF_SIZE: f64 = 4.0;

/// A background and a few effects describe a response about equally well if their ELBOs differ by
/// less than this.
const NEAR_TIE: f64 = 3.0;

/// The responses that share one pass over X.
const BATCH: usize = 32;

/// What comes of a response's second start.
pub(super) enum Verdict<'s> {
    /// It found nothing new, or is worse than the first.
    Worse,
    /// It is about as good as the first start's background. The background is then the safer for
    /// prediction, but only the effects say where the causes are.
    NearTie(Response<'s>),
    Better(Response<'s>),
}

/// The verdict on a second start for each of the `first` fits.
pub(super) fn second_starts<'s>(
    spectrum: &'s Spectrum<'s>,
    targets: &'s [Target],
    first: &[Response<'s>],
) -> Result<Vec<Verdict<'s>>> {
    let columns = spectrum.x.len();
    let takes_all = |response: &Response<'_>| {
        columns <= MOST_OF_ALL.min((SHARE_FOR_ALL * response.whitening.degrees()) as usize)
    };
    let neighbours = if first.iter().all(takes_all) {
        None
    } else {
        Some(Neighbours::of(&spectrum.x)?)
    };

    let mut verdicts = Vec::new();
    for (targets, first) in targets.chunks(BATCH).zip(first.chunks(BATCH)) {
        let probes: Vec<Vec<f64>> = first.iter().map(Response::weighted_residual).collect();
        let products = spectrum.products(&probes)?;

        let batch =
            targets
                .iter()
                .zip(first)
                .enumerate()
                .try_par_map(|(slot, (target, first))| {
                    spectrum.x.sample.data.monitor.poll()?;
                    let candidates = match &neighbours {
                        Some(neighbours) if !takes_all(first) => {
                            candidates(first, products.col_as_slice(slot), neighbours)
                        }
                        _ => (0..columns).collect(),
                    };
                    second_start(target, first, &candidates)
                })?;
        verdicts.extend(batch);
    }
    Ok(verdicts)
}

fn second_start<'s>(
    target: &'s Target,
    first: &Response<'s>,
    candidates: &[usize],
) -> Result<Verdict<'s>> {
    let mut second = first.afresh(&target.values);
    let selected = select(&second, candidates);
    if selected.is_empty() || has_found(first, &selected) {
        return Ok(Verdict::Worse);
    }

    plant(&mut second, &selected)?;
    let lead = merit(&second) - merit(first);
    let margin = if first.whitening.has_background() {
        NEAR_TIE
    } else {
        0.0
    };
    Ok(if second.effects.is_empty() || lead <= -margin {
        Verdict::Worse
    } else if lead <= margin {
        Verdict::NearTie(second)
    } else {
        Verdict::Better(second)
    })
}

/// The columns at which the first fit has its effects, any pairs that hide each other, and then
/// the columns that are most correlated with what it leaves. `products` are those of X with its
/// residuals.
fn candidates(first: &Response<'_>, products: &[f64], neighbours: &Neighbours) -> Vec<usize> {
    let noise = first.variance_of(&first.whitened);
    let scores: Vec<f64> = products
        .iter()
        .zip(first.norms())
        .map(|(product, norm)| product / (norm * noise).sqrt().max(f64::EPSILON))
        .collect();

    let mut strengths: Vec<f64> = scores.iter().map(|score| score.abs()).collect();
    for location in first
        .locations()
        .filter(|location| location.probability >= LIKELY)
    {
        strengths[location.column] = f64::INFINITY;
    }
    for pair in neighbours
        .hidden_pairs(&scores, price(first))
        .iter()
        .take(MOST_PAIRS)
    {
        for column in pair.columns {
            strengths[column] = f64::INFINITY;
        }
    }

    let count = MOST_CANDIDATES.min((SHARE_FOR_CANDIDATES * first.whitening.degrees()) as usize);
    let mut columns: Vec<usize> = (0..scores.len()).collect();
    columns.select_nth_unstable_by(count, |&a, &b| {
        strengths[b].total_cmp(&strengths[a]).then(a.cmp(&b))
    });
    columns.truncate(count);
    columns.sort_unstable();
    columns
}

/// By how much a column must lower the deviance to be selected.
fn price(response: &Response<'_>) -> f64 {
    2.0 * response.spectrum.predictors.ln() + PRICE_OF_SIZE
}

/// A column, and its coefficient by least squares.
struct Selected {
    column: usize,
    size: f64,
}

/// The best subset of the candidates for a response that has no effects yet. It is sought forwards
/// from none of them, and backwards from all of them.
fn select(response: &Response<'_>, candidates: &[usize]) -> Vec<Selected> {
    let whitening = &response.whitening;
    let target = whitening.observed(&whitening.weighted_rows(&response.whitened));
    let values = response.spectrum.x.columns(candidates.iter().copied());
    let mut observed = Mat::zeros(target.len(), candidates.len());
    for j in 0..candidates.len() {
        observed
            .col_as_slice_mut(j)
            .copy_from_slice(&whitening.observed(values.col_as_slice(j)));
    }

    let gram = cross_product(observed.as_ref(), 1.0);
    let pulls: Vec<f64> = (0..candidates.len())
        .map(|j| dot(observed.col_as_slice(j), &target))
        .collect();
    let mut forwards = SubsetFit::new(&gram, pulls.clone(), dot(&target, &target));
    let mut backwards = SubsetFit::new(&gram, pulls, dot(&target, &target));
    for index in 0..candidates.len() {
        if backwards.can_enter(index) {
            backwards.add(index);
        }
    }

    let most = response.most_effects();
    let price = price(response) / whitening.degrees();
    forwards.select(price, most);
    backwards.select(price, most);

    let objective =
        |fit: &SubsetFit<'_>| fit.loss.max(f64::EPSILON).ln() + price * fit.len() as f64;
    let goes_backwards = backwards.len() <= most && objective(&backwards) < objective(&forwards);
    let sizes = if goes_backwards {
        backwards.weights()
    } else {
        forwards.weights()
    };
    let all = candidates
        .iter()
        .zip(sizes)
        .map(|(&column, size)| Selected { column, size });
    all.filter(|selected| selected.size != 0.0).collect()
}

/// Whether a fit has one clear effect for each selected column, and no other.
fn has_found(response: &Response<'_>, selected: &[Selected]) -> bool {
    let mut unmatched: Vec<usize> = selected.iter().map(|selected| selected.column).collect();
    for effect in response.effects.iter().filter(|effect| effect.is_clear()) {
        let columns = effect.columns();
        let matching = unmatched
            .iter()
            .position(|column| columns.binary_search(column).is_ok());
        let Some(index) = matching else { return false };
        unmatched.swap_remove(index);
    }
    unmatched.is_empty()
}

/// Gives a response an effect at each selected column.
fn plant(response: &mut Response<'_>, selected: &[Selected]) -> Result<()> {
    let mut fits = Vec::new();
    let mut target = response.whitened.clone();
    for &Selected { column, size } in selected {
        let image = response.spectrum.image(std::iter::once((column, 1.0)))?;
        let fit = response.whitening.whiten(&image);
        axpy(&mut target, -size, &fit);
        fits.push(fit);
    }

    // Calibration needs each target on the rows. One product gives those of all the vectors.
    let vectors = fits.iter().chain([&target]);
    let weighted: Vec<Vec<f64>> = vectors
        .map(|vector| response.whitening.weighted(vector))
        .collect();
    let on_rows = response.spectrum.rows_of(&weighted);
    let mut target_rows = on_rows.col_as_slice(fits.len()).to_vec();

    let task = Task {
        target,
        least_noise: 0.0,
    };
    let mut turn = Turn::new(response, task);
    for (at, &Selected { column, size }) in selected.iter().enumerate() {
        axpy(&mut target_rows, size, on_rows.col_as_slice(at));
        turn.probe_rows = Some(target_rows.clone());
        let planted = turn.plant(column, &fits[at], size)?;
        axpy(&mut target_rows, -planted, on_rows.col_as_slice(at));
    }
    Ok(())
}

/// The ELBO of a response by itself. It covers only one of the L! equally good orders of L clear
/// effects, so their log is added.
fn merit(response: &Response<'_>) -> f64 {
    let task = Task {
        target: response.whitened.clone(),
        least_noise: 0.0,
    };
    let clear = response
        .effects
        .iter()
        .filter(|effect| effect.is_clear())
        .count();
    response.elbo(&task.target, task.noise(response)) + ln_factorial(clear as u64)
}
