//! Configs and records as files: what loads, and what is refused at which line.

use std::path::Path;

use experiments::{Config, Metric, Outcome, Plan, Record, Runner, Sampling, State};

const FIRST: &str = include_str!("fixtures/v1.toml");
const RELEASED: &str = "tests/fixtures/released";

fn load(bytes: impl AsRef<[u8]>, overrides: &[&str]) -> Result<Plan, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("v1.toml");
    std::fs::write(&path, bytes).unwrap();
    let overrides: Vec<String> = overrides.iter().map(|&text| text.into()).collect();
    Config::load(&path, &overrides)
        .and_then(Plan::new)
        .map_err(|error| format!("{error:#}"))
}

fn run(plan: &Plan) -> Vec<Record> {
    Runner {
        data_dir: ".".into(),
        cache: None,
        jobs: None,
    }
    .run(plan, &plan.cells)
    .unwrap()
}

#[test]
fn version_1_of_a_config_and_of_its_records_opens_whole() {
    let path = Path::new("tests/fixtures/v1.jsonl");
    let (plan, records) = (load(FIRST, &[]).unwrap(), Record::read_all(path).unwrap());
    assert_eq!(
        Record::to_lines(&records),
        std::fs::read_to_string(path).unwrap()
    );
    // Cells keep their ids, seeds and keys, or stored results would no longer match their configs.
    let identity =
        |record: &Record| ["cell", "seed", "settings"].map(|key| record.result()[key].clone());
    assert!(
        run(&plan)
            .iter()
            .map(identity)
            .eq(records.iter().map(identity))
    );
}

/// The configs that use every key of version 0.1.0, each with the records that it gave.
fn released() -> [(Plan, Vec<Record>); 2] {
    ["simulated", "files"].map(|name| {
        let path = Path::new(RELEASED).join(name);
        let plan = Plan::new(Config::load(&path.with_extension("toml"), &[]).unwrap()).unwrap();
        (
            plan,
            Record::read_all(&path.with_extension("jsonl")).unwrap(),
        )
    })
}

#[test]
fn the_released_records_open_whole_and_give_the_same_verdicts() {
    for (plan, records) in released() {
        let stored = |extension: &str| {
            std::fs::read_to_string(format!("{RELEASED}/{}.{extension}", plan.config.name()))
                .unwrap()
        };
        assert_eq!(Record::to_lines(&records), stored("jsonl"));
        let results = tempfile::tempdir().unwrap();
        let shown = experiments::write_results(&plan, &records, results.path()).unwrap();
        let verdicts: Vec<_> = shown
            .lines()
            .filter(|line| line.starts_with("- "))
            .collect();
        assert_eq!(verdicts, stored("verdicts.txt").lines().collect::<Vec<_>>());
    }
}

/// A key that was accepted but no longer had its effect would change the metrics.
#[test]
fn every_released_key_gives_the_same_cells_and_metrics() {
    for (plan, stored) in released() {
        let runner = Runner {
            data_dir: RELEASED.into(),
            cache: None,
            jobs: None,
        };
        let records = runner.run(&plan, &plan.cells).unwrap();
        assert_eq!(records.len(), stored.len());
        for (now, then) in records.iter().zip(&stored) {
            for key in ["cell", "seed", "settings", "state"] {
                assert_eq!(
                    now.result()[key],
                    then.result()[key],
                    "{}: {key}",
                    then.cell
                );
            }
            // These are fresh fits, so they agree only as far as the solvers' tolerance. Since that release,
            // tuning searches another grid, and three metrics have been corrected: a kept covariate costs the
            // noise a degree of freedom, and intervals and conditional means allow for the error of the fit.
            for (metric, value) in then.metrics.iter().filter(|(metric, _)| !metric.is_time()) {
                let is_corrected = then.cell.contains("/Budget/")
                    && matches!(
                        metric,
                        Metric::PrecisionError | Metric::Coverage | Metric::ConditionalRatio
                    );
                let tolerance = match (then.cell.contains("/In time order/"), metric) {
                    (true, Metric::Coefs | Metric::Predictors) => continue,
                    (true, _) => 0.05,
                    _ if is_corrected => 0.1,
                    _ => 1e-5,
                };
                let found = now.metrics[metric];
                assert!(
                    (found - value).abs() <= tolerance * value.abs(),
                    "{}: {metric:?} is {found}, not {value}",
                    then.cell
                );
            }
        }
    }
}

#[test]
fn every_config_in_the_repository_loads() {
    let paths: Vec<_> = std::fs::read_dir("../configs")
        .unwrap()
        .flatten()
        .map(|entry| entry.path())
        .collect();
    assert!(
        !paths.is_empty()
            && paths
                .iter()
                .all(|path| !Plan::new(Config::load(path, &[]).unwrap())
                    .unwrap()
                    .cells
                    .is_empty())
    );
}

#[test]
fn a_config_may_come_from_windows() {
    let text = format!("\u{feff}{}", FIRST.replace('\n', "\r\n"));
    let wide: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(
        [
            load(text, &[]).unwrap().cells.len(),
            load(wide, &[]).unwrap().cells.len()
        ],
        [24, 24]
    );
}

#[test]
fn an_unknown_key_or_a_bad_value_is_refused_with_its_line() {
    for (sound, broken, expected) in [
        ("version = 1", "version = 2", "newer"),
        ("seed = 3", "sead = 3", "unknown field `sead`"),
        (
            "replications = 3",
            "replications = 0",
            "replications must be",
        ),
        ("\"fit_seconds\"", "\"speed\"", "unknown variant `speed`"),
        (
            "min_coef = 0.5",
            "min_coef = -0.5",
            "min_coef must be positive",
        ),
        (
            "graph = \"band\"",
            "grahp = \"band\"",
            "unknown field `grahp`",
        ),
        ("[60, 120]", "[60, 0]", "rows must be"),
        ("simulate.rows", "simulate.rouws", "unknown field `rouws`"),
        ("[0.1, 0.2]", "[0.1, \"x\"]", "lambda_w"),
        (
            "lambda_omega = 0.1",
            "lambda_omega = -1",
            "lambda_omega must be",
        ),
        (
            "label = \"Known <sparsity>\"",
            "label = \"Mean\"",
            "repeated",
        ),
        ("name = \"curve\"", "name = \"../curve\"", "letters"),
        ("to = [\"Mean\"]", "to = [\"Median\"]", "Median"),
    ] {
        let line = 1 + FIRST.lines().position(|line| line.contains(sound)).unwrap();
        let error = load(FIRST.replace(sound, broken), &[])
            .err()
            .unwrap_or_default();
        assert!(
            error.contains(&format!("v1.toml, line {line}: ")) && error.contains(expected),
            "{broken}: {error}"
        );
    }
    assert!(
        load(FIRST, &["data.huge.test_rows=1"])
            .err()
            .unwrap()
            .contains("huge")
    );
    assert!(load(FIRST, &["sead=1"]).err().unwrap().contains("sead"));
}

#[test]
fn a_cell_does_not_depend_on_which_others_run() {
    let all = run(&load(FIRST, &[]).unwrap());
    let few = run(&load(
        FIRST,
        &[
            "replications=1",
            "data.tiny.sweep.simulate.rows=[120]",
            "threads=2",
        ],
    )
    .unwrap());
    assert!(
        few.len() == 4
            && few
                .iter()
                .all(|record| all.iter().any(|other| other.result() == record.result()))
    );
}

/// With Ω = I and no correlation, least squares on s of n rows has a squared error near s/(n − s).
#[test]
fn the_oracle_has_the_error_of_theory() {
    let config = r#"replications = 40
        data = [{ label = "a", test_rows = 1, simulate = { rows = 200, predictors = 20, responses = 4, correlation = 0.0, graph = "band", band_value = 0.0 } }]
        methods = [{ label = "b", estimator = "oracle" }]"#;
    let records = run(&load(config, &[]).unwrap());
    assert!(
        records
            .iter()
            .all(|record| record.state == State::Done
                && record.metrics[&Metric::SupportRecall] == 1.0)
    );
    let square = records
        .iter()
        .map(|record| record.metrics[&Metric::EstimationError].powi(2))
        .sum::<f64>()
        / 40.0;
    assert!(
        (square / (4.0 * 10.0 / 188.0) - 1.0).abs() < 0.12,
        "{square}"
    );
}

/// `check` then shows that each claim fails for its control.
#[test]
fn every_claim_in_the_repository_has_a_control_or_already_fails() {
    for path in std::fs::read_dir("../configs")
        .unwrap()
        .flatten()
        .map(|entry| entry.path())
    {
        let config: toml::Table = std::fs::read_to_string(&path).unwrap().parse().unwrap();
        for claim in config
            .get("claims")
            .and_then(toml::Value::as_array)
            .into_iter()
            .flatten()
        {
            assert!(
                claim.get("control").or(claim.get("refuted")).is_some(),
                "{}: {}",
                path.display(),
                claim["text"]
            );
        }
    }
}

/// Two studies that need no files. The second has a method of its own.
const STUDIES: &str = r#"
[[data]]
label = "a"
study.simulated = { rows = 400, predictors = 200, responses = 2 }

[[data]]
label = "b"
study.simulated = { rows = 400, predictors = 200, responses = 3 }

[[methods]]
label = "map"
estimator = "map"
map_options.fdr = 0.01

[[methods]]
label = "shuffled"
estimator = "map_each_chromosome"
scramble = true
data = ["b"]
"#;

#[test]
fn a_scan_finds_the_causes_of_a_study_unless_its_rows_are_shuffled() {
    let records = run(&load(STUDIES, &[]).unwrap());
    let found: Vec<(&str, f64)> = records
        .iter()
        .map(|record| (record.cell.as_str(), record.metrics[&Metric::CausesFound]))
        .collect();
    assert_eq!(
        found,
        [("a/map/1", 4.0), ("b/map/1", 6.0), ("b/shuffled/1", 0.0)]
    );
}

#[test]
fn windows_are_scored_against_the_causes_of_their_own_genes() {
    let config = r#"
        data = [{ label = "genes", study.expression = { rows = 200, predictors = 3000, genes = 100 } }]
        methods = [
            { label = "wide", estimator = "map", map_options.window = "100kb" },
            { label = "narrow", estimator = "map", map_options.window = "600" },
            { label = "lax", estimator = "map", map_options = { window = "100kb", fdr = 1 } },
            { label = "shuffled", estimator = "map", map_options.window = "100kb", shuffle_genotypes = true },
        ]"#;
    let records = run(&load(config, &[]).unwrap());
    let [wide, narrow, lax, shuffled] = [0, 1, 2, 3].map(|method| &records[method].metrics);

    assert!((30.0..60.0).contains(&wide[&Metric::ResponsesFound]));
    assert!(wide[&Metric::FalseResponses] < 0.25);
    assert!(wide[&Metric::SetsWithCause] > narrow[&Metric::SetsWithCause]);
    assert_eq!(lax[&Metric::ResponsesFound], 100.0);
    assert!((0.35..0.65).contains(&lax[&Metric::FalseResponses]));
    assert!(shuffled[&Metric::SmallPValues] < 0.15);
}

#[test]
fn a_method_must_suit_its_data() {
    for (sound, broken, expected) in [
        ("\"map_each_chromosome\"", "\"mean\"", "cannot run on \"b\""),
        ("[\"b\"]", "[\"c\"]", "line 19: methods.1.data names \"c\""),
        ("scramble", "network", "line 18: methods.1.network cannot"),
        ("fdr = 0.01", "fdr = 2", "fdr"),
        ("estimator = \"map\"", "", "map_options have no effect"),
        (
            "map_options.fdr = 0.01",
            "data = [\"b\"]",
            "in no method's data",
        ),
        (
            "rows = 400",
            "rows = 0",
            "line 4: data.0.study.simulated.rows",
        ),
    ] {
        let error = load(STUDIES.replace(sound, broken), &[])
            .err()
            .unwrap_or_default();
        assert!(error.contains(expected), "{broken}: {error}");
    }
}

#[test]
fn a_check_recomputes_the_data_that_is_there_and_skips_the_claims_on_the_rest() {
    let config = r#"
        data = [
            { label = "files", files = { x = "x.csv", y = "y.csv", train_rows = 10 } },
            { label = "drawn", simulate = { rows = 20, predictors = 20, responses = 2 } },
        ]
        methods = [{ label = "m", estimator = "mean" }]
        claims = [
            { text = "On files", method = "m", data = ["files"], metric = "coefs", test.between = [0, 0] },
            { text = "On drawn", method = "m", data = ["drawn"], metric = "coefs", test.between = [0, 0] },
        ]"#;
    let plan = load(config, &[]).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let runner = Runner {
        data_dir: folder.path().into(),
        cache: None,
        jobs: None,
    };
    let column: Vec<String> = (0..20).map(|row| format!("{}.5", row * row % 7)).collect();
    for name in ["x.csv", "y.csv"] {
        std::fs::write(
            folder.path().join(name),
            format!("v\n{}\n", column.join("\n")),
        )
        .unwrap();
    }
    let records = runner.run(&plan, &plan.cells).unwrap();
    experiments::write_results(&plan, &records, folder.path()).unwrap();

    std::fs::remove_file(folder.path().join("x.csv")).unwrap();
    let findings = experiments::check(&plan, &runner, folder.path(), Sampling::Full).unwrap();
    let outcomes: Vec<Outcome> = findings.iter().map(|finding| finding.outcome).collect();
    assert_eq!(
        outcomes,
        [
            Outcome::Passed,
            Outcome::Skipped,
            Outcome::Passed,
            Outcome::Skipped,
            Outcome::Passed
        ],
        "{findings:?}"
    );
    assert!(findings[2].text.contains("1 cells recomputed"));
}
