//! Phenotype BEDs, and other tables that have a column for each sample.

use regweave_io::{ReadOptions, read_table};

use crate::desk::Desk;

pub type Rows = Vec<Vec<String>>;

pub fn turn(rows: &mut Rows) {
    *rows = (0..rows[0].len())
        .map(|j| rows.iter().map(|row| row[j].clone()).collect())
        .collect();
}

/// Writes a table as a phenotype BED. In `titles` and `cells`, commas part the leading columns, and `@` is the name.
pub fn write_bed(desk: &Desk, from: &str, to: &str, titles: &str, cells: &str) {
    desk.rewrite(from, to, |rows| {
        turn(rows);
        for (i, row) in rows.iter_mut().enumerate() {
            row[0] = if i == 0 {
                titles.into()
            } else {
                cells.replace('@', &row[0])
            };
        }
    });
    desk.write(to, desk.text(to).replace(',', "\t"));
}

const LAYOUTS: [(&str, &str, u64); 5] = [
    ("#chr,start,end,gene_id", "7,1000,5000,@", 5000),
    ("#Chr,start,end,ID", "chr7,1e+05,100001,@", 100_001),
    ("chr,start,end,phenotype_id", "7,1000,5000,@", 5000),
    ("#Chr,start,end,pid,gid,strand", "7,1000,5000,@,.,-", 1001),
    (
        "#chr,start,end,gene,length,strand",
        "7,1000,5000,@,4000,+",
        1001,
    ),
];

#[test]
fn a_phenotype_bed_is_fitted_like_the_plain_table_with_or_without_the_flag() {
    let desk = Desk::new();
    desk.succeeds("fit --x x.csv --y y.csv --coefs 8 --edges 1 --out plain");

    for (titles, cells, site) in LAYOUTS {
        write_bed(&desk, "x.csv", "x.bed.txt", titles, cells);
        write_bed(&desk, "y.csv", "y.bed", titles, cells);
        for flags in ["", "--transpose", "--transpose --drop start,end --id 4"] {
            let said = desk.says(&format!(
                "fit --x x.bed.txt --y y.bed {flags} --coefs 8 --edges 1 --out bed"
            ));
            assert!(!said.contains("no such column"), "{said}");
            assert_eq!(
                desk.text("bed/coefficients.csv"),
                desk.text("plain/coefficients.csv"),
                "{titles}"
            );
        }

        let (chromosome, _) = cells.split_once(',').unwrap();
        assert_eq!(
            desk.table("y.bed").start_site("y2"),
            Some((chromosome, site)),
            "{titles}"
        );
    }
    assert_eq!(
        desk.succeeds("predict --model bed --x x.bed.txt"),
        desk.succeeds("predict --model plain --x x.csv")
    );
}

#[test]
fn a_fault_in_a_phenotype_bed_is_located_in_the_file() {
    let desk = Desk::new();
    let good = "#chr start end id a b c\n1 5 6 g1 0.5 1 2\n2 7 8 g2 3 4.5 5\n";
    for (from, to, expected) in [
        (
            "4.5",
            "high",
            r#"row 3, column 6 ("b"): "high" is not a number"#,
        ),
        (
            "g2",
            "g1",
            r#"row 3, column 4: the name "g1" is also in row 2"#,
        ),
        (
            "b c",
            "b a",
            r#"row 1, column 7: the id "a" is also in column 5"#,
        ),
        (
            "0.5",
            "low",
            r#"row 2, column 5 ("a"): "low" is not a number"#,
        ),
        (" 7 ", " -7 ", r#"row 3, column 2: "-7" is not a position"#),
        ("4.5 5\n", "4.", "row 3: the row has 6 cells, not 7"),
    ] {
        desk.write("y.bed", good.replace(from, to));
        let error = read_table(&desk.0.path().join("y.bed"), &ReadOptions::default()).unwrap_err();
        assert!(error.to_string().contains(expected), "{error}");
    }
}

#[test]
fn regions_stay_samples_if_the_flags_treat_their_coordinates_as_columns() {
    let desk = Desk::new();
    desk.rewrite("x.csv", "regions.csv", |rows| {
        for (i, row) in rows.iter_mut().enumerate() {
            row.insert(0, if i == 0 { "chr,start,end" } else { "chr1,5,9" }.into());
        }
    });
    let summary = desk.succeeds("fit --x regions.csv --y y.csv --drop chr,start,end --out fit");
    assert!(summary.contains("120 rows and 30 columns"), "{summary}");
}

#[test]
fn covariates_in_rows_give_the_model_and_predictions_of_those_in_columns() {
    let desk = Desk::new();
    desk.rewrite("x.csv", "c.csv", |rows| {
        for (i, row) in rows.iter_mut().enumerate() {
            let cells = format!("{},{}.5", ["north", "south", "west"][i % 3], i * i % 17);
            *row = vec![
                row[0].clone(),
                if i == 0 { "site,age".into() } else { cells },
            ];
        }
    });
    let fit = |file: &str| {
        desk.succeeds(&format!(
            "fit --x x.csv --y y.csv --covariates {file} --coefs 8 --edges 1 --out fit"
        ));
        let predictions = desk.succeeds(&format!(
            "predict --model fit --x x.csv --covariates {file}"
        ));
        (desk.text("fit/coefficients.csv"), predictions)
    };
    let expected = fit("c.csv");
    assert!(expected.0.contains("site=west"));

    desk.rewrite("c.csv", "rows.csv", |rows| {
        rows[1..].reverse();
        turn(rows);
    });
    let text = desk.text("rows.csv");
    // QTLtools writes the first form, tensorQTL the second, and R the third.
    desk.write("spaced.txt", text.replace(',', " "));
    desk.write("unnamed.txt", text["id".len()..].replace(',', "\t"));
    desk.write("short.txt", text["id,".len()..].replace(',', "\t"));
    for file in [
        "rows.csv",
        "spaced.txt",
        "unnamed.txt",
        "short.txt",
        "rows.csv --transpose c",
    ] {
        assert_eq!(fit(file), expected, "{file}");
    }

    desk.rewrite("rows.csv", "remarks.csv", |rows| {
        for (i, row) in rows.iter_mut().enumerate() {
            row.push(if i == 0 { "Remarks" } else { "checked" }.into());
        }
    });
    assert_eq!(fit("remarks.csv"), expected);

    desk.rewrite("rows.csv", "nameless.csv", |rows| {
        for row in rows {
            row.remove(0);
        }
    });
    desk.fails(
        "fit --x x.csv --y y.csv --covariates nameless.csv --out fit",
        "must name the variables",
    );
}

#[test]
fn a_first_row_of_small_numbers_is_not_taken_for_numbered_samples() {
    let desk = Desk::new();
    for name in ["x.csv", "y.csv"] {
        desk.write(name, desk.text(name).replace("\ns", "\n"));
    }
    let rows = (0..120).map(|i| format!("{},{},{}\n", 1 + i % 2, 3 + i % 5, 40 + i % 7));
    desk.write("c.csv", rows.collect::<String>());

    let summary = desk.succeeds("fit --x x.csv --y y.csv --covariates c.csv --out fit");
    assert!(
        summary.contains("c.csv: 120 rows and 3 columns"),
        "{summary}"
    );
}

#[test]
fn either_table_is_turned_if_its_header_holds_the_ids_of_the_other() {
    let desk = Desk::new();
    desk.succeeds("fit --x x.csv --y y.csv --coefs 8 --edges 1 --out plain");
    desk.rewrite("x.csv", "x.wide", turn);
    desk.rewrite("y.csv", "y.wide", turn);

    for files in ["--x x.wide --y y.csv", "--x x.csv --y y.wide"] {
        let (_, summary, said) =
            desk.run_after("", &format!("fit {files} --coefs 8 --edges 1 --out turned"));
        assert_eq!(summary.matches(": 120 rows and ").count(), 2, "{summary}");
        assert!(
            said.contains("wide: read with a column for each sample"),
            "{said}"
        );
        assert_eq!(
            desk.text("turned/coefficients.csv"),
            desk.text("plain/coefficients.csv")
        );
    }
}

#[test]
fn a_file_of_genotypes_is_never_turned() {
    let desk = Desk::new();
    desk.succeeds("simulate --study --rows 100 --predictors 30 --out .");
    desk.rewrite("traits.csv", "traits.wide", turn);

    let summary = desk
        .succeeds("fit --x genotypes.bed --y traits.wide --transpose --missing-x mean --out fit");
    assert!(
        summary.contains("genotypes.bed: 100 rows and 30 columns"),
        "{summary}"
    );
}
