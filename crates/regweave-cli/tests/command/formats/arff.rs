//! ARFF files.

use super::files::*;

pub const SOUND: &str = "\
% a remark
@relation 'made up' % another
@attribute 'leaf width' numeric % in cm {of course}
@attribute plot {30,10,20} % a code
@attribute colour{'pale, red',blue}
@attribute flag {0,1}
@data% now the rows
1.5,10,blue,1% one more
{0 2.5, 1 20}
% and another
?,?,'pale, red',0, {1}
{}
";

#[test]
fn a_nominal_attribute_is_a_factor_whatever_its_levels() {
    let table = read(SOUND);
    assert_eq!(
        table.names(),
        ["leaf width", "plot=10", "plot=20", "colour=blue", "flag"]
    );
    assert_column(&table, "leaf width", &[1.5, 2.5, NAN, 0.0]);
    assert_column(&table, "plot=10", &[1.0, 0.0, NAN, 0.0]);
    assert_column(&table, "plot=20", &[0.0, 1.0, NAN, 0.0]);
    assert_column(&table, "colour=blue", &[1.0, 0.0, 0.0, 0.0]);

    let kept = read_with(SOUND, |options| {
        options.text = names("plot");
        options.allow_missing_levels = true;
    });
    assert_eq!(
        kept.unwrap().take_text("plot").unwrap(),
        ["10", "20", "", "30"]
    );
}

#[test]
fn new_rows_get_the_columns_of_the_model() {
    let selected = |list: &str| read_with(SOUND, |options| options.only = Some(names(list)));
    assert_column(&selected("plot").unwrap(), "plot", &[10.0, 20.0, NAN, 30.0]);
    assert_column(
        &selected("plot=20 plot=30").unwrap(),
        "plot=30",
        &[0.0, 0.0, NAN, 1.0],
    );
}

#[test]
fn dates_follow_their_declared_pattern_and_strings_can_be_ids() {
    let dated = "@relation r\n@attribute day date \"dd/MM/yyyy HH:mm\"\n@attribute a real\n@data\n\
        '01/02/2020 09:30',1.5\n'02/02/2020 09:30',2.5\n";
    assert_eq!(ids(&read(dated)), "2020-02-01 09:30:00 2020-02-02 09:30:00");

    let named = "@relation r\n@attribute who string\n@attribute a real\n@data\n'a b',1.234\n'c\\'d',2.345\n";
    assert_eq!(ids(&read(named)), "a b c'd");
}

#[test]
fn no_row_is_taken_for_units_or_totals() {
    let text = "@relation r\n@attribute who string\n@attribute a real\n@data\ncode,1\ns1,2\ns2,3\nTotal,6\n";
    assert_eq!(ids(&read(text)), "code s1 s2 Total");
}

#[test]
fn the_way_of_saving_does_not_matter() {
    assert_same_however_saved(&SOUND.replace("pale, red", "red"), ',', &[" , ", "\t"]);
}

#[test]
fn faults_are_located() {
    for (from, to, expected) in [
        (
            "1.5,10",
            "1.5,40",
            "row 8, column 2 (\"plot\"): \"40\" is not one of the declared levels",
        ),
        ("1.5,10", "1.5", "row 8: the row has 3 cells, not 4"),
        ("1 20}", "4 20}", "row 9: \"4\" is not an attribute's index"),
        ("1 20}", "1 20", "row 9: the braces of the row do not match"),
        ("{1}", "{5}", "row 11: the row has the weight \"5\""),
        (
            "{0,1}",
            "relational",
            "row 6: the attribute \"flag\" is relational",
        ),
        ("@data", "", "without the line @data"),
    ] {
        assert_refused(SOUND.replace(from, to), expected);
    }
}

#[test]
fn a_model_with_factors_predicts_from_such_a_file() {
    let desk = desk_with("cases/arff-types");
    assert_eq!(
        contents(&desk.table("comment.arff")),
        contents(&desk.table("plain.arff"))
    );

    for flags in ["", "--keep x2"] {
        desk.succeeds(&format!(
            "fit --x numbered-levels.arff --y y.csv --out fit {flags}"
        ));
        let predictors = desk.model("fit").predictors;
        assert!(predictors.contains(&"x2=30".into()) && !predictors.contains(&"x2".into()));
        desk.succeeds("predict --model fit --x numbered-levels.arff");
    }
}

#[test]
fn a_model_with_factors_predicts_from_a_table_that_declares_none() {
    let desk = desk_with("cases/arff-types");
    let numbered = desk.text("numbered-levels.arff");
    let lettered = (1..=6).fold(numbered.clone(), |text, tens| {
        text.replace(&format!("{tens}0"), &format!("p{tens}0"))
    });
    assert_ne!(numbered, lettered);

    for arff in [numbered, lettered] {
        desk.write("x.arff", &arff);
        desk.succeeds("fit --x x.arff --y y.csv --out fit");
        let expected = desk.succeeds("predict --model fit --x x.arff");

        let (head, rows) = arff.split_once("@data\n").unwrap();
        let attributes = head.lines().filter(|line| line.starts_with("@attribute"));
        let names: Vec<&str> = attributes
            .map(|line| line.split(' ').nth(1).unwrap())
            .collect();
        let csv = format!("{}\n{rows}", names.join(","));
        desk.write("x.csv", &csv);
        assert_eq!(desk.succeeds("predict --model fit --x x.csv"), expected);

        desk.write("x.csv", csv.replacen("30,", "35,", 1));
        desk.fails("predict --model fit --x x.csv", "35\"");
    }
}
