//! `cargo xtask` as a researcher runs it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::time::{Duration, Instant};

use experiments::{Record, State};
use serde_json::Value;

const TINY: &str = include_str!("../../experiments/tests/fixtures/v1.toml");

/// The longest that a test waits for a process.
const DEADLINE: Duration = Duration::from_secs(300);

/// Runs a command to its end. One that passes the deadline is killed, and the test fails.
fn finish(command: Command) -> Output {
    let line = format!("{command:?}");
    let output = assert_cmd::Command::from_std(command)
        .timeout(DEADLINE)
        .output()
        .unwrap();
    assert!(
        output.status.code().is_some(),
        "{line} crashed or passed its deadline: {output:?}"
    );
    output
}

/// Checks a condition at each interval, and returns whether it held before the deadline.
fn comes_true(interval: Duration, mut condition: impl FnMut() -> bool) -> bool {
    let start = Instant::now();
    while start.elapsed() < DEADLINE {
        std::thread::sleep(interval);
        if condition() {
            return true;
        }
    }
    false
}

/// A folder with `tiny.toml` in it. Its name would break a careless shell script.
struct Desk(tempfile::TempDir);

impl Desk {
    fn new(config: &str) -> Self {
        let desk = Self(
            tempfile::Builder::new()
                .prefix("it's $a `desk` ")
                .tempdir()
                .unwrap(),
        );
        desk.write("tiny.toml", config);
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_xtask"));
        command
            .current_dir(self.0.path())
            .args(line.split(' '))
            .args(["tiny.toml", "--results", "results"]);
        command.args(
            ["--cache", "cache"]
                .iter()
                .filter(|_| !line.starts_with("check")),
        );
        command
    }

    /// Whether it succeeded, and all that it printed.
    fn xtask(&self, line: &str) -> (bool, String) {
        let output = finish(self.command(line));
        (
            output.status.success(),
            String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
        )
    }

    fn succeeds(&self, line: &str) -> String {
        let (success, text) = self.xtask(line);
        assert!(success, "{line}: {text}");
        text
    }

    fn fails(&self, line: &str, expected: &str) {
        let (success, text) = self.xtask(line);
        assert!(!success && text.contains(expected), "{line}: {text}");
    }

    fn records(&self) -> Vec<Record> {
        Record::read_all(&self.path("results/tiny/records.jsonl")).unwrap()
    }

    fn results(&self) -> Vec<Value> {
        self.records().iter().map(Record::result).collect()
    }

    fn cached(&self) -> Vec<PathBuf> {
        let entries = self
            .path("cache/cells")
            .read_dir()
            .into_iter()
            .flatten()
            .flatten();
        entries
            .filter(|entry| !entry.file_name().to_string_lossy().starts_with(".partial-"))
            .map(|entry| entry.path())
            .collect()
    }
}

fn plain_results(config: &str) -> Vec<Value> {
    let desk = Desk::new(config);
    desk.succeeds("run");
    desk.results()
}

/// Changes the estimation error of the first record in a file by 1%.
fn alter(path: &Path) {
    let text = fs::read_to_string(path).unwrap();
    let (first, rest) = text.split_once('\n').unwrap_or((&text, ""));
    let mut record: Value = serde_json::from_str(first).unwrap();
    let error = &mut record["metrics"]["estimation_error"];
    *error = (error.as_f64().unwrap() * 1.01).into();
    fs::write(path, format!("{record}\n{rest}")).unwrap();
}

#[test]
fn a_run_writes_its_results_and_they_pass_the_check() {
    let desk = Desk::new(TINY);
    assert!(desk.succeeds("run").contains("| Lasso lambda\\_w=0.2"));
    assert!(
        [
            "table.md",
            "table.csv",
            "table.tex",
            "curve.svg",
            "curve.png"
        ]
        .iter()
        .all(|file| desk.path("results/tiny").join(file).exists())
    );
    let page = fs::read_to_string(desk.path("results/index.html")).unwrap();
    assert!(page.contains("Known &lt;sparsity&gt;") && !page.contains("<sparsity>"));
    assert!(
        desk.succeeds("check --full")
            .contains("3 passed, 0 failed, 0 skipped")
    );
}

#[test]
fn the_check_fails_on_an_altered_record_whatever_it_samples() {
    let desk = Desk::new(TINY);
    desk.succeeds("run");
    alter(&desk.path("results/tiny/records.jsonl"));
    (0..3).for_each(|seed| {
        desk.fails(
            &format!("check --seed {seed}"),
            "does not match the records",
        )
    });
}

#[test]
fn the_check_fails_on_a_violated_claim_and_on_a_changed_config() {
    let desk = Desk::new(TINY);
    desk.succeeds("run");
    for (from, to, expected) in [
        ("at_most = 0.9", "at_most = 0.01", "VIOLATED"),
        (
            "test.ratio",
            "refuted = true\ntest.ratio",
            "MARKED AS REFUTED",
        ),
        (
            "test.ratio",
            "metric = \"precision_error\"\ntest.ratio",
            "CANNOT BE TESTED",
        ),
        ("min_coef = 0.5", "min_coef = 0.6", "run it again"),
    ] {
        desk.write("tiny.toml", &TINY.replace(from, to));
        desk.fails("check", expected);
    }
}

/// The stored results agree with each other, but come from a method that gave other numbers.
#[test]
fn the_check_fails_when_a_method_returns_other_numbers() {
    let desk = Desk::new(TINY);
    desk.succeeds("run");
    desk.cached().iter().for_each(|path| alter(path));
    assert!(
        desk.succeeds("run")
            .contains("24 of 24 cells are in the cache")
    );
    desk.fails("check", "metrics.estimation_error is stored as");
}

#[test]
fn files_key_the_cache_and_their_absence_is_a_skip() {
    let desk = Desk::new(
        r#"data = [{ label = "own", files = { x = "x.csv", y = "y.csv", train_rows = 20, source = "Ask the lab." } }]
           methods = [{ label = "Mean", estimator = "mean" }]
           claims = [{ text = "Small", method = "Mean", metric = "entry_error", test.between = [0, 9] }]"#,
    );
    let column = |shift: f64| {
        (0..30)
            .map(|i| format!("{}\n", (f64::from(i) + shift).sin()))
            .collect::<String>()
    };
    desk.write("x.csv", &column(0.5));
    desk.write("y.csv", &column(1.5));
    desk.succeeds("run --data-dir .");
    let before = desk.results();
    desk.write("y.csv", &column(2.5));
    desk.succeeds("run --data-dir .");
    assert_ne!(desk.results(), before);
    desk.fails("run", "Ask the lab.");
    assert!(
        desk.succeeds("check")
            .contains("1 passed, 0 failed, 2 skipped")
    );
}

#[test]
fn a_failed_or_late_cell_is_recorded_and_not_cached() {
    let desk = Desk::new(&TINY.replace("[60, 120]", "[1, 60]"));
    desk.fails("run", "9 cells did not finish");
    let failed = desk
        .records()
        .into_iter()
        .filter(|record| record.state == State::Failed && record.reason.is_some());
    assert_eq!((failed.count(), desk.cached().len()), (9, 15));

    let desk = Desk::new(TINY);
    desk.fails("run --set time_limit=1e-12", "passed the time limit");
    assert!(
        desk.records()
            .iter()
            .all(|record| record.state == State::TimedOut)
            && desk.cached().is_empty()
    );
}

#[test]
fn a_killed_run_resumes_to_the_same_records() {
    let config = TINY
        .replace("replications = 3", "replications = 25")
        .replace("predictors = 30", "predictors = 1500");
    let desk = Desk::new(&config);
    let mut child = desk
        .command("run --jobs 1")
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    let has_begun = comes_true(Duration::from_millis(1), || {
        !desk.cached().is_empty() || child.try_wait().unwrap().is_some()
    });
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(has_begun, "no cell finished before the deadline");
    assert!(
        desk.succeeds("run")
            .contains("of 200 cells are in the cache")
    );
    assert_eq!(desk.results(), plain_results(&config));
}

#[test]
fn shards_and_single_cells_give_the_same_records() {
    let (desk, plain) = (Desk::new(TINY), plain_results(TINY));
    (1..4).for_each(|shard| drop(desk.succeeds(&format!("run --shard {shard}/4"))));
    desk.fails("merge --shards 4", "shard 4/4 has not finished");
    desk.succeeds("run --shard 4/4");
    desk.succeeds("merge --shards 4");
    assert_eq!(desk.results(), plain);

    let mut list = Command::new(env!("CARGO_BIN_EXE_xtask"));
    list.arg("list").arg(desk.path("tiny.toml"));
    let listed = finish(list).stdout;
    let id = str::from_utf8(&listed).unwrap().lines().nth(7).unwrap();
    let mut rerun = desk.command("run");
    rerun.args(["--cell", id]);
    let record: Record = serde_json::from_slice(&finish(rerun).stdout).unwrap();
    assert_eq!(record.result(), plain[7]);
}

#[test]
fn only_new_cells_are_computed_and_the_others_keep_their_records() {
    let desk = Desk::new(TINY);
    desk.succeeds("run");
    alter(&desk.path("results/tiny/records.jsonl"));
    let before = desk.results();
    desk.write(
        "tiny.toml",
        &TINY.replace("replications = 3", "replications = 4"),
    );
    desk.succeeds("run --only-new");
    assert!(
        desk.results().len() == 32 && before.iter().all(|record| desk.results().contains(record))
    );
}

#[test]
fn a_claim_that_its_control_passes_too_shows_nothing() {
    let config = r#"data = [{ label = "a", planted = { genotypes = "absent.bed", rows = 200, responses = 3, shares = [0.3, 0.3] }, test_rows = 50 }]
        methods = [{ label = "Fit", options.method = "bayes" }, { label = "Scrambled", options.method = "bayes", scramble = true, control = true }]
        claims = [{ text = "Finds", method = "Fit", control = "Scrambled", metric = "causes_found", test.between = [3, 9] }]"#;
    let desk = Desk::new(config);
    let shown = desk.succeeds("run");
    assert!(
        shown.contains("simulated genotypes")
            && shown.contains("it fails for Scrambled")
            && !shown.contains("| Scrambled"),
        "{shown}"
    );
    desk.write("tiny.toml", &config.replace("[3, 9]", "[0, 9]"));
    desk.fails("check", "so it shows nothing");
}

#[test]
fn a_quoted_figure_is_compared_with_the_records() {
    let desk = Desk::new(TINY);
    desk.succeeds("run");
    let quoted = |title: &str| {
        experiments::quotes(
            &desk.path("page.md"),
            &format!("[a link](x) and [1.000](results/tiny/table.md \"{title}\")"),
        )
    };
    assert_eq!(
        quoted("tiny rows=120 / Mean / rows ÷ tiny rows=60 / Mean / rows").unwrap()[0].expected,
        "2.000"
    );
    assert!(quoted("tiny rows=60 / Median / rows").is_err());
}

fn await_jobs() {
    let is_idle = || {
        let mut queue = Command::new("squeue");
        queue.arg("--noheader");
        finish(queue).stdout.is_empty()
    };
    assert!(
        comes_true(Duration::from_millis(200), is_idle),
        "the jobs are still queued"
    );
}

/// The folders of a desk's submissions, oldest first.
fn submissions(desk: &Desk) -> Vec<PathBuf> {
    let mut folders: Vec<PathBuf> = desk
        .path("cache/slurm")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    folders.sort();
    folders
}

#[test]
#[ignore = "needs Slurm: run it under scripts/with-slurm"]
fn two_submissions_and_a_rejected_one_lose_nothing() {
    let desk = Desk::new(TINY);
    desk.succeeds("run --shard 1/2");
    desk.fails("run --slurm --partition absent", "sbatch failed");
    for seed in [4, 5] {
        desk.succeeds(&format!(
            "run --slurm --shards 2 --partition local --account lab --time 5 --set seed={seed}"
        ));
    }
    await_jobs();
    assert!(desk.path("cache/shards/tiny/1-of-2.jsonl").exists());
    let expected =
        [4, 5].map(|seed| plain_results(&TINY.replace("seed = 3", &format!("seed = {seed}"))));
    assert!(expected.contains(&desk.results()));
    for (folder, expected) in submissions(&desk)[1..].iter().zip(expected) {
        let mut merge = Command::new("sh");
        merge.arg(folder.join("merge.sh"));
        assert!(finish(merge).status.success() && desk.results() == expected);
    }
}

/// Only a federation of clusters makes sbatch name the cluster, so a wrapper adds that to the real one's answer.
#[test]
#[cfg(unix)]
#[ignore = "needs Slurm: run it under scripts/with-slurm"]
fn jobs_get_the_cores_of_their_cells_and_stay_on_their_cluster() {
    use std::os::unix::fs::PermissionsExt;
    let desk = Desk::new(TINY);
    let wrapper = r#"#!/bin/sh
        echo "$@" >> calls
        for word; do shift; case $word in --clusters=*) ;; *) set -- "$@" "$word";; esac; done
        echo "$(PATH=${PATH#*:} sbatch "$@");elsewhere""#;
    desk.write("sbatch", wrapper);
    fs::set_permissions(desk.path("sbatch"), fs::Permissions::from_mode(0o755)).unwrap();
    let mut command = desk.command("run --slurm --shards 1 --set threads=2");
    command.env(
        "PATH",
        format!(
            "{}:{}",
            desk.0.path().display(),
            std::env::var("PATH").unwrap()
        ),
    );
    assert!(
        String::from_utf8(finish(command).stdout)
            .unwrap()
            .contains(";elsewhere and merge")
    );
    await_jobs();
    let folder = &submissions(&desk)[0];
    let calls = fs::read_to_string(folder.join("calls")).unwrap();
    assert!(
        calls.contains("--cpus-per-task=2")
            && calls
                .lines()
                .nth(1)
                .unwrap()
                .contains("--clusters=elsewhere"),
        "{calls}"
    );
    let logs = folder
        .read_dir()
        .unwrap()
        .flatten()
        .filter(|entry| entry.file_name().to_string_lossy().starts_with("shard-"));
    assert!(
        logs.map(|log| fs::read_to_string(log.path()).unwrap())
            .collect::<String>()
            .contains("on 2 cores")
    );
    assert_eq!(desk.results(), plain_results(TINY));
}
