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
        let stage = || -> io::Result<TempPath> {
            let path = &target;
            if path.is_dir() {
                return Err(io::ErrorKind::IsADirectory.into());
            }
            let folder = path
                .parent()
                .filter(|folder| !folder.as_os_str().is_empty())
                .unwrap_or(Path::new("."));
            fs::create_dir_all(folder)?;
            // Created like any file, so that it gets the user's usual permissions.
            let create = |path: &Path| fs::File::create_new(path);
            let (file, temporary) = tempfile::Builder::new()
                .prefix(".partial-")
                .make_in(folder, create)?
                .into_parts();
            if let Ok(earlier) = fs::metadata(path) {
                file.set_permissions(earlier.permissions())?;
            }
            let mut buffered = BufWriter::with_capacity(1 << 16, file);
            write(&mut buffered)?;
            buffered.into_inner()?.sync_all()?;
            Ok(temporary)
        };
        let temporary = stage()
            .map_err(|error| Error::new(path, format_args!("cannot be written: {error}")))?;
        self.0.push((temporary, target));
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
    /// If a file cannot be renamed. Those that were renamed before it then get their earlier contents back.
    pub fn commit(self) -> Result<()> {
        let (mut done, last) = (
            Vec::<(PathBuf, Option<TempPath>)>::new(),
            self.0.len().saturating_sub(1),
        );
        for (at, (temporary, path)) in self.0.into_iter().enumerate() {
            let earlier = (at < last && path.exists())
                .then(|| second_name(&path))
                .transpose();
            match earlier.and_then(|earlier| {
                temporary
                    .persist(&path)
                    .map(|()| earlier)
                    .map_err(|error| error.error)
            }) {
                Ok(earlier) => done.push((path, earlier)),
                Err(error) => {
                    done.into_iter()
                        .rev()
                        .for_each(|(path, earlier)| restore(&path, earlier));
                    return Err(Error::new(
                        &path,
                        format_args!("cannot be written: {error}"),
                    ));
                }
            }
        }
        Ok(())
    }
}

/// The file that a symbolic link leads to, even if that does not exist yet.
fn resolved(path: &Path) -> PathBuf {
    let follow = |path: &PathBuf| Some(path.parent()?.join(fs::read_link(path).ok()?));
    std::iter::successors(Some(path.into()), follow)
        .take(40)
        .last()
        .unwrap_or_default()
}

/// Another name for a file's present contents, which survives the file being replaced.
fn second_name(path: &Path) -> io::Result<TempPath> {
    let link = |name: &Path| match fs::hard_link(path, name) {
        Err(error) if error.kind() != io::ErrorKind::AlreadyExists => {
            fs::copy(path, name).map(drop)
        }
        outcome => outcome,
    };
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    Ok(tempfile::Builder::new()
        .prefix(".earlier-")
        .make_in(folder, link)?
        .into_temp_path())
}

fn restore(path: &Path, earlier: Option<TempPath>) {
    match earlier.map(|earlier| earlier.persist(path)) {
        // If even that fails, the earlier contents stay under their second name.
        Some(Err(error)) => drop(error.path.keep()),
        Some(Ok(())) => {}
        None => drop(fs::remove_file(path)),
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
