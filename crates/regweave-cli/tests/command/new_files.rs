//! `predict` reads each file as `fit` read its like.

use regweave::{Frame, MissingX};

use crate::desk::Desk;

const ROWS: usize = 60;

/// Writes a row's cells.
type Line = fn(usize) -> String;

/// The numbers of a small study: two predictors, two covariates and a response.
fn value(row: usize, column: usize) -> f64 {
    if column == 4 {
        return (0..4).map(|j| (j + 1) as f64 * value(row, j)).sum();
    }
    let wave = ((row * row + 7 * row * column + column) as f64).sin();
    (100.0 * wave).round() / 100.0
}

/// Ids whose order and spacing do not give them away.
fn id(row: usize) -> usize {
    5000 + row * 37 % 101
}

/// Writes a file with this top, and a line for each of these rows.
fn write(
    desk: &Desk,
    name: &str,
    top: &str,
    rows: impl Iterator<Item = usize>,
    line: impl Fn(usize) -> String,
) {
    let lines: Vec<String> = rows.map(|row| line(row) + "\n").collect();
    desk.write(name, top.to_owned() + &lines.concat());
}

fn x_cells(row: usize) -> String {
    format!("{},{}", value(row, 0), value(row, 1))
}

fn covariate_cells(row: usize) -> String {
    format!("{},{}", value(row, 2), value(row, 3))
}

/// A desk with the study's files under headers, and with evident ids.
fn desk() -> Desk {
    let desk = Desk(tempfile::tempdir().unwrap());
    let with_id = |row: usize, cells: String| format!("{},{cells}", id(row));
    write(&desk, "x.csv", "id,a,b\n", 0..ROWS, |i| {
        with_id(i, x_cells(i))
    });
    write(&desk, "c.csv", "id,u,v\n", 0..ROWS, |i| {
        with_id(i, covariate_cells(i))
    });
    write(&desk, "y.csv", "id,t\n", 0..ROWS, |i| {
        with_id(i, value(i, 4).to_string())
    });
    desk
}

fn fit(desk: &Desk, files: &str) {
    desk.succeeds(&format!("fit {files} --coefs 2 --edges 0 --out fit"));
}

/// Requires the first `rows` of the response, which the model has learned exactly.
#[track_caller]
fn assert_predicts(desk: &Desk, files: &str, rows: usize) {
    let out = desk.succeeds(&format!("predict --model fit {files}"));
    assert_eq!(out.lines().count(), 1 + rows, "{files}");
    for (row, line) in out.lines().skip(1).enumerate() {
        let predicted: f64 = line.rsplit(',').next().unwrap().parse().unwrap();
        assert!(
            (predicted - value(row, 4)).abs() < 1e-3,
            "{files}: row {row} is {line}"
        );
    }
}

/// Makes the folder one that does not say how its files were read, as those of earlier versions do not.
fn forget_layouts(desk: &Desk) {
    std::fs::remove_file(desk.0.path().join("fit/reading.json")).unwrap();
}

#[test]
fn numeric_ids_that_the_fit_found_are_ids_again() {
    let layouts: [(&str, Line); 4] = [
        ("", |i| format!("{},{}", id(i), covariate_cells(i))),
        ("", |i| format!("{0},{0},{1}", id(i), covariate_cells(i))),
        ("", |i| format!("{},{}", covariate_cells(i), id(i))),
        ("u,tube,v\n", |i| {
            format!("{},{},{}", value(i, 2), id(i), value(i, 3))
        }),
    ];
    for (top, line) in layouts {
        let desk = desk();
        write(&desk, "c.csv", top, (0..ROWS).rev(), line);
        fit(&desk, "--x x.csv --y y.csv --covariates c.csv");
        assert_predicts(&desk, "--x x.csv --covariates c.csv", ROWS);

        // So few rows show nothing by themselves.
        write(&desk, "few.csv", top, (0..2).rev(), line);
        assert_predicts(&desk, "--x x.csv --covariates few.csv", 2);
    }
}

#[test]
fn predictors_alone_keep_their_numeric_ids() {
    for top in ["", "tube,a,b\n"] {
        let desk = desk();
        write(&desk, "x.csv", top, 0..ROWS, |i| {
            format!("{},{}", id(i), x_cells(i))
        });
        fit(&desk, "--x x.csv --y y.csv");
        let out = desk.succeeds("predict --model fit --x x.csv");
        assert!(out.lines().nth(2).unwrap().starts_with("5037,"), "{out}");
    }
}

#[test]
fn no_flag_makes_covariates_of_ids() {
    let desk = desk();
    let line = |i| format!("{0},{0},{1}", id(i), covariate_cells(i));
    write(&desk, "c.csv", "", 0..ROWS, line);
    fit(&desk, "--x x.csv --y y.csv --covariates c.csv");
    forget_layouts(&desk);
    assert_predicts(&desk, "--x x.csv --covariates c.csv", ROWS);

    for flag in ["--id c:1", "--id c:none"] {
        let command = format!("predict --model fit --x x.csv --covariates c.csv {flag}");
        desk.fails(&command, "give it a header that names the samples' ids IID");
    }
    write(&desk, "c.csv", "FID,IID,c1,c2\n", 0..ROWS, line);
    assert_predicts(&desk, "--x x.csv --covariates c.csv", ROWS);
}

/// The predictors and the covariates in one file, with a column for each sample.
fn write_turned(desk: &Desk, name: &str) {
    let line = |head: &str, cell: &dyn Fn(usize) -> String| {
        let cells: Vec<String> = (0..ROWS).map(cell).collect();
        format!("{head},{}\n", cells.join(","))
    };
    let mut text = line("gene", &|i| format!("s{i}"));
    for (j, name) in ["a", "b", "u", "v"].into_iter().enumerate() {
        text += &line(name, &|i| value(i, j).to_string());
    }
    desk.write(name, text);
}

#[test]
fn flags_and_turns_are_repeated_only_for_files_that_need_them() {
    let desk = desk();
    let cells = |i| format!("s{i},{},{}", x_cells(i), covariate_cells(i));
    write(&desk, "y.csv", "id,t\n", 0..ROWS, |i| {
        format!("s{i},{}", value(i, 4))
    });
    write(&desk, "plain.csv", "id,a,b,u,v\n", 0..ROWS, cells);
    write_turned(&desk, "turned.csv");
    write(
        &desk,
        "titled.csv",
        "0,9,9,9,9\n1,9,9,9,9\nid,a,b,u,v\n",
        0..ROWS,
        cells,
    );
    write(&desk, "marks.csv", "id!a!b!u!v\n", 0..ROWS, |i| {
        cells(i).replace(',', "!")
    });

    for (file, flags) in [
        ("turned.csv", ""),
        ("turned.csv", "--transpose x"),
        ("titled.csv", "--skip x:2"),
        ("marks.csv", "--delimiter 'x:!'"),
    ] {
        fit(&desk, &format!("--x {file} {flags} --y y.csv --keep u,v"));
        assert_predicts(&desk, &format!("--x {file}"), ROWS);
        assert_predicts(&desk, &format!("--x {file} {flags}"), ROWS);
        assert_predicts(&desk, "--x plain.csv", ROWS);
    }
}

#[test]
fn columns_without_names_are_counted_as_for_the_fit() {
    let desk = desk();
    let cells = |i| format!("{},{}", x_cells(i), covariate_cells(i));
    write(&desk, "all.csv", "", 0..ROWS, |i| {
        format!("{},0.5,{}", value(i, 4), cells(i))
    });
    write(&desk, "new.csv", "", 0..ROWS, cells);
    fit(&desk, "--x all.csv --responses x1 --drop x2 --keep x5,x6");
    assert_predicts(&desk, "--x all.csv", ROWS);
    assert_predicts(&desk, "--x new.csv", ROWS);

    // A first row of 0, 1, 2, 3 is one row too many only beside Y.
    write(&desk, "counted.csv", "0,1,2,3\n", 0..ROWS, cells);
    write(&desk, "t.csv", "t\n", 0..ROWS, |i| value(i, 4).to_string());
    fit(&desk, "--x counted.csv --y t.csv --keep 2,3");
    assert_predicts(&desk, "--x counted.csv", ROWS);
}

#[test]
fn named_covariates_go_by_name_beside_predictors_that_have_none() {
    let desk = desk();
    write(&desk, "x.csv", "", 0..ROWS, x_cells);
    write(&desk, "new.csv", "v,u\n", 0..ROWS, |i| {
        format!("{},{}", value(i, 3), value(i, 2))
    });
    fit(&desk, "--x x.csv --y y.csv --covariates c.csv");
    assert_predicts(&desk, "--x x.csv --covariates new.csv", ROWS);
}

#[test]
fn a_files_own_code_is_applied_again_to_that_file_alone() {
    let desk = desk();
    fit(
        &desk,
        "--x x.csv --y y.csv --covariates c.csv --missing-code x:-7 --missing-code c:9",
    );
    desk.write("new-x.csv", "a,b\n-7,9\n");
    desk.write("new-c.csv", "u,v\n-7,9\n");
    let mean = |j| (0..ROWS).map(|i| value(i, j)).sum::<f64>() / ROWS as f64;
    let expected = mean(0) + 2.0 * 9.0 - 3.0 * 7.0 + 4.0 * mean(3);

    let line = "predict --model fit --x new-x.csv --covariates new-c.csv";
    desk.fails(line, "add --missing-x");
    let out = desk.succeeds(&format!("{line} --missing-x mean"));
    let predicted: f64 = out.lines().nth(1).unwrap().parse().unwrap();
    assert!((predicted - expected).abs() < 1e-3, "{out}");

    // Python and R give the joined table to the preparation.
    let file = desk.model("fit");
    let mut x = Frame::new("x", "x", vec![-7.0, 9.0, -7.0, 9.0], (1, 4), true).unwrap();
    x.set_names(["a", "b", "u", "v"].map(String::from).into())
        .unwrap();
    file.preparation()
        .apply_to_x(&mut x, MissingX::Mean)
        .unwrap();
    assert!((x.predict(&file.model).unwrap()[(0, 0)] - expected).abs() < 1e-3);
}

#[test]
fn a_factor_of_numbers_matches_however_they_are_written() {
    let desk = desk();
    let site = |i: usize| 1 + i % 3;
    let effect = |i: usize| [0.0, 5.0, -2.0][site(i) - 1];
    write(&desk, "t.csv", "t\n", 0..ROWS, |i| {
        (value(i, 0) + effect(i)).to_string()
    });
    write(&desk, "x.csv", "a,b\n", 0..ROWS, |i| {
        format!("{},{}.5", value(i, 0), i % 7)
    });
    let expected = |i: usize| value(i, 0) + effect(i);

    for (top, name) in [("site\n", "site"), ("", "c1")] {
        write(&desk, "c.csv", top, 0..ROWS, |i| site(i).to_string());
        write(&desk, "new.csv", top, 0..ROWS, |i| format!("{}.0", site(i)));
        fit(
            &desk,
            &format!("--x x.csv --y t.csv --covariates c.csv --factor {name} --missing-code 1000"),
        );
        for file in ["c.csv", "new.csv"] {
            let out = desk.succeeds(&format!(
                "predict --model fit --x x.csv --covariates {file}"
            ));
            let third: f64 = out.lines().nth(3).unwrap().parse().unwrap();
            assert!((third - expected(2)).abs() < 1e-3, "{out}");
        }

        // A code is no level, and never erases the factor's columns of 0 and 1.
        let file = desk.model("fit");
        let mut preparation = file.preparation();
        preparation.steps.missing_codes = vec!["0".into()];
        let values = vec![0.5, 0.5, 1.5, 1.5, 2.0, 0.0];
        let mut x = Frame::new("x", "x", values, (2, 3), true).unwrap();
        x.set_names(["a", "b", name].map(String::from).into())
            .unwrap();
        assert_eq!(preparation.apply_to_x(&mut x, MissingX::Drop).unwrap(), [0]);
        assert!((x.predict(&file.model).unwrap()[(0, 0)] - 5.5).abs() < 1e-3);
    }
}
