//! In a folder, a hold is a locked file, and a cache's own time says when it was last used.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::PathBuf;
use std::time::SystemTime;

use ilsym_files::{Error, remove_leftovers};
use ilsym_pdb::Guid;

use super::folder::Folder;
use super::{Backend, Guard, InUse, LONGEST_CONVERSION, Marks};

const HOLD_PREFIX: &str = "hold-";

/// A file or folder in the staging folder.
struct Mark {
    path: PathBuf,
    made: SystemTime,
}

impl Mark {
    fn is_old(&self) -> bool {
        self.made.elapsed().is_ok_and(|age| age > LONGEST_CONVERSION)
    }

    fn is_hold(&self) -> bool {
        self.path.file_name().unwrap_or_default().to_string_lossy().starts_with(HOLD_PREFIX)
    }

    /// A hold is live while its file is locked. Where locks do not work, its age decides.
    fn is_live_hold(&self) -> bool {
        self.is_hold()
            && match File::open(&self.path).map(|file| file.try_lock()) {
                Ok(Ok(())) => false,
                Ok(Err(fs::TryLockError::WouldBlock)) => true,
                _ => !self.is_old(),
            }
    }
}

impl Folder {
    fn marks(&self) -> impl Iterator<Item = Mark> {
        let entries = self.staging_folder().read_dir().into_iter().flatten().flatten();
        entries.filter_map(|entry| {
            Some(Mark { made: entry.metadata().ok()?.modified().ok()?, path: entry.path() })
        })
    }
}

impl Marks for Folder {
    fn hold(&self) -> Option<Guard> {
        let staging = self.staging_folder();
        fs::create_dir_all(&staging).ok()?;
        let mut builder = tempfile::Builder::new();
        let file =
            builder.prefix(HOLD_PREFIX).make_in(&staging, |path| File::create_new(path)).ok()?;
        let _ = file.as_file().lock();
        // A prune that began earlier has not seen this hold.
        self.wait_for_lock();
        Some(Box::new(file))
    }

    fn announce(&self, _: &[Guid]) -> Result<Option<String>, Error> {
        Ok(None)
    }

    fn renew(&self, key: &str) -> bool {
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
            && let Ok(_lock) = self.lock_file()
            && let found = self.read(key)
            && let Ok(Some(bytes)) = found.content
        {
            let _ = self.replace(key, &bytes, &found.version);
        }
        // A running prune may have seen the old time, so let it finish before looking again.
        self.wait_for_lock();
        self.path(key).exists()
    }

    fn lock_for_pruning(&self) -> Result<Guard, Error> {
        Ok(Box::new(self.lock_file()?))
    }

    fn in_use(&self, _: SystemTime) -> Result<InUse, Error> {
        let holds = self.marks().filter(Mark::is_live_hold);
        Ok(InUse { oldest_hold: holds.map(|hold| hold.made).min(), ..InUse::default() })
    }

    fn remove_old_marks(&self, _: SystemTime) {
        // A hold is made before it is locked, so a new one that is not locked may yet be live.
        for mark in self.marks().filter(Mark::is_old) {
            if !mark.is_hold() {
                let _ = fs::remove_dir(&mark.path);
            } else if !mark.is_live_hold() {
                let _ = fs::remove_file(&mark.path);
            }
        }
        remove_leftovers(&self.staging_folder());
    }

    fn staging(&self) -> Option<PathBuf> {
        Some(self.staging_folder())
    }
}
