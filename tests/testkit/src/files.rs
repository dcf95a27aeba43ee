//! The committed fixtures, and temporary folders.

use std::path::{Path, PathBuf};

pub(crate) fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap()
}

/// The full path of a file or folder in `tests/fixtures`.
pub fn fixture(path: &str) -> String {
    format!("{}/tests/fixtures/{path}", repository().display())
}

pub fn fixture_bytes(path: &str) -> Vec<u8> {
    std::fs::read(fixture(path)).unwrap()
}

pub fn fixture_text(path: &str) -> String {
    String::from_utf8(fixture_bytes(path)).unwrap()
}

pub fn fixture_gzip(path: &str) -> String {
    std::io::read_to_string(flate2::read::GzDecoder::new(&fixture_bytes(path)[..])).unwrap()
}

pub fn files_under(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for path in folder.read_dir().into_iter().flatten().map(|entry| entry.unwrap().path()) {
        if path.is_dir() { files.extend(files_under(&path)) } else { files.push(path) }
    }
    files.sort();
    files
}

/// The input of each case in `tests/fixtures/logs`. Its folder has the name of its build.
pub fn log_cases() -> impl Iterator<Item = PathBuf> {
    let files = files_under(Path::new(&fixture("logs")));
    files.into_iter().filter(|path| path.extension() == Some("in".as_ref()))
}

/// A folder that is removed when this is dropped.
pub struct TempFolder(tempfile::TempDir);

impl TempFolder {
    #[allow(clippy::new_without_default, reason = "it writes to the disk")]
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, content).unwrap();
        path
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// The files under a folder, relative to it and with forward slashes.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let relative = |path: PathBuf| {
            path.strip_prefix(self.path(folder)).unwrap().to_str().unwrap().replace('\\', "/")
        };
        files_under(&self.path(folder)).into_iter().map(relative).collect()
    }
}
