//! Writing files so that a failure leaves the earlier ones whole.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::error::{Error, Result};

/// Files written under temporary names, to be renamed together. Dropping it removes them.
#[derive(Default)]
pub struct Staging(Vec<(TempPath, PathBuf)>);

impl Staging {
    /// Writes what will become `path`, creating its folder if need be.
    ///
    /// # Errors
    /// If the file cannot be written whole.
    pub fn add(&mut self, path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let stage = || -> io::Result<TempPath> {
            if path.is_dir() {
                return Err(io::ErrorKind::IsADirectory.into());
            }
            let folder =
                path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
            fs::create_dir_all(folder)?;
            // Created like any file, so that it gets the user's usual permissions.
            let create = |path: &Path| fs::File::create_new(path);
            let (file, temporary) =
                tempfile::Builder::new().prefix(".partial-").make_in(folder, create)?.into_parts();
            let mut buffered = BufWriter::with_capacity(1 << 16, file);
            write(&mut buffered)?;
            buffered.into_inner()?.sync_all()?;
            Ok(temporary)
        };
        let temporary =
            stage().map_err(|error| Error::new(path, format_args!("cannot be written: {error}")))?;
        self.0.push((temporary, path.into()));
        Ok(())
    }

    /// [`add`](Self::add), for contents at hand.
    ///
    /// # Errors
    /// If the file cannot be written whole.
    pub fn add_bytes(&mut self, path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
        self.add(path, |out| out.write_all(contents.as_ref()))
    }

    /// Gives every file its name, in the order added.
    ///
    /// # Errors
    /// If a file cannot be renamed.
    pub fn commit(self) -> Result<()> {
        self.0.into_iter().try_for_each(|(temporary, path)| {
            temporary
                .persist(&path)
                .map_err(|error| Error::new(&path, format_args!("cannot be written: {}", error.error)))
        })
    }
}

/// Replaces one file, whole or not at all.
///
/// # Errors
/// If it cannot be written.
pub fn write_file(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    let mut staging = Staging::default();
    staging.add_bytes(path, contents)?;
    staging.commit()
}
