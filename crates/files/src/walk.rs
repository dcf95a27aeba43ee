//! Listing the files under the paths that the user gave.

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};

use crate::Error;
use crate::atomic::{folder_of, is_temporary};

pub(crate) struct InputFile {
    pub(crate) path: PathBuf,
    /// Whether the user gave this file itself, rather than a folder above it.
    pub(crate) is_named: bool,
}

/// Follows symbolic links, but enters each folder only once, however many links lead to it.
pub(crate) fn files(
    roots: &[impl AsRef<Path>],
    is_shallow: bool,
    failed: &mut Vec<Error>,
) -> Vec<InputFile> {
    let mut inputs = Vec::new();
    let mut entered = HashSet::new();
    for root in roots {
        let walk = walkdir::WalkDir::new(root).max_depth(if is_shallow { 1 } else { usize::MAX });
        let walk = walk.follow_links(true).sort_by_file_name().into_iter();
        let is_new = |entry: &walkdir::DirEntry| {
            !entry.file_type().is_dir()
                || entry.path().canonicalize().map_or(true, |real| entered.insert(real))
        };
        for entry in walk.filter_entry(is_new) {
            match entry {
                Ok(entry) if entry.file_type().is_file() && !is_temporary(entry.file_name()) => {
                    inputs
                        .push(InputFile { is_named: entry.depth() == 0, path: entry.into_path() });
                }
                Ok(_) => {}
                Err(error) => {
                    let path = error.path().unwrap_or(root.as_ref()).to_owned();
                    let is_dead_link = error.depth() > 0 && path.is_symlink() && !path.exists();
                    if error.loop_ancestor().is_none() && !is_dead_link {
                        let error = error.into_io_error().unwrap_or(io::ErrorKind::Other.into());
                        failed.push(Error::new(path, error));
                    }
                }
            }
        }
    }
    inputs
}

/// The other regular files in a file's folder, in order of name.
pub(crate) fn siblings(path: &Path) -> Vec<PathBuf> {
    let entries = folder_of(path).read_dir().into_iter().flatten().flatten();
    let mut paths: Vec<PathBuf> = entries
        .map(|entry| path.with_file_name(entry.file_name()))
        .filter(|other| other != path && other.is_file())
        .collect();
    paths.sort();
    paths
}
