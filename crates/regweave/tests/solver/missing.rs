//! Missing responses, against the observed-data likelihood written out row by row.

use regweave::faer::{Mat, Side};
use regweave::{Error, Method, Status};
use serde_json::json;

use crate::common::*;

fn with_gaps(y: &Mat<f64>, share: f64) -> Mat<f64> {
    let draws = simulate(y.nrows(), y.ncols(), 1, 1, 77).x;
    Mat::from_fn(y.nrows(), y.ncols(), |i, k| {
        if (1e4 * draws[(i, k)]).rem_euclid(1.0) < share {
            f64::NAN
        } else {
            y[(i, k)]
        }
    })
}

/// Each row's observed residuals under their own marginal covariance.
fn observed_objective(errors: &Mat<f64>, omega: &Mat<f64>) -> f64 {
    let sigma = inverse(omega.as_ref());
    let of_row = |i: usize| {
        let seen: Vec<usize> = (0..errors.ncols())
            .filter(|&k| !errors[(i, k)].is_nan())
            .collect();
        let (part, r) = (
            Mat::from_fn(seen.len(), seen.len(), |a, b| sigma[(seen[a], seen[b])]),
            Mat::from_fn(seen.len(), 1, |a, _| errors[(i, seen[a])]),
        );
        let factor = part.llt(Side::Lower).unwrap();
        (r.transpose() * inverse(part.as_ref()) * &r)[(0, 0)]
            + (0..seen.len())
                .map(|a| 2.0 * factor.L()[(a, a)].ln())
                .sum::<f64>()
    };
    (0..errors.nrows()).map(of_row).sum::<f64>() / errors.nrows() as f64
}

fn slope(change: impl Fn(f64) -> f64) -> f64 {
    (change(1e-5) - change(-1e-5)) / 2e-5
}

/// The gradient in Ω, by finite differences.
fn by_omega(omega: &Mat<f64>, errors: &Mat<f64>) -> Mat<f64> {
    let m = errors.ncols();
    let nudged = |j, k, h: f64| {
        Mat::from_fn(m, m, |a, b| {
            omega[(a, b)] + h / 2.0 * (f64::from((a, b) == (j, k)) + f64::from((b, a) == (j, k)))
        })
    };
    Mat::from_fn(m, m, |j, k| {
        slope(|h| observed_objective(errors, &nudged(j, k, h)))
    })
}

/// Plugging in means, without their covariance, would leave the gradient in Ω far from zero.
#[test]
fn a_converged_fit_is_stationary_for_the_observed_likelihood() {
    for seed in 0..4 {
        let problem = simulate(90, 30, 4, 2, seed);
        let (x, y, keep) = (
            &problem.x,
            with_gaps(&problem.y, 0.25),
            if seed < 2 { vec![] } else { vec![5, 11] },
        );
        let model = fit(
            x,
            &y,
            json!({"coefs": 8, "edges": 3, "missing_responses": true, "keep": keep}),
        );
        assert_eq!(
            (model.report().status, model.coefficients().len()),
            (Status::Converged, 8 + 4 * keep.len())
        );
        // The reported Ω is the likelihood's, corrected for the covariates' degrees of freedom.
        let free = |k: usize| y.col(k).iter().filter(|value| !value.is_nan()).count() as f64 - 1.0;
        let scale = |k: usize| (free(k) / (free(k) - keep.len() as f64)).sqrt();
        let omega = Mat::from_fn(4, 4, |j, k| {
            model.precision()[(j, k)] * (scale(j) * scale(k))
        });
        let errors = &y - model.predict(x.as_ref()).unwrap();
        let free = support(&model)
            .into_iter()
            .map(|(j, k)| (Some(j), k))
            .chain((0..4).map(|k| (None, k)));
        for (j, k) in free {
            let direction = Mat::from_fn(90, 4, |i, l| {
                f64::from(l == k) * j.map_or(1.0, |j| x[(i, j)])
            });
            assert!(
                slope(|h| observed_objective(&(&errors + &direction * h), &omega)).abs() < 1e-5,
                "seed {seed}, W at {j:?}, {k}"
            );
        }
        let gradient = by_omega(&omega, &errors);
        assert!(
            entries(omega.as_ref()).all(|at| omega[at] == 0.0 || gradient[at].abs() < 1e-5),
            "seed {seed}"
        );
    }
}

#[test]
fn the_lasso_is_optimal_on_the_expected_responses() {
    let problem = simulate(90, 120, 4, 2, 1);
    let (x, y) = (&problem.x, with_gaps(&problem.y, 0.25));
    let model = fit(
        x,
        &y,
        json!({"method": "lasso", "lambda_w": 0.15, "lambda_omega": 0.05, "standardize": false, "missing_responses": true}),
    );
    let (predicted, expected) = (
        model.predict(x.as_ref()).unwrap(),
        with_residual_errors(&model)
            .predict_given(x.as_ref(), y.as_ref())
            .unwrap()
            .mean,
    );
    assert!(model.report().status == Status::Converged && !model.edges().is_empty());
    assert!(
        violation(
            model.coefficient_matrix().as_ref(),
            &-covariance(x, &(expected - &predicted)),
            |_, _| { 0.15 }
        ) < 1e-6
    );
    assert!(
        violation(
            model.precision(),
            &by_omega(&model.precision().to_owned(), &(y - predicted)),
            off_diagonal(0.05)
        ) < 1e-5
    );
}

/// Held-out cells filled with anything near the fit would pull the error below the noise's share.
#[test]
fn tuning_scores_observed_cells_only() {
    let problem = simulate(600, 30, 4, 2, 0);
    for method in ["iht", "lasso"] {
        let settings = json!({"method": method, "missing_responses": true});
        let [whole, holed] = [problem.y.clone(), with_gaps(&problem.y, 0.4)]
            .map(|y| fit(&problem.x, &y, settings.clone()));
        let error = |model: &regweave::Model| model.report().tuning.as_ref().unwrap().error();
        assert!(
            (error(&holed) / error(&whole) - 1.0).abs() < 0.1,
            "{method}"
        );
        assert!(
            whole == fit(&problem.x, &problem.y, json!({"method": method}))
                && holed.report().missing_responses > 800
        );
    }
}

#[test]
fn awkward_gaps_give_a_sound_model_or_a_clear_refusal() {
    let problem = simulate(40, 10, 4, 2, 0);
    let run = |method: Method, is_gap: &dyn Fn(usize, usize) -> bool| {
        let y = Mat::from_fn(40, 4, |i, k| {
            if is_gap(i, k) {
                f64::NAN
            } else if k == 3 {
                2.5
            } else {
                problem.y[(i, k)]
            }
        });
        regweave::fit(
            problem.x.as_ref(),
            y.as_ref(),
            &options(json!({"method": method, "missing_responses": true})),
        )
    };
    let patterns: [&dyn Fn(usize, usize) -> bool; 3] =
        [&|i, _| i < 5, &|i, k| k < 2 && i % 2 == k, &|i, k| {
            k == 1 && i > 2
        }];
    for (&method, pattern) in Method::ALL
        .iter()
        .flat_map(|method| patterns.map(|pattern| (method, pattern)))
    {
        match run(method, pattern) {
            Ok(model) => {
                assert!(
                    is_precision(model.precision()) && (model.intercept()[3] - 2.5).abs() < 1e-12
                )
            }
            Err(error) => assert!(
                error.to_string().contains(&format!("{method} cannot"))
                    && !matches!(method, Method::Iht | Method::Lasso)
            ),
        }
    }
    assert!(
        matches!(run(Method::Iht, &|_, k| k == 2), Err(Error::Shape(message)) if message.contains("column 3"))
    );
}
