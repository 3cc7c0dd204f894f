//! The targets that the benchmark must meet. Each is either a ratio of two measurements from the same run or
//! an amount of memory.

use super::cases::{
    Case, GIVEN, GIVEN_ALONE, GLASSO, LASSO, MRCE, PACKAGE, PASS, READER, SCGGM, SINGLE_LASSOS,
    TUNED, TUNED_ALONE, TUNED_BY_ROWS, TUNERS,
};
use super::{Measurement, Row};

pub(super) struct Target {
    pub text: String,
    /// The measured value. `None` if a case or a peer that it needs did not run.
    pub value: Option<f64>,
    pub bound: f64,
    /// True if the value must be at least `bound`, and false if it must be at most `bound`.
    pub is_floor: bool,
}

impl Target {
    pub fn at_least(bound: f64, text: impl Into<String>, value: Option<f64>) -> Self {
        Self {
            text: text.into(),
            value,
            bound,
            is_floor: true,
        }
    }

    pub fn at_most(bound: f64, text: impl Into<String>, value: Option<f64>) -> Self {
        Self {
            text: text.into(),
            value,
            bound,
            is_floor: false,
        }
    }

    pub fn is_met(&self) -> Option<bool> {
        self.value.map(|value| {
            if self.is_floor {
                value >= self.bound
            } else {
                value <= self.bound
            }
        })
    }
}

pub(super) fn find(rows: &[Row], case: &str, contestant: &str) -> Option<Measurement> {
    rows.iter()
        .find(|row| row.case == case && row.contestant == contestant)
        .map(|row| row.measurement)
}

pub(super) fn seconds(rows: &[Row], case: &str, contestant: &str) -> Option<f64> {
    Some(find(rows, case, contestant)?.seconds)
}

pub(super) fn error(rows: &[Row], case: &str, contestant: &str) -> Option<f64> {
    find(rows, case, contestant)?.error
}

pub(super) fn megabytes(rows: &[Row], case: &str, contestant: &str) -> Option<f64> {
    Some(find(rows, case, contestant)?.megabytes())
}

pub(super) fn ratio(above: Option<f64>, below: Option<f64>) -> Option<f64> {
    Some(above? / below?)
}

/// How many times as fast `ours` is as the fastest of `peers`.
pub(super) fn speedup(rows: &[Row], case: &str, peers: &[&str], ours: &str) -> Option<f64> {
    let times: Vec<f64> = peers
        .iter()
        .map(|peer| seconds(rows, case, peer))
        .collect::<Option<_>>()?;
    let fastest = times.into_iter().reduce(f64::min);
    ratio(fastest, seconds(rows, case, ours))
}

/// The targets of the simulated cases.
pub(super) fn targets(rows: &[Row]) -> Vec<Target> {
    let mut targets = against_peers(rows);
    targets.extend(in_passes(rows));
    targets.extend(of_glasso(rows));
    targets.extend(of_scaling(rows));
    targets.extend(of_fit_memory(rows));
    targets.extend(of_input(rows));
    targets
}

fn against_peers(rows: &[Row]) -> Vec<Target> {
    let mut targets = Vec::new();
    for (ours, bound) in [(GIVEN, 12.0), (LASSO, 15.0), (MRCE, 4.0), (SCGGM, 4.0)] {
        targets.push(against_single_lassos(rows, "large", ours, bound));
    }

    for (peer, bound) in TUNERS.into_iter().zip([20.0, 100.0]) {
        targets.push(Target::at_least(
            bound,
            format!("large: {TUNED}; times as fast as {peer}"),
            speedup(rows, "large", &[peer], TUNED),
        ));
        targets.push(Target::at_least(
            1.0,
            format!("large: {TUNED}; {peer}'s error ÷ ours"),
            ratio(error(rows, "large", peer), error(rows, "large", TUNED)),
        ));
    }

    for case in ["small", "medium"] {
        targets.push(against_single_lassos(rows, case, GIVEN, 3.0));
        targets.push(against_single_lassos(rows, case, LASSO, 3.0));
        targets.push(Target::at_least(
            3.0,
            format!("{case}: {TUNED}; times as fast as the fastest tuned peer"),
            speedup(rows, case, &TUNERS, TUNED),
        ));
    }
    targets
}

fn against_single_lassos(rows: &[Row], case: &str, ours: &str, bound: f64) -> Target {
    Target::at_least(
        bound,
        format!("{case}: {ours}; times as fast as the fastest single lasso"),
        speedup(rows, case, &SINGLE_LASSOS, ours),
    )
}

fn in_passes(rows: &[Row]) -> [Target; 2] {
    [TUNED, TUNED_BY_ROWS].map(|ours| {
        Target::at_most(
            22.0,
            format!("large: {ours}; time in passes"),
            ratio(seconds(rows, "large", ours), seconds(rows, "large", PASS)),
        )
    })
}

fn of_glasso(rows: &[Row]) -> Vec<Target> {
    let mut targets = Vec::new();
    for case in ["glasso-sparse", "glasso-dense"] {
        targets.push(Target::at_least(
            1.0,
            format!("{case}: times as fast as R's glasso"),
            speedup(rows, case, &["R glasso"], GLASSO),
        ));
        targets.push(Target::at_least(
            1.0,
            format!("{case}: R's violation of optimality ÷ ours"),
            ratio(error(rows, case, "R glasso"), error(rows, case, GLASSO)),
        ));
    }
    targets
}

/// How the time changes with more threads, and with ten times the predictors or rows.
fn of_scaling(rows: &[Row]) -> Vec<Target> {
    let mut targets = Vec::new();
    for (ours, alone) in [(GIVEN, GIVEN_ALONE), (TUNED, TUNED_ALONE)] {
        targets.push(Target::at_least(
            1.6,
            format!("large: {ours}; times as fast as on one thread"),
            speedup(rows, "large", &[alone], ours),
        ));
        for case in ["10d", "10n"] {
            targets.push(Target::at_most(
                12.0,
                format!("{case}: {ours}; time ÷ that at the medium size"),
                ratio(seconds(rows, case, ours), seconds(rows, "medium", ours)),
            ));
        }
    }
    targets
}

fn of_fit_memory(rows: &[Row]) -> Vec<Target> {
    let mut targets = Vec::new();
    for ours in [TUNED, TUNED_BY_ROWS] {
        targets.push(Target::at_most(
            Case::new("large").megabytes() / 4.0 + 100.0,
            format!("large: {ours}; MB beyond X"),
            megabytes(rows, "large", ours),
        ));
    }

    let of_x = Case::new("genomics").megabytes();
    targets.push(Target::at_most(
        2000.0,
        format!("genomics: {TUNED}; MB with X"),
        megabytes(rows, "genomics", TUNED).map(|used| used + of_x),
    ));
    targets
}

/// The cost of taking in data, from a CSV file and from Python.
fn of_input(rows: &[Row]) -> Vec<Target> {
    let mut targets = vec![
        Target::at_least(
            1.0,
            "csv: times as fast as pandas",
            speedup(rows, "csv", &["pandas"], READER),
        ),
        Target::at_most(
            2.5,
            "csv: peak memory ÷ the matrix",
            memory_over_x(rows, "csv", READER),
        ),
    ];
    for ours in PACKAGE {
        targets.push(Target::at_most(
            0.25,
            format!("2gb: {ours}; added memory ÷ X"),
            memory_over_x(rows, "2gb", ours),
        ));
    }
    targets
}

fn memory_over_x(rows: &[Row], case: &'static str, contestant: &str) -> Option<f64> {
    Some(megabytes(rows, case, contestant)? / Case::new(case).megabytes())
}
