//! What Algorithm 1 promises of its iterates and of where it ends.

use std::ops::ControlFlow;
use std::sync::Mutex;

use proptest::prelude::*;
use regweave::faer::{Mat, MatRef};
use regweave::{Event, Status};
use serde_json::json;

use crate::common::*;

/// Keeps the `budget` largest of the entries that `counts`, and all the others.
fn hard_threshold(a: &Mat<f64>, budget: usize, counts: impl Fn(usize, usize) -> bool) -> Mat<f64> {
    let mut ranked: Vec<_> = entries(a.as_ref()).filter(|&(i, j)| counts(i, j)).collect();
    ranked.sort_by(|&p, &q| a[q].abs().total_cmp(&a[p].abs()));
    let mut kept = a.clone();
    ranked
        .into_iter()
        .skip(budget)
        .for_each(|at| kept[at] = 0.0);
    kept
}

/// Each W and Ω of a run.
fn iterates(x: &Mat<f64>, y: &Mat<f64>, settings: serde_json::Value) -> Vec<(Mat<f64>, Mat<f64>)> {
    let seen = Mutex::new(Vec::new());
    regweave::fit_observed(x.as_ref(), y.as_ref(), &options(settings), |event| {
        if let Event::Iterate(iterate) = event {
            let mut w = Mat::zeros(x.ncols(), y.ncols());
            iterate
                .coefficients()
                .iter()
                .for_each(|entry| w[(entry.predictor, entry.response)] = entry.value);
            seen.lock().unwrap().push((w, iterate.precision()));
        }
        ControlFlow::Continue(())
    })
    .unwrap();
    seen.into_inner().unwrap()
}

fn edge_count(omega: MatRef<'_, f64>) -> usize {
    entries(omega)
        .filter(|&(i, j)| i < j && omega[(i, j)] != 0.0)
        .count()
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn iterates_descend_within_their_budgets(problem in problems(), coefs in 0..25_usize, edges in 0..8_usize, stop: bool) {
        let (x, y) = (&problem.x, &problem.y);
        let seen = Mutex::new(Vec::new());
        let settings = options(json!({"coefs": coefs, "edges": edges, "iterations": stop.then_some(12)}));
        let model = regweave::fit_observed(x.as_ref(), y.as_ref(), &settings, |event| {
            if let Event::Iterate(it) = event {
                seen.lock().unwrap().push((it.index(), it.objective(), it.coefficients(), it.precision()));
            }
            ControlFlow::Continue(())
        })?;
        let mut last = f64::INFINITY;
        for (place, (index, reported, coefficients, omega)) in seen.into_inner()?.into_iter().enumerate() {
            let mut w = Mat::zeros(x.ncols(), y.ncols());
            coefficients.iter().for_each(|entry| w[(entry.predictor, entry.response)] = entry.value);
            prop_assert!(is_precision(omega.as_ref()));
            let objective = likelihood(x, y, &w, omega.as_ref());
            prop_assert!(index == place && (objective - reported).abs() < 1e-6 && objective <= last + 1e-8);
            prop_assert!(coefficients.len() <= coefs && edge_count(omega.as_ref()) <= edges);
            last = objective;
        }
        prop_assert!(last.is_finite() && likelihood(x, y, &model.coefficient_matrix(), model.precision()) <= last + 1e-8);
        prop_assert_eq!(model.report().status, if stop { Status::Stopped } else { Status::Converged });
    }
}

/// Passes are skipped while a bound shows that they would find nothing. A poor start and long steps
/// make predictors enter late.
#[test]
fn every_printed_step_is_the_step_on_the_whole_gradient() {
    let mut entered_late = 0;
    for seed in 0..8 {
        let problem = simulate(120, 900, 5, 4, seed);
        let (x, y, coefs, step_w) = (&problem.x, &problem.y, 24, 0.04 + 0.01 * seed as f64);
        let settings = json!({
            "coefs": coefs, "edges": 3, "standardize": false, "lambda_w": 0.2 + 0.1 * (seed % 4) as f64,
            "step_w": step_w, "step_omega": 0.03, "iterations": 80
        });
        for (t, pair) in iterates(x, y, settings).windows(2).enumerate() {
            let ((w, omega), next) = (&pair[0], &pair[1].0);
            let moved = w - gradients(x, y, w, omega.as_ref()).0 * step_w;
            assert!(
                (hard_threshold(&moved, coefs, |_, _| true) - next).norm_max() < 1e-9,
                "seed {seed}, step {t}"
            );
            entered_late += entries(w.as_ref())
                .filter(|&at| t > 10 && w[at] == 0.0 && next[at] != 0.0)
                .count();
        }
    }
    assert!(entered_late > 0);
}

/// The solver saw working sets only. The step here is on the whole gradient, at a length near the
/// inverse curvature, long enough to move a fit that has missed a coefficient.
#[test]
fn a_converged_fit_is_a_fixed_point_of_the_full_gradient_step() {
    for seed in 0..12 {
        let problem = simulate(150, 600, 6, 4, seed);
        let (x, y, coefs, edges) = (&problem.x, &problem.y, 20 + seed as usize % 8, 4);
        let model = fit(
            x,
            y,
            json!({"coefs": coefs, "edges": edges, "standardize": false}),
        );
        let omega = model.precision();
        let largest = |a: MatRef<'_, f64>| a.diagonal().column_vector().norm_max();
        let (step_w, step_omega) = (
            0.25 / largest(omega),
            0.25 / largest(inverse(omega).as_ref()).powi(2),
        );
        let moved = |w: &Mat<f64>| {
            (hard_threshold(
                &(w - gradients(x, y, w, omega).0 * step_w),
                coefs,
                |_, _| true,
            ) - w)
                .norm_max()
        };

        let mut w = model.coefficient_matrix();
        assert!(moved(&w) < 1e-6, "seed {seed}: W moved by {}", moved(&w));
        let next = hard_threshold(
            &(omega - gradients(x, y, &w, omega).1 * step_omega),
            2 * edges,
            |i, j| i != j,
        );
        assert!((next - omega).norm_max() < 1e-6, "seed {seed}: Ω moved");
        w[support(&model)[0]] = 0.0;
        assert!(moved(&w) > 1e-2);
    }
}

#[test]
fn steps_that_are_too_long_are_reported() {
    let problem = simulate(100, 50, 4, 3, 0);
    let model = fit(
        &problem.x,
        &problem.y,
        json!({"coefs": 12, "edges": 3, "step_w": 5.0, "step_omega": 5.0, "iterations": 200}),
    );
    assert_eq!(model.report().status, Status::Diverged);
    assert!(is_precision(model.precision()) && model.coefficient_matrix().is_all_finite());
}

/// Rows outside a step's subset must have no say in that step. With T = 2 on an odd number of
/// rows, the two gradients, weighted by their subsets' sizes, add up to the gradient on all rows.
#[test]
fn algorithm_3_steps_on_disjoint_subsets_that_cover_the_rows() {
    let problem = simulate(101, 12, 3, 3, 1);
    let (x, y, step) = (&problem.x, &problem.y, 1e-6);
    let settings = json!({
        "coefs": 36, "edges": 3, "standardize": false, "step_w": step, "step_omega": step, "iterations": 2, "resample": true
    });
    let seen = iterates(x, y, settings);
    let (first, second) = (
        (&seen[0].0 - &seen[1].0) / step,
        (&seen[1].0 - &seen[2].0) / step,
    );
    let whole = gradients(x, y, &seen[0].0, seen[0].1.as_ref()).0;
    assert!((&first - &whole).norm_max() > 0.05);
    assert!(((first * 51.0 + second * 50.0) / 101.0 - whole).norm_max() < 1e-4);
}
