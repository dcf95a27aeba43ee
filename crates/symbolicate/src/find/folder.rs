//! A source on disk: a build's output, or a folder laid out as a symbol server is.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use ilsym_files::{Inventory, ScanOptions};
use ilsym_pdb::Guid;

use crate::Config;

#[derive(Debug)]
pub(crate) struct Folder {
    pub(crate) path: PathBuf,
    listing: Mutex<Option<(Instant, Arc<Inventory>)>>,
}

impl Folder {
    pub(super) fn new(path: PathBuf) -> Self {
        Self { path, listing: Mutex::new(None) }
    }

    /// All that it holds. The listing lasts as long as a miss does, so later builds are seen.
    pub(crate) fn inventory(&self, config: &Config) -> Arc<Inventory> {
        let mut listing = self.listing.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((listed, inventory)) = &*listing
            && listed.elapsed() < config.miss_ttl
        {
            return inventory.clone();
        }
        let mut options = ScanOptions::default();
        options.limits = config.limits;
        // The cache folders of a `_NT_SYMBOL_PATH` need not exist.
        let inventory = Arc::new(Inventory::scan(
            self.path.exists().then_some(&self.path).as_slice(),
            &options,
            |_| (),
        ));
        inventory.failed.iter().for_each(|error| config.warn(error));
        *listing = Some((Instant::now(), inventory.clone()));
        inventory
    }

    /// Whether it is marked as a symbol store, which may be far too large to list.
    pub(super) fn is_symbol_store(&self) -> bool {
        ["pingme.txt", "index2.txt", "000Admin"]
            .iter()
            .any(|marker| self.path.join(marker).exists())
    }

    /// The file under the PDB's symbol-server key, in one tier or two, in any letter case.
    pub(super) fn keyed_file(&self, name: &str, guid: Guid) -> Option<PathBuf> {
        let id = format!("{}FFFFFFFF", guid.to_compact());
        // Sentry's two-tier layout drops the prefix's second character if it is a dot.
        let prefix: String = name.chars().take(2).collect();
        let prefixes = ["", &prefix, prefix.trim_end_matches('.')];
        let keys = prefixes
            .iter()
            .filter(|prefix| !prefix.starts_with(".."))
            .map(|&prefix| [prefix, name, &id, name]);
        keys.into_iter().find_map(|key| descend(&self.path, &key))
    }
}

fn descend(folder: &Path, segments: &[&str]) -> Option<PathBuf> {
    let [segment, rest @ ..] = segments else {
        return folder.is_file().then(|| folder.to_owned());
    };
    if segment.is_empty() {
        return descend(folder, rest);
    }
    descend(&folder.join(segment), rest).or_else(|| {
        let lower = segment.to_lowercase();
        let is_other_case = |name: &str| name != *segment && name.to_lowercase() == lower;
        let entries = folder.read_dir().ok()?.flatten();
        entries
            .filter(|entry| entry.file_name().to_str().is_some_and(is_other_case))
            .find_map(|entry| descend(&entry.path(), rest))
    })
}
