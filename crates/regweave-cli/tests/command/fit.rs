//! The flags of `fit` that describe a study: its covariates and its groups.

use crate::desk::Desk;

/// The training rows of a desk.
const ROWS: usize = 120;

/// The cells of one row under the header `age,site`. Rows count from 1.
fn covariates(row: usize) -> String {
    let age = 20 + row * row % 31;
    let site = ["north", "south"][row % 2];
    format!("{age},{site}")
}

#[test]
fn covariates_in_a_third_table_are_joined_and_kept() {
    let desk = Desk::new();
    desk.rewrite("x.csv", "both.csv", |rows| {
        rows[0].push("age,site".into());
        for (i, row) in rows.iter_mut().enumerate().skip(1) {
            row.push(covariates(i));
        }
    });
    desk.succeeds("fit --x both.csv --y y.csv --keep age,site --out kept");

    // An @ stands for the row's number. Rows with ids are reversed, so only their ids can pair them.
    for (id_header, id_cells) in [("sample,", "s@,"), ("FID,IID,", "0,s@,"), ("", "")] {
        let mut lines: Vec<String> = (1..=ROWS)
            .map(|i| {
                format!(
                    "{}{}\n",
                    id_cells.replace('@', &i.to_string()),
                    covariates(i)
                )
            })
            .collect();
        if !id_header.is_empty() {
            lines.reverse();
        }
        desk.write("c.csv", format!("{id_header}age,site\n{}", lines.concat()));

        desk.succeeds("fit --x x.csv --y y.csv --covariates c.csv --out joined");
        assert_eq!(
            desk.model("joined").model.coefficient_matrix(),
            desk.model("kept").model.coefficient_matrix(),
            "{id_header}"
        );
        assert_eq!(
            desk.succeeds("predict --model joined --x x.csv --covariates c.csv"),
            desk.succeeds("predict --model kept --x both.csv")
        );
    }
}

/// Copies a table with only 20 subjects, from the row `first` on, each of which appears six times under one id.
fn repeat_subjects(desk: &Desk, from: &str, to: &str, first: usize) {
    const SUBJECTS: usize = 20;

    desk.rewrite(from, to, |rows| {
        let subjects = rows[first..first + SUBJECTS].to_vec();
        rows.truncate(1);
        for i in 0..ROWS {
            let mut row = subjects[i % SUBJECTS].clone();
            row[0] = format!("p{}", i % SUBJECTS);
            rows.push(row);
        }
    });
}

fn cross_validated_error(desk: &Desk, flags: &str) -> f64 {
    desk.succeeds(&format!(
        "fit --x x.six --y y.six --method lasso {flags} --out fit"
    ));
    let file = desk.model("fit");
    file.model.report().tuning.as_ref().unwrap().error()
}

#[test]
fn folds_keep_a_group_whole() {
    let desk = Desk::new();
    // X and Y come from different subjects, so there is nothing to learn. But random folds would find every
    // held-out row among the training rows.
    repeat_subjects(&desk, "x.csv", "x.six", 1);
    repeat_subjects(&desk, "y.csv", "y.six", 50);

    assert!(cross_validated_error(&desk, "--drop id") < 0.3);
    assert!(cross_validated_error(&desk, "--group id --stability 4") > 0.8);
}
