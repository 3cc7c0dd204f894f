//! The main loop: choose the backgrounds, estimate Ω, and update every effect in turn.

use faer::Mat;
use rayon::prelude::*;

use super::response::{Response, Turn};
use super::settings::Settings;
use crate::background::{Spectrum, shared_prior};
use crate::error::Result;
use crate::linalg::{axpy, combine, cross_product, dot};
use crate::precision::{Precision, glasso};
use crate::progress::Control;
use crate::regression::Coupling;

/// The most sweeps, if `max_iterations` allows that many.
const MOST_SWEEPS: usize = 200;

/// Ω is estimated in this many sweeps. Later ones would change it little, and would keep the fit
/// from settling.
const PRECISION_SWEEPS: usize = 2;
const PRECISION_TOLERANCE: f64 = 1e-2;

/// Correlations of m responses on n rows are shrunk by n / (n + this · m). With few rows for the
/// responses, strong ties are partly chance, and following them harms prediction.
const CORRELATION_SHRINKAGE: f64 = 4.0;

/// A response has settled once twice its log-likelihood changes by less than this.
const SMALL_CHANGE: f64 = 0.3;

/// The log of its noise variance must also change by less than this.
const SMALL_NOISE_CHANGE: f64 = 0.02;

/// The most products with X that are held at once, counted in numbers, unless that would leave
/// fewer responses in a batch than [`SMALLEST_BATCH`].
const MOST_PRODUCTS: usize = 1 << 23;
const SMALLEST_BATCH: usize = 32;

/// What a pass adds to the progress that is shown.
const PASS_PROGRESS: f64 = 0.4;

/// How the sweeps ended.
#[derive(Clone, Copy)]
pub(crate) struct Ending {
    pub sweeps: usize,
    pub converged: bool,
}

/// What a response is to fit in its turn.
struct Task {
    response: usize,
    target: Vec<f64>,
    noise: f64,
}

/// What a response saw in its last turn. It skips its turn while that has barely changed.
struct Seen {
    target: Vec<f64>,
    noise: f64,
    level_index: usize,
    movement: f64,
}

pub(super) struct Sweeper<'s> {
    spectrum: &'s Spectrum<'s>,
    settings: Settings,
    control: Control<'s>,
    pub responses: Vec<Response<'s>>,
    seen: Vec<Option<Seen>>,
    /// Ω of the whitened residuals' correlations, once it has been estimated.
    precision: Option<Precision>,
    coupling: Coupling,
}

impl<'s> Sweeper<'s> {
    pub fn new(
        spectrum: &'s Spectrum<'s>,
        settings: Settings,
        control: Control<'s>,
        responses: Vec<Response<'s>>,
    ) -> Self {
        Self {
            spectrum,
            settings,
            control,
            seen: responses.iter().map(|_| None).collect(),
            precision: None,
            coupling: Coupling::identity(responses.len()),
            responses,
        }
    }

    /// Fits the responses separately, and then tied by the Ω of those residuals.
    pub fn run(&mut self) -> Result<Ending> {
        let apart = self.settle(false)?;
        if self.responses.len() < 2 || !self.settings.is_joint || self.settings.effects == Some(0) {
            return Ok(apart);
        }

        let tied = self.settle(true)?;
        Ok(Ending {
            sweeps: apart.sweeps + tied.sweeps,
            ..tied
        })
    }

    /// Sweeps until no response has anything left to change.
    fn settle(&mut self, is_tied: bool) -> Result<Ending> {
        let most = MOST_SWEEPS.min(self.control.max_iterations);
        for sweeps in 1..=most {
            if self.settings.has_background {
                self.choose_backgrounds()?;
            }
            if is_tied && sweeps <= PRECISION_SWEEPS {
                self.estimate_precision()?;
            }
            if !self.sweep()? {
                return Ok(Ending {
                    sweeps,
                    converged: true,
                });
            }
        }
        Ok(Ending {
            sweeps: most,
            converged: false,
        })
    }

    /// Chooses the background of each response whose effects have moved.
    fn choose_backgrounds(&mut self) -> Result<()> {
        self.for_each_moved(Response::weigh_backgrounds)?;

        let likelihoods: Vec<&[f64]> = self
            .responses
            .iter()
            .map(|response| &response.likelihoods[..])
            .collect();
        let prior = shared_prior(&self.spectrum.levels, &likelihoods);

        self.for_each_moved(|response| response.choose_background(&prior))
    }

    fn for_each_moved(&mut self, action: impl Fn(&mut Response<'s>) + Sync) -> Result<()> {
        let monitor = self.control.monitor;
        self.responses
            .par_iter_mut()
            .zip(&self.seen)
            .try_for_each(|(response, seen)| {
                if seen.as_ref().is_none_or(|seen| seen.movement > 0.0) {
                    monitor.poll()?;
                    action(response);
                }
                Ok(())
            })
    }

    /// The graphical lasso of the whitened residuals' correlations.
    fn estimate_precision(&mut self) -> Result<()> {
        let count = self.responses.len();
        let scales: Vec<f64> = self
            .responses
            .iter()
            .map(|response| response.variance_of(&response.whitened) * response.whitening.degrees())
            .map(|squares| squares.sqrt().recip())
            .collect();
        let scaled = Mat::from_fn(self.spectrum.len(), count, |i, k| {
            self.responses[k].whitened[i] * scales[k]
        });

        let degrees = self.spectrum.degrees.max(1) as f64;
        let kept = degrees / (degrees + CORRELATION_SHRINKAGE * count as f64);
        let mut correlation = cross_product(scaled.as_ref(), kept);
        // The effects' uncertainty makes up the rest of each variance.
        correlation.diagonal_mut().fill(1.0);

        let penalty = ((count as f64).ln() / degrees).sqrt();
        let control = Control {
            tolerance: PRECISION_TOLERANCE,
            ..self.control.rough()
        };
        let (precision, _) = glasso(&correlation, penalty, self.precision.as_ref(), control)?;
        self.coupling = Coupling::new(precision.matrix());
        self.precision = Some(precision);
        Ok(())
    }

    /// Gives every response its turn. Returns whether any needed it.
    fn sweep(&mut self) -> Result<bool> {
        let deviations: Vec<f64> = self
            .responses
            .iter()
            .map(|response| response.variance_of(&response.whitened).sqrt())
            .collect();
        let batch_size = (MOST_PRODUCTS / self.spectrum.x.len().max(1)).max(SMALLEST_BATCH);

        // Responses that share no edge take their turns together, and so share each pass over X.
        let mut any_busy = false;
        for group in self.coupling.colors.clone() {
            let mut tasks: Vec<Task> = group
                .par_iter()
                .map(|&k| self.task(k, &deviations))
                .filter(|task| !self.is_settled(task))
                .collect();
            for &k in &group {
                if let Some(seen) = &mut self.seen[k] {
                    seen.movement = 0.0;
                }
            }

            any_busy |= !tasks.is_empty();
            while !tasks.is_empty() {
                let batch = tasks.drain(..tasks.len().min(batch_size)).collect();
                self.take_turns(batch)?;
            }
        }
        Ok(any_busy)
    }

    /// Response `k`'s residuals, less what its neighbours' residuals predict of them.
    fn task(&self, k: usize, deviations: &[f64]) -> Task {
        let response = &self.responses[k];
        let own = self.coupling.diagonal[k];
        let terms: Vec<(f64, &[f64])> = self.coupling.columns[k]
            .iter()
            .map(|&(j, entry)| {
                let weight = entry / own * deviations[k] / deviations[j];
                (weight, &self.responses[j].whitened[..])
            })
            .collect();
        let mut target = vec![0.0; self.spectrum.len()];
        combine(&mut target, &terms);
        response.whitening.remove_gaps(&mut target);

        // Ω understates the noise where the neighbours have gaps, and the target itself does where
        // there are many neighbours for the rows. So the larger estimate is used.
        let estimated = (deviations[k].powi(2) / own).max(response.variance_of(&target));
        let noise = self.settings.noise_variance.unwrap_or(estimated);
        Task {
            response: k,
            target,
            noise,
        }
    }

    fn is_settled(&self, task: &Task) -> bool {
        let Some(seen) = &self.seen[task.response] else {
            return false;
        };
        let has_fixed_variance = self.settings.effect_variance.is_some();
        let small = if has_fixed_variance {
            self.control.tolerance
        } else {
            SMALL_CHANGE
        };

        let mut change = task.target.clone();
        axpy(&mut change, -1.0, &seen.target);
        seen.level_index == self.responses[task.response].whitening.level_index
            && (task.noise / seen.noise).ln().abs() < small.min(SMALL_NOISE_CHANGE)
            && seen.movement + dot(&change, &change) / task.noise < small
    }

    /// Runs these responses' turns side by side, one effect of each at a time.
    fn take_turns(&mut self, tasks: Vec<Task>) -> Result<()> {
        let members: Vec<usize> = tasks.iter().map(|task| task.response).collect();
        debug_assert!(members.is_sorted());
        let chosen = self
            .responses
            .iter_mut()
            .enumerate()
            .filter(|(k, _)| members.binary_search(k).is_ok());

        let mut turns: Vec<(&mut Response<'s>, Turn)> = Vec::new();
        for ((_, response), task) in chosen.zip(tasks) {
            let turn = response.begin_turn(task.target, task.noise)?;
            turns.push((response, turn));
        }

        loop {
            self.control.monitor.advance(PASS_PROGRESS)?;
            let mut open: Vec<_> = turns
                .iter_mut()
                .filter(|(_, turn)| turn.next.is_some())
                .collect();
            if open.is_empty() {
                break;
            }

            let (released, weighted): (Vec<_>, Vec<_>) = open
                .par_iter_mut()
                .map(|(response, turn)| response.release(turn))
                .unzip();
            let products = self.spectrum.products(&weighted)?;
            let updates = open.into_par_iter().zip(released).enumerate();
            updates.try_for_each(|(slot, ((response, turn), released))| {
                response.update(turn, released, products.col_as_slice(slot))
            })?;
        }

        for (k, (response, turn)) in members.into_iter().zip(turns) {
            self.seen[k] = Some(Seen {
                target: turn.target,
                noise: turn.noise,
                level_index: response.whitening.level_index,
                movement: turn.movement,
            });
        }
        Ok(())
    }
}
