//! Stability selection.

use regweave::{Method, Model};
use serde_json::json;

use crate::common::*;

fn stable(model: &Model) -> Vec<(usize, usize)> {
    let shares = &model.report().stability.as_ref().unwrap().coefficients;
    shares
        .iter()
        .filter(|entry| entry.2 >= 0.8)
        .map(|entry| (entry.0, entry.1))
        .collect()
}

#[test]
fn stable_coefficients_are_true_ones_for_every_method() {
    let problem = simulate(300, 200, 5, 4, 0);
    let w = truth(&problem);
    for method in Method::ALL {
        let on = |threads: usize| {
            fit(
                &problem.x,
                &problem.y,
                json!({"method": method, "stability": 20, "threads": threads}),
            )
        };
        let (model, plain) = (
            on(2),
            fit(&problem.x, &problem.y, json!({"method": method})),
        );
        // SCGGM selects direct effects, which are the non-zeros of WΩ.
        let w = if *method == Method::Scggm {
            &w * &problem.precision
        } else {
            w.clone()
        };
        let true_ones = stable(&model)
            .into_iter()
            .filter(|&at| w[at] != 0.0)
            .count();
        // The L1 methods also keep selecting some neighbours of the true predictors.
        let allowed = if [Method::Lasso, Method::Mrce, Method::Scggm].contains(method) {
            true_ones / 4
        } else {
            1
        };
        assert!(
            true_ones >= 14 && stable(&model).len() <= true_ones + allowed,
            "{method}: {true_ones} of {}",
            stable(&model).len()
        );
        assert!(
            model == on(1) && model.coefficients() == plain.coefficients(),
            "{method}"
        );
    }
}

/// The budget forces every refit to select something.
#[test]
fn on_pure_noise_next_to_nothing_is_stable() {
    let problem = simulate(200, 500, 5, 0, 0);
    let model = fit(
        &problem.x,
        &problem.y,
        json!({"coefs": 30, "stability": 40}),
    );
    let stability = model.report().stability.as_ref().unwrap();
    assert!(
        (stability
            .coefficients
            .iter()
            .map(|entry| entry.2)
            .sum::<f64>()
            - 30.0)
            .abs()
            < 1e-9
    );
    assert!(stable(&model).len() <= 1 && stability.of_edge(1, 0) > 0.8);
}

#[test]
fn on_pure_noise_no_method_has_stable_coefficients() {
    let problem = simulate(200, 300, 4, 0, 0);
    for method in Method::ALL {
        // The same λ_w penalises half as much in SCGGM's objective.
        let lambda = if *method == Method::Scggm { 0.24 } else { 0.12 };
        let model = fit(
            &problem.x,
            &problem.y,
            json!({"method": method, "stability": 20, "lambda_w": lambda}),
        );
        assert!(stable(&model).len() <= 1, "{method}: {:?}", stable(&model));
    }
}

#[test]
fn noise_is_not_stable_when_the_responses_are_fitted_in_blocks() {
    let x = simulate(60, 40, 1, 0, 1).x;
    let y = simulate(60, 501, 1, 0, 2).x;
    let model = fit(&x, &y, json!({"threshold": 8.0, "stability": 10}));

    let shares = &model.report().stability.as_ref().unwrap().coefficients;
    assert!(!shares.is_empty());
    assert!(shares.iter().all(|&(_, _, share)| share < 1.0));
}
