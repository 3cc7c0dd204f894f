//! The targets that the benchmark must meet. Each is either a ratio of two measurements from the same run or
//! an amount of memory.

use super::cases::{
    Case, GIVEN, GIVEN_ALONE, GLASSO, LASSO, MRCE, PACKAGE, READER, SCGGM, TUNED, TUNED_ALONE,
    TUNED_BY_ROWS,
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

pub(super) fn targets(rows: &[Row]) -> Vec<Target> {
    let ratio = |of: fn(Measurement) -> Option<f64>, case: &str, above: &[&str], below: &str| {
        let above: Option<Vec<f64>> = above
            .iter()
            .map(|name| of(find(rows, case, name)?))
            .collect();
        Some(above?.into_iter().reduce(f64::min)? / of(find(rows, case, below)?)?)
    };
    let speedup = |case: &str, peers: &[&str], ours: &str| {
        ratio(|found| Some(found.seconds), case, peers, ours)
    };
    let accuracy =
        |case: &str, peers: &[&str], ours: &str| ratio(|found| found.error, case, peers, ours);
    let megabytes = |case: &str, contestant: &str| Some(find(rows, case, contestant)?.memory / 1e6);
    let size = |case| Case::new(case).size() / 1e6;
    let at_least = |bound: f64, text: String, value| Target {
        text,
        value,
        bound,
        is_floor: true,
    };
    let at_most = |bound: f64, text: String, value| Target {
        text,
        value,
        bound,
        is_floor: false,
    };
    let (lassos, tuners) = (["scikit-learn", "skglm"], ["abess", "cv.glmnet"]);

    let mut all = Vec::new();
    let single = |case: &str, ours: &str, bound| {
        at_least(
            bound,
            format!("{case}: {ours}; times as fast as the fastest single lasso"),
            speedup(case, &lassos, ours),
        )
    };
    all.extend(
        [(GIVEN, 12.0), (LASSO, 15.0), (MRCE, 4.0), (SCGGM, 4.0)]
            .map(|(ours, bound)| single("large", ours, bound)),
    );
    for (peer, bound) in tuners.into_iter().zip([20.0, 100.0]) {
        all.push(at_least(
            bound,
            format!("large: {TUNED}; times as fast as {peer}"),
            speedup("large", &[peer], TUNED),
        ));
        all.push(at_least(
            1.0,
            format!("large: {TUNED}; {peer}'s error ÷ ours"),
            accuracy("large", &[peer], TUNED),
        ));
    }
    for case in ["small", "medium"] {
        all.extend([GIVEN, LASSO].map(|ours| single(case, ours, 3.0)));
        all.push(at_least(
            3.0,
            format!("{case}: {TUNED}; times as fast as the fastest tuned peer"),
            speedup(case, &tuners, TUNED),
        ));
    }
    for case in ["glasso-sparse", "glasso-dense"] {
        all.push(at_least(
            1.0,
            format!("{case}: times as fast as R's glasso"),
            speedup(case, &["R glasso"], GLASSO),
        ));
        all.push(at_least(
            1.0,
            format!("{case}: R's violation of optimality ÷ ours"),
            accuracy(case, &["R glasso"], GLASSO),
        ));
    }
    for (ours, alone) in [(GIVEN, GIVEN_ALONE), (TUNED, TUNED_ALONE)] {
        all.push(at_least(
            1.6,
            format!("large: {ours}; times as fast as on one thread"),
            speedup("large", &[alone], ours),
        ));
        all.extend(["10d", "10n"].map(|case| {
            let growth = find(rows, case, ours)
                .zip(find(rows, "medium", ours))
                .map(|(big, base)| big.seconds / base.seconds);
            at_most(
                12.0,
                format!("{case}: {ours}; time ÷ that at the medium size"),
                growth,
            )
        }));
    }
    all.extend([TUNED, TUNED_BY_ROWS].map(|ours| {
        at_most(
            size("large") / 4.0 + 100.0,
            format!("large: {ours}; MB beyond X"),
            megabytes("large", ours),
        )
    }));
    all.push(at_most(
        2000.0,
        format!("genomics: {TUNED}; MB with X"),
        megabytes("genomics", TUNED).map(|used| used + size("genomics")),
    ));
    all.push(at_least(
        1.0,
        "csv: times as fast as pandas".into(),
        speedup("csv", &["pandas"], READER),
    ));
    all.push(at_most(
        2.5,
        "csv: peak memory ÷ the matrix".into(),
        megabytes("csv", READER).map(|used| used / size("csv")),
    ));
    all.extend(PACKAGE.map(|ours| {
        at_most(
            0.25,
            format!("2gb: {ours}; added memory ÷ X"),
            megabytes("2gb", ours).map(|used| used / size("2gb")),
        )
    }));
    all
}
