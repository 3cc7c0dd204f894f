//! Data that break other tools. Every method must return a sound model, and say what is amiss.

use regweave::faer::Mat;
use regweave::{CredibleSet, Error, Method, Model, Status, Warning};
use serde_json::{Value, json};

use crate::common::*;

type Matrices = (Mat<f64>, Mat<f64>);
type Case = (&'static str, Matrices, Value, fn(&Model) -> bool);

fn sized(rows: usize, predictors: usize, responses: usize) -> Matrices {
    let problem = simulate(rows, predictors, responses, 2, 4);
    (problem.x, problem.y)
}

/// The usual problem, with column `j` of X (or of Y) computed from the row's number and the data.
fn replaced(in_x: bool, j: usize, value: impl Fn(usize, &Mat<f64>, &Mat<f64>) -> f64) -> Matrices {
    let (x, y) = sized(60, 20, 4);
    let changed = |a: &Mat<f64>| {
        Mat::from_fn(60, a.ncols(), |i, k| {
            if k == j { value(i, &x, &y) } else { a[(i, k)] }
        })
    };
    if in_x {
        (changed(&x), y)
    } else {
        (x.clone(), changed(&y))
    }
}

fn warns(model: &Model, test: impl Fn(&Warning) -> bool) -> bool {
    model.report().warnings.iter().any(test)
}

/// For an X whose columns 2j and 2j + 1 are equal. A method with findings must find some sets, and have both
/// twins in each set that has one. Any other method must warn.
fn notices_twins(model: &Model) -> bool {
    let Some(found) = &model.report().findings else {
        return warns(model, |w| matches!(w, Warning::DuplicatePredictors(_)));
    };
    !found.sets.is_empty() && found.sets.iter().all(has_both_twins)
}

fn has_both_twins(set: &CredibleSet) -> bool {
    let predictors: Vec<usize> = set.members.iter().map(|member| member.predictor).collect();
    predictors.iter().all(|j| predictors.contains(&(j ^ 1)))
}

fn cases() -> Vec<Case> {
    let (x, y) = sized(60, 20, 4);
    let other = simulate(60, 30, 4, 2, 9).x;
    let cauchy = |a: &Mat<f64>| Mat::from_fn(60, a.ncols(), |i, j| a[(i, j)] / other[(i, j)]);
    let twice = Mat::from_fn(60, 40, |i, j| x[(i, j / 2)]);
    let (tuned, given) = (json!({}), json!({"lambda_w": 0.2, "lambda_omega": 0.2}));
    let useful: fn(&Model) -> bool = |model| !model.coefficients().is_empty();
    let any: fn(&Model) -> bool = |_| true;
    vec![
        (
            "constant predictor",
            replaced(true, 3, |_, _, _| 0.1),
            tuned.clone(),
            |m| warns(m, |w| *w == Warning::ConstantPredictors(vec![3])),
        ),
        (
            "all predictors constant",
            (Mat::full(60, 3, 7.0), y.clone()),
            tuned.clone(),
            |m| m.coefficients().is_empty(),
        ),
        (
            "constant response",
            replaced(false, 1, |_, _, _| 0.1),
            tuned.clone(),
            |m| {
                warns(m, |w| *w == Warning::ConstantResponses(vec![1]))
                    && m.precision()[(1, 1)] == 1.0
                    && m.intercept()[1] == 0.1
            },
        ),
        (
            "all responses constant",
            (x.clone(), Mat::zeros(60, 2)),
            tuned.clone(),
            |m| m.coefficients().is_empty(),
        ),
        (
            "predictor constant in a fold",
            replaced(true, 3, |i, _, _| f64::from(i == 7)),
            tuned.clone(),
            useful,
        ),
        (
            "response constant in a fold",
            replaced(false, 1, |i, _, _| f64::from(i == 7)),
            tuned.clone(),
            useful,
        ),
        (
            "rare binary predictor",
            replaced(true, 0, |i, _, _| f64::from(i % 25 == 3)),
            tuned.clone(),
            useful,
        ),
        (
            "duplicated predictors",
            (twice, y.clone()),
            tuned.clone(),
            notices_twins,
        ),
        (
            "duplicated responses",
            replaced(false, 2, |i, _, y| y[(i, 0)]),
            tuned.clone(),
            |m| warns(m, |w| *w == Warning::CollinearResponses(vec![0, 2])),
        ),
        (
            "response linear in X",
            replaced(false, 2, |i, x, _| 2.0 * x[(i, 1)] - x[(i, 9)]),
            tuned.clone(),
            |m| warns(m, |w| *w == Warning::ExactFit(vec![2])),
        ),
        ("one response", sized(60, 20, 1), tuned.clone(), useful),
        ("one predictor", sized(600, 1, 3), tuned.clone(), useful),
        ("one of each", sized(60, 1, 1), tuned.clone(), any),
        ("three rows", sized(3, 20, 4), given.clone(), |m| {
            warns(m, |w| *w == Warning::FewRows)
        }),
        ("two rows", sized(2, 5, 2), given, any),
        ("four rows", sized(4, 20, 2), tuned.clone(), any),
        (
            "fewer rows than responses",
            sized(15, 20, 30),
            tuned.clone(),
            |m| warns(m, |w| *w == Warning::FewRows),
        ),
        (
            "more folds than rows",
            sized(12, 5, 2),
            json!({"folds": {"random": 50}}),
            |m| m.report().method == Method::Bayes || warns(m, |w| *w == Warning::FewerFolds(12)),
        ),
        ("heavy tails", (cauchy(&x), cauchy(&y)), tuned.clone(), any),
        (
            "one wild value",
            replaced(true, 5, |i, x, _| if i == 0 { 1e12 } else { x[(i, 5)] }),
            tuned.clone(),
            |m| {
                m.coefficients().len() >= 4
                    && warns(
                        m,
                        |w| matches!(w, Warning::WildCells(cells) if (cells[0].row, cells[0].column) == (0, 5)),
                    )
            },
        ),
        (
            "unstandardised, at 1e8",
            (&x * 1e-8, &y * 1e8),
            json!({"standardize": false}),
            useful,
        ),
        (
            "unstandardised, at 1e-8",
            (&x * 1e8, &y * 1e-8),
            json!({"standardize": false}),
            useful,
        ),
        (
            "no penalty",
            (x.clone(), y.clone()),
            json!({"lambda_w": 0.0, "lambda_omega": 0.0}),
            useful,
        ),
        (
            "no penalty, wide",
            sized(10, 30, 12),
            json!({"lambda_w": 0.0, "lambda_omega": 0.0, "max_iterations": 50}),
            any,
        ),
        ("pure noise", (other, y), tuned, |m| {
            m.report()
                .findings
                .as_ref()
                .map_or(m.coefficients().len() <= 2, |found| found.sets.is_empty())
        }),
    ]
}

fn is_sound(model: &Model, x: &Mat<f64>) -> bool {
    let stored: Result<Model, _> = serde_json::from_str(&serde_json::to_string(model).unwrap());
    is_precision(model.precision())
        && model.predict(x.as_ref()).is_ok()
        && stored.is_ok_and(|stored| stored == *model)
}

#[test]
fn every_method_survives_hard_data() {
    let mut failures = Vec::new();
    for (name, (x, y), settings, expectation) in cases() {
        for &method in Method::ALL {
            let mut settings = options(settings.clone());
            settings.method = method;
            settings.coefs = (method == Method::Iht && x.nrows() < 4).then_some(3);
            match regweave::fit(x.as_ref(), y.as_ref(), &settings) {
                Ok(model) if is_sound(&model, &x) && expectation(&model) => {}
                Ok(model) => {
                    failures.push(format!("{name}, {method}: {:?}", model.report().warnings))
                }
                Err(error) => failures.push(format!("{name}, {method}: {error}")),
            }
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn tuning_on_three_rows_says_what_to_give() {
    let (x, y) = sized(3, 5, 2);
    for method in Method::ALL
        .iter()
        .filter(|method| ![Method::Bayes, Method::Blend].contains(method))
    {
        let error =
            regweave::fit(x.as_ref(), y.as_ref(), &options(json!({"method": method}))).unwrap_err();
        assert!(matches!(&error, Error::Tuning(advice) if advice.contains("coefs")));
    }
}

#[test]
fn budgets_may_be_zero_or_larger_than_their_matrices() {
    let (x, y) = sized(60, 8, 3);
    let empty = fit(&x, &y, json!({"coefs": 0, "edges": 0}));
    assert!(is_sound(&empty, &x) && empty.coefficients().is_empty() && empty.edges().is_empty());

    let full = fit(&x, &y, json!({"coefs": usize::MAX, "edges": usize::MAX}));
    let least_squares = inverse(covariance(&x, &x).as_ref()) * covariance(&x, &y);
    assert!(
        (full.coefficient_matrix() - least_squares).norm_max() < 1e-6 && full.edges().len() == 3
    );
    assert!(
        warns(&full, |w| *w == Warning::BudgetTooLarge("coefs".into()))
            && full.report().status == Status::Converged
    );

    let (x, y) = sized(10, 30, 12);
    assert!(is_sound(
        &fit(
            &x,
            &y,
            json!({"coefs": 1000, "edges": 1000, "max_iterations": 50})
        ),
        &x
    ));
}

#[test]
fn a_tie_at_the_threshold_goes_to_the_earlier_entry() {
    // Orthogonal columns of ±1 with equal effects.
    let x = Mat::from_fn(32, 4, |i, j| if i >> j & 1 == 1 { 1.0 } else { -1.0 });
    let y = Mat::from_fn(32, 1, |i, _| {
        x.row(i).sum() + if i < 16 { 0.5 } else { -0.5 }
    });
    for coefs in 1..4 {
        assert_eq!(
            support(&fit(&x, &y, json!({"coefs": coefs}))),
            (0..coefs).map(|j| (j, 0)).collect::<Vec<_>>()
        );
    }
}
