//! VCF and BCF files.
//!
//! `text` and `binary` decode each record into a site and its samples' calls. The `Collector` checks the order of the
//! sites and any index, and copies the values of each ALT allele to a temporary file, from which regions are quick to
//! read. If that copy grows large and the file is in BGZF, it is given up, and `reread` decodes each region again.
//!
//! Opening decodes every record in either case, so that errors, names and notes do not depend on the region.

pub(super) mod binary;
mod calls;
mod collector;
mod decoder;
mod index;
mod index_counts;
mod input;
mod plain;
mod reread;
pub(super) mod text;

pub(crate) use collector::FIXED_COLUMNS;

/// The largest temporary copy that is made of a BGZF file's values.
pub(super) const MAX_COPY_BYTES: u64 = 1 << 28;

#[cfg(test)]
mod tests {
    use std::fs;
    use std::io::Write;
    use std::path::{Path, PathBuf};

    use super::*;
    use crate::error::Result;
    use crate::genotypes::Contents;

    fn fixture(name: &str) -> PathBuf {
        let package = Path::new(env!("CARGO_MANIFEST_DIR"));
        package.join("tests/fixtures/genotypes").join(name)
    }

    fn load(path: &Path, max_copy_bytes: u64) -> Contents {
        let (_, stream) = crate::source::open(path).unwrap();
        match path.extension() {
            Some(last) if last == "bcf" => binary::load(path, stream, max_copy_bytes).unwrap(),
            _ => text::load(path, stream, max_copy_bytes).unwrap(),
        }
    }

    fn bits(contents: &Contents, markers: &[usize]) -> Result<Vec<u32>> {
        let mut bits = Vec::new();
        let mut numbers = vec![0.0; contents.sample_ids.len()];
        contents.records.visit(markers, &mut |values| {
            values.write_to(&mut numbers);
            bits.extend(numbers.iter().map(|number| number.to_bits()));
        })?;
        Ok(bits)
    }

    /// Writes BGZF files of so many bytes each, one after another, so that empty blocks lie between them.
    fn write_in_pieces(path: &Path, text: &[u8], size: usize) {
        let mut file = fs::File::create(path).unwrap();
        for piece in text.chunks(size) {
            let mut writer = noodles_bgzf::io::Writer::new(&mut file);
            writer.write_all(piece).unwrap();
            writer.finish().unwrap();
        }
    }

    #[test]
    fn any_markers_have_the_same_values_without_a_copy() {
        let folder = tempfile::tempdir().unwrap();
        let names = "calls.vcf.gz calls.bcf dosages.vcf.gz dosages.bcf odd.bcf odd.vcf";
        let mut paths: Vec<PathBuf> = names.split(' ').map(fixture).collect();

        let text = fs::read_to_string(fixture("odd.vcf")).unwrap();
        for size in [1, 100] {
            let path = folder.path().join(format!("{size}.vcf.gz"));
            write_in_pieces(&path, text.replace('\n', "\n\n").as_bytes(), size);
            paths.push(path);
        }

        for path in paths {
            let copied = load(&path, u64::MAX);
            let reread = load(&path, 10);
            assert_eq!(reread.notes, copied.notes);

            let count = copied.markers.len();
            for first in 0..count {
                let markers: Vec<usize> = (first..count).take(3).chain([0]).collect();
                let answer = bits(&copied, &markers).unwrap();
                assert!(bits(&reread, &markers).unwrap() == answer, "{path:?}");
            }
        }
    }

    #[test]
    fn a_file_that_is_changed_after_opening_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("x.vcf.gz");
        let text = fs::read_to_string(fixture("odd.vcf")).unwrap();
        write_in_pieces(&path, text.as_bytes(), 100);
        let contents = load(&path, 0);

        write_in_pieces(&path, text.as_bytes(), 50);
        let message = bits(&contents, &[3]).unwrap_err().to_string();
        assert!(message.ends_with("x.vcf.gz: was changed while it was being read"));
    }
}
