//! What the findings of `bayes` and the weights of `blend` mean.

use regweave::faer::Mat;
use regweave::{Findings, Model, Warning};
use regweave_datagen::{Graph, Recipe};
use serde_json::json;

use crate::common::*;

fn found(model: &Model) -> &Findings {
    model.report().findings.as_ref().unwrap()
}

#[test]
fn copies_of_a_cause_share_one_set_and_split_its_probability() {
    let problem = simulate(200, 60, 1, 0, 0);
    let copy = |i: usize, j: usize| match j {
        20 => 2.0 - problem.x[(i, 5)],
        41 => 3.0 * problem.x[(i, 5)],
        _ => problem.x[(i, j)],
    };
    let (x, y) = (
        Mat::from_fn(200, 60, copy),
        Mat::from_fn(200, 1, |i, _| problem.y[(i, 0)] + problem.x[(i, 5)]),
    );
    let model = fit(&x, &y, json!({"method": "bayes"}));
    let [set] = &found(&model).sets[..] else {
        panic!("{:?}", found(&model).sets)
    };
    assert_eq!(
        set.members
            .iter()
            .map(|member| member.predictor)
            .collect::<Vec<_>>(),
        [5, 20, 41]
    );
    for (member, effect) in set.members.iter().zip([1.0, -1.0, 1.0 / 3.0]) {
        assert!(
            (member.probability - 1.0 / 3.0).abs() < 0.01
                && (member.effect - effect).abs() < 3.0 * member.sd
        );
    }
}

#[test]
fn effects_lie_within_their_deviations_and_sets_are_true_even_with_gaps_and_close_ties() {
    for (band, share_missing) in [(0.4, 0), (0.49, 0), (0.49, 5)] {
        let mut recipe = Recipe::new(250, 400, 24);
        (recipe.graph, recipe.band_value, recipe.coefs_per_response) = (Graph::Band, band, 4);
        let problem = recipe.generate(1).unwrap();
        let is_missing = |i: usize, k: usize| {
            share_missing > 0 && (i * i + 3 * k * i + k).is_multiple_of(share_missing)
        };
        let y = Mat::from_fn(250, 24, |i, k| {
            if is_missing(i, k) {
                f64::NAN
            } else {
                problem.y[(i, k)]
            }
        });
        let (model, w) = (
            fit(
                &problem.x,
                &y,
                json!({"method": "bayes", "missing_responses": true}),
            ),
            truth(&problem),
        );
        let sets = &found(&model).sets;
        let causes = sets.iter().filter_map(|set| {
            set.members
                .iter()
                .map(|member| (member, w[(member.predictor, set.response)]))
                .find(|pair| pair.1 != 0.0)
        });
        let scores: Vec<f64> = causes
            .map(|(member, value)| (member.effect - value) / member.sd)
            .collect();
        let spread = (scores.iter().map(|z| z * z).sum::<f64>() / scores.len() as f64).sqrt();
        assert!(
            sets.len() > 30 && scores.len() as f64 > 0.94 * sets.len() as f64,
            "{band}, {share_missing}: {} of {}",
            scores.len(),
            sets.len()
        );
        assert!((0.7..1.6).contains(&spread), "{spread}");
    }
}

/// Responses that are nearly copies of each other must not talk each other into an effect.
#[test]
fn shared_noise_makes_no_findings() {
    let problem = simulate(150, 500, 41, 0, 1);
    let y = Mat::from_fn(150, 40, |i, k| 3.0 * problem.y[(i, 40)] + problem.y[(i, k)]);
    assert!(
        found(&fit(&problem.x, &y, json!({"method": "bayes"})))
            .sets
            .len()
            <= 2
    );
}

#[test]
fn the_shares_of_the_sets_and_the_background_are_those_planted() {
    let mut recipe = Recipe::new(600, 300, 4);
    (
        recipe.coefs_per_response,
        recipe.min_coef,
        recipe.max_coef,
        recipe.correlation,
    ) = (300, 0.04, 0.04, 0.0);
    let problem = recipe.generate(2).unwrap();
    // The variances are 0.48 for the background, 0.5 for the noise and 1 for the effect.
    let y = Mat::from_fn(600, 4, |i, k| problem.y[(i, k)] + problem.x[(i, k)]);
    let model = fit(&problem.x, &y, json!({"method": "bayes"}));
    assert_eq!(found(&model).sets.len(), 4);
    assert!(
        found(&model)
            .explained_by_sets
            .iter()
            .all(|share| (share - 0.5).abs() < 0.08)
    );
    assert!(
        found(&model)
            .explained_by_background
            .iter()
            .map(|share| share - 0.24)
            .sum::<f64>()
            .abs()
            < 4.0 * 0.03,
        "{:?}",
        found(&model).explained_by_background
    );
}

#[test]
fn a_blend_follows_the_member_that_suits_the_data_and_keeps_the_findings_of_bayes() {
    // `bayes` does well on both kinds of data, so its weight would not show that the blend tells them apart.
    for (coefs, size, suited) in [(3, 1.0, "iht"), (120, 0.1, "ridge")] {
        let mut recipe = Recipe::new(150, 120, 6);
        (recipe.coefs_per_response, recipe.min_coef, recipe.max_coef) = (coefs, size, size);
        let problem = recipe.generate(0).unwrap();
        let [model, bayes] =
            ["blend", "bayes"].map(|method| fit(&problem.x, &problem.y, json!({"method": method})));
        let blend = model.report().blend.as_ref().unwrap();

        let total: f64 = blend.members.iter().map(|member| member.weight).sum();
        assert!((total - 1.0).abs() < 1e-9, "{blend:?}");
        let suited = blend.members.iter().find(|member| member.name == suited);
        assert!(suited.unwrap().weight > 0.8, "{blend:?}");

        assert!(
            blend
                .members
                .iter()
                .all(|member| blend.error <= member.error * (1.0 + 1e-6))
        );
        assert_eq!(found(&model), found(&bayes));
    }
}

#[test]
fn iht_warns_only_when_its_coefficients_are_not_findings() {
    for (coefs, size, is_warned) in [(3, 1.0, false), (60, 0.12, true)] {
        let mut recipe = Recipe::new(100, 150, 8);
        (recipe.coefs_per_response, recipe.min_coef, recipe.max_coef) = (coefs, size, size);
        let problem = recipe.generate(1).unwrap();
        let model = fit(&problem.x, &problem.y, json!({}));
        assert_eq!(
            model.report().warnings.contains(&Warning::PredictionOnly),
            is_warned
        );
    }
}

#[test]
fn a_dense_model_is_stored_compactly_and_whole() {
    let problem = simulate(60, 400, 5, 400, 0);
    let model = fit(
        &problem.x,
        &problem.y,
        json!({"method": "bayes", "effects": 0}),
    );
    let mut stored = serde_json::to_value(&model).unwrap();
    assert!(model.coefficients().len() > 1000 && stored.to_string().len() < 16 * 400 * 5);
    assert_eq!(
        serde_json::from_value::<Model>(stored.clone()).unwrap(),
        model
    );
    stored["dense"]["coefficients"] = json!("AAAA");
    assert!(serde_json::from_value::<Model>(stored).is_err());
}

#[test]
fn a_shared_background_is_predicted_better_than_by_each_response_alone() {
    let shared = simulate(150, 100, 1, 100, 0);
    let signal = &shared.x * truth(&shared);
    let size = 0.4 * 150.0_f64.sqrt() / signal.norm_l2();
    let mut recipe = Recipe::new(150, 12, 1);
    recipe.correlation = 0.0;
    let own = recipe.generate(1).unwrap().x;
    let y = Mat::from_fn(150, 12, |i, k| size * signal[(i, 0)] + own[(i, k)]);
    let [together, apart] = [json!(null), json!(0)].map(|edges| {
        let model = fit(
            &shared.x,
            &y,
            json!({"method": "bayes", "effects": 0, "edges": edges}),
        );
        (model.coefficient_matrix() - Mat::from_fn(100, 12, |j, _| size * truth(&shared)[(j, 0)]))
            .norm_l2()
    });
    assert!(together < 0.95 * apart, "{together} {apart}");
}

#[test]
fn a_wide_table_gets_a_background_and_a_ridge_member_only_if_it_has_one() {
    // In the second case, 1,200 tiny effects have half of the variance.
    for (coefs, size, has_background) in [(3, 1.0, false), (1200, 0.02, true)] {
        let mut recipe = Recipe::new(500, 1200, 3);
        recipe.coefs_per_response = coefs;
        recipe.min_coef = size;
        recipe.max_coef = size;
        recipe.correlation = 0.0;
        let problem = recipe.generate(0).unwrap();

        let model = fit(&problem.x, &problem.y, json!({"method": "blend"}));
        let members = &model.report().blend.as_ref().unwrap().members;
        let has_ridge = members.iter().any(|member| member.name == "ridge");
        assert_eq!(has_ridge, has_background);

        let share = found(&model).explained_by_background.iter().sum::<f64>() / 3.0;
        let planted = if has_background { 0.5 } else { 0.0 };
        assert!((share - planted).abs() < 0.15, "{share}");
        assert_eq!(found(&model).sets.len(), if has_background { 0 } else { 9 });
    }
}
