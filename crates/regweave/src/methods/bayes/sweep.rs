//! The main loop: choose the backgrounds, estimate Ω, and update every effect in turn.

use faer::Mat;
use rayon::prelude::*;

use super::background::shared_prior;
use super::response::{Response, Turn};
use super::spectrum::Spectrum;
use crate::error::Result;
use crate::linalg::{axpy, combine, cross_product, dot};
use crate::options::Options;
use crate::precision::{Precision, glasso};
use crate::progress::Control;
use crate::regression::Coupling;

/// The most sweeps, if `max_iterations` allows that many.
const MOST_SWEEPS: usize = 200;
/// The most products with X that are held at once, counted in numbers.
const BATCH: usize = 1 << 23;

/// What a response saw in its last turn. It skips its turn while that has barely changed.
struct Seen {
    target: Vec<f64>,
    noise: f64,
    level: usize,
    movement: f64,
}

pub(super) struct Sweeper<'s> {
    spectrum: &'s Spectrum<'s>,
    options: &'s Options,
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
        options: &'s Options,
        control: Control<'s>,
        responses: Vec<Response<'s>>,
    ) -> Self {
        let (seen, coupling) = (
            responses.iter().map(|_| None).collect(),
            Coupling::identity(responses.len()),
        );
        Self {
            spectrum,
            options,
            control,
            responses,
            seen,
            precision: None,
            coupling,
        }
    }

    /// Fits the responses separately, and then tied by the Ω of those residuals. Returns the number of
    /// sweeps, and whether the fit settled.
    pub fn run(&mut self) -> Result<(usize, bool)> {
        let apart = self.settle(false)?;
        if self.responses.len() < 2
            || self.options.edges == Some(0)
            || self.options.effects == Some(0)
        {
            return Ok(apart);
        }
        self.settle(true)
            .map(|(sweeps, converged)| (apart.0 + sweeps, converged))
    }

    /// Sweeps until no response has anything left to change.
    fn settle(&mut self, is_coupled: bool) -> Result<(usize, bool)> {
        let most = MOST_SWEEPS.min(self.control.max_iterations);
        for sweep in 1..=most {
            if self.options.background {
                self.choose_backgrounds()?;
            }
            // Later sweeps would change Ω little, and would keep the fit from settling.
            if is_coupled && sweep <= 2 {
                self.estimate_precision()?;
            }
            if !self.sweep()? {
                return Ok((sweep, true));
            }
        }
        Ok((most, false))
    }

    /// Chooses the background of each response whose effects have moved.
    fn choose_backgrounds(&mut self) -> Result<()> {
        let has_moved: Vec<bool> = self
            .seen
            .iter()
            .map(|seen| seen.as_ref().is_none_or(|seen| seen.movement > 0.0))
            .collect();
        let moved = self
            .responses
            .par_iter_mut()
            .zip(&has_moved)
            .filter(|pair| *pair.1);
        moved.try_for_each(|(response, _)| {
            self.control
                .monitor
                .poll()
                .map(|()| response.weigh_backgrounds())
        })?;
        let likelihoods: Vec<&[f64]> = self
            .responses
            .iter()
            .map(|response| &response.likelihoods[..])
            .collect();
        let prior = shared_prior(&self.spectrum.levels, &likelihoods);
        let moved = self
            .responses
            .par_iter_mut()
            .zip(&has_moved)
            .filter(|pair| *pair.1);
        moved.try_for_each(|(response, _)| {
            self.control
                .monitor
                .poll()
                .map(|()| response.choose_background(&prior))
        })
    }

    /// The graphical lasso of the whitened residuals' correlations.
    fn estimate_precision(&mut self) -> Result<()> {
        let scale = |r: &Response<'_>| {
            (r.variance_of(&r.whitened) * r.whitening.degrees())
                .sqrt()
                .recip()
        };
        let (scales, m): (Vec<f64>, _) = (
            self.responses.iter().map(scale).collect(),
            self.responses.len(),
        );
        let scaled = Mat::from_fn(self.spectrum.len(), m, |i, k| {
            self.responses[k].whitened[i] * scales[k]
        });
        // With few rows for the responses, strong ties are partly chance, and following them harms prediction.
        let degrees = self.spectrum.degrees.max(1) as f64;
        let mut correlation = cross_product(scaled.as_ref(), degrees / (degrees + 4.0 * m as f64));
        // The effects' uncertainty makes up the rest of each variance.
        (0..m).for_each(|k| correlation[(k, k)] = 1.0);
        let control = Control {
            tolerance: 1e-2,
            ..self.control.rough()
        };
        let (precision, _) = glasso(
            &correlation,
            ((m as f64).ln() / degrees).sqrt(),
            self.precision.as_ref(),
            control,
        )?;
        (self.coupling, self.precision) = (Coupling::new(precision.matrix()), Some(precision));
        Ok(())
    }

    /// Gives every response its turn. Returns whether any needed it.
    fn sweep(&mut self) -> Result<bool> {
        let deviations: Vec<f64> = self
            .responses
            .iter()
            .map(|r| r.variance_of(&r.whitened).sqrt())
            .collect();
        let mut any = false;
        // Responses that share no edge take their turns together, and so share each pass over X.
        for group in self.coupling.colors.clone() {
            let start = |&k: &usize| {
                let (target, noise) = self.target(k, &deviations);
                (!self.is_settled(k, &target, noise)).then_some((k, target, noise))
            };
            let mut busy: Vec<_> = group.par_iter().filter_map(start).collect();
            group
                .iter()
                .for_each(|&k| self.seen[k].iter_mut().for_each(|seen| seen.movement = 0.0));
            any |= !busy.is_empty();
            while !busy.is_empty() {
                let rest = busy.split_off(
                    busy.len()
                        .min((BATCH / self.spectrum.x.len().max(1)).max(32)),
                );
                self.take_turns(std::mem::replace(&mut busy, rest))?;
            }
        }
        Ok(any)
    }

    /// Response `k`'s residuals, less what its neighbours' residuals predict of them, and their variance.
    fn target(&self, k: usize, deviations: &[f64]) -> (Vec<f64>, f64) {
        let (response, own) = (&self.responses[k], self.coupling.diagonal[k]);
        let term = |&(j, entry): &(usize, f64)| {
            (
                entry / own * deviations[k] / deviations[j],
                &self.responses[j].whitened[..],
            )
        };
        let mut target = vec![0.0; self.spectrum.len()];
        combine(
            &mut target,
            &self.coupling.columns[k]
                .iter()
                .map(term)
                .collect::<Vec<_>>(),
        );
        response.whitening.remove_gaps(&mut target);
        // Ω understates the noise where the neighbours have gaps, and the target itself does where there
        // are many neighbours for the rows. So the larger estimate is used.
        let estimated = (deviations[k].powi(2) / own).max(response.variance_of(&target));
        (target, self.options.noise_variance.unwrap_or(estimated))
    }

    fn is_settled(&self, k: usize, target: &[f64], noise: f64) -> bool {
        let Some(seen) = &self.seen[k] else {
            return false;
        };
        let mut change = target.to_vec();
        axpy(&mut change, -1.0, &seen.target);
        // These squared lengths are twice a change in log-likelihood.
        let small = if self.options.effect_variance.is_some() {
            self.control.tolerance
        } else {
            0.3
        };
        seen.level == self.responses[k].whitening.place
            && (noise / seen.noise).ln().abs() < small.min(0.02)
            && seen.movement + dot(&change, &change) / noise < small
    }

    /// Runs these responses' turns side by side, one effect of each at a time.
    fn take_turns(&mut self, starts: Vec<(usize, Vec<f64>, f64)>) -> Result<()> {
        let members: Vec<usize> = starts.iter().map(|start| start.0).collect();
        let chosen = self
            .responses
            .iter_mut()
            .enumerate()
            .filter(|(k, _)| members.binary_search(k).is_ok());
        let mut turns: Vec<(&mut Response<'s>, Turn)> = (chosen.zip(starts))
            .map(|((_, response), (_, target, noise))| {
                response
                    .begin_turn(target, noise)
                    .map(|turn| (response, turn))
            })
            .collect::<Result<_>>()?;
        loop {
            self.control.monitor.advance(0.4)?;
            let mut open: Vec<_> = turns
                .iter_mut()
                .filter(|(_, turn)| turn.next.is_some())
                .collect();
            if open.is_empty() {
                break;
            }
            let (old, weighted): (Vec<_>, Vec<_>) = open
                .par_iter_mut()
                .map(|(response, turn)| response.release(turn))
                .unzip();
            let products = self
                .spectrum
                .products(&weighted.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
            let updates = open.into_par_iter().zip(old).enumerate();
            updates.try_for_each(|(i, ((response, turn), old))| {
                response.update(turn, old, products.col_as_slice(i))
            })?;
        }
        for (
            k,
            (
                response,
                Turn {
                    target,
                    noise,
                    movement,
                    ..
                },
            ),
        ) in members.into_iter().zip(turns)
        {
            self.seen[k] = Some(Seen {
                target,
                noise,
                level: response.whitening.place,
                movement,
            });
        }
        Ok(())
    }
}
