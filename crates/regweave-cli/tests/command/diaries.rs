//! Series with irregular times: diaries, long tables and ragged ends.

use std::fmt::Write;

use regweave::Model;

use crate::desk::Desk;
use crate::messy_series::{date, iso};

const SUBJECTS: usize = 4;
const DAYS: usize = 12;
const BEEPS: usize = 6;
const MINUTES_IN_DAY: usize = 24 * 60;

/// A number from 0 to 1 that looks random, by the mixing step of SplitMix64.
fn uniform(seed: usize) -> f64 {
    let mut bits = (seed as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    (bits >> 11) as f64 / (1_u64 << 53) as f64
}

fn clock(minutes: usize) -> String {
    format!("{:02}:{:02}", minutes / 60 % 24, minutes % 60)
}

fn stamp(minutes: usize) -> String {
    format!("{} {}", iso(minutes / MINUTES_IN_DAY), clock(minutes))
}

/// One questionnaire of a diary.
#[derive(Clone, Copy)]
struct Entry {
    subject: usize,
    day: usize,
    beep: usize,
    /// Since the start of the study.
    minutes: usize,
    value: f64,
    is_answered: bool,
}

/// Beeps at random times from 9:00 to 21:00, of which a fifth are missed. Each day starts afresh.
fn diary() -> Vec<Entry> {
    let mut value = 0.0;
    let entry = |index: usize| {
        let beep = index % BEEPS;
        let day = index / BEEPS % DAYS;
        let memory = if beep == 0 { 0.0 } else { 0.8 };
        value = memory * value + uniform(3 * index) - 0.5;
        Entry {
            subject: index / (BEEPS * DAYS),
            day,
            beep,
            minutes: day * MINUTES_IN_DAY
                + 540
                + 120 * beep
                + (110.0 * uniform(3 * index + 1)) as usize,
            value,
            is_answered: uniform(3 * index + 2) > 0.2,
        }
    };
    (0..SUBJECTS * DAYS * BEEPS).map(entry).collect()
}

fn answers() -> Vec<Entry> {
    diary()
        .into_iter()
        .filter(|entry| entry.is_answered)
        .collect()
}

/// The cells that say when an entry is.
type Spelling<'a> = &'a dyn Fn(&Entry) -> String;

/// The same for a row of a series, by its number.
type RowSpelling = fn(usize) -> String;

/// Writes `y.csv`, with these `names` for the cells that `when` gives.
fn write_diary(desk: &Desk, entries: &[Entry], names: &str, when: Spelling) {
    let mut text = format!("subject,{names},mood\n");
    for entry in entries {
        let value = if entry.is_answered {
            entry.value.to_string()
        } else {
            "NA".into()
        };
        writeln!(text, "p{},{},{value}", entry.subject, when(entry)).unwrap();
    }
    desk.write("y.csv", text);
}

/// Fits a diary with one coefficient, and returns what was said.
fn fit_diary(desk: &Desk) -> String {
    desk.says("fit --y y.csv --lags 1 --group subject --coefs 1 --edges 0 --out fit")
}

/// Checks a model against least squares on the pairs of answers that are `linked`, centred within subjects.
fn assert_fits_pairs(model: &Model, linked: impl Fn(&Entry, &Entry) -> bool, case: &str) {
    let mut pairs = Vec::new();
    for own in answers().chunk_by(|a, b| a.subject == b.subject) {
        let mean = own.iter().map(|entry| entry.value).sum::<f64>() / own.len() as f64;
        for pair in own.windows(2).filter(|pair| linked(&pair[0], &pair[1])) {
            pairs.push([pair[0].value - mean, pair[1].value - mean]);
        }
    }
    let mean_before = pairs.iter().map(|[before, _]| before).sum::<f64>() / pairs.len() as f64;
    let moment = |side: usize| -> f64 {
        pairs
            .iter()
            .map(|pair| (pair[0] - mean_before) * pair[side])
            .sum()
    };

    assert_eq!(model.report().rows, pairs.len(), "{case}");
    assert_eq!(model.response_count(), 1, "{case}");
    let slope = model.coefficient_matrix()[(0, 0)];
    assert!(
        (slope - moment(1) / moment(0)).abs() < 1e-3,
        "{case}: {slope}"
    );
}

#[test]
fn no_lag_spans_a_night_however_the_times_are_written() {
    let desk = Desk::new();
    let spellings: [(&str, Spelling); 8] = [
        ("time", &|e| stamp(e.minutes)),
        // The days of these subjects run through midnight, each at another hour.
        ("answered_at", &|e| stamp(e.minutes + 300 * e.subject)),
        ("timestamp", &|e| {
            (1_600_000_000 + 60 * e.minutes).to_string()
        }),
        ("Date,Time", &|e| {
            format!("{},{}", iso(e.day), clock(e.minutes))
        }),
        ("day,clock", &|e| format!("{},{}", e.day, clock(e.minutes))),
        ("time", &|e| {
            format!("{:.5}", 44_256.0 + e.minutes as f64 / 1440.0)
        }),
        ("date", &|e| iso(e.day)),
        ("day", &|e| e.day.to_string()),
    ];
    for (names, when) in spellings {
        write_diary(&desk, &answers(), names, when);
        let said = fit_diary(&desk);
        assert!(
            said.contains("spans a night (44 in all)"),
            "{names}: {said}"
        );
        assert_fits_pairs(&desk.model("fit").model, |a, b| a.day == b.day, names);
    }

    let unless_missed = |e: &Entry| {
        if e.is_answered {
            stamp(e.minutes)
        } else {
            "NA".into()
        }
    };
    write_diary(&desk, &diary(), "time", &unless_missed);
    fit_diary(&desk);
    assert_fits_pairs(&desk.model("fit").model, |a, b| a.day == b.day, "no time");
}

#[test]
fn days_and_beeps_are_times_and_no_lag_spans_a_missed_beep() {
    let desk = Desk::new();
    let are_consecutive = |a: &Entry, b: &Entry| a.day == b.day && a.beep + 1 == b.beep;
    let numbered = |e: &Entry| format!("{},{}", e.day + 1, e.beep + 1);
    let spellings: [(&str, Spelling); 8] = [
        ("day,beep", &numbered),
        ("dayvar,beepvar", &numbered),
        ("day,date,beep", &|e| {
            format!("{},{},{}", date(25 + e.day).2, iso(25 + e.day), e.beep)
        }),
        ("Study Day,signal", &numbered),
        ("date,beepno", &|e| format!("{},{}", iso(e.day), e.beep)),
        ("prompt,sent", &|e| {
            format!("{},{}", e.beep, stamp(e.minutes))
        }),
        ("dayno,beep", &|e| {
            format!("{},{}", e.day, BEEPS * e.day + e.beep)
        }),
        ("born,beep,sent", &|e| {
            format!("{},{},{}", iso(e.subject), e.beep, stamp(e.minutes))
        }),
    ];

    let mut forecasts = Vec::new();
    for (names, when) in spellings {
        write_diary(&desk, &answers(), names, when);
        let said = fit_diary(&desk);
        assert!(
            said.contains("missed beep") && !said.contains("warning"),
            "{names}: {said}"
        );
        assert_fits_pairs(&desk.model("fit").model, are_consecutive, names);

        // With two lags, a forecast depends on the missed beeps too.
        desk.succeeds("fit --y y.csv --lags 2 --group subject --coefs 2 --edges 0 --out fit");
        forecasts.push(desk.succeeds("predict --model fit --y y.csv --interval 0.9"));
    }
    assert!(forecasts.iter().all(|forecast| *forecast == forecasts[0]));

    let mut shuffled = answers();
    shuffled.sort_by(|a, b| uniform(a.minutes).total_cmp(&uniform(b.minutes)));
    for (entries, case) in [(shuffled, "shuffled"), (diary(), "empty rows")] {
        write_diary(&desk, &entries, "day,beep", &numbered);
        fit_diary(&desk);
        assert_fits_pairs(&desk.model("fit").model, are_consecutive, case);
    }
}

/// Fits 120 rows of one series at these times. Returns the rows that have their lags, and what was said.
fn fit_timed(
    desk: &Desk,
    names: &str,
    flags: &str,
    when: impl Fn(usize) -> String,
) -> (usize, String) {
    let rows: String = (0..120)
        .map(|t| format!("{},{}\n", when(t), uniform(t)))
        .collect();
    desk.write("y.csv", format!("{names},level\n{rows}"));
    let said = desk.says(&format!(
        "fit --y y.csv --coefs 1 --edges 0 --out fit {flags}"
    ));
    (desk.model("fit").model.report().rows, said)
}

#[test]
fn a_market_has_nights_and_a_series_round_the_clock_has_none() {
    let desk = Desk::new();
    for minutes in [20, 60, 360, 480, 720] {
        let (rows, said) = fit_timed(&desk, "time", "--lags 1", |t| stamp(minutes * t));
        assert_eq!((rows, &*said), (119, ""), "{minutes}");
    }
    let (rows, _) = fit_timed(&desk, "date,hour", "--lags 1", |t| {
        format!("{},{}", iso(t / 24), t % 24)
    });
    assert_eq!(rows, 119);
    let at_any_hour =
        |t: usize| stamp(t * MINUTES_IN_DAY + 540 + (700.0 * uniform(t + 500)) as usize);
    assert_eq!(fit_timed(&desk, "time", "--lags 1", at_any_hour).0, 119);

    // Each of ten days loses one bar to its first return, and one to its lag.
    let bars = |t: usize| stamp((t / 60 * 2 + t / 12) * MINUTES_IN_DAY + 570 + 30 * (t % 12));
    assert_eq!(
        fit_timed(&desk, "time", "--lags 1 --log-returns", bars).0,
        100
    );
    let (rows, said) = fit_timed(&desk, "time", "--lags 12", bars);
    assert!(
        rows == 108 && said.contains("lags span the nights"),
        "{said}"
    );
}

#[test]
fn odd_times_are_checked_or_warned_of() {
    let desk = Desk::new();
    let check =
        |names: &str, flags: &str, when: &dyn Fn(usize) -> String, rows: usize, words: &[&str]| {
            let (found, said) = fit_timed(&desk, names, &format!("--lags 1 {flags}"), when);
            assert_eq!(found, rows, "{names}: {said}");
            assert!(
                words.iter().all(|word| said.contains(word)),
                "{names}: {said}"
            );
        };

    let with_a_repeat = |t: usize| iso(400 - t - 50 * (t / 60) + usize::from(t == 9));
    check(
        "date",
        "--id none",
        &with_a_repeat,
        118,
        &["sorted", "a gap", "rows 11 and 10"],
    );
    let summer_time_ends = |t: usize| stamp(60 * (t - usize::from(t > 110)));
    check("time", "", &summer_time_ends, 119, &["rows 112 and 113"]);
    let misspelt = |t: usize| if t == 30 { "2021-02-30".into() } else { iso(t) };
    check("when", "", &misspelt, 119, &["cannot be read", "row 32"]);
    let uneven = |t: usize| (3 * t + t * t % 3).to_string();
    check(
        "time",
        "",
        &|t| (t / 3 * 9 + t % 3).to_string(),
        119,
        &["unevenly"],
    );
    check(
        "who,time",
        "--group who",
        &|t| format!("p{},{}.5", t / 30, uneven(t % 30)),
        116,
        &["holds times"],
    );
    let three_weekdays = |t: usize| stamp(30 * (t + 20 * (t / 60)));
    check("time", "", &three_weekdays, 118, &["a gap"]);
    let backwards = |t: usize| 200 - t - 7 * (t / 60);
    let in_parts = |t: usize| format!("{},{}", 2000 + backwards(t) / 12, 1 + backwards(t) % 12);
    check("year,month", "", &in_parts, 118, &["sorted", "a gap"]);

    let misnamed = |t: usize| format!("{},{}", if t == 119 { "Ann" } else { "ann" }, iso(t));
    check(
        "who,date",
        "--group who",
        &misnamed,
        118,
        &["not fitted: \"Ann\""],
    );

    // Times that differ by chance do not hide that there are several series.
    let stacked = |t: usize| stamp(60 * (t % 40) + 20 * (t / 40));
    check(
        "time",
        "",
        &stacked,
        119,
        &["start again in row 42", "--group"],
    );
    let interleaved = |t: usize| format!("{},{}", stamp(20 * t), t % 3);
    check(
        "time,subject",
        "",
        &interleaved,
        119,
        &["several subjects", "--group"],
    );
    let twice = |t: usize| format!("p{},{}", t / 60, iso(t % 30));
    check(
        "who,date",
        "--group who",
        &twice,
        118,
        &["repeat", "gaps were not looked for"],
    );
}

#[test]
fn a_long_table_gives_one_model_whatever_its_counter_and_dates_are_called() {
    const LENGTH: usize = 50;

    let desk = Desk::new();
    let run =
        |names: &str, order: &[usize], flags: &str, cells: &dyn Fn(usize, usize) -> String| {
            let mut text = format!("{names},close\n");
            for (line, &row) in order.iter().enumerate() {
                writeln!(text, "{},{}", cells(line, row), 50.0 + uniform(row)).unwrap();
            }
            desk.write("y.csv", text);
            desk.succeeds(&format!(
                "fit --y y.csv --lags 1 --log-returns --group ticker --out fit {flags}"
            ));
            let file = desk.model("fit");
            assert_eq!(file.responses, ["close"], "{names}");
            (file.model, desk.succeeds("predict --model fit --y y.csv"))
        };
    let ticker = |row: usize| ["AAA", "BBB", "CCC"][row / LENGTH];
    let american = |row: usize| {
        let (year, month, day) = date(row % LENGTH);
        format!("{},{month}/{day}/{year}", ticker(row))
    };
    let in_digits = |row: usize| format!("{},{}", ticker(row), iso(row % LENGTH).replace('-', ""));

    let by_ticker: Vec<usize> = (0..3 * LENGTH).collect();
    let expected = run("ticker,date", &by_ticker, "", &|_, row| american(row));
    assert_eq!(expected.0.report().rows, 3 * (LENGTH - 2));

    let mut by_date = by_ticker.clone();
    by_date.sort_by_key(|row| row % LENGTH);
    let mut newest_first = by_ticker.clone();
    newest_first.sort_by_key(|row| LENGTH - row % LENGTH);
    for order in [by_ticker, by_date, newest_first] {
        let by_line = |line: usize, row| format!("{},{}", line + 1, american(row));
        let results = [
            run("id,ticker,trade_date", &order, "", &by_line),
            run("id,ticker,trade_date", &order, "--id trade_date", &by_line),
            run("obs,ticker,as of", &order, "", &by_line),
            run("No.,ticker,dt", &order, "", &|_, row| {
                format!("{},{}", row + 1801, in_digits(row))
            }),
            run("ticker,TradeDate,t", &order, "", &|_, row| {
                format!("{},{}", american(row), row % LENGTH)
            }),
        ];
        for (case, result) in results.iter().enumerate() {
            assert!(*result == expected, "case {case} of {:?}", &order[..3]);
        }
    }
}

#[test]
fn a_count_is_a_series_if_it_is_named_as_one() {
    let desk = Desk::new();
    let counted = |t: usize| format!("{},{t}", iso(t));
    let (_, said) = fit_timed(&desk, "date,age", "--lags 1", counted);
    assert!(said.contains("--responses"), "{said}");
    fit_timed(&desk, "date,age", "--lags 1 --responses age,level", counted);
    assert_eq!(desk.model("fit").responses, ["age", "level"]);
}

#[test]
fn a_time_of_day_in_plain_numbers_orders_the_rows_only_within_its_day() {
    let desk = Desk::new();
    // No two answers of a subject come at the same second of the day.
    let seconds = |e: &Entry| e.minutes % MINUTES_IN_DAY * 60 + e.day;
    let spellings: [(&str, Spelling); 4] = [
        ("day,time", &|e| {
            format!("{},{}", e.day, seconds(e) as f64 / 3600.0)
        }),
        ("date,time", &|e| format!("{},{}", iso(e.day), seconds(e))),
        ("day,time", &|e| {
            format!("{},{}", e.day, clock(e.minutes).replace(':', ""))
        }),
        ("date,hour", &|e| {
            format!("{},{}", iso(e.day), seconds(e) as f64 / 3600.0)
        }),
    ];
    for (names, when) in spellings {
        write_diary(&desk, &answers(), names, when);
        let said = fit_diary(&desk);
        assert!(
            !said.contains("sorted") && !said.contains("warning: y.csv"),
            "{names}: {said}"
        );
        assert_fits_pairs(&desk.model("fit").model, |a, b| a.day == b.day, names);
    }
}

#[test]
fn times_that_start_again_do_not_deal_the_rows_into_each_other() {
    let desk = Desk::new();
    let hours = |e: &Entry| {
        let minutes = e.minutes % (DAYS / 3 * MINUTES_IN_DAY);
        (minutes as f64 / 60.0 + e.day as f64 / 1e4).to_string()
    };
    write_diary(&desk, &answers(), "time", &hours);

    let said = fit_diary(&desk);
    assert!(said.contains("\"time\" start again in row"), "{said}");
    assert_fits_pairs(&desk.model("fit").model, |_, _| true, "sessions");
}

#[test]
fn parts_of_a_time_make_one_series_whose_gap_is_found() {
    const ROWS: usize = 200;
    const ABSENT: std::ops::Range<usize> = 120..130;

    let desk = Desk::new();
    let spellings: [(&str, RowSpelling); 4] = [
        ("year,week", |i| format!("{},{}", 2010 + i / 52, 1 + i % 52)),
        ("year,day", |i| {
            format!("{},{}", 2010 + (i + 300) / 365, 1 + (i + 300) % 365)
        }),
        ("month,day", |i| format!("{},{}", date(i).1, date(i).2)),
        ("day,hour,minute", |i| {
            format!("{},{},{}", i / 96, i / 4 % 24, i % 4 * 15)
        }),
    ];
    for (names, when) in spellings {
        let mut text = format!("{names},level\n");
        for i in (0..ROWS).filter(|i| !ABSENT.contains(i)) {
            writeln!(text, "{},{}", when(i), uniform(i)).unwrap();
        }
        desk.write("y.csv", text);

        let said = desk.says("fit --y y.csv --lags 1 --coefs 1 --edges 0 --out fit");
        assert!(
            said.contains("has a gap") && !said.contains("several series"),
            "{names}: {said}"
        );
        let model = desk.model("fit").model;
        assert_eq!(model.response_count(), 1, "{names}");
        assert_eq!(model.report().rows, ROWS - ABSENT.len() - 2, "{names}");
    }
}

#[test]
fn a_daily_count_is_a_series_though_its_name_could_number_beeps() {
    const ROWS: usize = 100;

    let desk = Desk::new();
    for (name, least, range) in [("notification", 20, 30.0), ("prompt", 0, 2.0)] {
        let mut text = format!("date,{name},mood\n");
        for day in 0..ROWS {
            let count = least + (range * uniform(2 * day)) as usize;
            writeln!(text, "{},{count},{}", iso(day), uniform(2 * day + 1)).unwrap();
        }
        desk.write("y.csv", text);

        desk.succeeds("fit --y y.csv --lags 1 --coefs 1 --edges 0 --out fit");
        let model = desk.model("fit").model;
        assert_eq!(model.response_count(), 2, "{name}");
        assert_eq!(model.report().rows, ROWS - 1, "{name}");
    }
}

#[test]
fn times_that_wrap_round_once_keep_their_order() {
    const ROWS: usize = 96;

    let desk = Desk::new();
    let forecast = |names: &str, when: RowSpelling| {
        let mut text = format!("{names},level\n");
        for i in 0..ROWS {
            writeln!(text, "{},{}", when(i), i as f64 + uniform(i)).unwrap();
        }
        desk.write("y.csv", text);
        desk.succeeds("fit --y y.csv --lags 1 --coefs 1 --edges 0 --out fit");

        let text = desk.succeeds("predict --model fit --y y.csv --steps 1");
        let (_, value) = text.trim().rsplit_once(',').unwrap();
        value.parse::<f64>().unwrap()
    };

    let spellings: [(&str, RowSpelling); 3] = [
        ("time", |i| clock(1320 + 5 * i)),
        ("day,beep", |i| {
            format!("{},{}", 1 + (22 + i / 6) % 30, 1 + i % 6)
        }),
        ("day,time", |i| {
            format!("{},{}", 1 + (22 + i / 6) % 31, clock(540 + i % 6 * 120))
        }),
    ];
    for (names, when) in spellings {
        assert!((forecast(names, when) - ROWS as f64).abs() < 3.0, "{names}");
    }

    // These two halves of a day were only joined in the wrong order.
    let exchanged = forecast("time", |i| clock(540 + 5 * ((i + ROWS / 2) % ROWS)));
    assert!(exchanged < 0.75 * ROWS as f64, "{exchanged}");
}
