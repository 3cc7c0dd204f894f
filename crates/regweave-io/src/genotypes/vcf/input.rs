//! The bytes of a VCF or a BCF, whether it is plain, gzipped or in the blocks of BGZF.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::Path;

use flate2::read::MultiGzDecoder;
use noodles_bgzf::VirtualPosition;

use crate::error::Result;
use crate::genotypes::bytes::little_endian;
use crate::genotypes::store::raw_start;
use crate::memory::available_memory;
use crate::source::{GZIP_SIGNATURE, Stream, unreadable};

const BUFFER_BYTES: usize = 1 << 16;
/// What is decoded from a record may take this many times its size.
const MEMORY_PER_BYTE: u64 = 16;

/// A block's header ends with this name of a field, and then two bytes that hold the block's size less one.
const SIZE_FIELD: &[u8] = b"BC\x02\0";
const HEADER_BYTES: usize = 18;
/// A block ends with the size of its data.
const DATA_SIZE_BYTES: usize = 4;
const MAX_DATA_SIZE: u64 = 1 << 16;

pub(super) type BgzfReader = noodles_bgzf::io::Reader<WholeBlocks>;

pub(super) enum Input {
    Bgzf(Box<BgzfReader>),
    Other(BufReader<Stream>),
}

impl Input {
    /// `stream` has the file's bytes, decompressed. A compressed file is opened again, because the stream hides its
    /// blocks and stops at a size that the memory could hold.
    pub fn open(path: &Path, stream: Stream) -> Result<Self> {
        let start = raw_start(path, HEADER_BYTES as u64)?.unwrap_or_default();
        if is_block_header(&start) {
            let reader = open_bgzf(path).map_err(unreadable(path))?;
            return Ok(Self::Bgzf(Box::new(reader)));
        }

        let stream = if start.starts_with(GZIP_SIGNATURE) {
            let file = File::open(path).map_err(unreadable(path))?;
            Box::new(MultiGzDecoder::new(file))
        } else {
            stream
        };
        Ok(Self::Other(BufReader::with_capacity(BUFFER_BYTES, stream)))
    }

    /// A BGZF file from a `start` on. Its positions then count from the block that has the start.
    pub fn open_at(path: &Path, start: VirtualPosition) -> io::Result<Self> {
        let mut file = File::open(path)?;
        file.seek(SeekFrom::Start(start.compressed()))?;

        let mut reader = blocks_of(file);
        let mut before = reader.by_ref().take(start.uncompressed().into());
        io::copy(&mut before, &mut io::sink())?;
        Ok(Self::Bgzf(Box::new(reader)))
    }

    pub fn reader(&mut self) -> &mut dyn BufRead {
        match self {
            Self::Bgzf(reader) => reader,
            Self::Other(reader) => reader,
        }
    }

    /// Where the next byte is, as an index would say it. Only BGZF can have an index.
    pub fn position(&self) -> Option<VirtualPosition> {
        match self {
            Self::Bgzf(reader) => Some(reader.virtual_position()),
            Self::Other(_) => None,
        }
    }
}

/// The bytes of the longest record that the memory allows.
pub(super) fn max_record_bytes() -> u64 {
    available_memory() / MEMORY_PER_BYTE
}

/// What a failure to read from an [`Input`] says about the file.
pub(super) fn cause_of(error: io::Error) -> String {
    match error.kind() {
        _ if error.raw_os_error().is_some() => format!("cannot be read: {error}"),
        io::ErrorKind::Other => error.to_string(),
        io::ErrorKind::UnexpectedEof => CUT_SHORT.into(),
        _ => format!("the compressed data is damaged: {error}"),
    }
}

const CUT_SHORT: &str = "the file is cut short: it ends within its compressed data";

pub(super) fn open_bgzf(path: &Path) -> io::Result<BgzfReader> {
    File::open(path).map(blocks_of)
}

fn blocks_of(file: File) -> BgzfReader {
    BgzfReader::new(WholeBlocks {
        file: BufReader::with_capacity(BUFFER_BYTES, file),
        block: Cursor::default(),
        was_empty: false,
    })
}

fn is_block_header(bytes: &[u8]) -> bool {
    bytes.len() == HEADER_BYTES
        && bytes.starts_with(GZIP_SIGNATURE)
        && bytes[..HEADER_BYTES - 2].ends_with(SIZE_FIELD)
}

/// The bytes of a BGZF file, which fail unless its blocks are whole and the last is empty. By itself, noodles takes
/// a file that is cut between blocks for complete, and trusts the size that a block gives for its data.
pub(super) struct WholeBlocks {
    file: BufReader<File>,
    block: Cursor<Vec<u8>>,
    /// Whether the last block had no data.
    was_empty: bool,
}

impl WholeBlocks {
    /// Reads the next block. At the end of the file, that has no bytes.
    fn advance(&mut self) -> io::Result<()> {
        self.block.set_position(0);
        let block = self.block.get_mut();
        block.clear();

        let file = &mut self.file;
        match file.take(HEADER_BYTES as u64).read_to_end(block)? {
            0 if self.was_empty => return Ok(()),
            0 => {
                let cause = "the file is cut short: it lacks the empty block that ends BGZF data";
                return Err(io::Error::other(cause));
            }
            HEADER_BYTES => {}
            _ => return Err(io::Error::other(CUT_SHORT)),
        }
        if !is_block_header(block) {
            return Err(invalid("a block does not start as those of BGZF do"));
        }

        let size = little_endian(&block[HEADER_BYTES - 2..]) + 1;
        let rest = size.saturating_sub(HEADER_BYTES as u64);
        if (file.take(rest).read_to_end(block)? as u64) < rest {
            return Err(io::Error::other(CUT_SHORT));
        }

        let data_size = little_endian(&block[block.len() - DATA_SIZE_BYTES..]);
        if data_size > MAX_DATA_SIZE {
            return Err(invalid("a block is too large"));
        }
        self.was_empty = data_size == 0;
        Ok(())
    }
}

impl Read for WholeBlocks {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.block.fill_buf()?.is_empty() {
            self.advance()?;
        }
        self.block.read(buffer)
    }
}

fn invalid(cause: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause)
}
