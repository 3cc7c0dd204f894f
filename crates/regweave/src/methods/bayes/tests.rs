//! The parts of `bayes` that its public results do not show.

use std::ops::ControlFlow;

use faer::Mat;
use proptest::prelude::*;
use regweave_datagen::Recipe;

use super::response::Response;
use super::turn::{Task, Turn};
use super::{Bayes, Posterior, targets};
use crate::background::Spectrum;
use crate::background::tests::{Allowance, with_sample};
use crate::data::{Data, Predictors};
use crate::options::{Method, Options};
use crate::progress::Monitor;
use crate::report::Parameters;

#[test]
fn an_x_too_large_to_rotate_or_decompose_gives_the_same_findings() {
    with_sample(120, 150, &[1], |sample, control| {
        let settings = Bayes::new(&Options::new(Method::Bayes)).settings(&Parameters::default());
        let fit = |decomposed, rotated| {
            let allowance = Allowance {
                decomposed,
                leading: 30,
                rotated,
            };
            let spectrum = Spectrum::within(sample, allowance).unwrap();
            let targets = targets(&spectrum);
            let posterior = Posterior::new(&spectrum, &targets, settings, control).unwrap();
            let weights = posterior.mean().unwrap().weights;
            let sets = posterior.into_findings().unwrap().0.sets;
            let leads: Vec<usize> = sets.iter().map(|set| set.members[0].predictor).collect();
            (weights, leads)
        };

        let (kept, kept_leads) = fit(3000, 1 << 20);
        assert!(kept_leads.len() >= 3);

        let (streamed, _) = fit(3000, 0);
        assert!((&kept - &streamed).norm_max() < 1e-8);

        let (leading, leading_leads) = fit(10, 0);
        assert!((&kept - &leading).norm_max() < 0.03);
        assert_eq!(kept_leads, leading_leads);
    });
}

#[test]
fn near_updates_save_passes_and_reach_the_same_fit() {
    with_sample(200, 600, &[], |sample, _| {
        let settings = Bayes::new(&Options::new(Method::Bayes)).settings(&Parameters::default());
        let spectrum = Spectrum::new(sample).unwrap();
        let targets = targets(&spectrum);
        let fit = |goes_near: bool| {
            let mut response = Response::new(&spectrum, settings, &targets[0].values, &[]);
            let mut passes = 0;
            for _ in 0..6 {
                let task = Task {
                    target: response.whitened.clone(),
                    least_noise: 0.0,
                };
                let mut turn = Turn::new(&mut response, task);
                while turn.is_open() {
                    if goes_near {
                        turn.approach().unwrap();
                    }
                    let products = spectrum.products(&[turn.probe()]).unwrap();
                    turn.update_broadly(products.col_as_slice(0)).unwrap();
                    passes += 1;
                }
            }
            (passes, response.residual)
        };

        let (all_passes, broad) = fit(false);
        let (fewer_passes, near) = fit(true);
        assert!(fewer_passes < all_passes);
        assert!(broad.iter().zip(near).all(|(a, b)| (a - b).abs() < 1e-6));
    });
}

/// The ELBO after each update of three broad sweeps and three narrow ones, at one level of the
/// background. It is `None` if a discount came into play, since that changes the ELBO itself.
fn course_of_elbo(response: &mut Response<'_>) -> Option<Vec<f64>> {
    let spectrum = response.spectrum;
    let mut course = Vec::new();
    for sweep in 0..6 {
        let task = Task {
            target: response.whitened.clone(),
            least_noise: 0.0,
        };
        let mut turn = Turn::new(response, task);
        course.push(turn.elbo());

        while sweep < 3 && turn.is_open() {
            let before = turn.elbo() - turn.gain;
            let products = spectrum.products(&[turn.probe()]).unwrap();
            turn.update_broadly(products.col_as_slice(0)).unwrap();
            if turn
                .response()
                .effects
                .iter()
                .any(|effect| !effect.discounts.is_empty())
            {
                return None;
            }

            assert!((turn.elbo() - turn.gain - before).abs() < 1e-6);
            course.push(turn.elbo());
        }
        if sweep >= 3 {
            turn.sweep_narrowly().unwrap();
            course.push(turn.elbo());
        }
    }
    Some(course)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 96,
        rng_seed: proptest::test_runner::RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_elbo_never_falls(
        rows in 30..120_usize,
        predictors in 8..200_usize,
        causes in 1..6_usize,
        level in 0..15_usize,
        gap_stride in 3..30_usize,
        seed in 0..1000_u64,
    ) {
        let mut recipe = Recipe::new(rows, predictors, 1);
        recipe.coefs_per_response = causes;
        let problem = recipe.generate(seed).unwrap();
        let has_gap = |row: usize| gap_stride < 12 && row.is_multiple_of(gap_stride);
        let y = Mat::from_fn(rows, 1, |row, _| if has_gap(row) { f64::NAN } else { problem.y[(row, 0)] });

        let options = Options { missing_responses: true, ..Options::new(Method::Bayes) };
        let monitor = Monitor::new(&|_| ControlFlow::Continue(()));
        let x = Predictors::Doubles(problem.x.as_ref());
        let data = Data::new(x, y.as_ref(), &options, &monitor).unwrap();
        let (sample, _) = data.samples(&[]).unwrap();
        let spectrum = Spectrum::new(&sample).unwrap();
        let targets = targets(&spectrum);

        let settings = Bayes::new(&options).settings(&Parameters::default());
        let mut response = Response::new(&spectrum, settings, &targets[0].values, &targets[0].missing);
        response.likelihoods = vec![1.0; spectrum.levels.len()];
        let prior: Vec<f64> = (0..spectrum.levels.len()).map(|index| f64::from(index == level)).collect();
        response.choose_background(&prior).unwrap();

        let course = course_of_elbo(&mut response);
        prop_assume!(course.is_some());
        let course = course.unwrap();
        prop_assert!(course.windows(2).all(|pair| pair[1] > pair[0] - 1e-7), "{course:?}");
        prop_assert!(response.effects.is_empty() || course[course.len() - 1] > course[0]);
    }
}
