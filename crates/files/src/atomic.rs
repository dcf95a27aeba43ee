//! Writing a file so that its name holds either the old content or all of the new.

use std::ffi::OsStr;
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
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
            Existing::Replace => replace(&temporary, path, staging),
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

/// Windows refuses to replace or remove a file that is mapped, and on some file systems one that
/// is only open.
fn is_in_use(error: &io::Error) -> bool {
    const ACCESS_DENIED: i32 = 5;
    const SHARING_VIOLATION: i32 = 32;
    const USER_MAPPED_FILE: i32 = 1224;
    cfg!(windows)
        && matches!(
            error.raw_os_error(),
            Some(ACCESS_DENIED | SHARING_VIOLATION | USER_MAPPED_FILE)
        )
}

/// Waits briefly for readers and virus scanners, which hold a file only for a moment.
fn rename_patiently(from: &Path, to: &Path) -> io::Result<()> {
    for pause in [1, 2, 4, 8, 16, 32, 64].map(Duration::from_millis) {
        match fs::rename(from, to) {
            Err(error) if is_in_use(&error) => std::thread::sleep(pause),
            outcome => return outcome,
        }
    }
    fs::rename(from, to)
}

/// Where the old content is, on Windows, in the instant when a file that is in use is replaced. A
/// kill can leave it there.
pub fn displaced_path(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".replaced");
    name.into()
}

/// A file that cannot be replaced can still be renamed.
fn replace(temporary: &Path, path: &Path, staging: &Path) -> io::Result<()> {
    let displaced = displaced_path(path);
    match rename_patiently(temporary, path) {
        Err(error)
            if is_in_use(&error)
                && path
                    .metadata()
                    .is_ok_and(|old| old.is_file() && !old.permissions().readonly()) =>
        {
            let _ = remove_even_if_mapped(&displaced, staging);
            rename_patiently(path, &displaced)?;
            rename_patiently(temporary, path).inspect_err(|_| _ = fs::rename(&displaced, path))?;
        }
        outcome => outcome?,
    }
    if cfg!(windows) {
        let _ = remove_even_if_mapped(&displaced, staging);
    }
    Ok(())
}

/// Frees a file's name. On Windows its content may stay in `staging`, as a leftover.
pub fn remove_even_if_mapped(path: &Path, staging: &Path) -> io::Result<()> {
    if !cfg!(windows) {
        return fs::remove_file(path);
    }
    // A file that is deleted while it is open can keep its name until it is closed.
    path.symlink_metadata()?;
    fs::create_dir_all(staging)?;
    let leftover = tempfile::Builder::new()
        .prefix(PREFIX)
        .suffix(SUFFIX)
        .make_in(staging, |name| rename_patiently(path, name));
    // Dropping it deletes it, if that is possible yet.
    leftover.map(drop)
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
        if is_device(path) {
            return Ok(File::options().write(true).open(path)?.write_all(bytes)?);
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

fn is_device(path: &Path) -> bool {
    // Windows turns a reserved name, such as `NUL`, into a path of this form.
    let is_reserved = cfg!(windows)
        && std::path::absolute(path)
            .is_ok_and(|full| full.as_os_str().as_encoded_bytes().starts_with(br"\\.\"));
    is_reserved || path.metadata().is_ok_and(|metadata| !metadata.is_file())
}
