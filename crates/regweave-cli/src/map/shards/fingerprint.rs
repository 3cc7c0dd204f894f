//! All that a shard's result depends on.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use anyhow::{Context, Result};
use rayon::prelude::*;
use regweave_io::mapping::files_of_input;
use serde::{Deserialize, Serialize};

use super::flags::StudyFlags;

/// A file is hashed in pieces of this size, so that all the threads can share a large one.
const PIECE_BYTES: u64 = 1 << 24;

type Digest = [u8; blake3::OUT_LEN];

#[derive(Clone, PartialEq, Serialize, Deserialize)]
enum Value {
    Setting(String),
    /// The contents of an input's files. Their paths and times do not count.
    Contents(Vec<Digest>),
}

/// The value of each thing that can change the result, under the name that the user knows it by.
#[derive(Clone, Serialize, Deserialize)]
pub struct Fingerprint(BTreeMap<String, Value>);

impl Fingerprint {
    /// It reads all of every input, on rayon's threads.
    pub fn new(flags: &StudyFlags<'_>) -> Result<Self> {
        let version = Value::Setting(env!("CARGO_PKG_VERSION").into());
        let mut values = BTreeMap::from([("the version of regweave".into(), version)]);

        for flag in flags.with_effect() {
            let value = match flag.path() {
                Some(path) => contents(path)?,
                None => Value::Setting(flag.describe()),
            };
            values.insert(flag.name(), value);
        }
        Ok(Self(values))
    }

    /// A phrase for each thing that has changed since the `earlier` one.
    pub fn changes_since(&self, earlier: &Self) -> Vec<String> {
        let names: BTreeSet<&String> = self.0.keys().chain(earlier.0.keys()).collect();
        names
            .into_iter()
            .filter_map(|name| change(name, earlier.0.get(name), self.0.get(name)))
            .collect()
    }
}

fn change(name: &str, then: Option<&Value>, now: Option<&Value>) -> Option<String> {
    match (then, now) {
        _ if then == now => None,
        (Some(Value::Contents(_)), Some(Value::Contents(_))) => {
            Some(format!("the contents of {name} have changed"))
        }
        _ => Some(format!(
            "{name} was {} and is now {}",
            in_words(then),
            in_words(now)
        )),
    }
}

fn in_words(value: Option<&Value>) -> &str {
    match value {
        Some(Value::Setting(text)) => text,
        Some(Value::Contents(_)) => "given",
        None => "unknown",
    }
}

fn contents(input: &Path) -> Result<Value> {
    let mut digests = Vec::new();
    for path in files_of_input(input)? {
        let digest =
            digest_of(&path).with_context(|| format!("{}: cannot be read", path.display()))?;
        digests.push(digest);
    }
    Ok(Value::Contents(digests))
}

fn digest_of(path: &Path) -> io::Result<Digest> {
    let count = path.metadata()?.len().div_ceil(PIECE_BYTES);
    let pieces: Vec<Digest> = (0..count)
        .into_par_iter()
        .map(|piece| digest_of_piece(path, piece))
        .collect::<io::Result<_>>()?;
    Ok(blake3::hash(pieces.as_flattened()).into())
}

fn digest_of_piece(path: &Path, piece: u64) -> io::Result<Digest> {
    let mut file = File::open(path)?;
    file.seek(SeekFrom::Start(piece * PIECE_BYTES))?;

    let mut hasher = blake3::Hasher::new();
    hasher.update_reader(file.take(PIECE_BYTES))?;
    Ok(hasher.finalize().into())
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn one_byte_in_any_piece_changes_the_digest() {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        file.as_file().set_len(PIECE_BYTES + 2).unwrap();

        let mut digests = BTreeSet::from([digest_of(file.path()).unwrap()]);
        for offset in [0, PIECE_BYTES - 1, PIECE_BYTES, PIECE_BYTES + 1] {
            file.seek(SeekFrom::Start(offset)).unwrap();
            file.write_all(&[1]).unwrap();
            assert!(digests.insert(digest_of(file.path()).unwrap()), "{offset}");
        }
    }
}
