//! Against the answers in `tests/reference`.

use std::collections::BTreeSet;

use regweave::faer::{Mat, MatRef};
use serde_json::{Value, json};

use crate::common::*;

fn problems() -> [(Mat<f64>, Mat<f64>, Value); 2] {
    ["tall", "wide"].map(|name| {
        let read =
            |file| std::fs::read_to_string(format!("tests/reference/{name}/{file}")).unwrap();
        let table = |file| {
            let rows: Vec<String> = read(file)
                .lines()
                .skip(1)
                .map(|line| format!("[{line}]"))
                .collect();
            matrix(&serde_json::from_str(&format!("[{}]", rows.join(","))).unwrap())
        };
        (
            table("x.csv"),
            table("y.csv"),
            serde_json::from_str(&read("expected.json")).unwrap(),
        )
    })
}

fn matrix(rows: &Value) -> Mat<f64> {
    let rows: Vec<Vec<f64>> = serde_json::from_value(rows.clone()).unwrap();
    Mat::from_fn(rows.len(), rows[0].len(), |i, j| rows[i][j])
}

fn distance(ours: MatRef<'_, f64>, theirs: &Value) -> f64 {
    (ours - matrix(theirs)).norm_max()
}

fn start(expected: &Value) -> Value {
    json!({"standardize": false, "lambda_w": expected["lasso"]["lambda_w"], "lambda_omega": expected["glasso"]["lambda_omega"]})
}

#[test]
fn algorithm_2_matches_glmnet_and_glasso() {
    for (x, y, expected) in problems() {
        let mut settings = start(&expected);
        settings["method"] = json!("lasso");
        let model = fit(&x, &y, settings);
        assert!(distance(model.coefficient_matrix().as_ref(), &expected["lasso"]["w"]) < 1e-6);
        assert!(
            distance(
                MatRef::from_row_major_slice(model.intercept(), 1, y.ncols()),
                &json!([expected["lasso"]["intercept"]])
            ) < 1e-6
        );
        assert!(distance(model.precision(), &expected["glasso"]["omega"]) < 1e-6);

        let residuals = &y - &x * matrix(&expected["lasso"]["w"]);
        let lambda = expected["glasso"]["lambda_omega"].as_f64().unwrap();
        let (omega, _) =
            regweave::graphical_lasso(covariance(&residuals, &residuals).as_ref(), lambda, 1e-9)
                .unwrap();
        assert!(distance(omega.as_ref(), &expected["glasso"]["omega"]) < 1e-6);
    }
}

#[test]
fn algorithm_1_as_printed_matches_a_transcription() {
    for (x, y, expected) in problems() {
        let printed = &expected["algorithm1"];
        for steps in [0, 1, 5, 50] {
            let mut settings = start(&expected);
            ["coefs", "edges", "step_w", "step_omega"]
                .into_iter()
                .for_each(|key| settings[key] = printed[key].clone());
            settings["iterations"] = json!(steps);
            let (model, iterate) = (
                fit(&x, &y, settings),
                &printed["iterates"][steps.to_string()],
            );
            assert!(
                distance(model.coefficient_matrix().as_ref(), &iterate["w"]) < 1e-6,
                "W after {steps}"
            );
            assert!(
                distance(model.precision(), &iterate["omega"]) < 1e-6,
                "Ω after {steps}"
            );
        }
    }
}

fn penalized(x: &Mat<f64>, y: &Mat<f64>, expected: &Value, method: &str) -> regweave::Model {
    let (w, omega) = (
        &expected[method]["lambda_w"],
        &expected[method]["lambda_omega"],
    );
    fit(
        x,
        y,
        json!({"method": method, "standardize": false, "lambda_w": w, "lambda_omega": omega}),
    )
}

#[test]
fn mrce_matches_r() {
    for (x, y, expected) in problems() {
        let model = penalized(&x, &y, &expected, "mrce");
        assert!(distance(model.coefficient_matrix().as_ref(), &expected["mrce"]["w"]) < 1e-4);
        assert!(distance(model.precision(), &expected["mrce"]["omega"]) < 1e-4);
    }
}

#[test]
fn scggm_matches_mega_cggm() {
    for (x, y, expected) in problems() {
        let model = penalized(&x, &y, &expected, "scggm");
        let w = model.coefficient_matrix();
        assert!(distance(w.as_ref(), &expected["scggm"]["w"]) < 1e-5);
        assert!(distance(model.precision(), &expected["scggm"]["omega"]) < 1e-5);
        assert!(
            distance(
                (-w * model.precision()).as_ref(),
                &expected["scggm"]["theta"]
            ) < 1e-5
        );
    }
}

#[test]
fn without_a_background_bayes_matches_susie() {
    for ((x, y, _), name) in problems().into_iter().zip(["tall", "wide"]) {
        let text = std::fs::read_to_string(format!("tests/reference/{name}/susie.json")).unwrap();
        let expected: Value = serde_json::from_str(&text).unwrap();
        let mut settings = json!({"method": "bayes", "background": false, "tolerance": 1e-14});
        ["effects", "effect_variance", "noise_variance"]
            .iter()
            .for_each(|key| settings[key] = expected[key].clone());
        let model = fit(&x, &y.subcols(0, 1).to_owned(), settings);
        let (found, mut probabilities) = (
            model.report().findings.as_ref().unwrap(),
            Mat::zeros(1, x.ncols()),
        );
        found
            .probabilities
            .iter()
            .for_each(|&(j, _, probability)| probabilities[(0, j)] = probability);
        // Probabilities below 0.001 are not listed.
        assert!(
            distance(probabilities.as_ref(), &json!([expected["probabilities"]])) < 1.1e-3,
            "{name}"
        );
        assert!(
            distance(
                model.coefficient_matrix().transpose(),
                &json!([expected["coefficients"]])
            ) < 1e-4,
            "{name}"
        );
        let members = |set: &regweave::CredibleSet| {
            set.members.iter().map(|member| member.predictor).collect()
        };
        let sets: BTreeSet<BTreeSet<usize>> = found.sets.iter().map(members).collect();
        assert!(
            !sets.is_empty() && sets == serde_json::from_value(expected["sets"].clone()).unwrap(),
            "{name}"
        );
    }
}
