//! Tables with units, totals, footers and signs around their numbers, as text and as workbooks.

use std::io::{Read, Write};

use proptest::prelude::*;
use proptest::sample::select;
use rust_xlsxwriter::{Format, Formula, Workbook, Worksheet};

use crate::tables::{ids, numbers, read, read_with};

const SIGNS: [(&str, &str); 7] = [
    ("@", "-@"),
    ("$@", "-$@"),
    ("@%", "-@%"),
    ("@", "(@)"),
    ("@", "@-"),
    ("@ €", "−@ €"),
    ("+@", "-@"),
];

proptest! {
    #![proptest_config(ProptestConfig { cases: 400, rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 100, ..Default::default() })]

    #[test]
    fn any_mix_of_decorations_reads_as_the_clean_table(
        values in numbers().prop_filter("a table has some rows", |values| values.nrows() >= 12),
        signs in prop::collection::vec(select(&SIGNS[..]), 6),
        delimiter in select(vec![",", "\t", ";"]),
        flags: [bool; 9],
    ) {
        let [comma, title, units, codes, total, footer, second, dates, missing] = flags;
        let mark = if comma && delimiter != "," { "," } else { "." };
        let line = |label: &str, cell: &dyn Fn(usize) -> String| {
            (0..values.ncols()).fold(label.to_owned(), |line, j| line + delimiter + &cell(j))
        };
        let spell = |value: f64, j: usize| if value < 0.0 { signs[j].1 } else { signs[j].0 }.replace('@', &value.abs().to_string().replace('.', mark));
        let header = line("id", &|j| format!("v{j}"));
        let mut lines: Vec<String> = title.then(|| "Results of the spring study".into()).into_iter().chain([header.clone()]).collect();
        lines.extend(units.then(|| line("", &|j| ["kg", "mg/L", "%"][j % 3].into())));
        lines.extend(codes.then(|| line("Transform:", &|j| j.to_string())));
        let is_missing = |i: usize, j: usize| missing && (i + j) % 11 == 7;
        for i in 0..values.nrows() {
            let label = if dates { format!("{}/{}/2020", 1 + i / 28, 1 + i % 28) } else { format!("s{i}") };
            lines.push(line(&label, &|j| if is_missing(i, j) { "-999".into() } else { spell(values[(i, j)], j) }));
        }
        lines.extend(total.then(|| line("Total", &|j| spell(values.col(j).sum(), j))));
        lines.extend(second.then(|| format!("\nBy year\n{header}\n{}", line("2020", &|_| "1".into()))));
        lines.extend(footer.then(|| "Source: the laboratory".into()));
        let table = read_with(lines.join("\n"), |options| (options.allow_missing, options.missing_codes) = (true, vec!["-999".into()]));
        let table = table.map_err(TestCaseError::fail)?;
        prop_assert_eq!(table.matrix().shape(), values.shape());
        for (i, j) in (0..values.nrows()).flat_map(|i| (0..values.ncols()).map(move |j| (i, j))) {
            let found = table.matrix()[(i, j)];
            let is_right = if is_missing(i, j) { found.is_nan() } else { found == values[(i, j)] };
            prop_assert!(is_right, "{} at {}, {}", found, i, j);
        }
    }
}

fn workbook(change: impl FnOnce(&mut Worksheet)) -> Vec<u8> {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write_row(0, 0, ["a", "b"]).unwrap();
    (1..6).for_each(|i| _ = sheet.write_row(i, 0, [0.5 * f64::from(i), 2.5]).unwrap());
    change(sheet);
    workbook.save_to_buffer().unwrap()
}

#[test]
fn an_error_cell_is_no_comment() {
    for error in ["#NAME?", "#DIV/0!", "#REF!"] {
        let bytes = workbook(|sheet| {
            _ = sheet
                .write_formula(3, 0, Formula::new("=oops()").set_result(error))
                .unwrap()
        });
        for table in [
            bytes,
            format!("a,b\n1,2\n3,4\n{error},2\n5,6\n7,8\n").into(),
        ] {
            assert!(
                read(table)
                    .unwrap_err()
                    .contains(&format!("row 4, column 1 (\"a\"): \"{error}\""))
            );
        }
    }
}

#[test]
fn a_formula_without_a_stored_value_is_named() {
    let bytes = workbook(|sheet| {
        _ = sheet
            .write_formula(3, 1, Formula::new("=A1").set_result("77"))
            .unwrap()
    });
    let (mut archive, mut copy) = (
        zip::ZipArchive::new(std::io::Cursor::new(bytes)).unwrap(),
        zip::ZipWriter::new(std::io::Cursor::new(Vec::new())),
    );
    for index in 0..archive.len() {
        let (mut part, mut text) = (archive.by_index(index).unwrap(), String::new());
        part.read_to_string(&mut text).unwrap();
        copy.start_file(
            String::from_utf8_lossy(part.name_raw()),
            zip::write::SimpleFileOptions::default(),
        )
        .unwrap();
        copy.write_all(text.replace("<v>77</v>", "").as_bytes())
            .unwrap();
    }
    let error = read_with(copy.finish().unwrap().into_inner(), |options| {
        options.allow_missing = true
    })
    .unwrap_err();
    assert!(
        error.contains("row 4, column 2: the formula has no stored value"),
        "{error}"
    );
}

#[test]
fn timestamps_keep_their_milliseconds_and_their_midnight() {
    let format = Format::new().set_num_format("yyyy-mm-dd hh:mm:ss.000");
    let bytes = workbook(|sheet| {
        (1..6).for_each(|i| {
            _ = sheet
                .write_with_format(i, 0, 43832.0 + f64::from(i - 1) * 0.25 / 86400.0, &format)
                .unwrap()
        })
    });
    assert!(
        ids(&read(bytes).unwrap()).starts_with("2020-01-02 00:00:00.000 2020-01-02 00:00:00.250 ")
    );
}

/// Thirty rows of values between 0 and 100 in no order, with this many decimals.
fn scattered(width: usize, decimals: i32) -> Vec<Vec<f64>> {
    let unit = 10_f64.powi(decimals);
    let value = |i: usize, j: usize| {
        let angle = (37 * i + 101 * j + i * j) as f64;
        ((angle.sin() * 1e4).rem_euclid(100.0) * unit).round() / unit
    };
    (0..30)
        .map(|i| (0..width).map(|j| value(i, j)).collect())
        .collect()
}

fn line(label: Option<&str>, values: &[f64]) -> String {
    let numbers = values.iter().map(f64::to_string);
    let cells: Vec<String> = label.map(String::from).into_iter().chain(numbers).collect();
    cells.join(",") + "\n"
}

/// The rows as text, after any ids `s0`, `s1` and so on.
fn lines(rows: &[Vec<f64>], has_ids: bool) -> Vec<String> {
    let lines = rows.iter().enumerate().map(|(i, row)| {
        let id = format!("s{i}");
        line(has_ids.then_some(&id), row)
    });
    lines.collect()
}

#[test]
fn a_header_that_is_mostly_numbers_names_the_columns() {
    for names in [
        "850,852,854,856,858,fat",
        "water,fat,850.5,852.6,854.4,856.5,858.7",
        "4000.2,3998.3,3996.3,3994.4,3992.5",
        "2001,2002,2005,total",
        "2020,2019,2018,2017,2016",
        "7157,672,1956,TP53I3,4609,5290",
        "7,TP53,12,EGFR,9,31,2",
    ] {
        let names: Vec<&str> = names.split(',').collect();
        for decimals in [0, 3] {
            let rows = scattered(names.len(), decimals);
            for corner in [None, Some("specimen,"), Some(","), Some("")] {
                let body = lines(&rows, corner.is_some()).concat();
                let header = corner.unwrap_or_default().to_owned() + &names.join(",");
                let table = read_with(format!("{header}\n{body}"), |_| {});
                let table = table.unwrap_or_else(|error| panic!("{header}: {error}"));

                assert_eq!(table.names(), names, "{header}");
                assert_eq!(table.matrix().nrows(), rows.len(), "{header}");
            }
        }
    }
}

#[test]
fn a_first_row_of_data_is_no_header_though_it_has_a_word() {
    let rows = scattered(6, 2);
    for has_ids in [false, true] {
        let mut lines = lines(&rows, has_ids);
        assert!(!read_with(lines.concat(), |_| {}).unwrap().is_named());

        lines[0] = lines[0].replace(&rows[0][3].to_string(), "lost");
        let error = read_with(lines.concat(), |_| {}).unwrap_err();
        assert!(error.contains("--header no"), "{error}");

        let table = read_with(lines.concat(), |options| {
            options.allow_missing = true;
            options.missing_codes = vec!["lost".into()];
        });
        assert_eq!(table.unwrap().matrix().nrows(), rows.len());
    }
}

/// Each label of a summary, with its values for these rows to two decimals.
fn summaries(rows: &[Vec<f64>]) -> Vec<(&'static str, Vec<f64>)> {
    let labels = ["Total", "Mean", "Median", "Min", "MAX", "SD", "SE", "N"];
    let mut summaries = labels.map(|label| (label, Vec::new()));
    for column in 0..rows[0].len() {
        let mut values: Vec<f64> = rows.iter().map(|row| row[column]).collect();
        values.sort_by(f64::total_cmp);
        let count = values.len() as f64;
        let sum: f64 = values.iter().sum();
        let squares: f64 = values
            .iter()
            .map(|value| (value - sum / count).powi(2))
            .sum();
        let sd = (squares / (count - 1.0)).sqrt();
        let median = (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0;

        let extremes = [values[0], values[values.len() - 1]];
        let all = [
            sum,
            sum / count,
            median,
            extremes[0],
            extremes[1],
            sd,
            sd / count.sqrt(),
            count,
        ];
        for ((_, cells), value) in summaries.iter_mut().zip(all) {
            cells.push((value * 100.0).round() / 100.0);
        }
    }
    summaries.into()
}

/// The number of samples in a table of these lines, which have ids.
fn count_samples(lines: &[String]) -> usize {
    let width = lines[0].matches(',').count();
    let names: String = (0..width).map(|j| format!(",v{j}")).collect();
    let table = read_with(format!("id{names}\n{}", lines.concat()), |_| {});
    table.unwrap().matrix().nrows()
}

#[test]
fn a_sample_may_have_the_name_of_a_summary() {
    let binary = |rows: Vec<Vec<f64>>| {
        let rows = rows.into_iter();
        rows.map(|row| row.iter().map(|&value| f64::from(value > 80.0)).collect())
            .collect()
    };
    for rows in [
        scattered(1, 2),
        scattered(8, 2),
        binary(scattered(1, 0)),
        binary(scattered(40, 0)),
    ] {
        for labels in [
            &["Total"][..],
            &["Mean"],
            &["MAX"],
            &["Min"],
            &["SD", "N"],
            &["MAX", "Total"],
        ] {
            for start in [0, 13, rows.len() - labels.len()] {
                let mut lines = lines(&rows, true);
                for (row, label) in (start..).zip(labels) {
                    lines[row] = line(Some(label), &rows[row]);
                }
                assert_eq!(
                    count_samples(&lines),
                    rows.len(),
                    "{labels:?} at {start} of {}",
                    rows[0].len()
                );
            }
        }
    }
}

#[test]
fn a_row_is_left_out_if_its_values_bear_out_its_label() {
    let summary_lines = |rows: &[Vec<f64>]| -> Vec<String> {
        let summaries = summaries(rows).into_iter();
        summaries
            .map(|(label, values)| line(Some(label), &values))
            .collect()
    };
    for rows in [scattered(1, 2), scattered(8, 2)] {
        let mut samples = lines(&rows, true);
        let all = summary_lines(&rows);
        for extra in all.chunks(1).chain([&all[..]]) {
            assert_eq!(
                count_samples(&[&samples, extra].concat()),
                rows.len(),
                "{extra:?}"
            );
            assert_eq!(
                count_samples(&[extra, &samples].concat()),
                rows.len(),
                "{extra:?}"
            );
        }

        // Each of two groups has its own summaries, and the second ends in a sample called VAR.
        samples[29] = line(Some("VAR"), &rows[29]);
        let groups = [
            &samples[..12],
            &summary_lines(&rows[..12]),
            &samples[12..],
            &summary_lines(&rows[12..]),
        ];
        assert_eq!(count_samples(&groups.concat()), rows.len());
    }
}
