//! Records of bytes on the disk, one for each marker, which several threads can read in any order.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use tempfile::SpooledTempFile;

use super::contents::Records;
use super::values::Values;
use crate::error::{Error, Result};
use crate::source::{GZIP_SIGNATURE, PLINK_SIGNATURE, Stream, unreadable};

/// Consecutive records are read together, up to about this many bytes.
const BYTES_PER_READ: u64 = 1 << 18;
/// A temporary copy stays in memory until it has this many bytes.
const SPOOLED_BYTES: usize = 1 << 24;

pub(super) trait Seekable: Read + Seek + Send {}

impl<T: Read + Seek + Send> Seekable for T {}

/// A file without a name, which the system removes however the process ends.
pub(super) fn temporary_file() -> SpooledTempFile {
    SpooledTempFile::new(SPOOLED_BYTES)
}

pub(super) fn uncopied(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| {
        let folder = std::env::temp_dir();
        let cause = format!(
            "cannot be unpacked into {}: {error}; TMPDIR can name another folder",
            folder.display()
        );
        Error::new(path, cause)
    }
}

/// The first bytes of a file as it lies on the disk. `None` for a pipe, which can be read only once.
pub(super) fn raw_start(path: &Path, count: u64) -> Result<Option<Vec<u8>>> {
    if !path.is_file() {
        return Ok(None);
    }
    let mut start = Vec::new();
    File::open(path)
        .and_then(|file| file.take(count).read_to_end(&mut start))
        .map_err(unreadable(path))?;
    Ok(Some(start))
}

/// A file of PLINK's that can be read anywhere, and its length. `rest` has its bytes after the `mode`.
/// A gzipped file is unpacked into a temporary one.
pub(super) fn seekable(path: &Path, mode: u8, rest: Stream) -> Result<(Box<dyn Seekable>, u64)> {
    let start = raw_start(path, GZIP_SIGNATURE.len() as u64)?;
    if start.is_some_and(|start| start != GZIP_SIGNATURE) {
        let file = File::open(path).map_err(unreadable(path))?;
        let length = file.metadata().map_err(unreadable(path))?.len();
        return Ok((Box::new(file), length));
    }

    let mode = [mode];
    let mut whole = PLINK_SIGNATURE.chain(&mode[..]).chain(rest);
    let mut copy = temporary_file();
    let length = io::copy(&mut whole, &mut copy).map_err(|error| match error.raw_os_error() {
        Some(_) => uncopied(path)(error),
        None => unreadable(path)(error),
    })?;
    Ok((Box::new(copy), length))
}

/// Where each record starts, and where the last one ends.
pub(super) enum Starts {
    /// The records are all of one width.
    Even {
        first: u64,
        width: u64,
    },
    Listed(Vec<u64>),
}

impl Starts {
    fn at(&self, index: usize) -> u64 {
        match self {
            Self::Even { first, width } => first + index as u64 * width,
            Self::Listed(starts) => starts[index],
        }
    }
}

pub(super) struct Store {
    path: PathBuf,
    file: Mutex<Box<dyn Seekable>>,
    starts: Starts,
}

impl Store {
    /// `path` is the file that errors name.
    pub fn new(path: &Path, file: Box<dyn Seekable>, starts: Starts) -> Self {
        Self {
            path: path.into(),
            file: Mutex::new(file),
            starts,
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Passes on each of these indices with its record.
    pub fn for_each(
        &self,
        mut indices: &[usize],
        mut visit: impl FnMut(usize, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut buffer = Vec::new();
        while let Some(&first) = indices.first() {
            let (run, rest) = indices.split_at(self.run_length(indices));
            indices = rest;

            let start = self.starts.at(first);
            buffer.resize((self.starts.at(first + run.len()) - start) as usize, 0);
            self.fill(start, &mut buffer)
                .map_err(unreadable(&self.path))?;

            for &index in run {
                let from = (self.starts.at(index) - start) as usize;
                let to = (self.starts.at(index + 1) - start) as usize;
                visit(index, &buffer[from..to])?;
            }
        }
        Ok(())
    }

    /// How many of the first records to read together. It is at least one.
    fn run_length(&self, indices: &[usize]) -> usize {
        let limit = self.starts.at(indices[0]) + BYTES_PER_READ;
        let following = indices
            .windows(2)
            .take_while(|pair| pair[1] == pair[0] + 1 && self.starts.at(pair[1]) < limit);
        1 + following.count()
    }

    fn fill(&self, start: u64, buffer: &mut [u8]) -> io::Result<()> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(start))?;
        file.read_exact(buffer)
    }
}

/// Records that need no decoding beyond [`Values::of_record`].
pub(super) struct PlainRecords {
    pub store: Store,
    pub samples: usize,
}

impl Records for PlainRecords {
    fn visit(&self, markers: &[usize], visit: &mut dyn FnMut(Values<'_>)) -> Result<()> {
        let mut dosages = Vec::new();
        self.store.for_each(markers, |_, record| {
            visit(Values::of_record(record, self.samples, &mut dosages));
            Ok(())
        })
    }
}
