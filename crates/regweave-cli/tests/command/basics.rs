//! Fitting and predicting from clean files.

use std::fs;

use regweave::faer::Mat;
use regweave_io::write_matrix;

use crate::desk::Desk;

#[test]
fn a_fit_is_the_librarys_and_predicts_by_name() {
    let desk = Desk::new();
    let (_, summary, errors) = desk.run_after("", "fit --x x.csv --y y.csv --out fit");
    assert!(
        summary.contains("120 rows, 30 predictors, 4 responses")
            && summary.contains("(lasso ")
            && errors.is_empty()
    );
    let (file, x, y) = (desk.model("fit"), desk.table("x.csv"), desk.table("y.csv"));
    assert_eq!(
        file.model,
        regweave::fit(x.matrix(), y.matrix(), &Default::default()).unwrap()
    );
    assert_eq!(
        desk.text("fit/coefficients.csv").lines().count(),
        1 + file.model.coefficients().len()
    );
    assert!(
        desk.text("fit/precision.csv")
            .starts_with("row,column,value,partial_correlation\ny1,y1,")
    );

    desk.rewrite("x-test.csv", "new.csv", |rows| {
        rows.iter_mut().for_each(|row| row[1..].reverse());
        rows.iter_mut().for_each(|row| row.push("remark".into()));
    });
    desk.write("out.csv", desk.succeeds("predict --model fit --x new.csv"));
    let (predicted, test) = (desk.table("out.csv"), desk.table("x-test.csv"));
    assert_eq!(
        (predicted.ids(), predicted.names()),
        (test.ids(), y.names())
    );
    assert_eq!(
        predicted.matrix(),
        file.model.predict(test.matrix()).unwrap()
    );
    assert!(
        desk.run_after("", "predict --model fit --x new.csv --y y-test.csv")
            .2
            .contains("mean squared error")
    );
    desk.fails("predict --model fit --x y.csv", "y.csv: has no column");
}

#[test]
fn every_arrangement_of_the_files_gives_the_same_model() {
    let desk = Desk::new();
    desk.succeeds("fit --x x.csv --y y.csv --out clean");
    desk.rewrite("y.csv", "shuffled.csv", |rows| {
        rows[1..].reverse();
        rows.push(["extra", "1", "2", "3", "4"].map(String::from).into());
    });
    desk.rewrite("x.csv", "wide.csv", |rows| {
        *rows = (0..rows[0].len())
            .map(|j| rows.iter().map(|row| row[j].clone()).collect())
            .collect()
    });
    let y = desk.text("y.csv");
    desk.rewrite("x.csv", "both.csv", |rows| {
        rows.iter_mut().zip(y.lines()).for_each(|(row, line)| {
            row.insert(3, format!("{},note", line.split_once(',').unwrap().1))
        });
    });
    for files in [
        "--x x.csv --y shuffled.csv --threads 1",
        "--x wide.csv --y y.csv --transpose x",
        "--x both.csv --responses y1,y2,y3,y4 --drop note",
    ] {
        desk.succeeds(&format!("fit {files} --out other"));
        assert_eq!(
            desk.text("other/model.json"),
            desk.text("clean/model.json"),
            "{files}"
        );
    }
    assert!(
        desk.run_after("", "fit --x x.csv --y shuffled.csv --out other")
            .2
            .contains("dropped 1 of its rows")
    );
    desk.fails(
        "fit --x wide.csv --y y.csv --by-position --out other",
        "--transpose",
    );
    desk.fails(
        "fit --x x.csv --y y.csv --method lasso --coefs 3 --out other",
        "--coefs belongs to the method iht",
    );
}

#[test]
fn names_stay_text_in_every_output() {
    let desk = Desk::new();
    let names = ["<script>", "=1+1", "a,\"b\"", "\u{1b}[2J&"].map(String::from);
    let y = desk.table("y.csv");
    let linked = Mat::from_fn(120, 4, |i, k| {
        y.matrix()[(i, k)] + y.matrix()[(i, (k + 1) % 4)] * 0.8
    });
    let mut bytes = Vec::new();
    write_matrix(&mut bytes, None, &names, linked.as_ref()).unwrap();
    desk.write("y.csv", bytes);
    assert!(
        !desk
            .succeeds("fit --x x.csv --y y.csv --out fit")
            .contains('\u{1b}')
    );
    assert_eq!(desk.model("fit").responses, names);
    for file in ["report.html", "network.svg", "network.graphml"] {
        let text = desk.text(&format!("fit/{file}"));
        assert!(
            text.contains("&lt;script&gt;")
                && text.matches("<script").count() == usize::from(file == "report.html")
                && !text.contains("2J& "),
            "{file}"
        );
    }
    let predicted = desk.succeeds("predict --model fit --x x-test.csv");
    for text in [
        desk.text("fit/coefficients.csv"),
        desk.text("fit/precision.csv"),
        predicted,
    ] {
        assert!(
            text.contains("'=1+1")
                && !text.contains(",=1")
                && !text.contains("\n=1")
                && text.contains("\"a,\"\"b\"\"\"")
        );
    }
}

#[test]
fn a_full_disk_leaves_the_earlier_result_whole() {
    let desk = Desk::new();
    desk.succeeds("fit --x x.csv --y y.csv --out fit");
    let contents = || {
        let files = desk.0.path().join("fit").read_dir().unwrap().flatten();
        files
            .map(|file| (file.file_name(), fs::read(file.path()).unwrap()))
            .collect::<std::collections::BTreeMap<_, _>>()
    };
    let before = contents();
    // The limit lets the small files through and stops a later one.
    let (success, _, errors) = desk.run_after(
        "trap '' XFSZ; ulimit -f 4;",
        "fit --x x.csv --y y.csv --coefs 2 --out fit",
    );
    assert!(!success && errors.contains("cannot be written"), "{errors}");
    assert_eq!(contents(), before);
}

#[test]
#[cfg(target_os = "linux")]
fn a_job_beyond_the_memory_is_refused() {
    let desk = Desk::new();
    let row = |i: usize| {
        (0..9000)
            .map(|k| format!("{}.5,", (i * k) % 7))
            .collect::<String>()
            + "\n"
    };
    desk.write("many.csv", (1..=120).map(row).collect::<String>());
    for line in [
        "fit --x many.csv --y many.csv --method bayes --threads 1 --out fit",
        "simulate --rows 100000 --predictors 100000 --out big",
    ] {
        let (success, _, errors) = desk.run_after("ulimit -v 1000000;", line);
        assert!(!success && errors.contains("of memory, and"), "{errors}");
    }
}

#[test]
fn missing_cells_are_modelled_in_y_and_need_a_choice_in_x() {
    let desk = Desk::new();
    desk.rewrite("y.csv", "holes.csv", |rows| {
        (1..=20).for_each(|i| rows[i][1 + i % 4] = ["", "NA"][i % 2].into())
    });
    assert!(
        desk.succeeds("fit --x x.csv --y holes.csv --out fit")
            .contains("20 cells of Y, assumed missing at random")
    );
    desk.rewrite("y.csv", "empty.csv", |rows| {
        rows[2..].iter_mut().for_each(|row| row[3].clear())
    });
    desk.fails(
        "fit --x x.csv --y empty.csv --out fit",
        "empty.csv, column \"y3\": has fewer than two",
    );
    desk.fails(
        "fit --x x.csv --y holes.csv --method mrce --out fit",
        "mrce cannot",
    );

    desk.write(
        "out.csv",
        desk.succeeds("predict --model fit --x x.csv --y holes.csv --interval 0.8"),
    );
    let (filled, y) = (desk.table("out.csv"), desk.table("y.csv"));
    assert_eq!(
        filled.names()[4..].iter().step_by(4).collect::<Vec<_>>(),
        ["y1_sd", "y1_lower", "y1_upper"]
    );
    let row = filled.matrix().row(0);
    assert!(
        row[0] == y.matrix()[(0, 0)]
            && row[4] == 0.0
            && row[1] != y.matrix()[(0, 1)]
            && row[9] < row[1]
            && row[1] < row[13]
    );

    desk.rewrite("x.csv", "gaps.csv", |rows| rows[5][1..].fill("NA".into()));
    desk.fails(
        "fit --x gaps.csv --y y.csv --out fit",
        "row 6, column 2 (\"x1\"): the value is missing; add --missing-x",
    );
    assert!(
        desk.succeeds("fit --x gaps.csv --y y.csv --missing-x drop --out fit")
            .contains("119 rows")
    );
    assert!(
        desk.succeeds("fit --x gaps.csv --y y.csv --missing-x mean --out fit")
            .contains("120 rows")
    );
    // At the training mean of X, a model predicts the training mean of Y.
    desk.write(
        "out.csv",
        desk.succeeds("predict --model fit --x gaps.csv --missing-x mean"),
    );
    assert!(
        (desk.table("out.csv").matrix()[(4, 2)] - y.matrix().col(2).sum() / 120.0).abs() < 1e-9
    );
}

#[test]
fn a_kept_text_column_is_a_factor() {
    let desk = Desk::new();
    desk.rewrite("x.csv", "x.csv", |rows| {
        rows.iter_mut().enumerate().for_each(|(i, row)| {
            row.insert(
                1,
                if i == 0 {
                    "batch"
                } else {
                    ["a", "b", "c"][i % 3]
                }
                .into(),
            )
        });
    });
    desk.rewrite("y.csv", "y.csv", |rows| {
        rows.iter_mut()
            .skip(1)
            .step_by(3)
            .for_each(|row| row[1] = (row[1].parse::<f64>().unwrap() + 50.0).to_string());
    });
    assert!(
        desk.succeeds("fit --x x.csv --y y.csv --keep batch,x3 --stability 10 --out fit")
            .contains("x3, batch=b, batch=c")
    );
    assert!((desk.model("fit").model.coefficient_matrix()[(30, 0)] - 50.0).abs() < 1.0);
    assert!(
        [
            "coefficients.csv",
            "precision.csv",
            "stability.csv",
            "network.graphml"
        ]
        .iter()
        .all(|file| desk.text(&format!("fit/{file}")).contains("stability"))
    );
    desk.write("out.csv", desk.succeeds("predict --model fit --x x.csv"));
    assert!((desk.table("out.csv").matrix() - desk.table("y.csv").matrix()).norm_max() < 4.0);
    desk.rewrite("x.csv", "new.csv", |rows| rows[2][1] = "z".into());
    desk.fails(
        "predict --model fit --x new.csv",
        "new.csv: \"batch\" has the level \"z\"",
    );
}

#[test]
fn a_series_is_lagged_tuned_in_time_order_and_forecast() {
    let desk = Desk::new();
    let (noise, mut series) = (desk.table("y.csv"), Mat::zeros(120, 4));
    (1..120).for_each(|t| {
        (0..4).for_each(|k| series[(t, k)] = 0.7 * series[(t - 1, k)] + noise.matrix()[(t, k)])
    });
    let mut bytes = Vec::new();
    write_matrix(&mut bytes, None, noise.names(), series.as_ref()).unwrap();
    desk.write("series.csv", bytes);
    assert!(
        desk.succeeds("fit --y series.csv --lags 2 --out fit")
            .contains("last value ")
    );

    let (var, mut options) = (
        regweave::Autoregression::new(2, false),
        regweave::Options::default(),
    );
    options.folds = regweave::Folds::TimeOrdered(5);
    let (x, y) = var.tables(series.as_ref()).unwrap();
    let model = regweave::fit(x.as_ref(), y.as_ref(), &options).unwrap();
    assert_eq!(desk.model("fit").model.coefficients(), model.coefficients());
    let forecast = desk.succeeds("predict --model fit --y series.csv --steps 3");
    let expected = var.forecast(&model, series.as_ref(), 3).unwrap();
    assert!(
        forecast.lines().count() == 4 && forecast.ends_with(&format!("{:?}\n", expected[(2, 3)]))
    );
    desk.write("split.csv", "a\n80.5\n81.5\n80.2\n40.3\n40.5\n41.5\n40.1\n");
    let (_, _, notes) = desk.run_after("", "fit --y split.csv --lags 1 --log-returns --out fit");
    assert!(notes.contains("1 log-returns lie beyond"), "{notes}");
}

#[test]
fn findings_lead_the_output_and_do_not_outlive_their_fit() {
    let desk = Desk::new();
    for method in ["bayes", "blend"] {
        let summary = desk.succeeds(&format!(
            "fit --x x.csv --y y.csv --method {method} --out fit"
        ));
        assert!(
            summary.contains("Strongest findings")
                && summary.contains("ridge") == (method == "blend")
        );
        let (findings, truth) = (
            desk.text("fit/findings.csv"),
            desk.text("true-coefficients.csv"),
        );
        assert!(findings.starts_with("response,set,predictor,probability,effect,sd\n"));
        let rows = findings
            .lines()
            .skip(1)
            .map(|line| line.split(',').collect::<Vec<_>>());
        let sure: Vec<_> = rows
            .filter(|row| row[3].parse::<f64>().unwrap() > 0.95)
            .collect();
        assert!(
            sure.len() >= 5
                && sure
                    .iter()
                    .all(|row| truth.contains(&format!("\n{},{},", row[2], row[0])))
        );
        assert!(
            desk.text("fit/report.html")
                .contains("Inclusion probability")
        );
        assert!(
            desk.succeeds("predict --model fit --x x-test.csv --interval")
                .contains("y1_upper")
        );
    }
    assert!(
        desk.succeeds("fit --y y.csv --lags 2 --method bayes --out fit")
            .contains("Findings")
    );
    desk.succeeds("fit --x x.csv --y y.csv --out fit");
    assert_eq!(desk.text("fit/findings.csv").lines().count(), 1);
    desk.fails(
        "fit --x x.csv --y y.csv --no-background --out fit",
        "--no-background belongs to the method bayes",
    );
}

#[test]
#[cfg(target_os = "linux")]
fn gzip_is_limited_by_memory_and_not_by_its_ratio() {
    let desk = Desk::new();
    let blanks = "yes \"$(printf %9999s)\" | head -c 100000000 | gzip -1 > blank.gz;";
    let sparse = format!("{blanks} gzip -c x.csv | cat - blank.gz > x.gz;");
    assert!(
        desk.run_after(&sparse, "fit --x x.gz --y y.csv --out fit")
            .0
    );
    let bomb = "for i in $(seq 30); do cat blank.gz; done > bomb.gz; ulimit -v 700000;";
    let (success, _, errors) =
        desk.run_after(bomb, "fit --x bomb.gz --y y.csv --threads 1 --out fit");
    assert!(
        !success && errors.contains("expands to more than the memory"),
        "{errors}"
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_hangup_is_still_ignored_under_nohup() {
    let desk = Desk::new();
    let hangups = "trap '' HUP; (while kill -HUP $$; do :; done) >/dev/null 2>&1 &";
    let (success, _, errors) = desk.run_after(hangups, "simulate --rows 2000 --out big");
    assert!(success, "{errors}");
}

#[test]
fn the_printed_settings_reproduce_the_fit() {
    let desk = Desk::new();
    for flags in ["", "--method lasso", "--method mrce --hidden 1"] {
        let summary = desk.succeeds(&format!("fit --x x.csv --y y.csv {flags} --out fit"));
        let settings = summary
            .lines()
            .find_map(|line| line.strip_prefix("Settings"))
            .unwrap();
        desk.succeeds(&format!(
            "fit --x x.csv --y y.csv {} {settings} --out again",
            flags.trim_end_matches("--hidden 1")
        ));
        for file in ["coefficients.csv", "precision.csv"] {
            assert_eq!(
                desk.text(&format!("again/{file}")),
                desk.text(&format!("fit/{file}")),
                "{settings}"
            );
        }
    }
    assert!(
        desk.text("fit/loadings.csv")
            .starts_with("response,factor1\ny1,")
    );
}

#[test]
fn a_wild_cell_is_placed_in_its_file() {
    let desk = Desk::new();
    desk.rewrite("y.csv", "wild.csv", |rows| {
        rows[1..].reverse();
        rows[9][2] = "-400".into();
    });
    assert!(
        desk.says("fit --x x.csv --y wild.csv --out fit")
            .contains("wild.csv, row 10 (id \"s112\"), column \"y2\": -400 is")
    );
}
