//! `regweave map`, on a simulated study.

use std::collections::HashMap;
use std::fs;
use std::io::Read;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use flate2::read::MultiGzDecoder;

use crate::desk::Desk;
use crate::in_rows::{turn, write_bed};

const STUDY: &str = "--x genotypes.bed --y traits.csv --covariates covariates.csv";
const FILES: [&str; 4] = [
    "associations.tsv.gz",
    "findings.csv",
    "loci.csv",
    "report.html",
];

fn desk() -> Desk {
    let desk = Desk(tempfile::tempdir().unwrap());
    desk.succeeds(
        "simulate --study --rows 301 --predictors 500 --responses 3 --coefs-per-response 1 --out .",
    );
    desk
}

pub type Record = HashMap<String, String>;

pub fn records(text: &str, delimiter: char) -> Vec<Record> {
    let cells = |line: &str| line.split(delimiter).map(String::from).collect::<Vec<_>>();
    let mut lines = text.trim_start_matches('#').lines().map(cells);
    let header = lines.next().unwrap();
    lines
        .map(|row| header.iter().cloned().zip(row).collect())
        .collect()
}

pub fn number(record: &Record, column: &str) -> f64 {
    record[column].parse().unwrap()
}

fn associations(desk: &Desk, folder: &str) -> String {
    let file = fs::File::open(desk.0.path().join(folder).join(FILES[0])).unwrap();
    let mut text = String::new();
    MultiGzDecoder::new(file).read_to_string(&mut text).unwrap();
    text
}

fn listing(desk: &Desk, folder: &str) -> Vec<String> {
    let entries = fs::read_dir(desk.0.path().join(folder))
        .into_iter()
        .flatten();
    let mut names: Vec<String> = entries
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn the_planted_causes_are_found_and_lead_the_summary() {
    let desk = desk();
    let summary = desk.succeeds(&format!("map {STUDY} --no-normal-scores --out map"));
    assert!(summary.starts_with("Found "), "{summary}");
    assert!(
        summary.find("trait1") < summary.find("301 samples by id"),
        "{summary}"
    );
    assert!(
        summary.contains("own units") && summary.contains("given 2 covariates"),
        "{summary}"
    );
    assert_eq!(listing(&desk, "map"), FILES);

    let loci = desk.text("map/loci.csv");
    let findings = desk.text("map/findings.csv");
    assert!(loci.starts_with("response,predictor,chromosome,position,start,end,effect,se,p,q"));
    assert!(
        findings.starts_with(
            "response,set,predictor,probability,effect,sd,chromosome,position,allele\n"
        )
    );

    let causes = records(&desk.text("true-causes.csv"), ',');
    assert_eq!(causes.len(), 3);
    for cause in causes {
        let holds_cause = |locus: &Record| {
            let interval = number(locus, "start")..=number(locus, "end");
            ["response", "chromosome"]
                .iter()
                .all(|&key| locus[key] == cause[key])
                && interval.contains(&number(&cause, "position"))
        };
        assert!(
            records(&loci, ',').iter().any(holds_cause),
            "{cause:?}\n{loci}"
        );

        let is_cause = |row: &Record| {
            ["response", "predictor"]
                .iter()
                .all(|&key| row[key] == cause[key])
        };
        assert!(
            records(&findings, ',').iter().any(is_cause),
            "{cause:?}\n{findings}"
        );
        let tests = records(&associations(&desk, "map"), '\t');
        let test = tests.into_iter().find(is_cause).unwrap();
        assert!(
            (number(&test, "effect") - number(&cause, "effect")).abs() < 3.0 * number(&test, "se")
        );
    }
}

#[test]
fn the_layout_and_order_of_the_tables_and_the_threads_change_nothing() {
    let desk = desk();
    desk.succeeds(&format!("map {STUDY} --threads 1 --out plain"));

    desk.rewrite("traits.csv", "reversed.csv", |rows| rows[1..].reverse());
    write_bed(
        &desk,
        "reversed.csv",
        "traits.bed",
        "#chr,start,end,id",
        "chr1,5,6,@",
    );
    desk.rewrite("covariates.csv", "in-rows.csv", |rows| {
        rows[1..].rotate_left(7);
        turn(rows);
    });
    desk.succeeds(
        "map --x genotypes.bed --y traits.bed --covariates in-rows.csv --threads 3 --out other",
    );

    assert_eq!(desk.text("other/loci.csv"), desk.text("plain/loci.csv"));
    assert_eq!(associations(&desk, "other"), associations(&desk, "plain"));
}

#[test]
fn the_summary_counts_the_covariates_of_each_kind() {
    let desk = desk();
    desk.rewrite("covariates.csv", "sex.csv", |rows| {
        rows.iter_mut().for_each(|row| row.truncate(2));
    });

    for (file, expected) in [
        ("covariates.csv", "and 1 column of numbers and 1 of text,"),
        ("sex.csv", "and 1 column of text,"),
    ] {
        let command = format!("map --x genotypes.bed --y traits.csv --covariates {file} --out map");
        let summary = desk.succeeds(&command);
        assert!(summary.contains(expected), "{summary}");
    }
}

#[test]
fn samples_that_any_table_lacks_are_dropped_and_counted() {
    let desk = desk();
    desk.rewrite("traits.csv", "kept.csv", |rows| drop(rows.drain(1..=9)));
    desk.succeeds("map --x genotypes.bed --y kept.csv --covariates covariates.csv --out expected");

    desk.rewrite("traits.csv", "traits.csv", |rows| {
        rows.drain(2..=4);
        rows[1][0] = "stranger".into();
    });
    desk.rewrite("covariates.csv", "covariates.csv", |rows| {
        rows[5][1] = "NA".into();
        rows[6][2].clear();
        rows.drain(7..=9);
    });
    let said = desk.says(&format!("map {STUDY} --out map"));
    for note in [
        "genotypes.bed: dropped 4 of its rows",
        "traits.csv: dropped 1 of its rows",
        "genotypes.bed: dropped 3 of its rows",
        "covariates.csv: dropped 2 of its rows for missing values",
        "missing genotypes were filled",
    ] {
        assert!(said.contains(note), "{note}\n{said}");
    }
    assert_eq!(desk.text("map/loci.csv"), desk.text("expected/loci.csv"));
}

#[test]
fn the_flags_choose_the_markers_and_responses_that_are_written() {
    let desk = desk();
    let flags = "--region chr2:100000-490000 --responses trait3,trait1 --max-p 1 --min-maf 0.2";
    desk.succeeds(&format!("map {STUDY} {flags} --out map"));

    let tests = records(&associations(&desk, "map"), '\t');
    assert!((20..80).contains(&tests.len()), "{}", tests.len());
    assert!(tests.iter().any(|test| number(test, "p") > 0.5));
    for (test, response) in tests.iter().zip(["trait3", "trait1"].iter().cycle()) {
        assert_eq!((&*test["response"], &*test["chromosome"]), (*response, "2"));
        assert!((1e5..=4.9e5).contains(&number(test, "position")));
        assert!((0.18..0.82).contains(&number(test, "frequency")));
    }
}

#[test]
fn a_plain_table_is_mapped_without_positions() {
    let desk = Desk::new();
    desk.write("y.csv", desk.text("y.csv").replacen("y1", "=<b>y1", 1));
    let summary = desk.succeeds("map --x x.csv --y y.csv --out map");
    assert!(
        summary.contains("no other chromosome") && summary.contains("normal scores"),
        "{summary}"
    );

    let loci = records(&desk.text("map/loci.csv"), ',');
    assert!(loci.iter().any(|locus| locus["response"] == "'=<b>y1"));
    assert!(loci.iter().all(|locus| locus["position"].is_empty()));
    assert!(!desk.text("map/report.html").contains("<b>y1"));
    desk.fails(
        "map --x x.csv --y y.csv --region 1 --out map",
        "x.csv: has no markers on",
    );
}

#[test]
fn a_study_that_cannot_be_mapped_is_refused_by_name_and_writes_nothing() {
    let desk = desk();
    desk.write("others.csv", desk.text("traits.csv").replace("\ns", "\nNA"));
    desk.write(
        "sites.csv",
        desk.text("covariates.csv").replace("\ns", "\nNA"),
    );

    for (flags, expected) in [
        (
            "--y others.csv",
            r#"others.csv: shares no id with genotypes.bed: it has "NA1""#,
        ),
        ("--y others.csv", r#"and that has "s1""#),
        (
            "--y traits.csv --covariates sites.csv",
            "sites.csv: shares no id with genotypes.bed",
        ),
        (
            "--y traits.csv --region 9",
            r#"genotypes.bed: has no markers on the region's chromosome, "9"; it has "1""#,
        ),
        ("--y traits.csv --region 1:9-5", "22:1000-2000"),
        ("--y traits.csv --fdr 2", "--fdr must be from 0 to 1"),
        ("--y traits.csv --responses height", "height"),
    ] {
        desk.fails(
            &format!("map --x genotypes.bed {flags} --out map"),
            expected,
        );
    }
    assert!(listing(&desk, "map").is_empty());
}

#[test]
fn a_full_disk_leaves_the_earlier_result_whole() {
    let desk = desk();
    desk.succeeds(&format!("map {STUDY} --out map"));
    let earlier = associations(&desk, "map");

    let line = format!("map {STUDY} --max-p 1 --out map");
    let (success, _, errors) = desk.run_after("trap '' XFSZ; ulimit -f 8;", &line);
    assert!(
        !success && errors.contains("associations.tsv.gz: cannot be written"),
        "{errors}"
    );
    assert_eq!(listing(&desk, "map"), FILES);
    assert_eq!(associations(&desk, "map"), earlier);
}

#[test]
fn a_signal_during_the_scan_leaves_no_file() {
    let desk = Desk(tempfile::tempdir().unwrap());
    desk.succeeds("simulate --study --rows 1500 --predictors 3000 --out .");
    let child = Command::new(env!("CARGO_BIN_EXE_regweave"))
        .args(format!("map {STUDY} --threads 1 --out map").split(' '))
        .current_dir(desk.0.path())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();

    // The temporary file shows that the scan has begun.
    let deadline = Instant::now() + Duration::from_secs(120);
    while listing(&desk, "map").is_empty() && Instant::now() < deadline {
        std::thread::sleep(Duration::from_millis(2));
    }
    let kill = format!("kill -TERM {}", child.id());
    assert!(
        Command::new("sh")
            .args(["-c", &kill])
            .status()
            .unwrap()
            .success()
    );

    let errors = String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap();
    assert!(
        errors.contains("interrupted; no file was replaced"),
        "{errors}"
    );
    assert!(listing(&desk, "map").is_empty());
}

#[test]
#[ignore = "needs tabix"]
fn tabix_indexes_the_associations() {
    let desk = desk();
    desk.succeeds(&format!("map {STUDY} --max-p 1 --out map"));
    let tabix = |arguments: &str| {
        let mut command = Command::new("tabix");
        let output = command
            .args(arguments.split(' '))
            .current_dir(desk.0.path())
            .output()
            .unwrap();
        assert!(
            output.status.success() && output.stderr.is_empty(),
            "{output:?}"
        );
        String::from_utf8(output.stdout).unwrap()
    };
    tabix("-s 3 -b 4 -e 4 map/associations.tsv.gz");

    let mut expected = records(&associations(&desk, "map"), '\t');
    expected.retain(|test| {
        test["chromosome"] == "4" && (2e5..=3e5).contains(&number(test, "position"))
    });
    assert!(!expected.is_empty());
    assert_eq!(
        records(&tabix("-h map/associations.tsv.gz 4:200000-300000"), '\t'),
        expected
    );
}

#[test]
fn a_covariate_of_codes_can_be_a_factor_and_a_name_may_hold_a_comma() {
    let desk = desk();
    desk.rewrite("traits.csv", "named.csv", |rows| {
        rows[0][1] = "\"height, cm\"".into()
    });
    for (name, stem) in [("codes.csv", ""), ("words.csv", "site")] {
        desk.rewrite("covariates.csv", name, |rows| {
            for (i, row) in rows.iter_mut().enumerate() {
                row[1] = if i == 0 {
                    "site".into()
                } else {
                    format!("{stem}{}", 1 + i % 5)
                };
            }
        });
    }

    let tests_of = |flags: &str| {
        let study = "--x genotypes.bed --y named.csv --responses 'height, cm,trait2'";
        desk.succeeds(&format!("map {study} --covariates {flags} --out map"));
        associations(&desk, "map")
    };
    let expected = tests_of("words.csv");
    assert!(expected.contains("height, cm") && !expected.contains("trait3"));
    assert_eq!(tests_of("codes.csv --factor site"), expected);
    assert_ne!(tests_of("codes.csv"), expected);

    desk.fails(&format!("map {STUDY} --factor sit --out map"), "\"sit\"");
}
