//! Parquet files, most of which are compared with the CSV of the same table.

use regweave_io::IdColumn;

use super::files::*;

#[test]
fn every_writer_and_codec_gives_the_table_of_the_csv() {
    let expected = contents(&read(fixture("wide.csv")));
    for writer in ["pandas", "polars", "duckdb", "gzip", "lz4", "plain"] {
        let bytes = fixture(&format!("wide-{writer}.parquet"));
        assert_eq!(contents(&read(&bytes)), expected, "{writer}");
        assert_eq!(contents(&read(gzip(&bytes))), expected, "{writer}");
    }
}

#[test]
fn options_reach_the_far_columns_of_a_wide_file() {
    let settings: [fn(&mut regweave_io::ReadOptions); 6] = [
        |options| options.drop = names("v1 v14"),
        |options| options.only = Some(names("v14 v13")),
        |options| options.always_text = names("count"),
        |options| options.id = IdColumn::Named("17".into()),
        |options| options.missing_codes = names("2"),
        |options| options.transpose = true,
    ];
    for setting in settings {
        let expected = read_with(fixture("wide.csv"), setting).unwrap();
        let table = read_with(fixture("wide-polars.parquet"), setting).unwrap();
        assert_eq!(contents(&table), contents(&expected));
        assert_eq!(table.dropped(), expected.dropped());
    }

    let strict = read_with(fixture("wide-polars.parquet"), |options| {
        options.allow_missing = false
    });
    assert!(
        strict
            .unwrap_err()
            .ends_with("row 6, column \"v13\": the value is missing")
    );
}

#[test]
fn each_type_gives_its_values() {
    let table = read_with(fixture("types.parquet"), |options| {
        options.drop = names("list record");
        options.labels = names("day moment clock");
    });
    let table = table.unwrap();
    assert_eq!(
        ids(&table),
        "9223372036854775809 9223372036854775810 9223372036854775811"
    );
    assert_column(&table, "truth", &[1.0, NAN, 0.0]);
    assert_column(&table, "single", &[0.5, -1.25, NAN]);
    assert_column(&table, "half", &[0.5, -1.25, 3.0]);
    assert_column(&table, "byte", &[-128.0, 0.0, 127.0]);
    assert_column(&table, "unsigned", &[4e9, 0.0, 1.0]);
    assert_column(&table, "decimal", &[-12.34, NAN, 0.07]);
    assert_column(&table, "nothing", &[NAN; 3]);

    let labels = table.frame().labels();
    assert_eq!(labels[0].1, names("1969-12-31 2020-02-29 2020-03-01"));
    assert_eq!(labels[1].1[1], "1970-01-01 00:00:01.500+00:00");
    assert_eq!(labels[2].1, names("00:00:00 09:30:00 23:59:59"));
}

#[test]
fn what_cannot_be_read_is_named() {
    assert_refused(fixture("types.parquet"), "column \"list\": holds lists");
    assert_refused(fixture("brotli.parquet"), "Brotli");
    assert_refused(
        &fixture("wide-polars.parquet")[..3000],
        "damaged or cut short",
    );
}

#[test]
fn a_range_that_pandas_does_not_store_gives_the_ids() {
    let table = read(fixture("range.parquet"));
    assert_eq!(table.names(), names("a b"));
    assert!(ids(&table).starts_with("101 102 "));
}

#[test]
fn an_index_of_periods_gives_dates() {
    let table = read(fixture("months.parquet"));
    assert!(ids(&table).starts_with("1969-11 1969-12 1970-01 "));
    assert_eq!(contents(&table), contents(&read(fixture("months.csv"))));
}

#[test]
fn an_error_counts_all_the_columns() {
    let read = read_with(fixture("wide-polars.parquet"), |options| {
        options.id = IdColumn::Absent
    });
    assert!(read.unwrap_err().contains("row 1, column 17 (\"mouse\")"));
}

#[test]
fn a_phenotype_bed_keeps_all_its_samples_and_its_sites() {
    let table = read(fixture("bed.parquet"));
    assert_eq!(contents(&table), contents(&read(fixture("bed.csv"))));
    assert_eq!(table.matrix().shape(), (24, 3));
    assert_eq!(table.start_site("g2"), Some(("1", 100)));
}

#[test]
fn categories_that_are_numbers_make_a_factor_or_a_warning() {
    let mut covariates = read_with(fixture("covariates.parquet"), |options| {
        options.any_text = true
    });
    let site = covariates.as_mut().unwrap().take_text("site").unwrap();
    assert_eq!(site[..4], names("1 2 3 1"));

    let desk = desk_with("formats");
    let line = "fit --x covariates.parquet --y trait.parquet --out fit --keep sex";
    assert!(desk.says(line).contains("pass its name to --keep"));
    desk.succeeds(&format!("{line},site"));
    assert!(desk.model("fit").predictors.contains(&"site=3".into()));
}

#[test]
fn fit_predict_and_map_take_it_for_every_table() {
    let desk = desk_with("formats");
    desk.write("wide.parquet", fixture("wide-pandas.parquet"));

    let results = ["csv", "parquet"].map(|form| {
        let x =
            format!("--x wide.{form} --covariates covariates.{form} --drop site --missing-x mean");
        desk.succeeds(&format!("fit {x} --y trait.{form} --out fit"));
        desk.succeeds(&format!("map {x} --y trait.{form} --out map"));
        desk.succeeds(&format!("fit --y series.{form} --lags 1 --out series"));
        [
            desk.succeeds(&format!("predict {x} --model fit")),
            desk.text("map/loci.csv"),
            desk.succeeds(&format!("predict --y series.{form} --model series")),
        ]
    });
    assert_eq!(results[0][1..], results[1][1..]);
    assert_eq!(results[0][0], results[1][0]);
    assert!(results[1][1].contains("v14"));
}
