//! A file's bytes, decompressed, and its text, decoded.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use crate::error::{Error, Result, quoted};
use crate::memory::{available_memory, size};

pub(super) type Stream = Box<dyn Read>;

pub(super) enum Kind {
    Text,
    Zip,
    Npy,
    Plink,
    Market,
}

/// The first bytes of a stream, and the stream with them still to be read.
fn peek(mut stream: Stream) -> io::Result<(Vec<u8>, Stream)> {
    let mut start = Vec::new();
    stream.by_ref().take(512).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(stream))))
}

/// A gzip stream, and how many more bytes it may give. A table takes no less memory than a third of its text.
struct Expanding(MultiGzDecoder<Stream>, u64);

impl Read for Expanding {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self
            .0
            .read(buffer)
            .map_err(|error| io::Error::other(format!("the gzip data is damaged: {error}")))?;
        let too_large = || io::Error::other("it expands to more than the memory available");
        self.1 = self.1.checked_sub(count as u64).ok_or_else(too_large)?;
        Ok(count)
    }
}

pub(super) fn unreadable(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| Error::new(path, format_args!("cannot be read: {error}"))
}

pub(super) fn open(path: &Path) -> Result<(Kind, Stream)> {
    let file = File::open(path).map_err(unreadable(path))?;
    let (mut start, mut stream) = peek(Box::new(file)).map_err(unreadable(path))?;
    if start.starts_with(b"\x1f\x8b") {
        let expanding = Expanding(
            MultiGzDecoder::new(stream),
            available_memory().saturating_mul(3),
        );
        (start, stream) = peek(Box::new(expanding)).map_err(unreadable(path))?;
    }
    let others: [(&[u8], &str); 7] = [
        (b"\xd0\xcf\x11\xe0", "an xls or password-protected workbook"),
        (b"PAR1\x15", "Parquet"),
        (b"\x89HDF", "HDF5"),
        (b"BZh91AY", "bzip2"),
        (b"\xfd7zXZ", "xz"),
        (b"\x28\xb5\x2f\xfd", "zstd"),
        (b"\xff\xfe\0\0", "UTF-32"),
    ];
    if let Some((_, name)) = others.iter().find(|(magic, _)| start.starts_with(magic)) {
        return Err(Error::new(
            path,
            format_args!("is {name}, which is not read; save it as UTF-8 text, xlsx or npy"),
        ));
    }
    let kind = match &start[..] {
        [b'P', b'K', 3, 4, ..] => Kind::Zip,
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => Kind::Npy,
        [0x6c, 0x1b, ..] => Kind::Plink,
        _ if path.extension().is_some_and(|last| last == "bed")
            && path.with_extension("bim").exists() =>
        {
            Kind::Plink
        }
        _ if start.starts_with(b"%%MatrixMarket") => Kind::Market,
        _ => Kind::Text,
    };
    Ok((kind, stream))
}

/// The stream as UTF-8 without a byte-order mark, if it is marked, labelled or plainly UTF-16.
/// Otherwise its bytes pass as they are, for [`decode`].
pub(super) fn transcode(path: &Path, stream: Stream, label: Option<&str>) -> Result<Stream> {
    let (start, stream) = peek(stream).map_err(unreadable(path))?;
    let zeros = |offset: usize| {
        start
            .iter()
            .skip(offset)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
    };
    let encoding = match label {
        Some(label) => Some(Encoding::for_label(label.as_bytes()).ok_or_else(|| {
            Error::new(
                path,
                format_args!(
                    "{} is not an encoding; try utf-8, windows-1250 or shift_jis",
                    quoted(label)
                ),
            )
        })?),
        None if Encoding::for_bom(&start).is_some() || !start.contains(&0) => None,
        None if zeros(1) > 4 * zeros(0) + start.len() / 8 => Some(UTF_16LE),
        None if zeros(0) > 4 * zeros(1) + start.len() / 8 => Some(UTF_16BE),
        None => {
            return Err(Error::new(
                path,
                "is not text, an xlsx workbook or an npy array",
            ));
        }
    };
    let mut builder = DecodeReaderBytesBuilder::new();
    Ok(Box::new(
        builder
            .encoding(encoding)
            .bom_override(true)
            .utf8_passthru(true)
            .strip_bom(true)
            .build(stream),
    ))
}

/// UTF-8 or, if the bytes are not that, the western Windows code page.
pub(super) fn decode(bytes: &[u8]) -> String {
    str::from_utf8(bytes).map_or_else(
        |_| WINDOWS_1252.decode_without_bom_handling(bytes).0.into(),
        Into::into,
    )
}

/// A whole text file, in any encoding that tables may have, with its line ends made `\n`.
///
/// # Errors
/// If it is unreadable, is not text, or is too large for the memory.
pub fn read_text(path: &Path) -> Result<String> {
    // What is parsed from the text takes several times its size.
    let limit = available_memory() / 16;
    let mut bytes = Vec::new();
    transcode(path, open(path)?.1, None)?
        .take(limit)
        .read_to_end(&mut bytes)
        .map_err(unreadable(path))?;
    if bytes.len() as u64 >= limit {
        return Err(Error::new(
            path,
            format_args!(
                "holds over {} of text, too much for the memory available",
                size(limit)
            ),
        ));
    }
    Ok(decode(&bytes).replace("\r\n", "\n").replace('\r', "\n"))
}
