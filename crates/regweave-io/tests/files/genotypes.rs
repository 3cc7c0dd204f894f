//! Genotypes in VCF, BCF and PLINK's formats, against what plink2 says that the same files hold.

use std::fs;
use std::io::{Read, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::read::MultiGzDecoder;
use flate2::write::GzEncoder;
use proptest::prelude::*;
use proptest::sample::select;
use regweave_io::{GenotypeFile, ReadOptions, read_table};
use regweave_map::{Failure, Genotypes, Region, Variant};
use tempfile::TempDir;

/// The size of the empty block that ends a BGZF file.
const END_BLOCK: usize = 28;

/// A marker's name and values, of which a missing one is `None`.
type Column = (String, Vec<Option<f32>>);

/// A copy of the fixtures, which a test may damage.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/genotypes");
        for entry in fixtures.read_dir().unwrap().flatten() {
            let bytes = fs::read(entry.path()).unwrap();
            folder.write(entry.file_name().to_str().unwrap(), bytes);
        }
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// A file's bytes, decompressed.
    fn plain(&self, name: &str) -> Vec<u8> {
        let bytes = self.bytes(name);
        let mut plain = Vec::new();
        match MultiGzDecoder::new(&bytes[..]).read_to_end(&mut plain) {
            Ok(_) => plain,
            Err(_) => bytes,
        }
    }

    fn text(&self, name: &str) -> String {
        String::from_utf8(self.plain(name)).unwrap()
    }

    fn cut(&self, name: &str, lost: usize) {
        let bytes = self.bytes(name);
        self.write(name, &bytes[..bytes.len() - lost]);
    }

    fn open(&self, name: &str) -> GenotypeFile {
        GenotypeFile::open(&self.path(name)).unwrap().unwrap()
    }

    /// The markers as `fit` gets them.
    fn table(&self, name: &str) -> Result<Vec<Column>, Failure> {
        let mut options = ReadOptions::default();
        options.allow_missing = true;
        let table = read_table(&self.path(name), &options)?;

        let values = table.matrix().col_iter();
        let values = values.map(|column| column.iter().map(|&x| known(x as f32)).collect());
        Ok(table.names().iter().cloned().zip(values).collect())
    }

    /// The markers as `map` gets them.
    fn scan(&self, name: &str) -> Result<Vec<Column>, Failure> {
        let file = GenotypeFile::open(&self.path(name))?.ok_or("not genotypes")?;
        let mut columns = Vec::new();
        for chromosome in file.chromosomes() {
            columns.extend(read(&file, &Region::whole(&chromosome), 3)?);
        }
        Ok(columns)
    }

    /// What plink2 exported, turned into counts of ALT.
    fn answer(&self, stem: &str) -> Vec<Column> {
        let text = self.text(&format!("{stem}.traw.gz"));
        let mut columns = Vec::new();
        for line in text.lines().skip(1) {
            let cells: Vec<&str> = line.split('\t').collect();
            let values = cells[6..].iter().map(|cell| cell.parse::<f32>().ok());
            // It rounds to three decimals, and the dosages are sixteenths.
            let values = values.map(|value| value.map(|x| 2.0 - (16.0 * x).round() / 16.0));
            columns.push((cells[1].into(), values.collect()));
        }
        columns
    }

    #[track_caller]
    fn refuses(&self, name: &str, parts: &[&str]) {
        for outcome in [self.scan(name), self.table(name)] {
            let message = outcome.map(drop).unwrap_err().to_string();
            assert!(parts.iter().all(|part| message.contains(part)), "{message}");
        }
    }
}

fn known(value: f32) -> Option<f32> {
    (!value.is_nan()).then_some(value)
}

fn read(file: &GenotypeFile, region: &Region, size: usize) -> Result<Vec<Column>, Failure> {
    let mut columns = Vec::new();
    file.read(region, size, &mut |block| {
        assert!(columns.len() % size == 0 && (1..=size).contains(&block.variants.len()));
        let values = block.dosages.chunks(file.sample_count());
        assert_eq!(values.len(), block.variants.len());

        for (variant, values) in block.variants.iter().zip(values) {
            columns.push((
                variant.id.clone(),
                values.iter().copied().map(known).collect(),
            ));
        }
        ControlFlow::Continue(())
    })?;
    Ok(columns)
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn bgzip(bytes: &[u8]) -> Vec<u8> {
    let mut writer = noodles_bgzf::io::Writer::new(Vec::new());
    writer.write_all(bytes).unwrap();
    writer.finish().unwrap()
}

#[test]
fn every_format_gives_the_values_that_plink2_exports() {
    let folder = Folder::new();
    folder.write("plain.vcf", folder.plain("calls.vcf.gz"));
    folder.write("gzip.vcf.gz", gzip(&folder.plain("calls.vcf.gz")));
    folder.write("plain.bcf", folder.plain("calls.bcf"));
    folder.write("calls.bed.gz", gzip(&folder.bytes("calls.bed")));

    let calls = "calls.vcf.gz plain.vcf gzip.vcf.gz calls.bcf plain.bcf calls.bed calls.bed.gz calls.bim \
        calls.pgen calls.pvar fixed.pgen";
    let dosages = "dosages.vcf.gz dosages.bcf dosages.pgen";
    for (stem, names) in [("calls", calls), ("dosages", dosages)] {
        let answer = folder.answer(stem);
        assert_eq!(answer.len(), 20);
        for name in names.split(' ') {
            assert!(folder.scan(name).unwrap() == answer, "{name}");
            assert!(folder.table(name).unwrap() == answer, "{name}");
            assert_eq!(folder.open(name).sample_ids()[700], "s700");
        }
    }
}

#[test]
fn a_region_can_start_and_end_at_any_marker() {
    let folder = Folder::new();
    let answer = &folder.answer("calls")[10..];
    for name in ["calls.vcf.gz", "calls.fam", "calls.psam"] {
        let file = folder.open(name);
        for first in 0..8 {
            let from = 10_000 * (first as u64 + 1);
            let region = Region::new("chr2", from..=from + 20_000);
            assert!(read(&file, &region, 2).unwrap() == answer[first..first + 3]);
        }
        assert_eq!(read(&file, &Region::whole("3"), 2).unwrap(), []);

        let mut seen = Vec::new();
        file.read(&Region::whole("1"), 1, &mut |block| {
            seen.extend_from_slice(&block.variants);
            ControlFlow::Break(())
        })
        .unwrap();
        let alleles = ["G".into(), "A".into()];
        assert_eq!(
            seen,
            [Variant::new("m1_0".into(), "1".into(), 10_000, alleles)]
        );
    }
}

#[test]
fn unusual_calls_are_counted_as_plink_counts_them() {
    let answer = [
        ("rs1", "0 1 2 . 1"),
        ("chr1:20:T:C", "1 . 2 . 0"),
        ("chr1:30:A:C", "1 1 0 0 ."),
        ("chr1:30:A:T", "0 1 2 0 ."),
        ("rs4", "0 0 . 0 0"),
        ("chr1:50:A:C", "0.75 1 0 0.5 ."),
        ("chr1:50:A:T", "0.25 1 1.5 0.5 ."),
        ("rs6", "0.25 2 . 1 0"),
        ("rs7", "0 2 1 . 2"),
        ("rs8", "0.25 1.5 0.75 0.5 2"),
    ];
    let answer: [Column; _] = answer.map(|(name, values)| {
        (
            name.into(),
            values.split(' ').map(|x| x.parse().ok()).collect(),
        )
    });

    let folder = Folder::new();
    let from_windows = folder.text("odd.vcf").replace('\n', "\r\n");
    folder.write("windows.vcf", format!("\u{feff}{from_windows}\r\n"));
    for name in ["odd.vcf", "odd.bcf", "windows.vcf"] {
        assert_eq!(folder.scan(name).unwrap(), answer, "{name}");
        assert_eq!(folder.table(name).unwrap(), answer, "{name}");
        assert_eq!(
            folder.open(name).notes(),
            [
                "split 2 multi-allelic sites into one marker for each ALT allele",
                "counted the allele of 5 haploid calls twice, as PLINK does",
                "read 1 call with one missing allele as missing",
                "read the calls (GT) of 6 markers without dosages (DS)",
            ]
        );
    }
    assert_eq!(
        folder.open("odd.vcf").describe(),
        "5 samples in a VCF, as dosages (DS) of the ALT allele"
    );
}

#[test]
fn any_number_of_calls_is_counted_for_any_number_of_alleles() {
    let folder = Folder::new();
    let call = (
        0..12_usize,
        0..12_usize,
        select(vec!['/', '|']),
        prop::bool::weighted(0.9),
    );
    let calls = prop::collection::vec(call, 1..70);

    proptest!(crate::fuzz::config(), |(calls in calls, alternatives in 1..12_usize, used in 1..13_usize)| {
        let used = used.min(alternatives + 1);
        let bases: Vec<String> = (1..=alternatives).map(|length| "C".repeat(length)).collect();
        let mut header = String::from("#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT");
        let mut line = format!("1\t5\t.\tA\t{}\t.\t.\t.\tGT", bases.join(","));
        for (sample, &(first, second, mark, is_called)) in calls.iter().enumerate() {
            header += &format!("\ts{sample}");
            line += &match is_called {
                true => format!("\t{}{mark}{}", first % used, second % used),
                false => format!("\t.{mark}."),
            };
        }
        folder.write("x.vcf", format!("{header}\n{line}\n"));

        let columns = folder.scan("x.vcf").unwrap();
        prop_assert_eq!(columns.len(), alternatives);
        for ((_, values), allele) in columns.into_iter().zip(1..) {
            let answer = calls.iter().map(|&(first, second, _, is_called)| {
                let copies = [first, second].iter().filter(|&&own| own % used == allele).count();
                is_called.then_some(copies as f32)
            });
            prop_assert_eq!(values, answer.collect::<Vec<_>>());
        }
    });
}

#[test]
fn imputed_dosages_are_read_whatever_follows_them() {
    let folder = Folder::new();
    let write = |cells: &str| {
        let header = "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a b c";
        let text = format!("{header}\n1 5 m A G . . . GT:DS:GQ {cells}\n");
        folder.write("x.vcf", text.replace(' ', "\t"));
    };

    for (cells, answer) in [
        ("0|0:0 0/1:1.25 1|1:2", [0.0, 1.25, 2.0]),
        ("0|0:25e-2:9 0|1:1:. 1|1:2.004:7", [0.25, 1.0, 2.0]),
        ("0|0:0.5 0|1:nan 1:0.75", [0.5, 1.0, 1.5]),
    ] {
        write(cells);
        assert_eq!(folder.scan("x.vcf").unwrap()[0].1, answer.map(Some));
    }
    for (cells, message) in [
        ("0|0:0 0|1:1x 1|1:2", "\"1x\" is not a dosage"),
        ("0|0:0 0|1:1 1|1:2.5", "the dosage 2.5 is not between"),
        ("0|0:0 0|1:1,0 1|1:2", "DS needs a number for each"),
        ("0|0:0 0|1:1:9", "the record has 2 samples"),
    ] {
        write(cells);
        folder.refuses("x.vcf", &[message]);
    }
}

#[test]
fn tables_are_not_genotypes() {
    let folder = Folder::new();
    folder.write("x.csv", "id,a\ns1,0\n");
    folder.write("genes.bed", "#chr\tstart\tend\tid\ts1\n1\t0\t1\tg\t0.5\n");
    folder.write("alone.fam", folder.bytes("calls.fam"));
    for name in ["x.csv", "genes.bed", "alone.fam"] {
        assert!(GenotypeFile::open(&folder.path(name)).unwrap().is_none());
    }
}

#[test]
fn a_fault_in_a_vcf_is_named_with_its_row() {
    let folder = Folder::new();
    for (sound, broken, message) in [
        (
            "chr1\t30",
            "chr1\t15",
            "row 10: the file is not sorted: chr1:15 comes after chr1:20",
        ),
        (
            "chrX\t6",
            "1\t99",
            "row 15: the file is not sorted: chromosome 1 starts again",
        ),
        (
            "0|1",
            "0|2",
            "row 8: for sample \"b\", the call has allele 2",
        ),
        (
            "0|1",
            "0|1|1",
            "row 8: for sample \"b\", the call has 3 alleles",
        ),
        (
            "0|1",
            "A|G",
            "row 8: for sample \"b\", \"A|G\" is not a call",
        ),
        (
            "\t0|1",
            "",
            "row 8: the record has 4 samples, and the header names 5",
        ),
        (
            "\t2\t",
            "\t2.5\t",
            "row 13: for sample \"b\", the dosage 2.5 is not between",
        ),
        (
            "0.75,0.25",
            "0.75",
            "row 12: for sample \"a\", DS needs a number for each",
        ),
        ("\tDS\t", "\tGP\t", "row 13: the record has neither"),
        ("\tb\t", "\ta\t", "row 7: the id \"a\" is repeated"),
        ("\t10\t", "\tten\t", "row 8: the position is not"),
        ("\t1:.\n", "\t1:0.7", "row 15: the file is cut short"),
    ] {
        folder.write("x.vcf", folder.text("odd.vcf").replacen(sound, broken, 1));
        folder.refuses("x.vcf", &[&format!("x.vcf, {message}")]);
    }
}

#[test]
fn a_file_that_is_cut_short_is_refused() {
    for name in [
        "calls.vcf.gz",
        "calls.bcf",
        "odd.bcf",
        "calls.bed",
        "calls.pgen",
        "fixed.pgen",
    ] {
        for lost in [1, END_BLOCK, END_BLOCK + 9] {
            let folder = Folder::new();
            folder.cut(name, lost);
            folder.refuses(name, &[name, " short"]);
        }
    }

    let folder = Folder::new();
    folder.write("x.vcf.gz", gzip(&folder.plain("calls.vcf.gz")));
    folder.cut("x.vcf.gz", 20);
    folder.refuses("x.vcf.gz", &["x.vcf.gz, row", "cut short"]);

    // Without its line break the last call is still whole, and without more it would look haploid.
    folder.write("x.vcf", folder.plain("calls.vcf.gz"));
    folder.cut("x.vcf", 1);
    assert!(folder.scan("x.vcf").unwrap() == folder.answer("calls"));
    folder.cut("x.vcf", 2);
    folder.refuses("x.vcf", &["x.vcf, row 26", "cut short"]);

    // A field that is not read may be cut.
    let text = folder.text("odd.vcf");
    folder.write("x.vcf", &text[..text.find("\nchr1\t30").unwrap()]);
    assert_eq!(folder.scan("x.vcf").unwrap().len(), 2);
}

#[test]
fn an_index_of_other_contents_is_refused() {
    for (name, index) in [
        ("calls.vcf.gz", "calls.vcf.gz.tbi"),
        ("dosages.vcf.gz", "dosages.vcf.gz.csi"),
    ] {
        let folder = Folder::new();
        let text = folder.text(name);
        let without_last = &text[..=text.trim_end().rfind('\n').unwrap()];
        for changed in [
            without_last.into(),
            text.replace("\n2\t", "\n3\t"),
            text.replace("\t100000\t", "\t900000\t"),
            text.replace("Call", "Calls"),
        ] {
            folder.write(name, bgzip(changed.as_bytes()));
            folder.refuses(
                name,
                &[&format!("{index}: is a stale index"), "bcftools index"],
            );
        }

        folder.cut(index, END_BLOCK + 9);
        folder.refuses(name, &[&format!("{index}: is not a sound index")]);
    }

    let folder = Folder::new();
    folder.write("calls.bcf", folder.bytes("dosages.bcf"));
    folder.refuses("calls.bcf", &["calls.bcf.csi: is a stale index"]);
}

#[test]
fn the_lists_beside_a_pgen_file_must_suit_it() {
    let folder = Folder::new();
    let markers = folder.text("calls.pvar");
    folder.write("calls.pvar", markers.replacen("\tG", "\tG,T", 1));
    folder.refuses(
        "calls.pgen",
        &["calls.pvar, row", "multi-allelic", "plink2 --pfile"],
    );

    folder.write("calls.pvar", markers + "2\t999999\tmore\tA\tG\n");
    folder.refuses("calls.pgen", &["has 20 markers", "calls.pvar lists 21"]);

    folder.write("calls.psam", "IID SEX\na 1\n");
    folder.refuses("calls.pgen", &["calls.psam, row 1", "#FID or #IID"]);

    folder.write("calls.psam", "#IID\na\nb\n");
    folder.refuses("calls.pgen", &["has 701 samples", "calls.psam lists 2"]);

    fs::rename(folder.path("calls.pvar"), folder.path("calls.pvar.zst")).unwrap();
    folder.refuses("calls.pgen", &["calls.pvar.zst", "plink2 --zst-decompress"]);
}

#[test]
fn a_fam_file_that_lacks_a_line_is_noticed_though_the_size_fits() {
    let folder = Folder::new();
    folder.write("x.bim", "1 a 0 1 A G\n1 b 0 2 A G\n");
    folder.write("x.fam", "0 p 0 0 0 0\n0 q 0 0 0 0\n");

    folder.write("x.bed", [0x6c, 0x1b, 1, 0b00_11_10_11, 0b00_10_11_00]);
    let message = folder.scan("x.bed").unwrap_err().to_string();
    assert!(message.contains("x.bed: has genotypes beyond the 2 samples"));

    // Some programs fill the spare bits with missing calls.
    folder.write("x.bed", [0x6c, 0x1b, 1, 0b01_01_10_11, 0b01_01_11_00]);
    assert_eq!(folder.scan("x.bed").unwrap().len(), 2);
}

#[test]
fn markers_with_a_negative_position_are_left_out() {
    let folder = Folder::new();
    let answer = folder.answer("calls");
    let is_kept = |index: usize| index % 3 != 1;
    let mut list = String::new();
    for (index, (name, _)) in answer.iter().enumerate() {
        let sign = if is_kept(index) { "" } else { "-" };
        list += &format!("1 {name} {sign}{} G A\n", 100 + index);
    }
    folder.write("calls.bim", &list);
    folder.write("calls.pvar", format!("#CHROM ID POS ALT REF\n{list}"));

    let kept = (0..answer.len()).filter(|&index| is_kept(index));
    let expected: Vec<_> = kept.map(|index| answer[index].clone()).collect();
    for name in ["calls.bed", "calls.pgen"] {
        assert!(folder.table(name).unwrap() == expected);
        assert!(folder.scan(name).unwrap() == expected);
    }
}

#[test]
fn unsorted_plink_files_are_scanned_in_order_and_fitted_as_they_are() {
    let folder = Folder::new();
    let answer = folder.answer("calls");
    let list: String = (answer.iter().zip(0..))
        .map(|((name, _), j)| format!("{} {name} 0 {} G A\n", ["1", "chr1"][j % 2], 100 - j))
        .collect();
    folder.write("calls.bim", &list);
    folder.write("calls.pvar", &list);

    for name in ["calls.bed", "calls.pgen"] {
        assert!(folder.table(name).unwrap() == answer);
        assert!(folder.scan(name).unwrap().iter().eq(answer.iter().rev()));
    }
}
