//! A store's files on disk, by key.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use ilsym_cache::{CacheFile, OpenError};
use ilsym_files::{Error, Existing, write_atomically};

#[derive(Debug, Clone)]
pub(crate) struct Folder {
    pub(crate) root: PathBuf,
    pub(crate) maps_files: bool,
}

/// A file that a listing found.
#[derive(Debug, Clone)]
pub(crate) struct Entry<K> {
    pub(crate) key: K,
    pub(crate) size: u64,
    pub(crate) modified: SystemTime,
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

impl Folder {
    pub(crate) fn path(&self, key: &str) -> PathBuf {
        let mut path = self.root.clone();
        path.extend(key.split('/'));
        path
    }

    pub(crate) fn staging(&self) -> PathBuf {
        self.root.join(".staging")
    }

    pub(crate) fn exists(&self, key: &str) -> bool {
        self.path(key).exists()
    }

    pub(crate) fn read(&self, key: &str) -> Result<Option<Vec<u8>>, Error> {
        let path = self.path(key);
        unless_absent(fs::read(&path), &path)
    }

    /// The cache under a key, not yet verified.
    pub(crate) fn open_cache(&self, key: &str) -> Result<Option<CacheFile>, Error> {
        let path = self.path(key);
        match if self.maps_files { CacheFile::open(&path) } else { CacheFile::read(&path) } {
            Err(OpenError::Io(error)) if is_absent(&error) => Ok(None),
            file => file.map(Some).map_err(|error| Error::new(&path, error)),
        }
    }

    pub(crate) fn write(&self, key: &str, bytes: &[u8], existing: Existing) -> Result<(), Error> {
        let (path, staging) = (self.path(key), self.staging());
        let write = || {
            fs::create_dir_all(&staging)?;
            fs::create_dir_all(path.parent().unwrap_or(&self.root))?;
            write_atomically(&path, bytes, &staging, existing)
        };
        write().map_err(|error| Error::new(&path, error))
    }

    /// Says whether the file was there.
    pub(crate) fn remove(&self, key: &str) -> Result<bool, Error> {
        let path = self.path(key);
        Ok(unless_absent(fs::remove_file(&path), &path)?.is_some())
    }

    /// Makes a file new again for pruning, and says whether it is still there.
    pub(crate) fn renew(&self, key: &str) -> bool {
        let mut options = File::options();
        options.read(true);
        #[cfg(windows)]
        {
            const FILE_WRITE_ATTRIBUTES: u32 = 0x100;
            std::os::windows::fs::OpenOptionsExt::access_mode(&mut options, FILE_WRITE_ATTRIBUTES);
        }
        let touched =
            options.open(self.path(key)).and_then(|file| file.set_modified(SystemTime::now()));
        // Only its owner may set a file's time. Anyone else who can write replaces it with itself.
        if touched.is_err_and(|error| error.kind() == ErrorKind::PermissionDenied)
            && let Ok(_lock) = self.lock()
            && let Ok(Some(bytes)) = self.read(key)
        {
            let _ = self.write(key, &bytes, Existing::Replace);
        }
        // A prune may have seen the old time just before.
        self.wait_for_lock();
        self.exists(key)
    }

    /// The folders at the top whose names `is_wanted`.
    pub(crate) fn folders(&self, is_wanted: impl Fn(&str) -> bool) -> Result<Vec<String>, Error> {
        let list = || -> io::Result<Vec<String>> {
            let mut names = Vec::new();
            for entry in self.root.read_dir()? {
                names.extend(entry?.file_name().into_string().ok().filter(|name| is_wanted(name)));
            }
            Ok(names)
        };
        list().map_err(|error| Error::new(&self.root, error))
    }

    /// The files of one folder whose keys `parse` accepts.
    pub(crate) fn list<K>(
        &self,
        folder: &str,
        parse: impl Fn(&str) -> Option<K>,
    ) -> Result<Vec<Entry<K>>, Error> {
        let path = self.path(folder);
        let mut entries = Vec::new();
        for entry in unless_absent(path.read_dir(), &path)?.into_iter().flatten() {
            let entry = entry.map_err(|error| Error::new(&path, error))?;
            let key = parse(&format!("{folder}/{}", entry.file_name().to_string_lossy()));
            if let Some(key) = key
                && let Some(metadata) = unless_absent(entry.metadata(), &path)?
            {
                let modified = metadata.modified().map_err(|error| Error::new(&path, error))?;
                entries.push(Entry { key, size: metadata.len(), modified });
            }
        }
        Ok(entries)
    }

    fn lock_path(&self) -> PathBuf {
        self.root.join(".lock")
    }

    /// Serialises those who read a file in order to replace or remove it. A kill releases it.
    pub(crate) fn lock(&self) -> Result<File, Error> {
        let path = self.lock_path();
        let lock = || {
            fs::create_dir_all(&self.root)?;
            // Another user's lock file may be readable only, which is enough on most systems.
            let file = File::options()
                .create(true)
                .write(true)
                .truncate(false)
                .open(&path)
                .or_else(|error| File::open(&path).map_err(|_| error))?;
            match file.lock() {
                Err(error) if error.kind() != ErrorKind::Unsupported => Err(error),
                _ => Ok(file),
            }
        };
        lock().map_err(|error| Error::new(&self.root, error))
    }

    /// Waits until whoever has the lock now is done.
    pub(crate) fn wait_for_lock(&self) {
        let _ = File::open(self.lock_path()).and_then(|file| file.lock_shared());
    }
}
