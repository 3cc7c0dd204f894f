//! The findings of `bayes` on small made-up files, each of a kind that misleads single effects.

use std::fs;
use std::path::Path;

use regweave::Warning;

use crate::desk::Desk;

/// A row of `findings.csv`.
#[derive(Debug)]
struct Listed {
    predictor: String,
    effect: f64,
}

/// What is listed for a folder of `fixtures/findings`, whose X has this name.
fn findings_of(case: &str, x: &str) -> Vec<Listed> {
    let desk = Desk(tempfile::tempdir().unwrap());
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/fixtures/findings")
        .join(case);
    for name in [x, "y.csv"] {
        desk.write(name, fs::read(folder.join(name)).unwrap());
    }
    desk.succeeds(&format!("fit --x {x} --y y.csv --method bayes --out fit"));

    let text = desk.text("fit/findings.csv");
    let mut rows = text.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let header = rows.next().unwrap();
    let column = |name| header.iter().position(|&cell| cell == name).unwrap();
    rows.map(|cells| Listed {
        predictor: cells[column("predictor")].into(),
        effect: cells[column("effect")].parse().unwrap(),
    })
    .collect()
}

/// Each of these predictors is listed once, with about this effect, and no other is listed.
fn assert_lists(listed: &[Listed], expected: &[(&str, f64)]) {
    assert_eq!(listed.len(), expected.len(), "{listed:?}");
    for &(predictor, effect) in expected {
        let is_listed = listed
            .iter()
            .any(|row| row.predictor == predictor && (row.effect - effect).abs() < 0.1);
        assert!(is_listed, "{predictor}: {listed:?}");
    }
}

#[test]
fn a_cause_among_few_haplotypes_is_found() {
    let listed = findings_of("few-haplotypes", "x.csv.gz");
    assert!(listed.iter().any(|row| row.predictor == "m2"), "{listed:?}");
}

#[test]
fn linked_causes_with_opposite_effects_are_found() {
    let listed = findings_of("opposite-effects-missed", "x.csv");
    assert_lists(&listed, &[("m4", 1.27), ("m6", -1.19)]);
}

#[test]
fn a_cause_is_listed_once_with_its_whole_effect() {
    let listed = findings_of("one-cause-two-sets", "x.csv.gz");
    assert_lists(&listed, &[("m40", 1.03), ("m42", -1.05)]);
}

#[test]
fn rare_variants_make_no_findings_in_noise() {
    assert_lists(&findings_of("rare-variant-false-sets", "x.csv"), &[]);
}

#[test]
fn a_finding_from_few_rows_says_so_and_the_model_file_keeps_that() {
    // Each marker has five carriers, and those of `rare` have a far higher trait.
    let mut table = String::from("other,rare,trait\n");
    for row in 0..400_u32 {
        let other = u8::from(row % 80 == 7);
        let rare = u8::from(row % 80 == 3);
        let value = 4.0 * f64::from(rare) + f64::from(row * row).sin();
        table += &format!("{other},{rare},{value}\n");
    }
    let desk = Desk(tempfile::tempdir().unwrap());
    desk.write("data.csv", table);

    let (success, out, errors) = desk.run_after(
        "",
        "fit --x data.csv --responses trait --method bayes --out fit",
    );
    let said = out + &errors;
    assert!(success && said.contains("ten rows or fewer"), "{said}");

    let stored = desk.model("fit");
    let report = stored.model.report();
    let sets = &report.findings.as_ref().unwrap().sets;
    assert!(matches!(sets[0].few_rows, Some(1..=5)), "{sets:?}");
    assert!(
        report
            .warnings
            .contains(&Warning::FindingsFromFewRows(vec![(1, 0)]))
    );
}

#[test]
fn a_large_background_is_named_and_can_be_left_out_of_the_file() {
    let desk = Desk::new();
    desk.succeeds(
        "simulate --rows 60 --predictors 12600 --responses 20 --coefs-per-response 1 --out .",
    );
    let fit = "fit --x x.csv --y y.csv --method bayes --keep x7";
    assert!(
        desk.says(&format!("{fit} --out whole"))
            .contains("--omit-background")
    );
    let remarks = desk.says(&format!("{fit} --omit-background --out short"));
    assert!(!remarks.contains("--omit-background"));
    assert!(desk.text("whole/model.json") == desk.text("short/model.json"));

    let whole = desk.text("whole/coefficients.csv");
    let whole: std::collections::HashSet<&str> = whole.lines().collect();
    let short = desk.text("short/coefficients.csv");
    assert!(short.lines().all(|line| whole.contains(line)));
    assert!(100 * short.lines().count() < whole.len());
    assert_eq!(
        short.lines().filter(|line| line.starts_with("x7,")).count(),
        20
    );

    let findings = desk.text("short/findings.csv");
    assert!(findings.lines().count() > 1);
    for line in findings.lines().skip(1) {
        let cells: Vec<&str> = line.split(',').collect();
        assert!(
            short.contains(&format!("\n{},{},", cells[2], cells[0])),
            "{line}"
        );
    }
}
