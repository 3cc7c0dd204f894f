//! A file's bytes, decompressed, and its text, decoded.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use crate::error::{Error, Result, quoted};
use crate::memory::{available_memory, size};

/// How many of a file's first bytes are used to recognise its format and encoding.
const PEEKED_BYTES: u64 = 512;
/// A table takes no less memory than a third of its text, so gzip data may expand to this many times the memory.
const MAX_TEXT_PER_MEMORY: u64 = 3;
/// What is parsed from a whole text may take this many times its size.
const MEMORY_PER_TEXT: u64 = 16;

pub(crate) const GZIP_SIGNATURE: &[u8] = b"\x1f\x8b";
const ZIP_SIGNATURE: &[u8] = b"PK\x03\x04";
const NPY_SIGNATURE: &[u8] = b"\x93NUMPY";
/// The last byte starts the first page, and tells the format from text whose first name is PAR1.
const PARQUET_SIGNATURE: &[u8] = b"PAR1\x15";
pub(crate) const PLINK_SIGNATURE: &[u8] = b"\x6c\x1b";
pub(crate) const BCF_SIGNATURE: &[u8] = b"BCF\x02";
/// The first line of a VCF, and the line that is first if its definitions were cut away.
const VCF_SIGNATURES: [&[u8]; 2] = [
    b"##fileformat=VCF",
    b"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t",
];
pub(crate) const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

/// The first bytes and the names of formats that are recognised only to be refused.
const REFUSED_FORMATS: [(&[u8], &str); 7] = [
    (b"\xd0\xcf\x11\xe0", "an xls or password-protected workbook"),
    (b"ARROW1\0\0", "an Arrow or Feather file"),
    (b"\x89HDF", "HDF5"),
    (b"BZh91AY", "bzip2"),
    (b"\xfd7zXZ", "xz"),
    (b"\x28\xb5\x2f\xfd", "zstd"),
    (b"\xff\xfe\0\0", "UTF-32"),
];

pub(crate) type Stream = Box<dyn Read>;

/// The format of a file.
pub(crate) enum Kind {
    Text,
    Zip,
    Npy,
    Parquet,
    Genotypes(GenotypeKind),
}

#[derive(Clone, Copy)]
pub(crate) enum GenotypeKind {
    /// Of either version.
    Plink,
    Vcf,
    Bcf,
}

/// The first bytes of a stream, and the stream with them still to be read.
fn peek(mut stream: Stream) -> io::Result<(Vec<u8>, Stream)> {
    let mut start = Vec::new();
    stream.by_ref().take(PEEKED_BYTES).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(stream))))
}

/// A gzip stream that fails once it has given more than the memory could hold.
struct Expanding {
    decoder: MultiGzDecoder<Stream>,
    bytes_left: u64,
}

impl Expanding {
    fn new(stream: Stream) -> Self {
        Self {
            decoder: MultiGzDecoder::new(stream),
            bytes_left: available_memory().saturating_mul(MAX_TEXT_PER_MEMORY),
        }
    }
}

impl Read for Expanding {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self
            .decoder
            .read(buffer)
            .map_err(|error| io::Error::other(format!("the gzip data is damaged: {error}")))?;
        if count as u64 > self.bytes_left {
            return Err(io::Error::other(
                "it expands to more than the memory available",
            ));
        }

        self.bytes_left -= count as u64;
        Ok(count)
    }
}

pub(crate) fn unreadable(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| Error::new(path, format_args!("cannot be read: {error}"))
}

/// A file's format, and its bytes after any gzip is undone.
pub(crate) fn open(path: &Path) -> Result<(Kind, Stream)> {
    let file = File::open(path).map_err(unreadable(path))?;
    let (mut start, mut stream) = peek(Box::new(file)).map_err(unreadable(path))?;
    if start.starts_with(GZIP_SIGNATURE) {
        (start, stream) = peek(Box::new(Expanding::new(stream))).map_err(unreadable(path))?;
    }
    Ok((recognize(path, &start)?, stream))
}

/// The format of a file whose first bytes are `start`.
fn recognize(path: &Path, start: &[u8]) -> Result<Kind> {
    for (signature, name) in REFUSED_FORMATS {
        if start.starts_with(signature) {
            let cause = format!(
                "is {name}, which is not read; save it as UTF-8 text, Parquet, xlsx or npy"
            );
            return Err(Error::new(path, cause));
        }
    }

    let kind = if start.starts_with(ZIP_SIGNATURE) {
        Kind::Zip
    } else if start.starts_with(NPY_SIGNATURE) {
        Kind::Npy
    } else if start.starts_with(PLINK_SIGNATURE) || is_named_as_plink(path) {
        Kind::Genotypes(GenotypeKind::Plink)
    } else if start.starts_with(BCF_SIGNATURE) {
        Kind::Genotypes(GenotypeKind::Bcf)
    } else if is_vcf(start) {
        Kind::Genotypes(GenotypeKind::Vcf)
    } else if start.starts_with(PARQUET_SIGNATURE) {
        Kind::Parquet
    } else {
        Kind::Text
    };
    Ok(kind)
}

fn is_vcf(start: &[u8]) -> bool {
    let text = start
        .strip_prefix(UTF8_MARK)
        .unwrap_or(start)
        .trim_ascii_start();
    VCF_SIGNATURES.iter().any(|line| text.starts_with(line))
}

/// A `.pgen` file, or a `.bed` file with a `.bim` beside it, is PLINK's even if its first bytes are damaged.
fn is_named_as_plink(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    extension == "pgen" || extension == "bed" && path.with_extension("bim").exists()
}

/// [`open`] and [`transcode`], for a file that can only be text.
pub(crate) fn open_text(path: &Path) -> Result<Stream> {
    let (_, stream) = open(path)?;
    transcode(path, stream, None)
}

/// The stream as UTF-8 without a byte-order mark, if it is marked, labelled or plainly UTF-16.
/// Otherwise its bytes pass as they are, for [`decode`].
pub(crate) fn transcode(path: &Path, stream: Stream, label: Option<&str>) -> Result<Stream> {
    let (start, stream) = peek(stream).map_err(unreadable(path))?;
    let encoding = match label {
        Some(label) => Some(labelled_encoding(path, label)?),
        None => unmarked_encoding(path, &start)?,
    };

    let decoder = DecodeReaderBytesBuilder::new()
        .encoding(encoding)
        .bom_override(true)
        .utf8_passthru(true)
        .strip_bom(true)
        .build(stream);
    Ok(Box::new(decoder))
}

fn labelled_encoding(path: &Path, label: &str) -> Result<&'static Encoding> {
    Encoding::for_label(label.as_bytes()).ok_or_else(|| {
        let label = quoted(label);
        let cause = format!("{label} is not an encoding; try utf-8, windows-1250 or shift_jis");
        Error::new(path, cause)
    })
}

/// Recognises UTF-16 that has no byte-order mark: each ASCII letter has a zero byte, always on the same side.
/// Zero bytes in any other pattern show that the file is not text.
fn unmarked_encoding(path: &Path, start: &[u8]) -> Result<Option<&'static Encoding>> {
    /// One side must have this many times the zeros of the other.
    const ZERO_RATIO: usize = 4;
    /// Beyond those, it must have one for every so many bytes.
    const BYTES_PER_ZERO: usize = 8;

    if Encoding::for_bom(start).is_some() || !start.contains(&0) {
        return Ok(None);
    }

    let even_zeros = zeros_in_alternate_bytes(start);
    let odd_zeros = zeros_in_alternate_bytes(&start[1..]);
    let margin = start.len() / BYTES_PER_ZERO;
    if odd_zeros > ZERO_RATIO * even_zeros + margin {
        Ok(Some(UTF_16LE))
    } else if even_zeros > ZERO_RATIO * odd_zeros + margin {
        Ok(Some(UTF_16BE))
    } else {
        Err(Error::new(
            path,
            "is not text, an xlsx workbook or an npy array",
        ))
    }
}

fn zeros_in_alternate_bytes(bytes: &[u8]) -> usize {
    bytes.iter().step_by(2).filter(|&&byte| byte == 0).count()
}

/// UTF-8 or, if the bytes are not that, the western Windows code page.
pub(crate) fn decode(bytes: &[u8]) -> String {
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }
    let (text, _) = WINDOWS_1252.decode_without_bom_handling(bytes);
    text.into()
}

/// A whole text file, in any encoding that tables may have, with its line ends made `\n`.
///
/// # Errors
/// If it is unreadable, is not text, or is too large for the memory.
pub fn read_text(path: &Path) -> Result<String> {
    let limit = available_memory() / MEMORY_PER_TEXT;
    let mut bytes = Vec::new();
    open_text(path)?
        .take(limit)
        .read_to_end(&mut bytes)
        .map_err(unreadable(path))?;

    if bytes.len() as u64 >= limit {
        let limit = size(limit);
        let cause = format!("holds over {limit} of text, too much for the memory available");
        return Err(Error::new(path, cause));
    }
    Ok(decode(&bytes).replace("\r\n", "\n").replace('\r', "\n"))
}
