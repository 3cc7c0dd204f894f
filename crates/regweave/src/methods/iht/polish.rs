//! Swaps and a refit on the support. These are not in the paper.
//!
//! Thresholding gets stuck on a correlated neighbour of the right predictor, and ranks entries by
//! their size instead of their effect on the objective. Every move here is kept only if it lowers the
//! objective.

use super::threshold::Budget;
use crate::error::Result;
use crate::estimate::Estimate;
use crate::parallel::Parallel;
use crate::precision::{Graph, refit};
use crate::progress::Control;
use crate::regression::{Alternation, ResponseProblem, Scope, alternate};

/// Improves the supports of W and Ω, then refits both on them. A noise that is held stays as it is.
/// Returns whether the refit converged.
pub(super) fn polish(
    estimate: &mut Estimate<'_>,
    budget: Budget,
    control: Control<'_>,
) -> Result<bool> {
    exchange(estimate, budget.coefs, control)?;
    if !estimate.holds_noise() {
        reselect_edges(estimate, budget.edges, control.rough())?;
    }

    let mut refit = Refit {
        graph: estimate.precision.graph(),
        estimate: estimate.clone(),
        control,
        precision_converged: true,
    };
    let (_, converged) = alternate(&mut refit, control)?;
    keep_if_no_worse(estimate, refit.estimate);
    Ok(converged && refit.precision_converged)
}

/// Replaces `estimate` by `candidate` unless that raises the objective. Returns whether it did so.
fn keep_if_no_worse<'a>(estimate: &mut Estimate<'a>, candidate: Estimate<'a>) -> bool {
    /// A rise of this much for each response is put down to rounding.
    const ROUNDING: f64 = 1e-12;

    let rounding = ROUNDING * estimate.regression.len() as f64;
    let is_no_worse = candidate.objective() <= estimate.objective() + rounding;
    if is_no_worse {
        *estimate = candidate;
    }
    is_no_worse
}

/// Refits Ω on its own graph and on the graph of the most valuable edges, and keeps the better.
pub(super) fn reselect_edges(
    estimate: &mut Estimate<'_>,
    budget: usize,
    control: Control<'_>,
) -> Result<()> {
    let covariance = &estimate.covariance;
    let most_valuable = estimate.select_graph(Some(budget))?;
    let mut graphs = vec![estimate.precision.graph(), most_valuable];
    graphs.dedup();

    let refits: Vec<_> = graphs
        .iter()
        .try_par_map(|graph| refit(covariance, graph, control))?;
    for (precision, _) in refits {
        let candidate = Estimate {
            precision,
            ..estimate.clone()
        };
        keep_if_no_worse(estimate, candidate);
    }
    Ok(())
}

/// What a response would gain from one more coefficient, and lose with one fewer.
#[derive(Default)]
struct Offer {
    gain: Option<f64>,
    cost: Option<f64>,
}

/// The move of one coefficient of the budget between responses.
#[derive(Debug, PartialEq)]
struct Trade {
    /// The response that gets a coefficient.
    buyer: usize,
    /// The response that gives one up. There is none if the budget has room.
    seller: Option<usize>,
}

/// Swaps predictors within each response, and moves coefficients to the responses that gain most.
fn exchange(estimate: &mut Estimate<'_>, budget: usize, control: Control<'_>) -> Result<()> {
    const MAX_ROUNDS: usize = 100;

    let mut trades = Vec::new();
    for _ in 0..control.max_iterations.min(MAX_ROUNDS) {
        let mut candidate = estimate.clone();
        let offers = candidate.update(|regression, coupling, correction| {
            regression.sweep(coupling, Scope::All, |problem| {
                trade_and_swap(problem, &trades, correction.of(problem.response))
            })
        })?;
        let has_changed = candidate.regression.support() != estimate.regression.support();

        if keep_if_no_worse(estimate, candidate) {
            let room = budget.saturating_sub(estimate.regression.count());
            trades = match_offers(&offers, room);
        } else {
            // Each trade was valued on its own, and trades of coupled responses can interfere.
            trades.truncate(trades.len() / 2);
        }

        if trades.is_empty() && !has_changed {
            break;
        }
    }
    Ok(())
}

/// Carries out one response's part in `trades`, then swaps its predictors while that pays. Returns
/// its offer for the next round.
fn trade_and_swap(
    problem: &mut ResponseProblem<'_, '_>,
    trades: &[Trade],
    loss_floor: f64,
) -> Offer {
    let sells = trades
        .iter()
        .any(|trade| trade.seller == Some(problem.response));
    let buys = trades.iter().any(|trade| trade.buyer == problem.response);

    let mut subset = problem.least_squares(loss_floor);
    if sells {
        if let Some((member, _)) = subset.cheapest_member() {
            subset.remove(member);
        }
    } else if buys && let Some((member, _)) = subset.best_addition() {
        subset.add(member);
    }
    subset.improve();
    problem.weights = subset.weights();

    Offer {
        gain: subset
            .best_addition()
            .map(|(_, gain)| problem.loss_weight * gain),
        cost: subset
            .cheapest_member()
            .map(|(_, cost)| problem.loss_weight * cost),
    }
}

/// Pairs the largest gains with the free `room` and then the smallest costs, while that pays.
fn match_offers(offers: &[Offer], room: usize) -> Vec<Trade> {
    /// A trade pays if its gain exceeds this multiple of its cost by [`MIN_PROFIT`].
    const MARKUP: f64 = 1.001;
    const MIN_PROFIT: f64 = 1e-10;

    let buyers = ascending(offers, |offer| offer.gain);
    let mut sellers = ascending(offers, |offer| offer.cost);

    let mut trades: Vec<Trade> = Vec::new();
    for (buyer, gain) in buyers.into_iter().rev() {
        // A response takes part in one trade at most.
        if trades.iter().any(|trade| trade.seller == Some(buyer)) {
            continue;
        }
        sellers.retain(|&(seller, _)| seller != buyer);

        let mut trade = Trade {
            buyer,
            seller: None,
        };
        let mut cost = 0.0;
        if trades.len() >= room {
            if sellers.is_empty() {
                break;
            }
            let (cheapest, its_cost) = sellers.remove(0);
            trade.seller = Some(cheapest);
            cost = its_cost;
        }

        if gain <= MARKUP * cost + MIN_PROFIT {
            break;
        }
        trades.push(trade);
    }
    trades
}

/// The responses whose offers have an `amount`, each with that amount, from the smallest up.
fn ascending(offers: &[Offer], amount: fn(&Offer) -> Option<f64>) -> Vec<(usize, f64)> {
    let mut ranked: Vec<(usize, f64)> = offers
        .iter()
        .enumerate()
        .filter_map(|(k, offer)| Some((k, amount(offer)?)))
        .collect();
    ranked.sort_by(|(_, a), (_, b)| a.total_cmp(b));
    ranked
}

/// The maximum-likelihood W and Ω on fixed supports.
#[derive(Clone)]
struct Refit<'a, 'c> {
    estimate: Estimate<'a>,
    graph: Graph,
    control: Control<'c>,
    /// Whether the last fit of Ω converged.
    precision_converged: bool,
}

impl Refit<'_, '_> {
    fn fit_precision(&mut self, tolerance: f64) -> Result<()> {
        if self.estimate.holds_noise() {
            return Ok(());
        }

        let control = Control {
            tolerance,
            ..self.control
        };
        let (precision, converged) = refit(&self.estimate.covariance, &self.graph, control)?;
        self.estimate.precision = precision;
        self.precision_converged = converged;
        Ok(())
    }
}

/// Fits one response's non-zero weights, as a lasso with no penalty on them and a prohibitive one
/// on the others. Returns the violation that it started from.
fn refit_on_support(problem: &mut ResponseProblem<'_, '_>, tolerance: f64) -> f64 {
    let is_free: Vec<bool> = problem
        .weights
        .iter()
        .map(|&weight| weight != 0.0)
        .collect();
    problem.lasso(|i| if is_free[i] { 0.0 } else { f64::MAX }, tolerance)
}

impl Alternation for Refit<'_, '_> {
    fn round(&mut self, tolerance: f64) -> Result<f64> {
        self.fit_precision(tolerance)?;
        let violations = self.estimate.update(|regression, coupling, _| {
            regression.sweep(coupling, Scope::Support, |problem| {
                refit_on_support(problem, tolerance)
            })
        })?;
        let change = self.estimate.impute();

        Ok(violations.into_iter().fold(change, f64::max))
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

#[cfg(test)]
mod tests {
    use super::*;

    fn offer(gain: f64, cost: f64) -> Offer {
        Offer {
            gain: Some(gain),
            cost: Some(cost),
        }
    }

    fn trade(buyer: usize, seller: Option<usize>) -> Trade {
        Trade { buyer, seller }
    }

    #[test]
    fn the_largest_gains_take_the_free_room_and_then_the_cheapest_coefficients() {
        let offers = [
            offer(5.0, 9.0),
            offer(0.5, 1.0),
            offer(3.0, 8.0),
            offer(0.1, 4.0),
        ];
        assert_eq!(match_offers(&offers, 0), [trade(0, Some(1))]);
        assert_eq!(
            match_offers(&offers, 1),
            [trade(0, None), trade(2, Some(1))]
        );
    }

    #[test]
    fn a_response_does_not_trade_with_itself() {
        assert_eq!(match_offers(&[offer(5.0, 1.0)], 0), []);
    }
}
