//! Writing files atomically, so that a reader sees either the old content or all of the new.

use std::ffi::OsStr;
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use ilsym_pdb::FileKind;

use crate::reader::SniffedFile;
use crate::{Cause, Error};

const PREFIX: &str = ".ilsym-";
const SUFFIX: &str = ".tmp";

pub(crate) fn is_temporary(name: &OsStr) -> bool {
    name.to_str().is_some_and(|name| name.starts_with(PREFIX) && name.ends_with(SUFFIX))
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// What a write does if the file already exists.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Existing {
    /// Replace the file. A reader that has it open or mapped keeps the old content.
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
    // The temporary file is briefly unlocked after it is created and before it is renamed. If
    // `remove_leftovers` in another process deletes it then, the write starts again.
    const ATTEMPTS: usize = 5;
    let attempt = || {
        let mut file = tempfile::Builder::new()
            .prefix(PREFIX)
            .suffix(SUFFIX)
            .make_in(staging, |path| File::create_new(path))?;
        // If the file system has no locks, `remove_leftovers` goes by the file's age instead.
        let _ = file.as_file().lock();
        file.as_file_mut().write_all(bytes)?;
        file.as_file().sync_all()?;
        let temporary = file.into_temp_path();
        match existing {
            Existing::Replace => replace(&temporary, path, staging),
            Existing::Keep => temporary.persist_noclobber(path).map_err(|failure| failure.error),
        }
    };
    for attempts_left in (0..ATTEMPTS).rev() {
        match attempt() {
            Ok(()) => break,
            Err(error) if error.kind() == io::ErrorKind::NotFound && attempts_left > 0 => {}
            Err(error) => return Err(error),
        }
    }
    // Syncing the folder makes the rename durable. On Windows it fails, and is not needed.
    let _ = File::open(folder_of(path)).and_then(|folder| folder.sync_all());
    Ok(())
}

/// Windows refuses to replace or remove a file that is mapped. On some file systems it also refuses
/// if the file is merely open.
fn is_in_use(error: &io::Error) -> bool {
    const ACCESS_DENIED: i32 = 5;
    const SHARING_VIOLATION: i32 = 32;
    const USER_MAPPED_FILE: i32 = 1224;
    let code = error.raw_os_error();
    cfg!(windows) && matches!(code, Some(ACCESS_DENIED | SHARING_VIOLATION | USER_MAPPED_FILE))
}

/// Retries while the file is in use, because readers and virus scanners hold it only briefly.
fn rename_with_retries(from: &Path, to: &Path) -> io::Result<()> {
    for pause in [1, 2, 4, 8, 16, 32, 64].map(Duration::from_millis) {
        match fs::rename(from, to) {
            Err(error) if is_in_use(&error) => std::thread::sleep(pause),
            outcome => return outcome,
        }
    }
    fs::rename(from, to)
}

/// To replace a file that is in use on Windows, ilsym first moves it to this path. If the process
/// is killed at that moment, the old content stays there.
pub fn displaced_path(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".replaced");
    name.into()
}

/// Windows cannot replace a file that is in use but can rename it, so such a file is moved aside.
fn replace(temporary: &Path, path: &Path, staging: &Path) -> io::Result<()> {
    let displaced = displaced_path(path);
    let is_writable = |old: fs::Metadata| old.is_file() && !old.permissions().readonly();
    match rename_with_retries(temporary, path) {
        Err(error) if is_in_use(&error) && path.metadata().is_ok_and(is_writable) => {
            let _ = remove_even_if_mapped(&displaced, staging);
            rename_with_retries(path, &displaced)?;
            rename_with_retries(temporary, path)
                .inspect_err(|_| _ = fs::rename(&displaced, path))?;
        }
        outcome => outcome?,
    }
    if cfg!(windows) {
        let _ = remove_even_if_mapped(&displaced, staging);
    }
    Ok(())
}

/// Removes a file. On Windows, a file that is in use may stay in `staging` as a leftover.
pub fn remove_even_if_mapped(path: &Path, staging: &Path) -> io::Result<()> {
    if !cfg!(windows) {
        return fs::remove_file(path);
    }
    // A file that is deleted while open can keep its name until it is closed, so it is moved first.
    path.symlink_metadata()?;
    fs::create_dir_all(staging)?;
    let leftover = tempfile::Builder::new()
        .prefix(PREFIX)
        .suffix(SUFFIX)
        .make_in(staging, |name| rename_with_retries(path, name));
    // Dropping the temporary file deletes it, unless it is still in use.
    leftover.map(drop)
}

/// Removes the temporary files of writers that were killed. A running writer keeps its file locked.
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

/// Writes a command's output file atomically. It refuses to overwrite an assembly, a PDB, a
/// package, or one of `inputs` under any name.
pub fn write_output(path: &Path, bytes: &[u8], inputs: &[&Path]) -> Result<(), Error> {
    let write = || {
        // A device or a pipe must be written to, never replaced.
        if is_device(path) {
            return Ok(File::options().write(true).open(path)?.write_all(bytes)?);
        }
        let is_output = |input: &Path| same_file::is_same_file(input, path).unwrap_or(false);
        if inputs.iter().any(|input| input.is_file() && is_output(input)) {
            return Err(Cause::OverwritesInput);
        }
        let kind = SniffedFile::open(path).map_or(FileKind::Empty, |file| file.kind());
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
