//! The main loop: choose the backgrounds, estimate Ω, and update every effect in turn.
//!
//! A broad update costs a pass over X, so broad sweeps go on only while they raise the ELBO by a
//! noticeable amount. They settle where the effects may lie. Narrow sweeps then reach the tolerance.

use super::response::Response;
use super::settings::Settings;
use super::starts::{Verdict, second_starts};
use super::targets::Target;
use super::ties::{Ties, deviations};
use super::turn::{Task, Turn};
use crate::background::{Spectrum, shared_prior};
use crate::error::Result;
use crate::linalg::{axpy, dot};
use crate::parallel::Parallel;
use crate::progress::Control;

/// The most broad sweeps in one stage, if `max_iterations` allows that many.
const MOST_SWEEPS: usize = 200;

/// Few responses still move after this many broad sweeps, unless they are going round in a circle.
const SLOW: usize = 8;

/// Ω is estimated in this many sweeps. Later ones would change it little, and would keep the fit
/// from settling.
const PRECISION_SWEEPS: usize = 2;

/// A response needs no broad update while it would raise its ELBO by less than this.
const SMALL_GAIN: f64 = 0.15;

/// The log of its noise variance must also have changed by less than this since its last turn.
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

impl Ending {
    const AT_ONCE: Self = Self {
        sweeps: 0,
        converged: true,
    };

    /// The ending of these sweeps and the `next` together.
    pub fn then(self, next: Self) -> Self {
        Self {
            sweeps: self.sweeps + next.sweeps,
            converged: self.converged && next.converged,
        }
    }
}

/// What a response saw in its last turn. It skips its turn while that has barely changed.
struct Seen {
    target: Vec<f64>,
    noise: f64,
    level_index: usize,
    /// How much that turn raised the ELBO. It becomes 0 once the response has skipped a turn.
    gain: f64,
}

pub(super) struct Sweeper<'s> {
    spectrum: &'s Spectrum<'s>,
    targets: &'s [Target],
    settings: Settings,
    control: Control<'s>,
    /// One for each target.
    pub responses: Vec<Response<'s>>,
    seen: Vec<Option<Seen>>,
    ties: Ties,
    /// The second starts that nearly tied with the first, each with its response's index.
    rivals: Vec<(usize, Response<'s>)>,
}

impl<'s> Sweeper<'s> {
    pub fn new(
        spectrum: &'s Spectrum<'s>,
        targets: &'s [Target],
        settings: Settings,
        control: Control<'s>,
    ) -> Self {
        let responses = targets
            .iter()
            .par_map(|target| Response::new(spectrum, settings, &target.values, &target.missing));
        Self {
            spectrum,
            targets,
            settings,
            control,
            responses,
            seen: targets.iter().map(|_| None).collect(),
            ties: Ties::none(targets.len()),
            rivals: Vec::new(),
        }
    }

    /// The whole fit.
    pub fn run(&mut self) -> Result<Ending> {
        let apart = self.start()?;
        self.finish(apart)
    }

    /// Fits the responses separately.
    pub fn start(&mut self) -> Result<Ending> {
        self.settle(0)
    }

    /// Chooses each response's start, and fits them on together. `apart` is how the start ended.
    pub fn finish(&mut self, apart: Ending) -> Result<Ending> {
        if self.settings.effects == Some(0) || self.spectrum.x.len() == 0 {
            return Ok(apart);
        }

        if !self.settings.is_fixed() {
            self.choose_starts()?;
        }
        let is_tied =
            (self.settings.is_joint || self.settings.factors > 0) && self.responses.len() > 1;
        let together = self.settle(if is_tied { PRECISION_SWEEPS } else { 0 })?;
        let refined = self.refine()?;

        // Only the later stages decide whether the fit has converged.
        let first = Ending {
            converged: true,
            ..apart
        };
        Ok(first.then(together).then(refined))
    }

    /// Goes on from the second starts that nearly tied with the first, which is the fit from which
    /// findings are read. Ω stays as it is.
    pub fn prefer_effects(&mut self) -> Result<Ending> {
        if self.rivals.is_empty() {
            return Ok(Ending::AT_ONCE);
        }

        for (k, rival) in std::mem::take(&mut self.rivals) {
            self.restart(k, rival);
        }
        Ok(self.settle(0)?.then(self.refine()?))
    }

    /// What each response is to fit, as things stand.
    fn tasks(&self) -> Vec<Task> {
        let deviations = deviations(&self.responses);
        (0..self.responses.len()).par_map(|k| self.ties.task(&self.responses, &deviations, k))
    }

    /// Sweeps broadly until no response has much left to gain. The first few sweeps estimate Ω.
    fn settle(&mut self, precision_sweeps: usize) -> Result<Ending> {
        let most = MOST_SWEEPS.min(self.control.max_iterations);
        for sweeps in 1..=most {
            if self.settings.has_background {
                self.choose_backgrounds()?;
            }
            if sweeps <= precision_sweeps {
                self.ties
                    .estimate(&self.responses, self.settings, self.control)?;
            }
            if sweeps >= SLOW {
                self.hold_discounts_of_moved()?;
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

    fn choose_starts(&mut self) -> Result<()> {
        let verdicts = second_starts(self.spectrum, self.targets, &self.responses)?;
        for (k, verdict) in verdicts.into_iter().enumerate() {
            match verdict {
                Verdict::Worse => {}
                Verdict::NearTie(second) => self.rivals.push((k, second)),
                Verdict::Better(second) => self.restart(k, second),
            }
        }
        Ok(())
    }

    fn restart(&mut self, k: usize, response: Response<'s>) {
        self.responses[k] = response;
        self.seen[k] = None;
    }

    /// Sweeps each response narrowly, given its neighbours' present residuals, until its ELBO rises
    /// by no more than the tolerance for each row. A rough fit does without this.
    fn refine(&mut self) -> Result<Ending> {
        let control = self.control;
        let mut ending = Ending::AT_ONCE;
        if !control.is_exact {
            return Ok(ending);
        }

        let tasks = self.tasks();
        let endings = self
            .responses
            .iter_mut()
            .zip(tasks)
            .try_par_map(|(response, task)| {
                let small = control.tolerance * response.whitening.degrees();
                let mut turn = Turn::new(response, task);
                for sweeps in 1..=control.max_iterations {
                    control.monitor.poll()?;
                    if turn.sweep_narrowly()? <= small {
                        return Ok(Ending {
                            sweeps,
                            converged: true,
                        });
                    }
                }
                Ok(Ending {
                    sweeps: control.max_iterations,
                    converged: false,
                })
            })?;

        for own in endings {
            ending.sweeps = ending.sweeps.max(own.sweeps);
            ending.converged &= own.converged;
        }
        Ok(ending)
    }

    /// Chooses the background of each response whose effects have moved.
    fn choose_backgrounds(&mut self) -> Result<()> {
        self.for_each_moved(|response| {
            response.weigh_backgrounds();
            Ok(())
        })?;

        let likelihoods: Vec<&[f64]> = self
            .responses
            .iter()
            .map(|response| &response.likelihoods[..])
            .collect();
        let prior = shared_prior(&self.spectrum.levels, &likelihoods);

        self.for_each_moved(|response| response.choose_background(&prior))
    }

    fn hold_discounts_of_moved(&mut self) -> Result<()> {
        self.for_each_moved(|response| {
            response.hold_discounts();
            Ok(())
        })
    }

    fn for_each_moved(
        &mut self,
        action: impl Fn(&mut Response<'s>) -> Result<()> + Sync,
    ) -> Result<()> {
        let monitor = self.control.monitor;
        self.responses
            .iter_mut()
            .zip(&self.seen)
            .try_par_for_each(|(response, seen)| {
                if seen.as_ref().is_some_and(|seen| seen.gain == 0.0) {
                    return Ok(());
                }
                monitor.poll()?;
                action(response)
            })
    }

    /// Gives every response its turn. Returns whether any needed it.
    fn sweep(&mut self) -> Result<bool> {
        let deviations = deviations(&self.responses);
        let batch_size = (MOST_PRODUCTS / self.spectrum.x.len().max(1)).max(SMALLEST_BATCH);

        // Responses that share no edge take their turns together, and so share each pass over X.
        let mut any_busy = false;
        for group in self.ties.groups().to_vec() {
            let unsettled = group.iter().par_map(|&k| {
                let task = self.ties.task(&self.responses, &deviations, k);
                (!self.is_settled(k, &task)).then_some((k, task))
            });
            let mut tasks: Vec<(usize, Task)> = unsettled.into_iter().flatten().collect();
            for &k in &group {
                if let Some(seen) = &mut self.seen[k] {
                    seen.gain = 0.0;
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

    /// Whether response `k` gained little in its last turn, and its task has barely changed since.
    fn is_settled(&self, k: usize, task: &Task) -> bool {
        let Some(seen) = &self.seen[k] else {
            return false;
        };
        let response = &self.responses[k];
        let noise = task.noise(response);
        // With fixed variances no effect is ever dropped, and any may still move to another column.
        let small = if self.settings.is_fixed() {
            self.control.tolerance
        } else {
            SMALL_GAIN
        };

        // The effects can gain no more from a change of the target than by fitting all of it.
        let mut change = task.target.clone();
        axpy(&mut change, -1.0, &seen.target);
        let on_offer = 0.5 * dot(&change, &change) / noise;

        seen.level_index == response.whitening.level_index
            && (noise / seen.noise).ln().abs() < small.min(SMALL_NOISE_CHANGE)
            && seen.gain + on_offer < small
    }

    /// Runs these responses' turns side by side, one broad update of each at a time.
    fn take_turns(&mut self, tasks: Vec<(usize, Task)>) -> Result<()> {
        let (members, tasks): (Vec<usize>, Vec<Task>) = tasks.into_iter().unzip();
        debug_assert!(members.is_sorted());
        let mut turns: Vec<Turn<'_, 's>> = self
            .responses
            .iter_mut()
            .enumerate()
            .filter(|(k, _)| members.binary_search(k).is_ok())
            .zip(tasks)
            .map(|((_, response), task)| Turn::new(response, task))
            .collect();

        loop {
            self.control.monitor.advance(PASS_PROGRESS)?;
            turns.iter_mut().try_par_for_each(Turn::approach)?;
            let open: Vec<_> = turns.iter_mut().filter(|turn| turn.is_open()).collect();
            if open.is_empty() {
                break;
            }
            update_together(self.spectrum, open)?;
        }

        for (k, turn) in members.into_iter().zip(turns) {
            self.seen[k] = Some(Seen {
                level_index: turn.response().whitening.level_index,
                noise: turn.noise,
                gain: turn.gain,
                target: turn.task.target,
            });
        }
        Ok(())
    }
}

/// Makes the next broad update of each turn. They share a pass over X, and one over the eigenvectors.
fn update_together(spectrum: &Spectrum<'_>, mut turns: Vec<&mut Turn<'_, '_>>) -> Result<()> {
    let probes: Vec<Vec<f64>> = turns.iter().map(|turn| turn.probe()).collect();
    let products = spectrum.products(&probes)?;

    let needs_calibration = (0..probes.len())
        .par_map(|slot| turns[slot].needs_calibration(products.col_as_slice(slot)));
    let (slots, calibrated): (Vec<usize>, Vec<Vec<f64>>) = probes
        .into_iter()
        .enumerate()
        .filter(|&(slot, _)| needs_calibration[slot])
        .unzip();
    let rows = spectrum.rows_of(&calibrated);
    for (at, slot) in slots.into_iter().enumerate() {
        turns[slot].probe_rows = Some(rows.col_as_slice(at).into());
    }

    let updates = turns.into_iter().enumerate();
    updates.try_par_for_each(|(slot, turn)| turn.update_broadly(products.col_as_slice(slot)))
}
