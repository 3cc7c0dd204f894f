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
