//! R/qtl's crosses.

use super::files::*;

pub const SOUND: &str = "\
weight,sex,pgm,id,m1,m2,m3,m4
,,,,1,1,2,X
,,,,0,12.5,3,7
1.5,female,0,11,A,H,D,A
-,male,0,12,H,B,B,B
2.5,female,1,13,B,-,C,H
0.5,male,0,14,H,A,A,A
";

pub fn rotated(text: &str) -> String {
    let rows: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
    let column = |j: usize| rows.iter().map(|row| row[j]).collect::<Vec<_>>().join(",") + "\n";
    (0..rows[0].len()).map(column).collect()
}

/// A cross of two markers, in which each individual has one of these codes at both.
fn cross_of(codes: &str) -> String {
    let rows = codes.split('|').map(|code| format!("0.5,{code},{code}\n"));
    "y,m,n\n,1,1\n,0,9.5\n".to_owned() + &rows.collect::<String>()
}

#[test]
fn the_predictors_are_the_markers_with_their_map() {
    let table = read(SOUND);
    assert_eq!(table.names(), names("m1 m2 m3 m4"));
    assert_eq!(ids(&table), "11 12 13 14");
    assert_column(&table, "m2", &[1.0, 2.0, NAN, 0.0]);
    assert_column(&table, "m3", &[2.0 / 3.0, 2.0, 4.0 / 3.0, 0.0]);
    assert_eq!(marker(&table, "m1"), "B/A 1:1");
    assert_eq!(marker(&table, "m2"), "B/A 1:12500000");
    assert_eq!(marker(&table, "m4"), "B/A X:7000000");

    let unmapped = read(SOUND.replace(",,,,0,12.5,3,7\n", ""));
    assert_eq!(ids(&unmapped), "11 12 13 14");
    assert_eq!(marker(&unmapped, "m2"), "B/A 1:5000000");
}

#[test]
fn phenotypes_are_read_where_they_are_asked_for() {
    let both = read_with(SOUND, |options| {
        options.allow_missing_in = names("weight");
        options.text = names("sex");
    });
    let mut both = both.unwrap();
    assert_eq!(both.names(), names("weight m1 m2 m3 m4"));
    assert_column(&both, "weight", &[1.5, NAN, 2.5, 0.5]);
    assert_eq!(
        both.take_text("sex"),
        Some(names("female male female male"))
    );

    let responses = read_with(SOUND, |options| options.prefix = "y".into()).unwrap();
    assert_eq!(responses.names(), names("weight"));
}

#[test]
fn markers_on_x_get_a_warning_unless_the_design_is_kept() {
    let is_warned = |kept: &str| {
        let table = read_with(SOUND, |options| options.text = names(kept)).unwrap();
        format!("{:?}", table.frame().remarks()).contains("markers on X")
    };
    assert!(is_warned("sex"));
    assert!(!is_warned("sex pgm"));
}

#[test]
fn codes_are_worked_out_for_each_kind_of_cross() {
    for (codes, alleles, counts) in [
        ("A|H|H|-", "B/A", [0.0, 1.0, 1.0, NAN]),
        ("A|B|B|NA", "B/A", [0.0, 2.0, 2.0, NAN]),
        ("AA|AB|BB|BA", "B/A", [0.0, 1.0, 2.0, 1.0]),
        ("B|H|D|U", "D/B", [0.0, 1.0, 2.0, NAN]),
        ("BB|CB|CC|not CC", "C/B", [0.0, 1.0, 2.0, 2.0 / 3.0]),
        ("1|2|3|5", "B/A", [0.0, 1.0, 2.0, 4.0 / 3.0]),
        ("0|1|2|", "B/A", [0.0, 1.0, 2.0, NAN]),
    ] {
        let table = read(cross_of(codes));
        assert_column(&table, "n", &counts);
        assert_eq!(marker(&table, "n"), format!("{alleles} 1:9500000"));
    }

    let bases = read("y,m,n\n,1,2\n1.5,AA,CT\n2.5,AG,TT\n");
    assert_column(&bases, "m", &[0.0, 1.0]);
    assert_column(&bases, "n", &[1.0, 2.0]);
}

#[test]
fn the_way_of_saving_does_not_matter() {
    assert_same_however_saved(SOUND, ',', &["\t", ";", ", "]);
    assert_same_however_saved(&rotated(SOUND), ',', &["\t", ";"]);

    let expected = contents(&read(SOUND));
    assert_eq!(contents(&read(rotated(SOUND))), expected);
    assert_eq!(
        contents(&read(format!("A title\n# a remark\n{SOUND}"))),
        expected
    );
    assert_eq!(
        contents(&read(SOUND.replace(',', ";").replace('.', ","))),
        expected
    );
}

#[test]
fn tables_that_only_resemble_a_cross_are_not_taken_for_one() {
    let with_gaps = read("y,a,b\n,1,1\n,0,2\n1.5,2,1\n2.5,0,1\n");
    assert_column(&with_gaps, "a", &[1.0, 0.0, 2.0, 0.0]);
    assert!(with_gaps.frame().marker(1).is_none());
}

#[test]
fn faults_are_located() {
    assert_refused(
        cross_of("AC|AD|BC|BD"),
        "not those of a cross of two parents",
    );
    assert_refused(cross_of("A|B|C|A"), "not those of a cross of two parents");
    assert_refused(
        SOUND.replace("12.5", "far"),
        "row 3, column 6 (\"m2\"): \"far\" is not a position",
    );
    assert_refused(
        SOUND.replace("B,B,B", "B,B"),
        "row 5: the row has 7 cells, not 8",
    );

    let odd = SOUND.replace("B,-,C", "B,fail,C");
    assert_refused(&odd, "row 6, column 6 (\"m2\"): \"fail\" is not a genotype");
    let advised = read_with(&odd, |options| options.missing_codes = names("fail"));
    assert_eq!(contents(&advised.unwrap()), contents(&read(SOUND)));
}

#[test]
fn the_map_reaches_findings_and_loci() {
    let desk = desk_with("cases/cross-genotypes");
    desk.succeeds("fit --x cross.csv --responses trait --missing-x mean --method bayes --out fit");
    desk.succeeds("map --x cross.csv --y cross.csv --no-normal-scores --out map");
    desk.succeeds("predict --model fit --x cross.csv --missing-x mean");

    for file in ["fit/findings.csv", "map/loci.csv"] {
        let row = row_with(&desk, file, "m1");
        assert_eq!([&row["chromosome"], &row["position"]], ["1", "12500000"]);
        assert!((row["effect"].parse::<f64>().unwrap() - 1.0).abs() < 0.2);
    }
}
