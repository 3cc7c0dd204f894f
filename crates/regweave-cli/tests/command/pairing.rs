//! Pairing tables whose numbers could be data, names or ids.

use crate::desk::Desk;

const ROWS: usize = 40;
const FIT: &str = "fit --x x.csv --y y.csv --coefs 1 --edges 0 --out fit";

/// An answer from 1 to 5.
fn answer(row: usize, column: usize) -> usize {
    1 + (row * row + row * column * column + row / 3) % 5
}

/// Writes five answers in each row of X, below this first row. Y has `rows` rows.
fn write(desk: &Desk, first: &str, rows: usize) {
    let lines = (0..ROWS).map(|row| {
        let cells = (0..5).map(|column| answer(row, column).to_string());
        cells.collect::<Vec<_>>().join(",") + "\n"
    });
    desk.write("x.csv", format!("{first}\n{}", lines.collect::<String>()));

    let values = (0..rows).map(|row| format!("{}.5\n", row % 7));
    desk.write("y.csv", format!("y\n{}", values.collect::<String>()));
}

#[test]
fn answers_that_happen_to_count_down_are_no_header() {
    let desk = Desk::new();
    write(&desk, "5,4,3,2,1", ROWS + 1);
    desk.succeeds(FIT);
    assert_eq!(desk.model("fit").model.report().rows, ROWS + 1);
}

#[test]
fn the_advice_on_one_row_too_many_or_too_few_works() {
    let desk = Desk::new();
    write(&desk, "0.5,2.5,1.5,4,3", ROWS);
    desk.fails(
        FIT,
        "If the first row of x.csv holds names, add --header yes",
    );
    desk.succeeds(&format!("{FIT} --header x:yes"));

    write(&desk, "100,200,300,400,500", ROWS + 1);
    desk.fails(FIT, "If the first row of x.csv is data, add --header no");
    desk.succeeds(&format!("{FIT} --header x:no"));
}

#[test]
fn shuffled_row_numbers_beside_a_table_without_ids_get_a_warning() {
    let desk = Desk::new();
    write(&desk, "a,b,c,d,e", ROWS);
    for (step, is_shuffled) in [(1, false), (7, true)] {
        let lines = (0..ROWS).map(|row| format!("{},{}.5\n", row * step % ROWS, row % 7));
        desk.write("y.csv", format!(",y\n{}", lines.collect::<String>()));

        let said = desk.says(FIT);
        assert!(said.contains("by position"), "{said}");
        assert_eq!(said.contains("were shuffled"), is_shuffled, "{said}");
    }
}

#[test]
fn numbered_covariates_of_numbered_samples_are_not_turned() {
    const COVARIATES: usize = 24;

    let desk = Desk::new();
    let write = |file: &str, names: &[String], seed: usize| {
        let mut text = format!("id,{}\n", names.join(","));
        for row in 1..=ROWS {
            let cells =
                (0..names.len()).map(|j| ((row * row * (seed + j)) as f64).sin().to_string());
            text += &format!("{row},{}\n", cells.collect::<Vec<_>>().join(","));
        }
        desk.write(file, text);
    };
    let numbers: Vec<String> = (1..=COVARIATES).map(|j| j.to_string()).collect();
    write("x.csv", &["a".into()], 1);
    write("y.csv", &["y".into()], 2);
    write("c.csv", &numbers, 3);

    desk.succeeds(&format!("{FIT} --covariates c.csv"));
    let file = desk.model("fit");
    assert_eq!(file.model.report().rows, ROWS);
    assert_eq!(file.predictors[1..], numbers);
}
