//! Damaged tables, numbers and dates must be read or refused, and never cause a panic.
//!
//! To fuzz for longer, set `REGWEAVE_FUZZ_CASES` to a large number.

mod genotypes;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use regweave::{Autoregression, TableOptions, Training};

use crate::tables::read_with;

const PIECES: &str = "0|1|9|12|31|00|2021|19991231|1e308|-999|.|,|;|\t| |\n|\n\n|,,,|\"|'|#|%|$|€|(|)|-|−|+|/|:|T|Z|Q|W|M|pm|Mar|é|年|İ|\
    NA|AG|0/1|Total|id|Date|FID|IID|unit:|{|}|@data|@attribute|\r|\0|999999999999999999999";

fn sound_tables() -> Vec<String> {
    let table = |top: &str, row: &dyn Fn(usize) -> String| {
        top.to_owned() + &(1..14).map(|i| row(i) + "\n").collect::<String>()
    };
    vec![
        table("Date,a,b\n", &|i| {
            format!("2021-03-{i:02}T10:{i:02}:00+01:00,{i}.5,-{}", i % 3)
        }),
        table("Title\nday;a;b\n;kg;%\n", &|i| {
            format!("{i}/3/21 4:00 pm;1.0{i:02},5 €;({i})")
        }),
        table("id\ta\tb\n", &|i| {
            format!("{i} Mar 99\t{}\t{i}%", ["AG", "GG"][i % 2])
        }),
        table("", &|i| format!("0 {} 0 0 1 {i}.25", 100 + i)),
        table("Price,C,C\nTicker,A,B\nDate,,\n", &|i| {
            format!("{}Q{},{i},2", 2000 + i / 4, 1 + i % 4)
        }),
        table(
            "@relation r\n@attribute a real\n@attribute 'b c' {u,v}\n@data\n",
            &|i| format!("{{0 {i}}}"),
        ),
        "0,1\n1,2\n,\n3,4\n".into(),
    ]
}

pub fn config() -> ProptestConfig {
    let cases = std::env::var("REGWEAVE_FUZZ_CASES").map_or(1500, |cases| cases.parse().unwrap());
    let rng_seed = proptest::test_runner::RngSeed::Fixed(cases.into());
    ProptestConfig {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}

fn pieces(most: usize) -> impl Strategy<Value = String> {
    prop::collection::vec(select(PIECES.split('|').collect::<Vec<_>>()), 0..most)
        .prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn no_damage_causes_a_panic(
        text in select(sound_tables()),
        edits in prop::collection::vec((any::<Index>(), 0..12_usize, pieces(3)), 0..6),
        labels in prop::collection::vec(pieces(9), 8),
        flags: [bool; 6],
    ) {
        labels.chunks(1).for_each(|label| assert!(regweave::date_readings(label).concat().iter().all(|day| day.is_finite())));
        let mut bytes = text.into_bytes();
        for (at, length, insertion) in edits {
            let at = at.index(bytes.len() + 1);
            bytes.splice(at..bytes.len().min(at + length * length / 8), insertion.bytes());
        }
        let table = read_with(bytes, |options| {
            [options.transpose, options.allow_missing, options.is_series, options.pad_rows, options.any_text, options.will_reconcile] = flags;
        });
        if let Ok(mut table) = table {
            prop_assert!(table.matrix().col_iter().flat_map(|column| column.iter()).all(|value| value.abs() <= 1e100 || flags[1] && value.is_nan()));
            drop(Training::of_series(table.clone().into_frame(), Autoregression::new(1, flags[3]), &TableOptions::default()));
            drop(regweave_io::join(&mut table.clone(), &mut table, false));
        }
    }
}
