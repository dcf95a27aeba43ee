//! A store's files on disk.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use ilsym_cache::{CacheFile, OpenError};
use ilsym_files::internal::{displaced_path, remove_even_if_mapped};
use ilsym_files::{Error, Existing, write_atomically};

use super::{Backend, Fetched, Guard, ListedFile, Version, Write};

#[derive(Debug)]
pub(crate) struct Folder {
    pub(crate) root: PathBuf,
    /// Whether caches are mapped into memory, and not read.
    pub(crate) maps_caches: bool,
}

fn is_absent(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}

fn unless_absent<T>(result: io::Result<T>, path: &Path) -> Result<Option<T>, Error> {
    match result {
        Err(error) if is_absent(&error) => Ok(None),
        result => result.map(Some).map_err(|error| Error::new(path, error)),
    }
}

/// Opens a file. On Windows, a writer may just have renamed it aside, so that name is tried too.
fn open_current<T>(
    path: &Path,
    open: impl Fn(&Path) -> Result<Option<T>, Error>,
) -> Result<Option<T>, Error> {
    match open(path)? {
        // If the renamed file is gone too, the writer has finished, so try the first name again.
        None if cfg!(windows) => match open(&displaced_path(path)) {
            Ok(Some(old)) => Ok(Some(old)),
            _ => open(path),
        },
        found => Ok(found),
    }
}

impl Folder {
    pub(super) fn staging_folder(&self) -> PathBuf {
        self.root.join(".staging")
    }

    fn write(&self, path: &Path, bytes: &[u8], existing: Existing) -> io::Result<()> {
        let staging = self.staging_folder();
        fs::create_dir_all(&staging)?;
        fs::create_dir_all(path.parent().unwrap_or(&self.root))?;
        write_atomically(path, bytes, &staging, existing)
    }

    fn lock_path(&self) -> PathBuf {
        self.root.join(".lock")
    }

    /// The system releases the lock if the process is killed.
    pub(super) fn lock_file(&self) -> Result<File, Error> {
        let path = self.lock_path();
        let lock = || {
            fs::create_dir_all(&self.root)?;
            // Another user's lock file may be readable only, which is enough on most systems.
            let file = File::options().create(true).write(true).truncate(false).open(&path);
            let file = file.or_else(|error| File::open(&path).map_err(|_| error))?;
            match file.lock() {
                Err(error) if error.kind() != ErrorKind::Unsupported => Err(error),
                _ => Ok(file),
            }
        };
        lock().map_err(|error| Error::new(&self.root, error))
    }

    /// Waits until whoever has the lock now is done.
    pub(super) fn wait_for_lock(&self) {
        let _ = File::open(self.lock_path()).and_then(|file| file.lock_shared());
    }
}

impl Backend for Folder {
    fn root(&self) -> &Path {
        &self.root
    }

    fn path(&self, key: &str) -> PathBuf {
        let mut path = self.root.clone();
        path.extend(key.split('/'));
        path
    }

    fn concurrency(&self) -> Option<usize> {
        None
    }

    fn exists(&self, key: &str) -> Result<bool, Error> {
        Ok(open_current(&self.path(key), |path| Ok(path.exists().then_some(())))?.is_some())
    }

    fn read(&self, key: &str) -> Fetched<Vec<u8>> {
        let read = |path: &Path| match fs::read(path) {
            // A name that is too long for the file system cannot be in the store.
            Err(error) if error.kind() == ErrorKind::InvalidFilename && self.root.is_dir() => {
                Ok(None)
            }
            result => unless_absent(result, path),
        };
        let content = open_current(&self.path(key), read);
        Fetched { content, version: Version::default() }
    }

    fn open_cache(&self, key: &str) -> Fetched<CacheFile> {
        // On Windows a mapping would get in the way of every writer.
        let maps = self.maps_caches && !cfg!(windows);
        let open = |path: &Path| {
            let file = if maps { CacheFile::open(path) } else { CacheFile::read(path) };
            match file {
                Err(OpenError::Io(error)) if is_absent(&error) => Ok(None),
                file => file.map(Some).map_err(|error| Error::new(path, error)),
            }
        };
        Fetched { content: open_current(&self.path(key), open), version: Version::default() }
    }

    /// Not every file system can rename without replacing. So any failure counts as a conflict,
    /// after which the caller takes the lock and replaces the file.
    fn create(&self, key: &str, bytes: &[u8]) -> Result<Write, Error> {
        let written = self.write(&self.path(key), bytes, Existing::Keep);
        Ok(written.map_or(Write::Conflict, |()| Write::Done))
    }

    fn replace(&self, key: &str, bytes: &[u8], _: &Version) -> Result<Write, Error> {
        let path = self.path(key);
        self.write(&path, bytes, Existing::Replace).map_err(|error| Error::new(&path, error))?;
        Ok(Write::Done)
    }

    fn lock(&self) -> Result<Option<Guard>, Error> {
        Ok(Some(Box::new(self.lock_file()?)))
    }

    fn remove(&self, key: &str) -> Result<(), Error> {
        let path = self.path(key);
        let staging = self.staging_folder();
        if cfg!(windows) {
            let _ = remove_even_if_mapped(&displaced_path(&path), &staging);
        }
        unless_absent(remove_even_if_mapped(&path, &staging), &path).map(drop)
    }

    fn folders(&self) -> Result<Vec<String>, Error> {
        let entries = self.root.read_dir().and_then(Iterator::collect::<io::Result<Vec<_>>>);
        let entries = entries.map_err(|error| Error::new(&self.root, error))?;
        Ok(entries.iter().filter_map(|entry| entry.file_name().into_string().ok()).collect())
    }

    fn list(&self, folder: &str) -> Result<Vec<ListedFile<String>>, Error> {
        let path = self.path(folder);
        let mut entries = Vec::new();
        for entry in unless_absent(path.read_dir(), &path)?.into_iter().flatten() {
            let entry = entry.map_err(|error| Error::new(&path, error))?;
            if let Some(metadata) = unless_absent(entry.metadata(), &path)? {
                let key = format!("{folder}/{}", entry.file_name().to_string_lossy());
                let modified = metadata.modified().map_err(|error| Error::new(&path, error))?;
                entries.push(ListedFile { key, size: metadata.len(), modified });
            }
        }
        Ok(entries)
    }
}
