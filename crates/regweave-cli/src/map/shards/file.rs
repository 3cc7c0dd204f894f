//! The format of a shard's file.
//!
//! It has a line that names the format and its version, then frames, and last a BLAKE3 hash of all that. A frame is a
//! length of eight bytes, and then values in postcard's encoding. The first frame holds the [`Header`], the last holds
//! the stage's result, and any between them hold its associations.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::mem::take;
use std::ops::{ControlFlow, Range};
use std::path::{Path, PathBuf};
use std::sync::mpsc::Receiver;

use anyhow::{Context, Result, ensure};
use regweave_io::Staging;
use regweave_map::{Association, Error, Failure, Observer, OwnedAssociation};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::fingerprint::Fingerprint;
use crate::map::relay::{Outlet, Relay};
use crate::messages::map_in_flags;

/// Its number must rise whenever the layout changes, or that of a stage's result.
const FIRST_LINE: &[u8] = b"regweave shard, format 2\n";
/// A frame of associations ends once it is this long. A merge holds one for each shard.
const FRAME_BYTES: usize = 1 << 16;
const LENGTH_BYTES: u64 = size_of::<u64>() as u64;

#[derive(Serialize, Deserialize)]
pub struct Header {
    /// The stage and the shard, such as `--stage fit --shard 2/4`.
    pub task: String,
    pub fingerprint: Fingerprint,
}

/// A shard's file that is still to be written.
pub struct Writer {
    pub(super) path: PathBuf,
    pub(super) header: Header,
}

impl Writer {
    /// Does the `work`, and stages its result with the associations that it gives its observer.
    pub fn stage<T: Serialize>(
        &self,
        staging: &mut Staging,
        relay: &Relay<'_>,
        work: impl FnOnce(&mut dyn Observer) -> Result<T, Error> + Send,
    ) -> Result<()> {
        staging.remove_leftovers();
        relay.stage(
            staging,
            &self.path,
            |outlet| self.record(outlet, work).map_err(map_in_flags),
            write_frames,
        )
    }

    fn record<T: Serialize>(
        &self,
        outlet: Outlet<'_, Vec<u8>>,
        work: impl FnOnce(&mut dyn Observer) -> Result<T, Error>,
    ) -> Result<(), Error> {
        outlet.send(appended(Vec::new(), &self.header)?)?;

        let mut recorder = Recorder {
            outlet,
            frame: Vec::new(),
        };
        let result = work(&mut recorder)?;

        recorder.outlet.send(recorder.frame)?;
        Ok(recorder.outlet.send(appended(Vec::new(), &result)?)?)
    }
}

fn appended(frame: Vec<u8>, value: &impl Serialize) -> Result<Vec<u8>, Failure> {
    postcard::to_extend(value, frame).map_err(|error| error.to_string().into())
}

/// Shows a stage's progress, and gathers its tests into frames.
struct Recorder<'a> {
    outlet: Outlet<'a, Vec<u8>>,
    frame: Vec<u8>,
}

impl Observer for Recorder<'_> {
    fn progress(&mut self, share: f64) -> ControlFlow<()> {
        self.outlet.progress(share)
    }

    fn association(&mut self, association: &Association<'_>) -> Result<(), Failure> {
        self.frame = appended(take(&mut self.frame), &OwnedAssociation::new(association))?;
        if self.frame.len() >= FRAME_BYTES {
            self.outlet.send(take(&mut self.frame))?;
        }
        Ok(())
    }
}

fn write_frames(frames: Receiver<Vec<u8>>, out: &mut dyn Write) -> io::Result<()> {
    let mut hasher = blake3::Hasher::new();
    hasher.update(FIRST_LINE);
    out.write_all(FIRST_LINE)?;

    for frame in frames {
        let length = (frame.len() as u64).to_le_bytes();
        hasher.update(&length).update(&frame);
        out.write_all(&length)?;
        out.write_all(&frame)?;
    }
    out.write_all(hasher.finalize().as_bytes())
}

/// What lies at the path of a shard's file.
pub enum Found {
    Nothing,
    /// Something that was cut short or altered.
    Damaged,
    /// An intact file of another version of the format.
    OtherFormat,
    Intact(ShardFile),
}

/// A shard's file whose hash is right. It is not kept open, since a merge may have more shards than a process may have
/// open files.
pub struct ShardFile {
    path: PathBuf,
    header: Range<u64>,
    associations: Vec<Range<u64>>,
    result: Range<u64>,
}

impl ShardFile {
    /// Reads all of the file, to check it.
    pub fn find(path: &Path) -> Result<Found> {
        match Self::check(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Found::Nothing),
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Ok(Found::Damaged),
            outcome => outcome.with_context(|| unreadable(path)),
        }
    }

    fn check(path: &Path) -> io::Result<Found> {
        let mut file = File::open(path)?;
        let end = file
            .metadata()?
            .len()
            .saturating_sub(blake3::OUT_LEN as u64);

        let mut hasher = blake3::Hasher::new();
        hasher.update_reader((&file).take(end))?;
        if hasher.finalize() != read_array::<{ blake3::OUT_LEN }>(&mut file, end)? {
            return Ok(Found::Damaged);
        }
        if read_array::<{ FIRST_LINE.len() }>(&mut file, 0)? != FIRST_LINE {
            return Ok(Found::OtherFormat);
        }

        let mut frames = Vec::new();
        let mut offset = FIRST_LINE.len() as u64;
        while offset < end {
            let length = u64::from_le_bytes(read_array(&mut file, offset)?);
            let start = offset + LENGTH_BYTES;
            offset = start.saturating_add(length);
            frames.push(start..offset);
        }

        Ok(match &frames[..] {
            [header, associations @ .., result] if offset == end => Found::Intact(Self {
                path: path.into(),
                header: header.clone(),
                associations: associations.into(),
                result: result.clone(),
            }),
            _ => Found::Damaged,
        })
    }

    pub fn header(&self) -> Result<Header> {
        self.only_value(&self.header)
    }

    pub fn result<T: DeserializeOwned>(&self) -> Result<T> {
        self.only_value(&self.result)
    }

    pub fn associations(&self) -> AssociationReader<'_> {
        AssociationReader {
            file: self,
            frames_read: 0,
            frame: Vec::new(),
            used: 0,
        }
    }

    fn only_value<T: DeserializeOwned>(&self, frame: &Range<u64>) -> Result<T> {
        let bytes = self.read_frame(frame)?;
        let (value, used) = self.first_value(&bytes)?;
        ensure!(used == bytes.len(), self.of_another_build());
        Ok(value)
    }

    /// The value that the `bytes` start with, and how many of them it takes.
    fn first_value<T: DeserializeOwned>(&self, bytes: &[u8]) -> Result<(T, usize)> {
        let decoded = postcard::take_from_bytes(bytes).ok();
        let (value, rest) = decoded.with_context(|| self.of_another_build())?;
        Ok((value, bytes.len() - rest.len()))
    }

    fn read_frame(&self, frame: &Range<u64>) -> Result<Vec<u8>> {
        let mut bytes = vec![0; usize::try_from(frame.end - frame.start)?];
        File::open(&self.path)
            .and_then(|mut file| read_at(&mut file, frame.start, &mut bytes))
            .with_context(|| unreadable(&self.path))?;
        Ok(bytes)
    }

    fn of_another_build(&self) -> String {
        let path = self.path.display();
        format!(
            "{path}: was written by another build of regweave; delete it, and run that shard again"
        )
    }
}

fn unreadable(path: &Path) -> String {
    format!("{}: cannot be read", path.display())
}

fn read_at(file: &mut File, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
    file.seek(SeekFrom::Start(offset))?;
    file.read_exact(bytes)
}

fn read_array<const N: usize>(file: &mut File, offset: u64) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    read_at(file, offset, &mut bytes)?;
    Ok(bytes)
}

/// The associations of a shard, a frame at a time.
pub struct AssociationReader<'a> {
    file: &'a ShardFile,
    frames_read: usize,
    frame: Vec<u8>,
    /// The bytes of the frame that have been decoded.
    used: usize,
}

impl AssociationReader<'_> {
    pub fn read(&mut self) -> Result<Option<OwnedAssociation>> {
        while self.used == self.frame.len() {
            let Some(frame) = self.file.associations.get(self.frames_read) else {
                return Ok(None);
            };
            self.frame = self.file.read_frame(frame)?;
            self.frames_read += 1;
            self.used = 0;
        }

        let (association, length) = self.file.first_value(&self.frame[self.used..])?;
        self.used += length;
        Ok(Some(association))
    }

    /// The share of the frames that have been read.
    pub fn share_read(&self) -> f64 {
        self.frames_read as f64 / self.file.associations.len().max(1) as f64
    }
}
