//! The penalised methods against their optimality conditions, on random problems.

use proptest::prelude::*;
use regweave::Status;
use serde_json::json;

use crate::common::*;

#[test]
fn the_gradients_used_here_match_finite_differences() {
    let problem = simulate(30, 6, 3, 2, 1);
    let (x, y, w, omega) = (&problem.x, &problem.y, truth(&problem), &problem.precision);
    let (by_w, by_omega) = gradients(x, y, &w, omega.as_ref());
    let slope = |change: &dyn Fn(f64) -> f64| (change(1e-5) - change(-1e-5)) / 2e-5;
    let along_w = slope(&|h| likelihood(x, y, &(&w + &by_w * h), omega.as_ref()));
    let along_omega = slope(&|h| likelihood(x, y, &w, (omega + &by_omega * h).as_ref()));
    assert!((along_w / by_w.squared_norm_l2() - 1.0).abs() < 1e-6);
    assert!((along_omega / by_omega.squared_norm_l2() - 1.0).abs() < 1e-6);
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn lasso_and_glasso_are_optimal(problem in problems(), lambda_w in 0.03..0.3, lambda_omega in 0.005..0.2) {
        let (x, y) = (&problem.x, &problem.y);
        let model = fit(x, y, json!({"method": "lasso", "standardize": false, "lambda_w": lambda_w, "lambda_omega": lambda_omega}));
        let w = model.coefficient_matrix();
        prop_assert_eq!(model.report().status, Status::Converged);
        prop_assert!(!model.coefficients().is_empty());
        prop_assert!(violation(w.as_ref(), &-covariance(x, &(y - x * &w)), |_, _| lambda_w) < 1e-6);
        let (_, by_omega) = gradients(x, y, &w, model.precision());
        prop_assert!(violation(model.precision(), &by_omega, off_diagonal(lambda_omega)) < 1e-6);
    }

    #[test]
    fn mrce_is_stationary(problem in problems(), lambda_w in 0.12..0.3, lambda_omega in 0.02..0.2) {
        let (x, y) = (&problem.x, &problem.y);
        let model = fit(x, y, json!({"method": "mrce", "standardize": false, "lambda_w": lambda_w, "lambda_omega": lambda_omega}));
        let w = model.coefficient_matrix();
        let (by_w, by_omega) = gradients(x, y, &w, model.precision());
        let is_wide = x.ncols() >= x.nrows();
        prop_assert!(model.report().status == Status::Converged && !model.coefficients().is_empty());
        prop_assert!(violation(w.as_ref(), &by_w, |_, _| 2.0 * lambda_w) < 1e-6);
        let penalty = |j, k| if j != k || is_wide { lambda_omega } else { 0.0 };
prop_assert!(violation(model.precision(), &by_omega, penalty) < 1e-6);
    }

    #[test]
    fn scggm_is_optimal(problem in problems(), lambda_w in 0.15..0.6, lambda_omega in 0.01..0.2) {
        let (x, y) = (&problem.x, &problem.y);
        let model = fit(x, y, json!({"method": "scggm", "standardize": false, "lambda_w": lambda_w, "lambda_omega": lambda_omega}));
        let mut theta = -model.coefficient_matrix() * model.precision();
        entries(theta.as_ref()).for_each(|at| theta[at] *= f64::from(theta[at].abs() > 1e-12));
        let (sigma, xx) = (inverse(model.precision()), covariance(x, x));
        let by_theta = (covariance(x, y) + &xx * &theta * &sigma) * 2.0;
        let by_omega = covariance(y, y) - &sigma - &sigma * theta.transpose() * &xx * &theta * &sigma;
        prop_assert!(model.report().status == Status::Converged && !model.coefficients().is_empty());
        prop_assert!(violation(theta.as_ref(), &by_theta, |_, _| lambda_w) < 1e-6);
        prop_assert!(violation(model.precision(), &by_omega, off_diagonal(lambda_omega)) < 1e-6);
    }

    #[test]
    fn glasso_is_optimal_on_singular_covariances(rows in 5..60_usize, size in 2..50_usize, lambda in 0.02..0.5, seed in 0..99_u64) {
        let x = simulate(rows, size, 2, 1, seed).x;
        let s = covariance(&x, &x);
        let (omega, status) = regweave::graphical_lasso(s.as_ref(), lambda, 1e-8).unwrap();
        prop_assert!(status == Status::Converged && is_precision(omega.as_ref()));
        prop_assert!(violation(omega.as_ref(), &(&s - inverse(omega.as_ref())), off_diagonal(lambda)) < 1e-6);
    }
}
