//! HapMap tables.

use super::files::*;

const HEADER: &str = "rs#\talleles\tchrom\tpos\tstrand\tassembly#\tcenter\tprotLSID\tassayLSID\tpanelLSID\tQCcode\tp\tq\tr\ts\n";

/// A file with a row for each of these markers, which are written as `id alleles position calls`.
fn hapmap(markers: &[&str]) -> String {
    let mut text = HEADER.to_owned();
    for marker in markers {
        let mut cells: Vec<&str> = marker.split(' ').collect();
        cells.splice(3..3, ["+", "NA", "NA", "NA", "NA", "NA", "NA"]);
        cells.insert(2, "3");
        text += &(cells.join("\t") + "\n");
    }
    text
}

pub fn sound() -> String {
    hapmap(&[
        "two A/G 10 AA AG GG NN",
        "one C/T 1e+05 T Y N C",
        "dashes A/C 30 -- CA CC A/A",
        "tassel +/- 40 + 0 - N",
        "deletion A/- 50 -- A- AA NN",
        "letters D/I 60 DD DI II --",
        "fixed A/T 70 AA AA AA AN",
        "unlisted NA 80 GG GT TT TT",
    ])
}

#[test]
fn every_spelling_of_a_call_counts_the_second_allele() {
    let table = read(sound());
    assert_eq!(ids(&table), "p q r s");
    for (name, expected_marker, counts) in [
        ("two", "G/A 3:10", [0.0, 1.0, 2.0, NAN]),
        ("one", "T/C 3:100000", [2.0, 1.0, NAN, 0.0]),
        ("dashes", "C/A 3:30", [NAN, 1.0, 2.0, 0.0]),
        ("tassel", "-/+ 3:40", [0.0, 1.0, 2.0, NAN]),
        ("deletion", "-/A 3:50", [2.0, 1.0, 0.0, NAN]),
        ("letters", "I/D 3:60", [0.0, 1.0, 2.0, NAN]),
        ("fixed", "T/A 3:70", [0.0, 0.0, 0.0, NAN]),
        ("unlisted", "G/T 3:80", [2.0, 1.0, 0.0, 0.0]),
    ] {
        assert_column(&table, name, &counts);
        assert_eq!(marker(&table, name), expected_marker);
    }
}

#[test]
fn a_marker_with_three_alleles_is_split() {
    let table = read(hapmap(&["m A/C/T 5 AA AC CT TT", "n A/C/T 6 AA AT TT TT"]));
    assert_column(&table, "3:5:A:C", &[0.0, 1.0, 1.0, 0.0]);
    assert_column(&table, "3:5:A:T", &[0.0, 0.0, 1.0, 2.0]);
    assert_column(&table, "n", &[0.0, 1.0, 2.0, 2.0]);
}

#[test]
fn the_way_of_saving_does_not_matter() {
    assert_same_however_saved(&sound(), '\t', &[",", ";", " "]);

    let expected = contents(&read(sound()));
    let of_gapit = sound().replace('#', "").replace("alleles", "allels");
    let joined = format!("# a remark\n{}{HEADER}", sound());
    assert_eq!(contents(&read(of_gapit)), expected);
    assert_eq!(contents(&read(joined)), expected);
}

#[test]
fn flags_for_reading_it_as_a_plain_table_still_work() {
    let table = read_with(sound(), |options| {
        options.transpose = true;
        options.drop = names("alleles strand q");
    });
    let table = table.unwrap();
    assert_eq!(table.dropped(), names("alleles strand q"));
    assert_column(&table, "two", &[0.0, 2.0, NAN]);
}

#[test]
fn faults_are_located() {
    let odd = hapmap(&["m A/G 5 AA AG fail GG"]);
    assert_refused(&odd, "row 2, column 14 (\"r\"): \"fail\" is not a genotype");
    let advised = read_with(&odd, |options| options.missing_codes = names("fail"));
    assert_column(&advised.unwrap(), "m", &[0.0, 1.0, NAN, 2.0]);

    assert_refused(
        hapmap(&["m A/G 5 AA AG GG"]),
        "row 2: the row has 14 cells, not 15",
    );
    assert_refused(
        hapmap(&["m A/G far AA AG GG GG"]),
        "\"far\" is not a position",
    );
    assert_refused(
        sound().replace("\tq\t", "\tp\t"),
        "column 12 has the same id",
    );
    assert_refused(HEADER, "without any genotypes");

    let error = read_with(sound(), |options| options.allow_missing = false).unwrap_err();
    assert!(error.ends_with("row 2, column 15 (\"s\"): the value is missing"));
}

#[test]
fn positions_reach_findings_and_loci() {
    let desk = desk_with("cases/hapmap-alleles-column");
    let said = desk.says("fit --x x.hmp.txt --y y.txt --method bayes --out fit");
    assert!(
        said.contains("not listed for them") && said.contains("m6"),
        "{said}"
    );
    desk.succeeds("map --x x.hmp.txt --y y.txt --no-normal-scores --out map");
    desk.succeeds("predict --model fit --x x.hmp.txt");

    for file in ["fit/findings.csv", "map/loci.csv"] {
        let row = row_with(&desk, file, "m2");
        assert_eq!([&row["chromosome"], &row["position"]], ["1", "1900"]);
        assert!((row["effect"].parse::<f64>().unwrap().abs() - 1.0).abs() < 0.2);
    }
}
