//! Writing files so that a failure leaves the earlier ones whole.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::error::{Error, Result};

const BUFFER_BYTES: usize = 1 << 16;
/// The most symbolic links that are followed, so that a circle of them ends.
const MAX_LINKS: usize = 39;
/// A temporary name has at most this many characters of its target's, so that it is never too long.
const MOST_OF_NAME: usize = 40;

/// Files written under temporary names, to be renamed together. Dropping it removes them.
#[derive(Default)]
pub struct Staging {
    files: Vec<Staged>,
    removes_leftovers: bool,
}

/// A file that is written, and waits for its name.
struct Staged {
    temporary: TempPath,
    target: PathBuf,
}

/// A file that has got its name, with what is needed to undo that.
struct Renamed {
    target: PathBuf,
    /// A second name of the file that was replaced.
    earlier: Option<TempPath>,
}

impl Staging {
    /// Writes what will become `path`, creating its folder if need be. A file that is there keeps its mode, and
    /// a symbolic link keeps pointing to it.
    ///
    /// # Errors
    /// If the file cannot be written whole.
    pub fn add(
        &mut self,
        path: &Path,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let target = resolved(path);
        let temporary = write_beside(&target, write).map_err(unwritable(path))?;
        self.files.push(Staged { temporary, target });
        Ok(())
    }

    /// [`add`](Self::add), for contents at hand.
    ///
    /// # Errors
    /// If the file cannot be written whole.
    pub fn add_bytes(&mut self, path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
        self.add(path, |out| out.write_all(contents.as_ref()))
    }

    /// Makes a successful commit remove the temporary files that other runs began for the same paths, as one that
    /// was killed leaves them. A run that is still writing one of those then fails.
    #[doc(hidden)]
    pub fn remove_leftovers(&mut self) {
        self.removes_leftovers = true;
    }

    /// Gives every file its name, in the order added.
    ///
    /// # Errors
    /// If a file cannot be renamed. Those that were renamed before it then get their earlier contents back.
    pub fn commit(self) -> Result<()> {
        let count = self.files.len();
        let mut done = Vec::new();

        for (index, Staged { temporary, target }) in self.files.into_iter().enumerate() {
            // Nothing can fail after the last file, so it is never undone.
            let may_be_undone = index + 1 < count;
            match rename(temporary, &target, may_be_undone) {
                Ok(earlier) => done.push(Renamed { target, earlier }),
                Err(error) => {
                    for renamed in done.into_iter().rev() {
                        renamed.undo();
                    }
                    return Err(unwritable(&target)(error));
                }
            }
        }

        if self.removes_leftovers {
            for renamed in &done {
                remove_temporaries_of(&renamed.target);
            }
        }
        Ok(())
    }
}

impl Renamed {
    fn undo(self) {
        let Some(earlier) = self.earlier else {
            let _ = fs::remove_file(&self.target);
            return;
        };
        if let Err(error) = earlier.persist(&self.target) {
            // The earlier contents then stay under their second name.
            let _ = error.path.keep();
        }
    }
}

fn unwritable(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| Error::new(path, format_args!("cannot be written: {error}"))
}

fn folder_of(path: &Path) -> &Path {
    match path.parent() {
        Some(folder) if !folder.as_os_str().is_empty() => folder,
        _ => Path::new("."),
    }
}

/// The file that a symbolic link leads to, even if that does not exist yet.
fn resolved(path: &Path) -> PathBuf {
    let mut path = path.to_path_buf();
    for _ in 0..MAX_LINKS {
        let (Some(folder), Ok(link)) = (path.parent(), fs::read_link(&path)) else {
            break;
        };
        path = folder.join(link);
    }
    path
}

fn temporary_prefix(target: &Path) -> String {
    let name = target.file_name().unwrap_or_default().to_string_lossy();
    let start: String = name.chars().take(MOST_OF_NAME).collect();
    format!(".partial-{start}-")
}

/// One that cannot be removed does no harm to the result, so that is no error.
fn remove_temporaries_of(target: &Path) {
    let prefix = temporary_prefix(target);
    let entries = fs::read_dir(folder_of(target)).into_iter().flatten();
    for entry in entries.flatten() {
        if entry.file_name().to_string_lossy().starts_with(&prefix) {
            let _ = fs::remove_file(entry.path());
        }
    }
}

/// Writes a temporary file in the folder of `target`, and waits until it is on the disk.
fn write_beside(
    target: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<TempPath> {
    if target.is_dir() {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    let folder = folder_of(target);
    fs::create_dir_all(folder)?;

    // It is created like any file, so that it gets the user's usual permissions.
    let (file, temporary) = tempfile::Builder::new()
        .prefix(&temporary_prefix(target))
        .make_in(folder, |name| fs::File::create_new(name))?
        .into_parts();
    if let Ok(earlier) = fs::metadata(target) {
        file.set_permissions(earlier.permissions())?;
    }

    let mut buffered = BufWriter::with_capacity(BUFFER_BYTES, file);
    write(&mut buffered)?;
    buffered.into_inner()?.sync_all()?;
    Ok(temporary)
}

/// Renames `temporary` to `target`. If that `may_be_undone`, returns a second name of the file that it replaces.
fn rename(temporary: TempPath, target: &Path, may_be_undone: bool) -> io::Result<Option<TempPath>> {
    let earlier = if may_be_undone && target.exists() {
        Some(second_name(target)?)
    } else {
        None
    };
    temporary.persist(target).map_err(|error| error.error)?;
    Ok(earlier)
}

/// Another name for a file's present contents, which survives the file being replaced.
fn second_name(path: &Path) -> io::Result<TempPath> {
    let file = tempfile::Builder::new()
        .prefix(".earlier-")
        .make_in(folder_of(path), |name| link_or_copy(path, name))?;
    Ok(file.into_temp_path())
}

/// Makes a hard link, or a copy where the file system has no links.
fn link_or_copy(from: &Path, to: &Path) -> io::Result<()> {
    match fs::hard_link(from, to) {
        Err(error) if error.kind() != io::ErrorKind::AlreadyExists => fs::copy(from, to).map(drop),
        outcome => outcome,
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
