//! Model files: every released version opens, and a damaged one is refused.

use std::path::Path;

use regweave::faer::Mat;
use regweave_io::{ModelFile, ReadOptions, read_table};
use serde_json::{Value, json};

const FIRST: &str = "tests/fixtures/model-v1.json";

/// Whether `now` has everything that `then` had.
fn keeps(now: &Value, then: &Value) -> bool {
    match then {
        Value::Object(fields) => fields
            .iter()
            .all(|(key, value)| key == "version" || keeps(&now[key], value)),
        Value::Array(items) => now.as_array().is_some_and(|now| {
            now.len() == items.len() && now.iter().zip(items).all(|(a, b)| keeps(a, b))
        }),
        _ => now == then,
    }
}

#[test]
fn version_1_opens_whole_and_predicts_as_it_did() {
    let file = ModelFile::load(Path::new(FIRST)).unwrap();
    let parse = |text: &str| serde_json::from_str::<Value>(text).unwrap();
    assert!(keeps(
        &parse(&file.to_json()),
        &parse(&std::fs::read_to_string(FIRST).unwrap())
    ));
    assert_eq!(
        ModelFile::from_json(&file.to_json(), Path::new("copy")).unwrap(),
        file
    );

    let table = |name: &str| {
        read_table(
            &Path::new("tests/fixtures").join(name),
            &ReadOptions::default(),
        )
        .unwrap()
    };
    assert_eq!(
        file.model.predict(table("x.csv").matrix()).unwrap(),
        table("predicted-v1.csv").matrix()
    );
}

#[test]
fn version_2_opens_whole() {
    let text = std::fs::read_to_string("tests/fixtures/model-v2.json").unwrap();
    let file = ModelFile::from_json(&text, Path::new("fixture")).unwrap();
    assert!(keeps(
        &serde_json::from_str(&file.to_json()).unwrap(),
        &serde_json::from_str(&text).unwrap()
    ));
    assert!(
        file.factors.len() == 1
            && file.model.report().stability.is_some()
            && file.model.report().missing_responses == 1
    );
}

#[test]
fn a_damaged_or_newer_model_is_refused() {
    let sound = std::fs::read_to_string(FIRST).unwrap();
    let refusal = |text: &str| {
        ModelFile::from_json(text, Path::new("m.json"))
            .unwrap_err()
            .to_string()
    };
    assert!(refusal(&sound.replace("\"version\":1", "\"version\":99")).contains("upgrade"));
    assert!(refusal(&sound.replace("\"x2\"", "\"x1\"")).contains("distinct name"));
    assert!(
        refusal(&sound.replace("\"predictors\":6", "\"predictors\":4000000000000"))
            .contains("number of predictors")
    );
    assert!(refusal("{}").contains("not a regweave model"));
    assert!(
        (0..sound.len() - 1)
            .step_by(97)
            .all(|length| refusal(&sound[..length]).starts_with("m.json: is damaged"))
    );
}

/// Checks that a model opens whole, and gives the 90% intervals that were printed when it was written.
fn check_intervals(model: &str, printed: &str) {
    let fixture = |name: &str| Path::new("tests/fixtures").join(name);
    let table = |name: &str| read_table(&fixture(name), &ReadOptions::default()).unwrap();
    let parse = |text: &str| serde_json::from_str::<Value>(text).unwrap();

    let text = std::fs::read_to_string(fixture(model)).unwrap();
    let file = ModelFile::from_json(&text, Path::new(model)).unwrap();
    assert!(keeps(&parse(&file.to_json()), &parse(&text)));

    let x = table("x.csv");
    let unknown = Mat::full(x.matrix().nrows(), file.responses.len(), f64::NAN);
    let prediction = file
        .model
        .predict_given(x.matrix(), unknown.as_ref())
        .unwrap();
    let (low, high) = prediction.interval(0.9).unwrap();

    let parts = [prediction.mean, prediction.deviation, low, high];
    let found = Mat::from_fn(unknown.nrows(), parts.len() * unknown.ncols(), |i, at| {
        parts[at / unknown.ncols()][(i, at % unknown.ncols())]
    });
    assert!((found - table(printed).matrix()).norm_max() < 1e-12);
}

#[test]
fn versions_3_and_4_give_the_intervals_that_they_gave() {
    check_intervals("model-v3-errors.json", "intervals-v3.csv");
    check_intervals("model-v4.json", "intervals-v4.csv");
}

#[test]
fn a_damaged_leverage_is_refused() {
    let text = std::fs::read_to_string("tests/fixtures/model-v4.json").unwrap();
    for (field, damage) in [
        ("/predictors/0", json!(99)),
        ("/means", json!("")),
        ("/growths", json!([])),
        ("/growths/0/0/0", json!(99)),
        ("/growths/0/0", json!([])),
    ] {
        let mut file: Value = serde_json::from_str(&text).unwrap();
        *file["model"]["errors"]["leverage"]
            .pointer_mut(field)
            .unwrap() = damage;
        let error = ModelFile::from_json(&file.to_string(), Path::new("m.json")).unwrap_err();
        assert!(error.to_string().contains("leverage is damaged"), "{field}");
    }
}

#[test]
fn version_3_opens_whole_and_predicts_as_it_did() {
    let text = std::fs::read_to_string("tests/fixtures/model-v3.json").unwrap();
    let file = ModelFile::from_json(&text, Path::new("fixture")).unwrap();
    assert!(keeps(
        &serde_json::from_str(&file.to_json()).unwrap(),
        &serde_json::from_str(&text).unwrap()
    ));
    let report = file.model.report();
    assert!(
        text.contains("\"dense\"")
            && report.blend.is_some()
            && !report.findings.as_ref().unwrap().sets.is_empty()
    );
    let table = |name: &str| {
        read_table(
            &Path::new("tests/fixtures").join(name),
            &ReadOptions::default(),
        )
        .unwrap()
    };
    let predicted = file.model.predict(table("x-v3.csv").matrix()).unwrap();
    assert!((predicted - table("predicted-v3.csv").matrix()).norm_max() < 1e-12);
}

#[test]
fn stored_layouts_open_whole_unless_they_are_of_a_later_version() {
    use regweave_io::layout::Layouts;

    let text = include_str!("../fixtures/reading-v1.json");
    let folder = tempfile::tempdir().unwrap();
    let open = |text: &str| {
        std::fs::write(folder.path().join(Layouts::FILE_NAME), text).unwrap();
        Layouts::of_model(folder.path())
    };
    assert_eq!(open(text).unwrap().to_json(), text);

    let error = open(&text.replace("\"version\": 1", "\"version\": 2")).unwrap_err();
    assert!(error.to_string().contains("later regweave"), "{error}");
}
