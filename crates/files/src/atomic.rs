//! Writing a file so that its name holds either the old content or all of the new.

use std::ffi::OsStr;
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use ilsym_pdb::FileKind;

use crate::origin::Sniffed;
use crate::{Cause, Error};

const PREFIX: &str = ".ilsym-";
const SUFFIX: &str = ".tmp";

pub(crate) fn is_temporary(name: &OsStr) -> bool {
    name.to_str().is_some_and(|name| name.starts_with(PREFIX) && name.ends_with(SUFFIX))
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Whether a write may replace a file that is there.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Existing {
    /// Replace it. A reader that has it open or mapped keeps the old content.
    Replace,
    /// Fail with [`io::ErrorKind::AlreadyExists`].
    Keep,
}

/// Writes `bytes` to a temporary file in `staging`, syncs it, and renames it to `path`.
///
/// `staging` must be on the same file system as `path`.
pub fn write_atomically(
    path: &Path,
    bytes: &[u8],
    staging: &Path,
    existing: Existing,
) -> io::Result<()> {
    // In the instants when the temporary file is not locked, a cleaner may take it for a leftover.
    const ATTEMPTS: usize = 5;
    let attempt = || {
        let mut file = tempfile::Builder::new()
            .prefix(PREFIX)
            .suffix(SUFFIX)
            .make_in(staging, |path| File::create_new(path))?;
        // A file system without locks still works: its leftovers are told by their age.
        let _ = file.as_file().lock();
        file.as_file_mut().write_all(bytes)?;
        file.as_file().sync_all()?;
        let temporary = file.into_temp_path();
        match existing {
            Existing::Replace => fs::rename(&temporary, path),
            Existing::Keep => temporary.persist_noclobber(path).map_err(|failure| failure.error),
        }
    };
    let was_cleaned = |result: &io::Result<()>| {
        result.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::NotFound)
    };
    std::iter::repeat_with(attempt)
        .take(ATTEMPTS - 1)
        .find(|result| !was_cleaned(result))
        .unwrap_or_else(attempt)?;
    // This makes the rename durable. Windows cannot open a folder, and does not need to.
    let _ = File::open(folder_of(path)).and_then(|folder| folder.sync_all());
    Ok(())
}

/// Removes the temporary files of writers that were killed. A live writer holds a lock on its own.
pub fn remove_leftovers(staging: &Path) {
    const LONGER_THAN_ANY_WRITE: Duration = Duration::from_secs(24 * 60 * 60);
    for entry in staging.read_dir().into_iter().flatten().flatten() {
        if !is_temporary(&entry.file_name()) || !entry.file_type().is_ok_and(|kind| kind.is_file())
        {
            continue;
        }
        let age = || entry.metadata().ok()?.modified().ok()?.elapsed().ok();
        let is_abandoned = File::open(entry.path()).is_ok_and(|file| match file.try_lock() {
            Ok(()) => true,
            Err(TryLockError::WouldBlock) => false,
            Err(TryLockError::Error(_)) => age().is_some_and(|age| age > LONGER_THAN_ANY_WRITE),
        });
        if is_abandoned {
            let _ = fs::remove_file(entry.path());
        }
    }
}

/// Writes a command's output file atomically, unless it is one of `inputs` under any name, or an
/// assembly, a PDB or a package.
pub fn write_output(path: &Path, bytes: &[u8], inputs: &[&Path]) -> Result<(), Error> {
    let write = || {
        // A device or a pipe must be written to, never replaced.
        if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return Ok(fs::write(path, bytes)?);
        }
        if inputs
            .iter()
            .any(|input| input.is_file() && same_file::is_same_file(input, path).unwrap_or(false))
        {
            return Err(Cause::OverwritesInput);
        }
        let kind = Sniffed::open(path).map_or(FileKind::Empty, |file| file.kind());
        if !matches!(kind, FileKind::Empty | FileKind::Cache | FileKind::Unknown) {
            return Err(Cause::OverwritesBuild(kind));
        }
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let folder = folder_of(&target);
        fs::create_dir_all(folder)?;
        remove_leftovers(folder);
        Ok(write_atomically(&target, bytes, folder, Existing::Replace)?)
    };
    write().map_err(|cause| Error::new(path, cause))
}
