//! The fit of a fold or a half depends on its own rows alone.

use std::ops::ControlFlow;

use faer::Mat;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use regweave_datagen::Recipe;
use serde_json::{Value, json};

use super::pipeline::estimate;
use super::plan::Plan;
use crate::data::{Data, Predictors};
use crate::limits::needs_dense_noise;
use crate::methods::{Job, Purpose};
use crate::options::{Options, Split};
use crate::progress::{Control, Event, Monitor};
use crate::report::Warning;
use crate::tuning::parts;

const ROWS: usize = 60;
const PREDICTORS: usize = 6;
/// More responses than are fitted together.
const MANY: usize = 501;

/// Settings of every method that leave nothing to tune.
fn every_method() -> [Value; 7] {
    let penalized = |method| json!({"method": method, "lambda_w": 0.4, "lambda_omega": 0.7});
    [
        json!({"method": "iht", "threshold": 8.0}),
        json!({"method": "bayes"}),
        json!({"method": "blend"}),
        penalized("lasso"),
        penalized("mrce"),
        penalized("scggm"),
        penalized("amcr"),
    ]
}

struct Fitted {
    w: Mat<f64>,
    precision: Mat<f64>,
    has_blocks: bool,
}

/// The fit of the split's training rows.
fn fit_rows(x: &Mat<f64>, y: &Mat<f64>, options: &Options, split: &Split) -> Fitted {
    let observer = |_: Event<'_>| ControlFlow::Continue(());
    let monitor = Monitor::new(&observer);
    let plan = Plan::resolve(options);
    let data = Data::new(
        Predictors::Doubles(x.as_ref()),
        y.as_ref(),
        options,
        &monitor,
    )
    .unwrap();
    let (_, samples) = data.samples(std::slice::from_ref(split)).unwrap();

    let control = Control {
        tolerance: options.tolerance,
        max_iterations: options.max_iterations,
        is_exact: true,
        monitor: &monitor,
    };
    let mut job = Job {
        sample: &samples[0],
        folds: &[],
        given: plan.given,
        purpose: Purpose::Half,
        control: control.rough(),
    };
    job.given.hidden = super::hidden::count(&plan, &job).unwrap();
    let solution = estimate(&plan, &job, 1.0).unwrap();

    let mut w = Mat::zeros(x.ncols(), y.ncols());
    for entry in &solution.coefficients {
        w[(entry.predictor, entry.response)] = entry.value;
    }
    let warnings = &solution.course.log.warnings;
    Fitted {
        w,
        precision: solution.noise.network.dense(),
        has_blocks: warnings
            .iter()
            .any(|warning| matches!(warning, Warning::Blocks(_))),
    }
}

/// Fits some rows before and after the others are replaced. A fold holds those out, and a half does not.
fn check_every_method(responses: usize, is_fold: bool, seed: u64) {
    let mut recipe = Recipe::new(ROWS, PREDICTORS, responses);
    recipe.coefs_per_response = 2;
    let problem = recipe.generate(seed).unwrap();
    let other = recipe.generate(seed + 1).unwrap();

    let [train, outside] = parts(ROWS, 2, seed).try_into().unwrap();
    let replaced = |own: &Mat<f64>, other: &Mat<f64>| {
        Mat::from_fn(ROWS, own.ncols(), |row, column| {
            if outside.contains(&row) {
                2.0 * other[(row, column)] + 1.0
            } else {
                own[(row, column)]
            }
        })
    };
    let changed_x = replaced(&problem.x, &other.x);
    let changed_y = replaced(&problem.y, &other.y);
    let test = if is_fold { outside.clone() } else { Vec::new() };
    let split = Split { train, test };

    for settings in every_method() {
        let options: Options = serde_json::from_value(settings.clone()).unwrap();
        let before = fit_rows(&problem.x, &problem.y, &options, &split);
        let after = fit_rows(&changed_x, &changed_y, &options, &split);

        assert_eq!(
            before.has_blocks,
            responses == MANY && needs_dense_noise(&options),
            "{settings}"
        );
        assert!(before.w.norm_max() > 0.1, "{settings}");
        assert!((&before.w - &after.w).norm_max() < 1e-6, "{settings}");
        let shift = (&before.precision - &after.precision).norm_max();
        assert!(shift < 1e-6 * before.precision.norm_max(), "{settings}");
    }
}

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Default::default()
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn other_rows_leave_a_fit_unchanged(responses in 2..9_usize, is_fold: bool, seed in 0..1000_u64) {
        check_every_method(responses, is_fold, seed);
    }
}

proptest! {
    #![proptest_config(seeded(1))]

    #[test]
    fn other_rows_leave_a_fit_of_many_responses_unchanged(seed in 0..1000_u64) {
        check_every_method(MANY, false, seed);
    }
}
