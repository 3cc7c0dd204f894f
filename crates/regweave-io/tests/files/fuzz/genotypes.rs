//! Damaged genotypes must be read or refused, and never cause a panic or a huge allocation.
//!
//! To fuzz for longer, set `REGWEAVE_FUZZ_CASES` to a large number.

use std::fs;
use std::io::{Read, Write};
use std::ops::ControlFlow;
use std::path::Path;
use std::process::Command;
use std::thread::sleep;
use std::time::{Duration, Instant};

use flate2::Compression;
use flate2::read::MultiGzDecoder;
use flate2::write::GzEncoder;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use regweave_io::{GenotypeFile, ReadOptions, read_table};
use regweave_map::{Genotypes, Region};

use crate::fuzz::config;

/// The files of each input. The first is the one that is opened.
const INPUTS: [&[&str]; 10] = [
    &["calls.bed", "calls.bim", "calls.fam"],
    &["calls.pgen", "calls.pvar", "calls.psam"],
    &["fixed.pgen", "fixed.pvar", "fixed.psam"],
    &["dosages.pgen", "dosages.pvar", "dosages.psam"],
    &["calls.vcf.gz", "calls.vcf.gz.tbi"],
    &["dosages.vcf.gz", "dosages.vcf.gz.csi"],
    &["calls.bcf", "calls.bcf.csi"],
    &["dosages.bcf"],
    &["odd.vcf"],
    &["odd.bcf"],
];

/// Text that means something to one of the readers.
const WORDS: &str = "\t;\n;\r; ;.;,;/;|;:;#;-;0;1;2;9;GT;DS;nan;inf;1e400;-1;4294967296;99999999999999999999;é;\
    #CHROM;#IID;##contig=<ID=;>";
/// The counts and sizes that a binary file is least ready for.
const NUMBERS: [u32; 8] = [0, 1, 0x7f, 0xff, 0xffff, 0x0fff_ffff, 0x7fff_ffff, u32::MAX];
/// Headers lie within this many bytes of the start.
const HEAD_BYTES: usize = 128;

/// No input here needs a hundredth of this.
const HUGE_ALLOCATION: u64 = 1 << 28;

/// The cases are stopped if they take this long on average, which means that one hangs.
const TIME_FOR_A_CASE: Duration = Duration::from_millis(400);
const POLLING_INTERVAL: Duration = Duration::from_millis(50);

#[derive(Clone, Debug)]
enum Change {
    Cut,
    Remove(usize),
    FlipBit(u8),
    Overwrite(Vec<u8>),
    Insert(Vec<u8>),
}

#[derive(Clone, Debug)]
struct Edit {
    at: Index,
    is_in_head: bool,
    change: Change,
}

impl Edit {
    fn apply(&self, bytes: &mut Vec<u8>) {
        let length = bytes.len();
        let reach = if self.is_in_head { HEAD_BYTES } else { length };
        let at = self.at.index(reach.min(length) + 1);

        match &self.change {
            Change::Cut => bytes.truncate(at),
            Change::Remove(count) => drop(bytes.drain(at..length.min(at + count))),
            Change::FlipBit(bit) => {
                if let Some(byte) = bytes.get_mut(at) {
                    *byte ^= 1 << bit;
                }
            }
            Change::Overwrite(new) => {
                for (byte, new) in bytes[at..].iter_mut().zip(new) {
                    *byte = *new;
                }
            }
            Change::Insert(new) => drop(bytes.splice(at..at, new.iter().copied())),
        }
    }
}

fn edit() -> impl Strategy<Value = Edit> {
    let word = select(WORDS.split(';').collect::<Vec<_>>()).prop_map(Vec::from);
    let number = (select(&NUMBERS[..]), 1..=4_usize)
        .prop_map(|(number, width)| number.to_le_bytes()[..width].to_vec());

    // A change of length is soon noticed in a binary file, so most changes keep it.
    let change = prop_oneof![
        1 => Just(Change::Cut),
        1 => (1..40_usize).prop_map(Change::Remove),
        1 => word.clone().prop_map(Change::Insert),
        1 => word.prop_map(Change::Overwrite),
        3 => (0..8_u8).prop_map(Change::FlipBit),
        3 => number.prop_map(Change::Overwrite),
    ];
    (any::<Index>(), prop::bool::weighted(0.2), change).prop_map(|(at, is_in_head, change)| Edit {
        at,
        is_in_head,
        change,
    })
}

/// Which bytes of a file are changed, and how they are then stored.
#[derive(Clone, Copy, Debug)]
enum Layer {
    Stored,
    Plain,
    Gzipped,
    Bgzipped,
}

fn damaged(stored: Vec<u8>, layer: Layer, edits: &[Edit]) -> Vec<u8> {
    let mut bytes = Vec::new();
    if matches!(layer, Layer::Stored)
        || MultiGzDecoder::new(&stored[..])
            .read_to_end(&mut bytes)
            .is_err()
    {
        bytes = stored;
    }
    for edit in edits {
        edit.apply(&mut bytes);
    }

    match layer {
        Layer::Stored | Layer::Plain => bytes,
        Layer::Gzipped => {
            let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
            encoder.write_all(&bytes).unwrap();
            encoder.finish().unwrap()
        }
        Layer::Bgzipped => {
            let mut writer = noodles_bgzf::io::Writer::new(Vec::new());
            writer.write_all(&bytes).unwrap();
            writer.finish().unwrap()
        }
    }
}

fn is_count(value: f64) -> bool {
    value.is_nan() || (0.0..=2.0).contains(&value)
}

/// Reads a file as `fit` does. Returns whether it held genotypes.
fn read_whole(path: &Path) -> bool {
    let mut options = ReadOptions::default();
    options.allow_missing = true;
    options.compact = true;
    let Ok(table) = read_table(path, &options) else {
        return false;
    };

    let has_genotypes = table.frame().is_compact();
    let mut values = table.matrix().col_iter().flat_map(|column| column.iter());
    assert!(!has_genotypes || values.all(|&value| is_count(value)));
    has_genotypes
}

/// Reads a file as `map` does. Returns whether that succeeded.
fn scan(path: &Path) -> bool {
    let Ok(Some(file)) = GenotypeFile::open(path) else {
        return false;
    };
    file.chromosomes().iter().all(|chromosome| {
        let outcome = file.read(&Region::whole(chromosome), 3, &mut |block| {
            assert_eq!(
                block.dosages.len(),
                block.variants.len() * file.sample_count()
            );
            assert!(block.dosages.iter().all(|&value| is_count(value.into())));
            ControlFlow::Continue(())
        });
        outcome.is_ok()
    })
}

/// The most address space that the process has had, in bytes. It counts an allocation that is never touched.
fn peak_address_space() -> u64 {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmPeak:"));
    let kibibytes = peak.and_then(|peak| peak.trim_end_matches("kB").trim().parse::<u64>().ok());
    kibibytes.unwrap_or(0) << 10
}

fn fixture(name: &str) -> Vec<u8> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/genotypes");
    fs::read(folder.join(name)).unwrap()
}

#[test]
fn the_inputs_are_read_until_they_are_damaged() {
    for names in INPUTS {
        let folder = tempfile::tempdir().unwrap();
        for name in names {
            fs::write(folder.path().join(name), fixture(name)).unwrap();
        }
        let path = folder.path().join(names[0]);
        assert!(read_whole(&path) && scan(&path), "{names:?}");
    }
}

#[test]
fn a_definitions_number_sets_no_size() {
    let sound = damaged(fixture("odd.bcf"), Layer::Plain, &[]);
    let (start, rest) = sound.split_at(b"BCF\x02\x02".len());
    let (length, text) = rest.split_first_chunk().unwrap();
    let first_line = 1 + text.iter().position(|&byte| byte == b'\n').unwrap();

    let line = b"##contig=<ID=far,IDX=900000000000>\n";
    let length = (u32::from_le_bytes(*length) + line.len() as u32).to_le_bytes();
    let parts = [
        start,
        &length,
        &text[..first_line],
        line,
        &text[first_line..],
    ];

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("far.bcf");
    fs::write(&path, parts.concat()).unwrap();
    let message = GenotypeFile::open(&path).unwrap_err().to_string();
    assert!(message.contains("has the number 900000000000"), "{message}");
}

/// The cases run in a process of their own, so that no other test's memory is counted as theirs.
#[test]
fn no_damage_to_genotypes_causes_a_panic_or_a_huge_allocation() {
    let log = tempfile::NamedTempFile::new().unwrap();
    let mut child = Command::new(std::env::current_exe().unwrap())
        .args(["--ignored", "--exact", "fuzz::genotypes::damaged_inputs"])
        .env("RAYON_NUM_THREADS", "1")
        .env("MALLOC_ARENA_MAX", "1")
        .stdout(log.reopen().unwrap())
        .spawn()
        .unwrap();

    let deadline = Instant::now() + TIME_FOR_A_CASE * config().cases;
    while child.try_wait().unwrap().is_none() && Instant::now() < deadline {
        sleep(POLLING_INTERVAL);
    }
    child.kill().unwrap();
    let status = child.wait().unwrap();

    let report = fs::read_to_string(log.path()).unwrap();
    assert!(report.contains("ok. 1 passed"), "{status}: {report}");
}

proptest! {
    #![proptest_config(config())]

    #[test]
    #[ignore = "another test runs it in a process of its own"]
    fn damaged_inputs(
        names in select(&INPUTS[..]),
        victim: Index,
        layer in select(&[Layer::Stored, Layer::Plain, Layer::Gzipped, Layer::Bgzipped, Layer::Bgzipped][..]),
        edits in prop::collection::vec(edit(), 1..4),
    ) {
        let folder = tempfile::tempdir().unwrap();
        let victim = victim.get(names);
        for name in names {
            let mut bytes = fixture(name);
            if name == victim {
                bytes = damaged(bytes, layer, &edits);
            }
            fs::write(folder.path().join(name), bytes).unwrap();
        }

        let path = folder.path().join(names[0]);
        let before = peak_address_space();
        read_whole(&path);
        scan(&path);
        prop_assert!(peak_address_space() - before < HUGE_ALLOCATION);
    }
}
