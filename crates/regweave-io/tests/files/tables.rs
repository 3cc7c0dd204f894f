//! Reading tables: every ordinary form gives the same numbers, and every fault is located.

use std::io::Write;

use proptest::prelude::*;
use regweave::faer::{Mat, mat};
use regweave_io::{IdColumn, ReadOptions, Table, join, read_table, write_matrix};

pub fn read_with(
    bytes: impl AsRef<[u8]>,
    change: impl FnOnce(&mut ReadOptions),
) -> Result<Table, String> {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut options) = (folder.path().join("table"), ReadOptions::default());
    std::fs::write(&path, bytes).unwrap();
    change(&mut options);
    read_table(&path, &options).map_err(|error| {
        error
            .to_string()
            .replace(folder.path().to_str().unwrap(), "")
    })
}

pub fn read(bytes: impl AsRef<[u8]>) -> Result<Table, String> {
    read_with(bytes, |_| {})
}

pub fn ids(table: &Table) -> String {
    table.ids().map_or(String::new(), |(_, ids)| ids.join(" "))
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn npy(descr: &str, fortran: &str, shape: &str, data: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let header =
        format!("{{'descr': '{descr}', 'fortran_order': {fortran}, 'shape': ({shape}), }}\n");
    [
        b"\x93NUMPY\x01\x00",
        &(header.len() as u16).to_le_bytes()[..],
        header.as_bytes(),
    ]
    .concat()
    .into_iter()
    .chain(data)
    .collect()
}

#[test]
fn layouts_give_their_names_ids_and_numbers() {
    for (text, names, expected_ids) in [
        ("a,b\n1.5,2\n-3,4.25\n", "a b", ""),
        ("1.5,2\n-3,4.25", "1 2", ""),
        ("p,1.5,2\nq,-3,4.25\n", "1 2", "p q"),
        ("\"a\" \"b\"\n\"1\" 1.5 2\n\"2\" -3 4.25\n", "a b", "1 2"),
        (",a,b\n0,1.5,2\n1,-3,4.25\n", "a b", "0 1"),
        (",0,1\nr,1.5,2\ns,-3,4.25\n", "0 1", "r s"),
        (",id,a,b\n0,p,1.5,2\n1,q,-3,4.25\n", "a b", "p q"),
        (
            "patient_id,a,b\n1007,1.5,2\n1003,-3,4.25\n",
            "a b",
            "1007 1003",
        ),
        (
            "id,a,b,Remarks\np,1.5,2,checked\nq,-3,4.25,\n",
            "a b",
            "p q",
        ),
        (
            "Name\tDescription\ta\tb\np\tna\t1.5\t2\nq\ta kinase\t-3\t4.25\n",
            "a b",
            "p q",
        ),
        ("a,notes\n1.5,2\n-3,4.25\n", "a notes", ""),
        ("a,b,ID\n1.5,2,7\n-3,4.25,9\n", "a b", "7 9"),
        (
            "Date,a,b\n2020-01-02,1.5,2\n2020-01-03,-3,4.25\n",
            "a b",
            "2020-01-02 2020-01-03",
        ),
        (
            "gene,2001,2002\nTP53|7157,1.5,2\nA1BG|1,-3,4.25\n",
            "2001 2002",
            "TP53|7157 A1BG|1",
        ),
        ("# a b\n1.5 2\n-3 4.25\n", "a b", ""),
        (
            "# exported on Monday, by the new scanner\n1.5,2\n-3,4.25\n",
            "1 2",
            "",
        ),
        ("#id\ta\tb\n#1\t1.5\t2\nq\t-3\t4.25\n", "a b", "#1 q"),
        (
            "Study 7, 5\" screens\n\na;b;\n1,5;2;\n;;\n−3;4,25;\n",
            "a b",
            "",
        ),
        ("sep=|\r\na|b\r\n1.5|2\r\n-3|4.25\r\n\x1a", "a b", ""),
        ("a, b\r\"1,5\", \"2\"\r\"-3\", \"4,25\"\r", "a b", ""),
        (
            "\"a\nb\",\"c,\"\"d\"\"\"\n1.5,2\n# a remark\n-3,4.25\n",
            "a\nb c,\"d\"",
            "",
        ),
    ] {
        let table = read(text).unwrap_or_else(|error| panic!("{text:?}: {error}"));
        assert_eq!(
            (table.names().join(" "), ids(&table)),
            (names.into(), expected_ids.into()),
            "{text:?}"
        );
        assert_eq!(table.matrix(), mat![[1.5, 2.0], [-3.0, 4.25]], "{text:?}");
    }
    assert_eq!(
        read("body weight\n1,5\n2\n-0,25\n").unwrap().matrix(),
        mat![[1.5], [2.0], [-0.25]]
    );
    assert_eq!(
        read("a\tb\n1,234.5\t2,000\n").unwrap().matrix(),
        mat![[1234.5, 2000.0]]
    );
}

#[test]
fn a_fault_or_an_ambiguity_is_named_with_its_place() {
    let counted: String = (1..30)
        .map(|i| format!("{},0.{i},1.{i}\n", 1000 + 37 * i % 101))
        .collect();
    for (text, expected) in [
        (
            "a,b\n1,2\n3,\n",
            "table, row 3, column 2 (\"b\"): the value is missing",
        ),
        (
            "a,b\r\n\r\nNA,NA\r\n3,4\r\n",
            "row 3, column 1 (\"a\"): the value is missing",
        ),
        (
            "a,b\n1,2\n#N/A,4\n5,6\n",
            "row 3, column 1 (\"a\"): the value is missing",
        ),
        (
            "a,b\n1,2\n3,x\n5,6\n7,8\n",
            "row 3, column 2 (\"b\"): \"x\" is not a number",
        ),
        (
            "a,b\n1,2\n3,inf\n",
            "row 3, column 2 (\"b\"): \"inf\" is not finite",
        ),
        (
            "a,b,c\n1,2,3\n4,5\n6,7,8\n",
            "row 3, column 3 (\"c\"): the row has 2 cells, not 3",
        ),
        (
            "a,b\n1,2\n4,5,6\n6,7\n8,9\n",
            "row 3, column 3: the row has 3 cells, not 2",
        ),
        ("1,2\n3,4,5\n6,7,8\n9,1,2\n", "row 1: has 2 cells"),
        (
            "id,a\np,1\np,2\n",
            "row 3, column 1 (\"id\"): the id \"p\" is also in row 2",
        ),
        (
            "a,a\n1,2\n",
            "row 1, column 2 (\"a\"): column 1 has the same name",
        ),
        ("a,b\n1.5,2.5,3.5\n4.5,5.5,6.5\n", "--id 1"),
        ("a\tb\n1,234\t5\n6\t7\n", "--decimal"),
        ("a;b\n1,5;2.5\n", "--decimal"),
        ("oops,1.5,0.5\n1.5,2.5,3.5\n4.5,2.5,3.5\n", "--header"),
        (&format!("code,a,b\n{counted}"), "add --id \"code\" if so"),
        (&format!("$code,a,b\n{counted}"), "add --id 1 if so"),
        ("a,b\n1,\"2\n3,4\n", "row 2: a quote opens here"),
        ("a,b\n", "no rows"),
        ("", "no table"),
    ] {
        let error = read(text)
            .map(|table| format!("{table:?}"))
            .expect_err(text);
        assert!(error.contains(expected), "{text:?} gave {error}");
    }
    let settled = |id: IdColumn| {
        read_with(format!("code,a,b\n{counted}"), |options| options.id = id)
            .unwrap()
            .names()
            .len()
    };
    assert_eq!(
        (
            settled(IdColumn::Named("code".into())),
            settled(IdColumn::Absent)
        ),
        (2, 3)
    );
}

#[test]
fn workbooks_and_arrays_are_read() {
    let expected = mat![[1.5, 2.0], [-3.0, 4.0]];
    let mut workbook = rust_xlsxwriter::Workbook::new();
    workbook.add_worksheet();
    let sheet = workbook.add_worksheet();
    sheet
        .write(0, 1, "A title")
        .unwrap()
        .write_row(2, 1, ["day", "a", "b"])
        .unwrap();
    let format = rust_xlsxwriter::Format::new().set_num_format("yyyy-mm-dd");
    for i in 0..2 {
        sheet
            .write_with_format(3 + i, 1, 43832 + i, &format)
            .unwrap()
            .write_row(3 + i, 2, expected.row(i as usize).iter().copied())
            .unwrap();
    }
    let table = read(workbook.save_to_buffer().unwrap()).unwrap();
    assert_eq!(
        (table.matrix(), table.names().join(" "), ids(&table)),
        (
            expected.as_ref(),
            "a b".into(),
            "2020-01-02 2020-01-03".into()
        )
    );

    let by_rows = npy(
        "<f8",
        "False",
        "2, 2",
        [1.5, 2.0, -3.0, 4.0].map(f64::to_le_bytes).concat(),
    );
    let by_columns = npy(
        ">f4",
        "True",
        "2, 2",
        [1.5, -3.0, 2.0, 4.0].map(f32::to_be_bytes).concat(),
    );
    assert!(
        [gzip(&by_rows), by_rows, by_columns]
            .iter()
            .all(|bytes| read(bytes).unwrap().matrix() == expected)
    );
    assert_eq!(
        read(npy("<i2", "False", "2,", [255, 255, 3, 0]))
            .unwrap()
            .matrix(),
        mat![[-1.0], [3.0]]
    );
}

#[test]
fn small_files_that_claim_to_be_huge_are_refused() {
    assert!(
        read(npy("<f8", "False", "4000000000, 4000000000", []))
            .unwrap_err()
            .contains("memory")
    );
    assert!(
        read(npy("<f8", "False", "0, 4000000000000", []))
            .unwrap_err()
            .contains("memory")
    );
    assert!(
        read(npy("<f8", "False", "100, 100", [0; 16]))
            .unwrap_err()
            .contains("too short")
    );
}

#[test]
fn tables_are_joined_by_id_or_else_by_position() {
    let mut x = read("id,a\np,1\nq,2\nr,3\ns,4\n").unwrap();
    let mut y = read_with("gene,s,z,p,r\ng,40,0,10,30\n", |options| {
        options.transpose = true
    })
    .unwrap();
    let dropped = join(&mut x, &mut y, false).unwrap();
    assert_eq!(
        (dropped.from_x, dropped.from_y, ids(&y)),
        (vec!["q".into()], vec!["z".into()], "p r s".into())
    );
    assert_eq!(y.matrix(), x.matrix() * 10.0);

    let joined = |x: &str, y: &str| {
        join(&mut read(x).unwrap(), &mut read(y).unwrap(), false).map_err(|error| error.to_string())
    };
    assert!(joined("id,a\np,1\nq,2\n", "b\n1\n2\n").is_ok());
    assert!(
        joined("a\n1\n2\n3\n", "b\n1\n2\n")
            .unwrap_err()
            .contains("has 2 rows")
    );
    assert!(
        joined("id,a\np,1\n", "id,b\nq,1\n")
            .unwrap_err()
            .contains("--by-position")
    );
    assert!(
        joined(",a\n0,1.5\n1,2.5\n", "b\n1 1.5\n2 2.5\n")
            .unwrap_err()
            .contains("--by-position")
    );
}

pub fn numbers() -> impl Strategy<Value = Mat<f64>> {
    (3..130_usize, 2..6_usize).prop_flat_map(|(rows, columns)| {
        let value = prop_oneof![-1e3..1e3_f64, -1e-9..1e-9_f64];
        prop::collection::vec(value, rows * columns)
            .prop_map(move |values| Mat::from_fn(rows, columns, |i, j| values[i * columns + j]))
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 400,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..Default::default()
    })]

    #[test]
    fn any_mix_of_forms_reads_as_the_clean_table(
        values in numbers(),
        delimiter in prop::sample::select(vec![",", "\t", ";", "  ", "|"]),
        ending in prop::sample::select(vec!["\n", "\r\n", "\r"]),
        corner in prop::sample::select(vec![None, Some("id"), Some("short")]),
        encoding in 0..5,
        flags: [bool; 8],
    ) {
        let [comma, quotes, title, comments, gaps, trailing, header, zipped] = flags;
        let quote = |cell: String| if quotes || comma && delimiter == "," { format!("\"{cell}\"") } else { cell };
        let line = |cells: Vec<String>| cells.into_iter().map(quote).collect::<Vec<_>>().join(delimiter) + if trailing { delimiter } else { "" };
        let names: Vec<String> = (0..values.ncols()).map(|j| format!("größe{j}")).collect();
        let mut lines: Vec<String> = (title && (header || delimiter != "  ")).then(|| "Results of the second spring study of 2020 (final)".into()).into_iter().collect();
        lines.extend(comments.then(|| "# exported on a Monday in May, with a stray \"quote and more words".into()));
        lines.extend(header.then(|| line(corner.filter(|&c| c == "id").map(Into::into).into_iter().chain(names.clone()).collect())));
        for (i, row) in values.row_iter().enumerate() {
            let cells = row.iter().map(|value| format!("{value:?}").replace('.', if comma { "," } else { "." }));
            lines.push(line(corner.map(|_| format!("s{i}")).into_iter().chain(cells).collect()));
            lines.extend((gaps && i % 7 == 0).then(|| delimiter.repeat(i % 3)));
            lines.extend((comments && i % 9 == 1).then(|| "# a remark".into()));
        }
        let text = lines.join(ending);
        let bytes: Vec<u8> = match encoding {
            0 => text.into(),
            1 => format!("\u{feff}{text}").into(),
            2 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
            3 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            _ => encoding_rs::WINDOWS_1252.encode(&text).0.into(),
        };
        let table = read(if zipped { gzip(&bytes) } else { bytes }).map_err(TestCaseError::fail)?;
        prop_assert_eq!(table.matrix(), values.as_ref());
        prop_assert_eq!((table.is_named(), table.ids().is_some()), (header, corner.is_some()));
        prop_assert!(!header || table.names() == names);
    }

    #[test]
    fn what_is_written_reads_back(values in numbers(), stems in prop::collection::vec("[=+@'\"#<,;a-z-]{1,6}", 6)) {
        let names: Vec<String> = (0..values.ncols()).map(|j| format!("{}n{j}", stems[j])).collect();
        let ids: Vec<String> = (0..values.nrows()).map(|i| format!("{}r{i}", stems[i % 6])).collect();
        let mut bytes = Vec::new();
        write_matrix(&mut bytes, Some(("id", &ids)), &names, values.as_ref())?;
        let mut cells = csv::ReaderBuilder::new().has_headers(false).from_reader(&bytes[..]);
        prop_assert!(cells.records().flatten().all(|row| row.iter().all(|cell| !cell.starts_with(['=', '+', '@']))));
        let table = read(bytes).map_err(TestCaseError::fail)?;
        prop_assert_eq!((table.matrix(), table.names(), table.ids()), (values.as_ref(), &names[..], Some(("id", &ids[..]))));
    }

    #[test]
    fn no_text_causes_a_panic_or_a_nan(text in "([0-9.,;\t\"# e-]|\n|\n|id|a|NA){0,40}", transpose: bool, header: Option<bool>) {
        if let Ok(table) = read_with(text, |options| (options.transpose, options.header) = (transpose, header)) {
            prop_assert!(table.matrix().is_all_finite());
        }
    }

    #[test]
    fn rows_and_columns_are_kept_in_any_order(values in numbers(), transpose: bool, step in 1..50_usize) {
        let text: String = values.row_iter().map(|row| row.iter().map(|value| format!("{value}\t")).collect::<String>() + "\n").collect();
        let mut table = read_with(text, |options| options.transpose = transpose).map_err(TestCaseError::fail)?;
        let before = table.matrix().to_owned();
        let [rows, columns] = [before.nrows(), before.ncols()].map(|count| {
            let mut order: Vec<usize> = (0..count).collect();
            order.sort_by_key(|i| (i + 1) * step % 13);
            order.split_off(1)
        });
        table.keep_rows(&rows);
        table.keep_columns(&columns);
        prop_assert_eq!(table.matrix(), Mat::from_fn(rows.len(), columns.len(), |i, j| before[(rows[i], columns[j])]));
    }
}

#[test]
fn plink_genotypes_count_the_first_allele() {
    let folder = tempfile::tempdir().unwrap();
    let write = |extension: &str, bytes: &[u8]| {
        std::fs::write(folder.path().join(format!("g.{extension}")), bytes).unwrap()
    };
    write(
        "fam",
        b"0 p 0 0 1 -9\n0\tq\t0\t0\t2\t-9\t5\n0 r 0 0 1 -9\n0 s 0 0 1 -9\n0 t 0 0 1 -9\n",
    );
    write("bim", b"1 rs1 0 100 A G\n2 . 0 7 C T\n");
    let read = |bed: &[u8]| {
        write("bed", bed);
        read_table(&folder.path().join("g.bed"), &ReadOptions::default())
            .map_err(|error| error.to_string())
    };
    let table = read(&[0x6c, 0x1b, 1, 0b00_11_10_00, 0b10, 0b11_11_11_11, 0]).unwrap();
    assert_eq!(
        table.matrix().transpose(),
        mat![[2.0, 1.0, 0.0, 2.0, 1.0], [0.0, 0.0, 0.0, 0.0, 2.0]]
    );
    assert_eq!(
        (table.names().join(" "), ids(&table)),
        ("rs1 2:7:C:T".into(), "p q r s t".into())
    );
    assert!(
        read(&[0x6c, 0x1b, 1, 0, 0, 0])
            .unwrap_err()
            .contains("too short for the 5 samples")
    );
    assert!(
        read(&[0x6c, 0x1b, 1, 0, 0, 0, 0, 0])
            .unwrap_err()
            .contains("too long")
    );
    assert!(
        read(&[0x6c, 0x1b, 1, 4, 0, 0, 0])
            .unwrap_err()
            .contains("sample \"q\", marker \"rs1\": the value is missing")
    );
}
