//! Finding a PDB under its symbol-server key in a folder, in one tier or two, in any letter case.

use std::collections::HashMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::layout::{KeyId, tier_prefix};

/// The names at the top of a folder. With them, a key that is absent costs no system call.
#[derive(Debug)]
pub(super) struct TopLevel {
    pub(super) listed: Instant,
    by_lower_case: HashMap<String, Vec<OsString>>,
}

impl TopLevel {
    pub(super) fn of(folder: &Path) -> Self {
        let mut by_lower_case: HashMap<String, Vec<OsString>> = HashMap::new();
        for entry in folder.read_dir().into_iter().flatten().flatten() {
            let name = entry.file_name();
            by_lower_case.entry(name.to_string_lossy().to_lowercase()).or_default().push(name);
        }
        Self { listed: Instant::now(), by_lower_case }
    }

    /// Whether the folder is marked as a symbol store, which may be far too large to scan.
    pub(super) fn is_symbol_store(&self) -> bool {
        const MARKERS: [&str; 3] = ["pingme.txt", "index2.txt", "000admin"];
        MARKERS.iter().any(|&marker| self.by_lower_case.contains_key(marker))
    }

    /// The path of `name/id/file`, if it exists. `name` is the PDB's file name, in lower case.
    pub(super) fn keyed_file(
        &self,
        folder: &Path,
        name: &str,
        id: KeyId,
        file: &str,
    ) -> Option<PathBuf> {
        let find = |top: &str, tiers: &[&str]| {
            let spellings = self.by_lower_case.get(top)?;
            let id = id.in_ssqp();
            let rest = [tiers, &[&id, file]].concat();
            spellings.iter().find_map(|top| descend(&folder.join(top), &rest))
        };
        let prefix = tier_prefix(name);
        find(name, &[])
            .or_else(|| find(prefix, &[name]))
            .or_else(|| find(prefix.strip_suffix('.')?, &[name]))
    }
}

/// Follows path segments from a folder to a file, ignoring their case.
fn descend(folder: &Path, segments: &[&str]) -> Option<PathBuf> {
    let [segment, rest @ ..] = segments else {
        return folder.is_file().then(|| folder.to_owned());
    };
    descend(&folder.join(segment), rest).or_else(|| {
        let lower = segment.to_lowercase();
        let is_other_case = |name: &str| name != *segment && name.to_lowercase() == lower;
        let entries = folder.read_dir().ok()?.flatten();
        entries
            .filter(|entry| entry.file_name().to_str().is_some_and(is_other_case))
            .find_map(|entry| descend(&entry.path(), rest))
    })
}
