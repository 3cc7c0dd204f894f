//! The items of `regweave`.

use std::fmt::Display;
use std::ops::ControlFlow;
use std::str::FromStr;

use regweave::faer::{Mat, MatMut, MatRef};
use regweave::{
    Autoregression, Candidate, Coefficient, Edge, Error, Event, Factor, Family, Folds, Iterate,
    Method, Model, Options, Parameters, Prediction, Report, Split, Stability, Status, Tuning,
    Warning,
};

use crate::{Data, Stored};

type Matrix<'a> = MatRef<'a, f64>;
type Result<T> = std::result::Result<T, Error>;

items! {
    regweave::MAX_ROWS => usize;
    regweave::MAX_PREDICTORS => usize;
    regweave::MAX_RESPONSES => usize;
    regweave::fit => fn(Matrix, Matrix, &Options) -> Result<Model>;
    regweave::memory_needed => fn(usize, usize, usize, &Options) -> Result<u64>;
    regweave::graphical_lasso => fn(Matrix, f64, f64) -> Result<(Mat<f64>, Status)>;
    regweave::complete_rows => fn(Matrix) -> Vec<usize>;
    regweave::observed_means => fn(Matrix) -> Vec<f64>;
    regweave::fill_missing => fn(MatMut<f64>, &[f64]) -> usize;
}

// The limits may rise, but they may not fall.
const _: () = assert!(regweave::MAX_ROWS >= 100_000_000);
const _: () = assert!(regweave::MAX_PREDICTORS >= 20_000_000);
const _: () = assert!(regweave::MAX_RESPONSES >= 20_000);

// A function pointer has every trait, so only a generic caller shows that no bound was added.
fn _fit_observed(
    x: Matrix,
    y: Matrix,
    options: &Options,
    observer: impl Fn(Event<'_>) -> ControlFlow<()> + Sync,
) -> Result<Model> {
    regweave::fit_observed(x, y, options, observer)
}

const _: fn(Event) = |event| match event {
    Event::Tuning { scored, .. } => _ = [scored, 0_usize],
    Event::Iterate(iterate) => {
        let iterate: Iterate = iterate;
        let _: (usize, f64) = (iterate.index(), iterate.objective());
        let _: (Vec<Coefficient>, Mat<f64>) = (iterate.coefficients(), iterate.precision());
    }
    _ => {}
};
unit_variants!(Event: Working);
implements!(Event, Iterate => Send + Sync);

implements!(Error => Data + PartialEq + std::error::Error);
unit_variants!(Error: Cancelled);
items! {
    Error::Shape => fn(String) -> Error;
    Error::Tuning => fn(String) -> Error;
    |name, reason| Error::Option { name, reason } => fn(&'static str, String) -> Error;
    |matrix, row, column, value| Error::Value { matrix, row, column, value }
        => fn(&'static str, usize, usize, f64) -> Error;
}

implements!(Method => Data + Stored + Copy + Default + Eq + Display + FromStr<Err = Error>);
unit_variants!(Method: Iht, Lasso, Mrce, Scggm, Amcr);
implements!(Split, Folds => Data + Stored + Eq);
implements!(Options => Data + Stored + Default + PartialEq);
items! {
    Method::ALL => &[Method];
    Method::name => fn(Method) -> &'static str;
    |train, test| Split { train, test } => fn(Vec<usize>, Vec<usize>) -> Split;
    Folds::Random => fn(usize) -> Folds;
    Folds::TimeOrdered => fn(usize) -> Folds;
    Folds::Given => fn(Vec<Split>) -> Folds;
    Folds::count => fn(&Folds) -> usize;
    Options::new => fn(Method) -> Options;
    Options::validate => fn(&Options) -> Result<()>;
}
fields!(Options {
    method: Method,
    coefs: Option<usize>,
    edges: Option<usize>,
    lambda_w: Option<f64>,
    lambda_omega: Option<f64>,
    iterations: Option<usize>,
    step_w: Option<f64>,
    step_omega: Option<f64>,
    resample: bool,
    keep: Vec<usize>,
    missing_responses: bool,
    stability: usize,
    standardize: bool,
    folds: Folds,
    seed: u64,
    tolerance: f64,
    max_iterations: usize,
    threads: Option<usize>,
});

implements!(Model => Data + Stored + PartialEq);
implements!(Coefficient => Data + Stored + Copy + PartialEq);
implements!(Edge => Data + Copy + PartialEq);
implements!(Prediction => Data + PartialEq);
items! {
    Model::predictor_count => fn(&Model) -> usize;
    Model::response_count => fn(&Model) -> usize;
    Model::coefficients => fn(&Model) -> &[Coefficient];
    Model::standardized_coefficients => fn(&Model) -> &[f64];
    Model::coefficient_matrix => fn(&Model) -> Mat<f64>;
    Model::intercept => fn(&Model) -> &[f64];
    Model::precision => fn(&Model) -> Matrix;
    Model::edges => fn(&Model) -> Vec<Edge>;
    Model::report => fn(&Model) -> &Report;
    Model::predict => fn(&Model, Matrix) -> Result<Mat<f64>>;
    Model::predict_given => fn(&Model, Matrix, Matrix) -> Result<Prediction>;
    Prediction::interval => fn(&Prediction, f64) -> Result<(Mat<f64>, Mat<f64>)>;
    |predictor, response, value| Coefficient { predictor, response, value }
        => fn(usize, usize, f64) -> Coefficient;
}
fields!(Edge {
    row: usize,
    column: usize,
    value: f64,
    partial_correlation: f64
});
fields!(Prediction { mean: Mat<f64>, deviation: Mat<f64> });

implements!(Report, Tuning, Candidate, Stability => Data + Stored + PartialEq);
implements!(Parameters => Data + Stored + Copy + Default + PartialEq);
implements!(Status, Family => Data + Stored + Copy + Eq + Display);
unit_variants!(Status: Converged, Stopped, IterationLimit, Diverged);
unit_variants!(Family: Lasso, Converged, EarlyStopped, Penalized);
fields!(Report {
    method: Method,
    rows: usize,
    parameters: Parameters,
    status: Status,
    iterations: usize,
    r_squared: Vec<f64>,
    kept: Vec<usize>,
    missing_responses: usize,
    stability: Option<Stability>,
    tuning: Option<Tuning>,
    warnings: Vec<Warning>,
});
fields!(Parameters {
    coefs: Option<usize>,
    edges: Option<usize>,
    lambda_w: Option<f64>,
    lambda_omega: Option<f64>,
    iterations: Option<usize>,
    threshold: Option<f64>,
});
fields!(Tuning { folds: usize, curve: Vec<Candidate>, chosen: Option<usize>, mean_error: f64 });
fields!(Candidate { family: Family, parameters: Parameters, error: Option<f64>, standard_error: Option<f64> });
fields!(Stability { refits: usize, coefficients: Vec<(usize, usize, f64)>, edges: Vec<(usize, usize, f64)> });
items! {
    Parameters::fill => fn(&Parameters, &Options) -> Options;
    Tuning::error => fn(&Tuning) -> f64;
    Tuning::lasso_error => fn(&Tuning) -> Option<f64>;
    Stability::of_coefficient => fn(&Stability, usize, usize) -> f64;
    Stability::of_edge => fn(&Stability, usize, usize) -> f64;
}

implements!(Warning => Data + Stored + Eq + Display);
unit_variants!(Warning: FewRows, NoSignal);
items! {
    Warning::ConstantPredictors => fn(Vec<usize>) -> Warning;
    Warning::ConstantResponses => fn(Vec<usize>) -> Warning;
    Warning::DuplicatePredictors => fn(Vec<usize>) -> Warning;
    Warning::CollinearResponses => fn(Vec<usize>) -> Warning;
    Warning::ExactFit => fn(Vec<usize>) -> Warning;
    Warning::FewerFolds => fn(usize) -> Warning;
    Warning::BudgetTooLarge => fn(String) -> Warning;
    Warning::EdgeOfSearch => fn(String) -> Warning;
    Warning::FailedCandidates => fn(usize) -> Warning;
    Warning::NotConverged => fn(Status) -> Warning;
    Warning::describe => fn(&Warning, &[String], &[String]) -> String;
}

implements!(Factor => Data + Stored + Eq);
implements!(Autoregression => Data + Stored + Copy + Eq);
fields!(Factor { name: String, levels: Vec<String> });
fields!(Autoregression {
    lags: usize,
    log_returns: bool
});
items! {
    Factor::new => fn(&str, &[String]) -> Result<Factor>;
    Factor::column_names => fn(&Factor) -> Vec<String>;
    Factor::encode => fn(&Factor, &[String]) -> Result<Mat<f64>>;
    Autoregression::new => fn(usize, bool) -> Autoregression;
    Autoregression::tables => fn(Autoregression, Matrix) -> Result<(Mat<f64>, Mat<f64>)>;
    Autoregression::predictor_names => fn(Autoregression, &[String]) -> Vec<String>;
    Autoregression::options => fn(Autoregression, &Options) -> Options;
    Autoregression::forecast => fn(Autoregression, &Model, Matrix, usize) -> Result<Mat<f64>>;
}

/// Stored models hold these names, and the fixtures cannot show every warning and status.
#[test]
fn every_stored_name_of_a_variant_is_read_and_written() {
    fn round_trip<T: Stored>(text: &str) {
        let variants: Vec<T> = serde_json::from_str(text).unwrap();
        assert_eq!(
            serde_json::to_value(variants).unwrap(),
            text.parse::<serde_json::Value>().unwrap()
        );
    }
    round_trip::<Method>(r#"["iht", "lasso", "mrce", "scggm", "amcr"]"#);
    round_trip::<Status>(r#"["converged", "stopped", "iteration_limit", "diverged"]"#);
    round_trip::<Family>(r#"["lasso", "converged", "early_stopped", "penalized"]"#);
    round_trip::<Folds>(
        r#"[{"random": 5}, {"time_ordered": 2}, {"given": [{"train": [0], "test": [1]}]}]"#,
    );
    round_trip::<Warning>(
        r#"[{"constant_predictors": [0]}, {"constant_responses": [0]}, {"duplicate_predictors": [0]},
            {"collinear_responses": [0]}, {"exact_fit": [0]}, "few_rows", {"fewer_folds": 2},
            {"budget_too_large": "coefs"}, {"edge_of_search": "lambda_w"}, {"failed_candidates": 1},
            "no_signal", {"not_converged": "diverged"}]"#,
    );
}
