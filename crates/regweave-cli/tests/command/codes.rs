//! Columns of codes, missing codes, and the names that flags give.

use crate::desk::Desk;

const ROWS: usize = 90;
/// The effect of each site, which no slope describes.
const SITE_EFFECTS: [f64; 3] = [0.0, 4.0, -2.0];

/// A number between −1 and 1 that depends on nothing but its cell.
fn wave(row: usize, column: usize) -> f64 {
    let value = ((row * row + 7 * row * column + 3 * column) as f64).sin();
    (value * 1e3).round() / 1e3
}

fn site(row: usize) -> usize {
    row % SITE_EFFECTS.len()
}

fn response(row: usize) -> f64 {
    2.0 * wave(row, 1) + SITE_EFFECTS[site(row)] + 0.05 * wave(row, 9)
}

/// A table under this header, with these cells in each row.
fn table(header: &str, cells: impl Fn(usize) -> String) -> String {
    let rows: Vec<String> = (0..ROWS).map(cells).collect();
    format!("{header}\n{}\n", rows.join("\n"))
}

/// A desk with `x.csv`, `y.csv`, and `c.csv`, whose column of this name numbers the sites from 1.
fn study(name: &str) -> Desk {
    let desk = Desk::new();
    desk.write(
        "x.csv",
        table("a,b", |i| format!("{},{}", wave(i, 1), wave(i, 2))),
    );
    desk.write("y.csv", table("y", |i| response(i).to_string()));
    desk.write("c.csv", table(name, |i| (site(i) + 1).to_string()));
    desk
}

fn coefficient(desk: &Desk, folder: &str, predictor: &str) -> f64 {
    let file = desk.model(folder);
    let j = file.predictors.iter().position(|name| name == predictor);
    let j = j.unwrap_or_else(|| panic!("{predictor} in {:?}", file.predictors));
    let found = file.model.coefficients().iter().find(|c| c.predictor == j);
    found.map_or(0.0, |coefficient| coefficient.value)
}

fn assert_near(found: f64, wanted: f64) {
    assert!((found - wanted).abs() < 0.1, "{found} for {wanted}");
}

const FIT: &str = "fit --x x.csv --y y.csv --coefs 1 --edges 0 --out fit";

#[test]
fn a_covariate_that_numbers_groups_gets_a_warning_whose_advice_works() {
    let desk = study("where");
    let said = desk.says(&format!("{FIT} --covariates c.csv"));
    assert!(
        said.contains("\"where\" looks like a code") && said.contains("--factor"),
        "{said}"
    );

    let said = desk.says(&format!("{FIT} --covariates c.csv --factor where"));
    assert!(!said.contains("looks like a code"), "{said}");
    assert_near(coefficient(&desk, "fit", "where=2"), SITE_EFFECTS[1]);
    assert_near(coefficient(&desk, "fit", "where=3"), SITE_EFFECTS[2]);

    desk.write(
        "doubles.csv",
        table("where", |i| format!("{}.0", site(i) + 1)),
    );
    let predictions = desk.succeeds("predict --model fit --x x.csv --covariates doubles.csv");
    for (row, line) in predictions.lines().skip(1).enumerate() {
        assert_near(line.parse().unwrap(), response(row));
    }
}

#[test]
fn a_count_that_acts_as_a_slope_is_suspect_only_by_its_name() {
    for (name, is_suspect) in [("visits", false), ("batch", true)] {
        let desk = study(name);
        desk.write(
            "y.csv",
            table("y", |i| (site(i) as f64 + wave(i, 9)).to_string()),
        );
        let said = desk.says(&format!("{FIT} --covariates c.csv"));
        assert_eq!(said.contains("looks like a code"), is_suspect, "{said}");
    }
}

#[test]
fn a_missing_code_of_a_factor_is_no_level() {
    let desk = study("site");
    let code = |i| if i == 4 { -9 } else { site(i) as i32 + 1 };
    desk.write(
        "x.csv",
        table("a,site", |i| format!("{},{}", wave(i, 1), code(i))),
    );

    let fit = format!("{FIT} --factor site --missing-code -9");
    desk.fails(
        &format!("{fit} --missing-x mean"),
        "--missing-x must be drop",
    );
    desk.succeeds(&format!("{fit} --missing-x drop"));
    assert_eq!(desk.model("fit").predictors, ["a", "site=2", "site=3"]);
    desk.fails(&format!("{FIT} --factor sight"), "\"sight\"");
}

#[test]
fn a_level_at_which_a_response_is_never_seen_gets_a_warning() {
    let desk = study("site");
    let fit = format!("{FIT} --covariates c.csv --factor site");
    for (first_gap, is_unseen) in [(0, true), (3, false)] {
        let value = |i| {
            if site(i) == 0 && i >= first_gap {
                "NA".into()
            } else {
                response(i).to_string()
            }
        };
        desk.write("y.csv", table("y", value));
        let said = desk.says(&fit);
        assert_eq!(
            said.contains("no value at the level \"1\" of \"site\""),
            is_unseen,
            "{said}"
        );
    }
}

/// An npy file of two columns in single precision.
fn singles(cells: impl Fn(usize) -> [f64; 2]) -> Vec<u8> {
    let header = format!("{{'descr': '<f4', 'fortran_order': False, 'shape': ({ROWS}, 2), }}\n");
    let mut bytes = b"\x93NUMPY\x01\x00".to_vec();
    bytes.extend((header.len() as u16).to_le_bytes());
    bytes.extend(header.bytes());
    for value in (0..ROWS).flat_map(cells) {
        bytes.extend((value as f32).to_le_bytes());
    }
    bytes
}

/// The two predictors, of which the first has `code` in one row.
fn with_code(code: f64) -> impl Fn(usize) -> [f64; 2] {
    move |i| [if i == 0 { code } else { wave(i, 1) }, wave(i, 2)]
}

#[test]
fn a_code_is_found_after_single_precision_has_rounded_it() {
    let desk = study("site");
    desk.write("x.npy", singles(with_code(-99.9)));
    let widened = |i| with_code(-99.9)(i).map(|value| f64::from(value as f32).to_string());
    desk.write("x.csv", table("x1,x2", |i| widened(i).join(",")));

    for x in ["x.npy", "x.csv"] {
        let fit = FIT.replace("x.csv", x) + " --covariates c.csv --factor site";
        assert!(desk.says(&fit).contains("the value -99.9 lies far"));
        let said = desk.says(&format!("{fit} --missing-code -99.9 --missing-x mean"));
        assert!(said.contains("filled 1 missing"), "{said}");
        assert_near(coefficient(&desk, "fit", "x1"), 2.0);
    }
}

#[test]
fn a_code_of_x_spares_the_columns_that_join_it() {
    let desk = study("site");
    desk.write("x.npy", singles(with_code(3.0)));
    let fit = FIT.replace("x.csv", "x.npy");
    let said = desk.says(&format!(
        "{fit} --covariates c.csv --factor site --missing-code x:3 --missing-x mean"
    ));
    assert!(said.contains("filled 1 missing"), "{said}");
    assert_near(coefficient(&desk, "fit", "site=3"), SITE_EFFECTS[2]);
}

#[test]
fn a_row_of_text_can_be_kept_wherever_it_stands() {
    let row = |name: &str, cell: &dyn Fn(usize) -> String| {
        let cells: Vec<String> = (0..ROWS).map(cell).collect();
        format!("{name},{}\n", cells.join(","))
    };
    let class = row("Class", &|i| ["north", "south", "west"][site(i)].into());
    let mut numbers = vec![row("y", &|i| response(i).to_string())];
    numbers.extend((1..150).map(|j| row(&format!("g{j}"), &|i| wave(i, j).to_string())));

    let desk = Desk::new();
    for at in [0, 3, numbers.len()] {
        let mut rows = numbers.clone();
        rows.insert(at, class.clone());
        desk.write(
            "data.csv",
            row("Sample", &|i| format!("s{i}")) + &rows.concat(),
        );

        desk.succeeds(
            "fit --x data.csv --transpose --responses y --keep Class --coefs 1 --edges 0 --out fit",
        );
        assert_near(coefficient(&desk, "fit", "Class=south"), SITE_EFFECTS[1]);
        let predictions = desk.succeeds("predict --model fit --x data.csv --transpose");
        let second = predictions.lines().nth(2).unwrap();
        assert_near(
            second.strip_prefix("s1,").unwrap().parse().unwrap(),
            response(1),
        );
    }
}

#[test]
fn a_column_can_be_named_whatever_characters_it_has() {
    let desk = Desk::new();
    for name in [
        "mass, kg", "1,2-diol", "-log p", "x:y", "c:", "5\" disk", "$a `b`", "é*", "--",
    ] {
        let quoted = name.replace('"', "\"\"");
        let header = format!("a,\"{quoted}\",y");
        let cells = |i| format!("{},{},{}", wave(i, 1), site(i), response(i));
        desk.write("t.csv", table(&header, cells));
        let fit = |flags: &str| {
            desk.succeeds(&format!(
                "fit --x t.csv {flags} --coefs 1 --edges 0 --out fit"
            ));
            desk.model("fit")
        };

        let file = fit(&format!("--responses='y,{name}'"));
        assert_eq!(file.responses, ["y", name]);
        let file = fit(&format!("--responses y --keep='{name}'"));
        assert_eq!(file.model.report().kept, [1]);
        let file = fit(&format!("--responses y --factor='{name}'"));
        assert_eq!(file.predictors[1], format!("{name}=1"));
        for flag in ["drop", "group"] {
            let file = fit(&format!("--responses y --{flag}='{name}'"));
            assert_eq!(file.predictors, ["a"]);
        }
    }
}

#[test]
fn a_name_with_a_comma_does_not_drop_its_parts() {
    let desk = study("site");
    let cells = |i| format!("{},{},{}", wave(i, 1), wave(i, 2), wave(i, 3));
    desk.write("x.csv", table("a,-mass,\"-mass, kg\"", cells));

    for list in ["-mass, kg", "\"-mass, kg\"", "x:-mass, kg"] {
        let said = desk.says(&format!("{FIT} --drop '{list}'"));
        assert!(!said.contains("--drop"), "{said}");
        assert_eq!(desk.model("fit").predictors, ["a", "-mass"]);
    }
}

#[test]
fn a_job_that_needs_more_than_slurm_gave_it_is_refused() {
    let desk = Desk::new();
    let fit = "fit --x x.csv --y y.csv --coefs 1 --edges 0 --out fit";
    let (has_run, _, errors) = desk.run_after("SLURM_MEM_PER_NODE=1", fit);
    assert!(!has_run && errors.contains("memory"), "{errors}");

    // Zero asks for all of the node's memory.
    let (has_run, _, errors) = desk.run_after("SLURM_MEM_PER_NODE=0", fit);
    assert!(has_run, "{errors}");
}

#[test]
fn a_code_of_a_factor_is_missing_at_predict_however_its_number_is_written() {
    let desk = study("site");
    let code = |i| if i == 4 { -99.0 } else { site(i) as f64 };
    desk.write(
        "x.csv",
        table("a,site", |i| format!("{},{:.1}", wave(i, 1), code(i))),
    );
    desk.succeeds(&format!(
        "{FIT} --factor site --missing-code -99 --missing-x drop"
    ));

    let predict = "predict --model fit --x x.csv";
    desk.succeeds(&format!("{predict} --missing-x drop"));
    desk.fails(predict, "row 6, column 2 (\"site\"): the level is missing");
}

#[test]
fn the_advice_on_a_row_of_text_works_and_predict_passes_over_that_row() {
    let desk = Desk::new();
    desk.write(
        "y.csv",
        table("id,y", |i| format!("s{i},{}", 2.0 * wave(i, 1))),
    );
    let cells = |i| {
        let family = format!("family{}", i / 9);
        format!("s{i},{},{},{family},{}", wave(i, 1), wave(i, 2), wave(i, 3))
    };
    desk.write("x.csv", table("id,a,b,family,c", cells));
    desk.rewrite("x.csv", "x.csv", crate::in_rows::turn);

    desk.fails(FIT, "add --transpose for this file, and name this row with");
    desk.fails(&format!("{FIT} --transpose x"), "name such a row with");
    for flag in ["--drop", "--group", "--keep"] {
        desk.succeeds(&format!("{FIT} --transpose x {flag} family"));
        assert_near(coefficient(&desk, "fit", "a"), 2.0);

        let predictions = desk.succeeds("predict --model fit --x x.csv");
        let second = predictions.lines().nth(2).unwrap();
        let value = second.strip_prefix("s1,").unwrap().parse().unwrap();
        assert_near(value, 2.0 * wave(1, 1));
    }
}
