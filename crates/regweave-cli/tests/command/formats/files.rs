//! What the tests of all formats share.

use std::io::Write;
use std::path::{Path, PathBuf};

use regweave_io::{ReadOptions, Table, read_table};

use crate::desk::Desk;

pub const NAN: f64 = f64::NAN;

pub fn fixtures(folder: &str) -> PathBuf {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    fixtures.join(folder)
}

/// A file that `fixtures/formats/make.py` wrote.
pub fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(fixtures("formats").join(name)).unwrap()
}

/// A desk with the files of a folder of fixtures.
pub fn desk_with(folder: &str) -> Desk {
    let desk = Desk(tempfile::tempdir().unwrap());
    for entry in std::fs::read_dir(fixtures(folder)).unwrap() {
        let entry = entry.unwrap();
        std::fs::copy(entry.path(), desk.0.path().join(entry.file_name())).unwrap();
    }
    desk
}

/// The table in these bytes, in which values may be missing.
pub fn read_with(
    bytes: impl AsRef<[u8]>,
    change: impl FnOnce(&mut ReadOptions),
) -> Result<Table, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), bytes).unwrap();

    let mut options = ReadOptions::default();
    options.allow_missing = true;
    change(&mut options);
    read_table(file.path(), &options).map_err(|error| error.to_string())
}

pub fn read(bytes: impl AsRef<[u8]>) -> Table {
    read_with(bytes, |_| {}).unwrap()
}

#[track_caller]
pub fn assert_refused(bytes: impl AsRef<[u8]>, expected: &str) {
    let error = read_with(bytes, |_| {}).unwrap_err();
    assert!(error.contains(expected), "{error}");
}

pub fn names(list: &str) -> Vec<String> {
    list.split(' ').map(String::from).collect()
}

pub fn ids(table: &Table) -> String {
    table.frame().ids().unwrap_or_default().join(" ")
}

fn column(table: &Table, name: &str) -> Vec<f64> {
    let column = table.positions(&[name.into()]).unwrap()[0];
    table.matrix().col(column).iter().copied().collect()
}

/// Missing values count as equal.
#[track_caller]
pub fn assert_column(table: &Table, name: &str, expected: &[f64]) {
    let found = column(table, name);
    assert_eq!(format!("{found:.9?}"), format!("{expected:.9?}"), "{name}");
}

/// A marker's counted allele, its other one and its locus, as in `G/A 1:100`.
pub fn marker(table: &Table, name: &str) -> String {
    let column = table.positions(&[name.into()]).unwrap()[0];
    let marker = table.frame().marker(column).unwrap();
    let (chromosome, position) = marker.locus.as_ref().unwrap();
    format!("{} {chromosome}:{position}", marker.alleles.join("/"))
}

/// All that a fit takes from a table, as text.
pub fn contents(table: &Table) -> String {
    let mut text = ids(table);
    for (index, name) in table.names().iter().enumerate() {
        let marker = table.frame().marker(index);
        text += &format!("\n{name} {marker:?} {:?}", column(table, name));
    }
    text
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Requires the same table from a text with other line ends, in other encodings, gzipped, in capitals, and with
/// each of `others` in place of its `separator`.
pub fn assert_same_however_saved(text: &str, separator: char, others: &[&str]) {
    let utf16 = text.encode_utf16().flat_map(u16::to_le_bytes);
    let mut saved: Vec<Vec<u8>> = vec![
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.replace('\n', "\n\n").into(),
        text.trim_end().into(),
        format!("\u{feff}{text}").into(),
        [0xff, 0xfe].into_iter().chain(utf16).collect(),
        gzip(text.as_bytes()),
        text.to_uppercase().into(),
        text.to_lowercase().into(),
    ];
    saved.extend(
        others
            .iter()
            .map(|other| text.replace(separator, other).into()),
    );

    let expected = contents(&read(text)).to_lowercase();
    for (index, bytes) in saved.iter().enumerate() {
        assert_eq!(contents(&read(bytes)).to_lowercase(), expected, "{index}");
    }
}

/// The row of a CSV file on the desk that has this cell, by the names of its columns.
pub fn row_with(desk: &Desk, file: &str, cell: &str) -> std::collections::HashMap<String, String> {
    let text = desk.text(file);
    let mut rows = text.lines().map(|line| line.split(',').map(String::from));
    let header = rows.next().unwrap();
    let row = rows.find(|row| row.clone().any(|own| own == cell));
    header.zip(row.expect(&text)).collect()
}
