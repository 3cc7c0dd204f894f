//! Series with dates in any spelling and order, with gaps, or with several subjects.

use regweave::faer::Mat;

use crate::desk::Desk;

/// The year, month and day of a day counted from the first of March 2021.
pub fn date(day: usize) -> (usize, usize, usize) {
    let lengths = [31, 30, 31, 30, 31, 31, 30, 31, 30, 31, 31, 28]
        .into_iter()
        .cycle();
    let (mut months, mut day) = (2, day);
    for length in lengths {
        if day < length {
            break;
        }
        (months, day) = (months + 1, day - length);
    }
    (2021 + months / 12, 1 + months % 12, 1 + day)
}

pub fn iso(day: usize) -> String {
    let (y, m, d) = date(day);
    format!("{y}-{m:02}-{d:02}")
}

/// Independent noise, except that the second series follows the first.
fn series(desk: &Desk) -> Mat<f64> {
    let noise = desk.table("x.csv");
    let at = |t: usize, k: usize| noise.matrix()[(t, 10 * k)];
    Mat::from_fn(120, 3, |t, k| {
        at(t, k)
            + if k == 1 && t > 0 {
                2.0 * at(t - 1, 0)
            } else {
                0.0
            }
    })
}

fn write(
    desk: &Desk,
    corner: &str,
    values: &Mat<f64>,
    order: impl Iterator<Item = usize>,
    label: impl Fn(usize) -> String,
) {
    let line = |t: usize| {
        format!(
            "{};{};{};{}\n",
            label(t),
            values[(t, 0)],
            values[(t, 1)],
            values[(t, 2)]
        )
    };
    desk.write(
        "series.csv",
        format!(
            "{corner};lead;follow;other\n{}",
            order.map(line).collect::<String>()
        ),
    );
}

#[test]
fn dates_in_any_spelling_put_the_rows_in_order() {
    let desk = Desk::new();
    let (values, month) = (series(&desk), |m: usize| {
        &"JanFebMarAprMayJunJulAugSepOctNovDec"[3 * m - 3..3 * m]
    });
    write(&desk, "Date", &values, 0..120, iso);
    assert_eq!(desk.says("fit --y series.csv --lags 1 --out clean"), "");
    let forecast = desk.succeeds("predict --model clean --y series.csv");
    let daily = [
        "M/D/Y",
        "D.M.Y",
        "D-B-y",
        "B D, Y",
        "YMD",
        "Y-M-DT09:30:00+01:00",
        "M/D/y 4:00 PM",
        "DBY",
        "Y年M月D日",
    ];
    let spell = |pattern: &str, t: usize| {
        let (y, m, d) = date(t);
        let pattern = pattern
            .replace("PM", "pm")
            .replace('Y', &y.to_string())
            .replace('y', &(y % 100).to_string());
        pattern
            .replace('M', &format!("{m:02}"))
            .replace('D', &format!("{d:02}"))
            .replace('B', month(m))
    };
    let mut labels: Vec<Vec<String>> = daily
        .iter()
        .map(|pattern| (0..120).map(|t| spell(pattern, t)).collect())
        .collect();
    let others: [&dyn Fn(usize) -> String; 7] = [
        &|t| format!("{}Q{}", 1990 + t / 4, 1 + t % 4),
        &|t| format!("{}{:02}", 2001 + t / 12, 1 + t % 12),
        &|t| format!("01/{:02}/{}", 1 + t % 12, 2001 + t / 12),
        &|t| format!("{}-{:02}", month(1 + t % 12), (95 + t / 12) % 100),
        &|t| format!("{}:{:02}:00.5", 9 + t / 60, t % 60),
        &|t| (1900 + t).to_string(),
        &|t| (1_600_000_000 + 60 * t).to_string(),
    ];
    labels.extend(others.map(|label| (0..120).map(label).collect()));
    for labels in labels {
        write(&desk, "Date", &values, (0..120).rev(), |t| {
            labels[t].clone()
        });
        let said = desk.says("fit --y series.csv --lags 1 --out fit");
        assert!(
            said.contains("sorted from oldest") && !said.contains("gap"),
            "{}: {said}",
            labels[0]
        );
        assert_eq!(
            desk.model("fit").model,
            desk.model("clean").model,
            "{}",
            labels[0]
        );
        assert_eq!(
            desk.succeeds("predict --model fit --y series.csv"),
            forecast
        );
    }
    write(&desk, "Date", &values, (0..120).map(|t| t * 7 % 120), |t| {
        format!("{}/{}/2021", 1 + t % 12, 1 + t / 12)
    });
    desk.fails(
        "fit --y series.csv --lags 1 --out fit",
        "--date-order must be",
    );
    desk.succeeds("fit --y series.csv --lags 1 --date-order dmy --out fit");
}

#[test]
fn no_lag_spans_a_gap_and_weekends_are_none() {
    let desk = Desk::new();
    let values = series(&desk);
    let weekday = |t: usize| t / 5 * 7 + t % 5;
    let rows = |label: &dyn Fn(usize) -> String| {
        write(&desk, "time", &values, 0..120, label);
        let said = desk.says("fit --y series.csv --lags 2 --out fit");
        (
            desk.model("fit").model.report().rows,
            said.contains(&format!("gap from {} to {}", label(59), label(60))),
        )
    };
    assert_eq!(rows(&|t| iso(weekday(t + 3 * (t / 60)))), (118, false));
    assert_eq!(
        rows(&|t| format!("{} {}:00", iso(weekday(t / 6)), 10 + t % 6)),
        (80, false)
    );
    assert_eq!(rows(&|t| iso(weekday(t + 400 * (t / 60)))), (116, true));
    assert_eq!(
        rows(&|t| format!("{}-{:02}", 2001 + t / 12 + t / 60, 1 + t % 12)),
        (116, true)
    );
    assert_eq!(rows(&|t| (t + 9 * (t / 60)).to_string()), (116, true));
}

#[test]
fn stacked_subjects_are_suspected_and_can_be_told_apart() {
    let desk = Desk::new();
    let noise = desk.table("x.csv");
    let values = Mat::from_fn(120, 3, |t, k| {
        noise.matrix()[(t, 10 * k)] + (4 * ((t / 20 * (k + 2)) % 5)) as f64
    });
    let labels: [(&str, &dyn Fn(usize) -> String); 3] = [
        ("subject;day", &|t| format!("p{};{}", t / 20, 1 + t % 20)),
        ("Date;subject", &|t| {
            format!("{};{}", iso(t % 20), ["A", "B", "C", "D", "E", "F"][t / 20])
        }),
        ("subject;wave", &|t| format!("{};{}", 101 + t / 20, t % 20)),
    ];
    for (corner, label) in labels {
        write(&desk, corner, &values, 0..120, label);
        let said = desk.says(&format!(
            "fit --y series.csv --lags 1 --drop {} --out fit",
            corner.replace(';', ",")
        ));
        assert!(
            said.contains("several series") && said.contains("--group"),
            "{said}"
        );
        desk.succeeds("fit --y series.csv --lags 1 --group subject --out fit");
        let model = desk.model("fit").model;
        assert!(
            model.coefficients().is_empty()
                && (model.report().rows, model.response_count()) == (114, 3),
            "{corner}"
        );
        desk.write(
            "out.csv",
            desk.succeeds("predict --model fit --y series.csv --steps 2"),
        );
        assert!(
            (desk.table("out.csv").matrix()[(11, 1)] - values.col(1).subrows(100, 20).sum() / 20.0)
                .abs()
                < 0.2
        );
    }
    write(&desk, "id", &values, 0..120, |t| format!("r{t}"));
    assert!(
        desk.says("fit --y series.csv --lags 1 --out fit")
            .contains("every 20 rows")
    );
}

#[test]
fn a_series_with_missing_values_fits_and_forecasts() {
    let desk = Desk::new();
    for (cell, rows) in [("", [10, 45, 46]), ("NA", [0, 1, 2]), (".", [50, 118, 119])] {
        let mut values = series(&desk);
        rows.into_iter().for_each(|t| values[(t, t % 3)] = f64::NAN);
        write(&desk, "Date", &values, 0..120, iso);
        desk.write("series.csv", desk.text("series.csv").replace("NaN", cell));
        desk.succeeds("fit --y series.csv --lags 1 --out fit");
        assert!((desk.model("fit").model.coefficient_matrix()[(0, 1)] - 2.0).abs() < 0.3);
        assert_eq!(
            desk.succeeds("predict --model fit --y series.csv --steps 2")
                .lines()
                .count(),
            3
        );
    }
}

#[test]
fn forecast_intervals_widen_as_the_noise_is_carried_on() {
    let desk = Desk::new();
    write(&desk, "Date", &series(&desk), 0..120, iso);
    desk.succeeds("fit --y series.csv --lags 1 --coefs 1 --edges 0 --out fit");
    desk.write(
        "out.csv",
        desk.succeeds("predict --model fit --y series.csv --steps 3 --interval 0.9"),
    );
    let mut options = regweave_io::ReadOptions::default();
    options.only = Some(["lead_sd", "follow_sd"].map(Into::into).into());
    let table = regweave_io::read_table(&desk.0.path().join("out.csv"), &options).unwrap();
    let (sd, weight) = (
        table.matrix(),
        desk.model("fit").model.coefficient_matrix()[(0, 1)],
    );
    assert!(
        sd[(1, 1)] > 1.5 * sd[(0, 1)]
            && (sd[(1, 1)] / sd[(0, 1)].hypot(weight * sd[(0, 0)]) - 1.0).abs() < 0.1
    );
}
