//! The flags of version 0.1.0 (commit 991a151) still work, and the models that it stored still open.

use std::fs;
use std::path::Path;
use std::time::Duration;

use assert_cmd::Command;
use regweave_io::ModelFile;
use serde_json::Value;

const FIXTURES: &str = "tests/fixtures/released";

/// Runs a line that must succeed, and returns its standard output.
fn regweave(folder: &Path, line: &str) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_regweave"));
    command
        .current_dir(folder)
        .args(line.split_whitespace())
        .timeout(Duration::from_secs(120));
    String::from_utf8(command.assert().success().get_output().stdout.clone()).unwrap()
}

fn fixture(name: &str) -> String {
    fs::read_to_string(Path::new(FIXTURES).join(name)).unwrap()
}

/// A copy of the fixtures that a test may write to.
fn scratch_copy() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for entry in fs::read_dir(FIXTURES).unwrap().map(Result::unwrap) {
        fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
    }
    folder
}

/// Each stored model's name, with the flags of `fit` and of `predict` that were used for it.
fn cases() -> Vec<[String; 3]> {
    let parts = |line: &str| {
        line.split(" | ")
            .map(String::from)
            .collect::<Vec<_>>()
            .try_into()
            .unwrap()
    };
    let cases: Vec<_> = fixture("cases.txt").lines().map(parts).collect();
    assert_eq!(cases.len(), 12);
    cases
}

/// Fails unless `now` holds everything that `then` held. It may have more fields.
fn assert_keeps(now: &Value, then: &Value, place: &str) {
    match then {
        Value::Object(fields) => {
            assert!(now.is_object(), "{place}");
            for (key, value) in fields.iter().filter(|(key, _)| *key != "version") {
                assert_keeps(&now[key], value, &format!("{place}.{key}"));
            }
        }
        Value::Array(items) => {
            assert_eq!(now.as_array().map(Vec::len), Some(items.len()), "{place}");
            for (i, item) in items.iter().enumerate() {
                assert_keeps(&now[i], item, &format!("{place}.{i}"));
            }
        }
        _ => assert_eq!(now, then, "{place}"),
    }
}

/// Fails unless two CSV texts have the same text cells, and numbers that agree to 1e-12.
fn assert_same_table(now: &str, then: &str, name: &str) {
    let widths = |text: &str| {
        text.lines()
            .map(|line| line.split(',').count())
            .collect::<Vec<_>>()
    };
    assert_eq!(widths(now), widths(then), "{name}");
    for (now, then) in now
        .lines()
        .zip(then.lines())
        .flat_map(|(a, b)| a.split(',').zip(b.split(',')))
    {
        match (now.parse::<f64>(), then.parse::<f64>()) {
            (Ok(now), Ok(then)) => assert!((now - then).abs() <= 1e-12, "{name}: {now} was {then}"),
            _ => assert_eq!(now, then, "{name}"),
        }
    }
}

#[test]
fn every_stored_model_opens_whole() {
    for [name, ..] in cases() {
        let (stored, origin) = (fixture(&format!("{name}.json")), Path::new(&name));
        let file = ModelFile::from_json(&stored, origin).unwrap();
        assert_keeps(
            &file.to_json().parse().unwrap(),
            &stored.parse().unwrap(),
            &name,
        );
        assert_eq!(ModelFile::from_json(&file.to_json(), origin).unwrap(), file);
    }
}

#[test]
fn every_stored_model_predicts_as_it_did() {
    for [name, _, flags] in cases() {
        let predicted = regweave(
            Path::new(FIXTURES),
            &format!("predict --model {name}.json {flags}"),
        );
        assert_same_table(
            &predicted,
            &fixture(&format!("{name}.predicted.csv")),
            &name,
        );
    }
}

#[test]
fn every_flag_of_fit_is_accepted() {
    let folder = scratch_copy();
    let settings = [
        "--method iht --coefs 4 --edges 1 --lambda-w 0.1 --lambda-omega 0.1",
        "--coefs 4 --iterations 3 --step-w 0.1 --step-omega 0.1",
        "--coefs 4 --resample",
        "--coefs 4 --stability",
        "--no-standardize --folds 3 --time-ordered --seed 7",
        "--tolerance 1e-6 --max-iterations 500 --threads 1",
        "--responses y1,y2 --responses y3 --keep x1 --keep x2",
    ];
    let settings = settings.map(|flags| format!("--x x.csv --y y.csv {flags}"));
    let stored = cases().into_iter().map(|[_, flags, _]| flags);
    for (i, flags) in stored
        .chain(settings)
        .chain(["--x x.csv --responses x1,x2".into()])
        .enumerate()
    {
        regweave(folder.path(), &format!("fit {flags} --out fit{i}"));
        assert!(
            ModelFile::load(&folder.path().join(format!("fit{i}"))).is_ok(),
            "{flags}"
        );
    }
}

#[test]
fn the_flags_of_predict_keep_their_defaults() {
    let predict = |flags: &str| regweave(Path::new(FIXTURES), &format!("predict {flags}"));
    for (flags, default) in [
        ("--model iht.json --x x-new.csv --interval", "0.9"),
        ("--model lags.json --y series.csv", "--steps 1"),
    ] {
        assert_eq!(predict(flags), predict(&format!("{flags} {default}")));
    }
}

/// Writes `x.csv` and `y.csv` in other forms. For example, `x.csv` with tabs becomes `x.tab`.
fn write_other_forms(folder: &Path) {
    for side in ["x", "y"] {
        let text = fixture(&format!("{side}.csv"));
        let rows: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
        let column = |j: usize| rows.iter().map(|row| row[j]).collect::<Vec<_>>().join(",") + "\n";
        for (form, text) in [
            ("wide", (0..rows[0].len()).map(column).collect()),
            ("tab", text.replace(',', "\t")),
            ("space", text.replace(',', " ")),
            ("comma", text.replace(',', ";").replace('.', ",")),
            ("titled", format!("A title\n{text}")),
            (
                "bare",
                rows[1..]
                    .iter()
                    .map(|row| row[1..].join(",") + "\n")
                    .collect(),
            ),
            (
                "extra",
                text.lines()
                    .map(|line| format!("{line},{side}note\n"))
                    .collect(),
            ),
        ] {
            fs::write(folder.join(format!("{side}.{form}")), text).unwrap();
        }
    }
}

#[test]
fn every_flag_for_reading_gives_the_same_model_and_predictions() {
    let folder = scratch_copy();
    write_other_forms(folder.path());
    let outcome = |flags: &str| {
        regweave(folder.path(), &format!("fit {flags} --coefs 6 --out fit"));
        let predicted = regweave(folder.path(), &format!("predict --model fit {flags}"));
        let last_column: Vec<_> = predicted
            .lines()
            .map(|line| line.rsplit(',').next().map(String::from))
            .collect();
        (
            ModelFile::load(&folder.path().join("fit")).unwrap().model,
            last_column,
        )
    };
    let expected = outcome("--x x.csv --y y.csv");
    for flags in [
        "--x x.wide --y y.wide --transpose",
        "--x x.wide --y y.wide --transpose both",
        "--x x.wide --y y.csv --transpose x",
        "--x x.csv --y y.wide --transpose y",
        "--x x.csv --y y.csv --id x:id --id y:1 --header yes --by-position",
        "--x x.bare --y y.bare --id none --header no",
        "--x x.extra --y y.extra --drop xnote,ynote",
        "--x x.csv --y y.csv --missing-x drop",
        "--x x.csv --y y.csv --missing-x mean",
        "--x x.titled --y y.titled --skip 1",
        "--x x.titled --y y.csv --skip x:1",
        "--x x.tab --y y.space --delimiter x:tab --delimiter y:space",
        "--x x.tab --y y.tab --delimiter \\t",
        "--x x.comma --y y.csv --delimiter x:; --decimal x:, --decimal y:.",
        "--x x.csv --y y.csv --encoding windows-1251 --encoding y:shift_jis",
        "--x x.csv --y y.csv --sheet first --sheet y:second",
    ] {
        assert_eq!(outcome(flags), expected, "{flags}");
    }
}

#[test]
fn every_flag_of_simulate_is_accepted() {
    let folder = tempfile::tempdir().unwrap();
    for graph in ["hub", "band", "scale-free"] {
        let sizes = "--rows 20 --test-rows 5 --predictors 7 --responses 4 --coefs-per-response 2";
        regweave(
            folder.path(),
            &format!("simulate {sizes} --graph {graph} --seed 3 --out {graph}"),
        );
        let shape = |name: &str| {
            let text = fs::read_to_string(folder.path().join(graph).join(name)).unwrap();
            (
                text.lines().count(),
                text.lines().next().unwrap().split(',').count(),
            )
        };
        assert_eq!(
            ["x.csv", "y-test.csv", "true-coefficients.csv"].map(shape),
            [(21, 8), (6, 5), (9, 3)]
        );
    }
}

#[test]
fn the_version_is_printed() {
    for flag in ["--version", "-V"] {
        assert!(regweave(Path::new("."), flag).contains(env!("CARGO_PKG_VERSION")));
    }
}
