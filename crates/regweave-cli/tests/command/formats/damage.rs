//! Truncated and altered files must be read or refused, and never cause a panic.
//!
//! To fuzz for longer, set `REGWEAVE_FUZZ_CASES` to a large number.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::files::{fixture, names, read_with};
use super::{arff, cross, hapmap};

/// The bytes that mean most in the formats of text.
const SIGNS: &[u8] = b"\t,;\n\"'#%{}?-+/ .019ABCDHNY\0\xff";

fn config() -> ProptestConfig {
    let cases = std::env::var("REGWEAVE_FUZZ_CASES").map_or(600, |cases| cases.parse().unwrap());
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(cases.into()),
        failure_persistence: None,
        ..Default::default()
    }
}

fn texts() -> Vec<String> {
    let rotated = cross::rotated(cross::SOUND);
    vec![
        hapmap::sound(),
        cross::SOUND.into(),
        rotated,
        arff::SOUND.into(),
    ]
}

fn check(mut bytes: Vec<u8>, cut: Option<Index>, flags: [bool; 4]) {
    if let Some(cut) = cut {
        bytes.truncate(cut.index(bytes.len() + 1));
    }
    let table = read_with(bytes, |options| {
        [
            options.transpose,
            options.pad_rows,
            options.compact,
            options.any_text,
        ] = flags;
        options.drop = names("list record clock moment day");
    });

    if let Ok(table) = table {
        let mut values = table.matrix().col_iter().flat_map(|column| column.iter());
        assert!(values.all(|value| value.is_nan() || value.abs() <= 1e100));
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn of_text(
        text in select(texts()),
        edits in prop::collection::vec((any::<Index>(), 0..4_usize, prop::option::of(select(SIGNS))), 0..4),
        cut in prop::option::weighted(0.3, any::<Index>()),
        flags: [bool; 4],
    ) {
        let mut bytes = text.into_bytes();
        for (at, length, insertion) in edits {
            let at = at.index(bytes.len());
            bytes.splice(at..bytes.len().min(at + length), insertion);
        }
        check(bytes, cut, flags);
    }

    #[test]
    fn of_binary_files(
        name in select(names("wide-plain.parquet wide-polars.parquet wide-lz4.parquet types.parquet range.parquet csr.npz")),
        edits in prop::collection::vec(any::<(Index, u8)>(), 1..4),
        cut in prop::option::weighted(0.1, any::<Index>()),
        flags: [bool; 4],
    ) {
        let mut bytes = fixture(&name);
        for (at, byte) in edits {
            *at.get_mut(&mut bytes) = byte;
        }
        check(bytes, cut, flags);
    }
}
