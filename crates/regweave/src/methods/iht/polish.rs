//! Swaps and a refit on the support. These are not in the paper.
//!
//! Thresholding gets stuck on a correlated neighbour of the right predictor, and ranks entries by
//! their size instead of their effect on the objective. Every move here is kept only if it lowers the objective.

use rayon::prelude::*;

use super::threshold::Budget;
use crate::error::Result;
use crate::estimate::Estimate;
use crate::precision::{Graph, refit, select_graph};
use crate::progress::Control;
use crate::regression::{Alternation, Scope, alternate};

/// Returns whether the final refit converged.
pub(super) fn polish(
    estimate: &mut Estimate<'_>,
    budget: Budget,
    control: Control<'_>,
) -> Result<bool> {
    exchange(estimate, budget.coefs, control)?;
    reselect_edges(estimate, budget.edges, control.rough())?;
    let mut refit = Refit {
        graph: estimate.precision.graph(),
        estimate: estimate.clone(),
        control,
        sound: true,
    };
    let (_, converged) = alternate(&mut refit, control)?;
    keep_if_no_worse(estimate, refit.estimate);
    Ok(converged && refit.sound)
}

fn keep_if_no_worse<'a>(estimate: &mut Estimate<'a>, candidate: Estimate<'a>) -> bool {
    let no_worse =
        candidate.objective() <= estimate.objective() + 1e-12 * estimate.regression.len() as f64;
    if no_worse {
        *estimate = candidate;
    }
    no_worse
}

/// Refits Ω on its own graph and on the graph of the most valuable edges, and keeps the better.
pub(super) fn reselect_edges(
    estimate: &mut Estimate<'_>,
    budget: usize,
    control: Control<'_>,
) -> Result<()> {
    let best = select_graph(
        &estimate.covariance,
        estimate.regression.sample.degrees(),
        Some(budget),
    );
    let mut graphs = vec![estimate.precision.graph(), best];
    graphs.dedup();
    let covariance = &estimate.covariance;
    let refits: Vec<_> = graphs
        .par_iter()
        .map(|graph| refit(covariance, graph, control))
        .collect::<Result<_>>()?;
    for (precision, _) in refits {
        keep_if_no_worse(
            estimate,
            Estimate {
                precision,
                ..estimate.clone()
            },
        );
    }
    Ok(())
}

/// What a response would gain from one more coefficient, and lose with one fewer.
#[derive(Default)]
struct Offer {
    gain: Option<f64>,
    cost: Option<f64>,
}

/// Swaps predictors within each response, and moves coefficients to the responses that gain most.
fn exchange(estimate: &mut Estimate<'_>, budget: usize, control: Control<'_>) -> Result<()> {
    let mut trades = Vec::new();
    for _ in 0..control.max_iterations.min(100) {
        let mut candidate = estimate.clone();
        let offers = trade(&mut candidate, &trades)?;
        let changed = candidate.regression.support() != estimate.regression.support();
        if keep_if_no_worse(estimate, candidate) {
            trades = match_offers(&offers, budget.saturating_sub(estimate.regression.count()));
        } else {
            // Each trade was valued on its own, and trades of coupled responses can interfere.
            trades.truncate(trades.len() / 2);
        }
        if trades.is_empty() && !changed {
            break;
        }
    }
    Ok(())
}

/// A response that gets a coefficient, and the one that gives it up unless the budget has room.
type Trade = (usize, Option<usize>);

fn trade(estimate: &mut Estimate<'_>, trades: &[Trade]) -> Result<Vec<Offer>> {
    estimate.update(|regression, coupling, correction| {
        regression.sweep(coupling, Scope::All, |problem| {
            let mut subset = problem.least_squares(correction.of(problem.response));
            if trades.iter().any(|trade| trade.1 == Some(problem.response)) {
                subset
                    .cheapest_member()
                    .into_iter()
                    .for_each(|(index, _)| subset.remove(index));
            } else if trades.iter().any(|trade| trade.0 == problem.response) {
                subset
                    .best_addition()
                    .into_iter()
                    .for_each(|(index, _)| subset.add(index));
            }
            subset.improve();
            problem.weights = subset.weights();
            let worth = |(_, change): (usize, f64)| problem.loss_weight * change;
            Offer {
                gain: subset.best_addition().map(worth),
                cost: subset.cheapest_member().map(worth),
            }
        })
    })
}

/// Pairs the largest gains with the free room and then the smallest costs, while that pays.
fn match_offers(offers: &[Offer], room: usize) -> Vec<Trade> {
    let ranked = |value: fn(&Offer) -> Option<f64>| {
        let mut ranked: Vec<(usize, f64)> = offers
            .iter()
            .enumerate()
            .filter_map(|(k, o)| Some((k, value(o)?)))
            .collect();
        ranked.sort_by(|a, b| a.1.total_cmp(&b.1));
        ranked
    };
    let mut sellers = ranked(|offer| offer.cost);
    let mut trades: Vec<Trade> = Vec::new();
    for (buyer, gain) in ranked(|offer| offer.gain).into_iter().rev() {
        if trades.iter().any(|trade| trade.1 == Some(buyer)) {
            continue;
        }
        sellers.retain(|seller| seller.0 != buyer);
        let (seller, cost) = match sellers.first() {
            _ if trades.len() < room => (None, 0.0),
            Some(&(seller, cost)) => (Some(seller), cost),
            None => break,
        };
        if gain <= 1.001 * cost + 1e-10 {
            break;
        }
        sellers.retain(|other| Some(other.0) != seller);
        trades.push((buyer, seller));
    }
    trades
}

/// The maximum-likelihood W and Ω on fixed supports.
#[derive(Clone)]
struct Refit<'a, 'c> {
    estimate: Estimate<'a>,
    graph: Graph,
    control: Control<'c>,
    /// Whether the last fit of Ω converged.
    sound: bool,
}

impl Refit<'_, '_> {
    fn fit_precision(&mut self, tolerance: f64) -> Result<()> {
        let control = Control {
            tolerance,
            ..self.control
        };
        (self.estimate.precision, self.sound) =
            refit(&self.estimate.covariance, &self.graph, control)?;
        Ok(())
    }
}

impl Alternation for Refit<'_, '_> {
    fn round(&mut self, tolerance: f64) -> Result<f64> {
        self.fit_precision(tolerance)?;
        let violations = self.estimate.update(|regression, coupling, _| {
            regression.sweep(coupling, Scope::Support, |problem| {
                let free: Vec<bool> = problem
                    .weights
                    .iter()
                    .map(|weight| *weight != 0.0)
                    .collect();
                problem.lasso(|i| if free[i] { 0.0 } else { f64::MAX }, tolerance)
            })
        })?;
        Ok(violations
            .into_iter()
            .fold(self.estimate.impute(), f64::max))
    }

    fn point(&self) -> Vec<f64> {
        self.estimate.regression.flat_weights()
    }

    fn at(&self, point: &[f64], tolerance: f64) -> Result<Option<Self>> {
        let estimate = self.estimate.with_flat_weights(point);
        let mut next = Self {
            estimate,
            ..self.clone()
        };
        next.fit_precision(tolerance)?;
        Ok(Some(next))
    }

    fn objective(&self) -> f64 {
        self.estimate.objective()
    }
}
