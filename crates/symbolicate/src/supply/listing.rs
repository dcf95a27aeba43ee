//! What a build folder held when it was scanned, and whether it still does.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ilsym_files::internal::Snapshot;
use ilsym_files::{FoundAssembly, Inventory, ScanOptions};
use ilsym_pdb::{DebugId, Guid};

use crate::{Config, Problem};

/// How long a look at a folder is believed.
pub(super) const RECENT: Duration = Duration::from_millis(400);

/// How soon a change to a folder must be noticed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Freshness {
    /// Within a second. A logged frame has no id, so an old listing gives it a wrong line.
    Prompt,
    /// As promptly as takes only a small part of the time. A late notice costs only a miss.
    Thrifty,
}

/// A source on disk.
#[derive(Debug)]
pub(super) struct Place {
    pub(super) path: PathBuf,
    /// Whether packages, caches and the folders below are left out.
    pub(super) is_shallow: bool,
}

/// A scan, indexed so that an image that is not in it costs little.
#[derive(Debug)]
pub(crate) struct Scanned {
    pub(crate) inventory: Inventory,
    /// What the files of each lower-case name explain about a PDB of that name that is missing.
    namesakes: HashMap<String, Problem>,
    orphans_by_guid: HashMap<Guid, Vec<usize>>,
}

impl Scanned {
    fn new(inventory: Inventory) -> Self {
        let mut namesakes: HashMap<String, Problem> = HashMap::new();
        for error in inventory.failed.iter().chain(&inventory.skipped) {
            let name = error.origin.file_name().to_lowercase();
            namesakes.entry(name).or_insert_with(|| Problem::from_file(error));
        }
        for module in &inventory.modules {
            for origin in module.origins() {
                let name = origin.file_name().to_lowercase();
                namesakes.entry(name).or_insert(Problem::OtherBuild(module.debug_id));
            }
        }
        let mut orphans_by_guid: HashMap<Guid, Vec<usize>> = HashMap::new();
        for (index, orphan) in inventory.orphans.iter().enumerate() {
            if let Some(pdb) = &orphan.pdb {
                orphans_by_guid.entry(pdb.debug_id.guid).or_default().push(index);
            }
        }
        Self { inventory, namesakes, orphans_by_guid }
    }

    /// A file of the PDB's name never stands in for it, but it may explain why it is missing.
    pub(super) fn explain_absence(&self, file_name: Option<&str>) -> Problem {
        file_name.and_then(|name| self.namesakes.get(name)).cloned().unwrap_or(Problem::NotFound)
    }

    /// An assembly that names this PDB.
    pub(super) fn assembly_of(&self, id: DebugId) -> Option<&FoundAssembly> {
        let modules = self.inventory.modules_with(id.guid).iter();
        let paired =
            modules.filter(|module| module.debug_id == id).flat_map(|module| &module.assemblies);
        let orphans = self.orphans_by_guid.get(&id.guid).into_iter().flatten();
        let orphans = orphans.map(|&index| &self.inventory.orphans[index]);
        paired.chain(orphans.filter(|orphan| orphan.names(id))).next()
    }
}

#[derive(Debug)]
pub(super) struct Listing {
    pub(super) scanned: Arc<Scanned>,
    pub(super) made: Instant,
    snapshot: Snapshot,
    last_look: Instant,
    look_takes: Duration,
}

impl Listing {
    pub(super) fn new(place: &Place, config: &Config) -> Self {
        let started = Instant::now();
        // Before the scan, so that a change during it is noticed by the next look.
        let snapshot = Snapshot::take(&place.path, place.is_shallow);
        let look_takes = started.elapsed();
        let mut options = ScanOptions::default();
        options.limits = config.limits;
        options.is_shallow = place.is_shallow;
        // The cache folders of a `_NT_SYMBOL_PATH` need not exist.
        let inventory = Inventory::scan(
            place.path.exists().then_some(&place.path).as_slice(),
            &options,
            |_| (),
        );
        inventory.failed.iter().for_each(|error| config.warn(error));
        let made = Instant::now();
        Self {
            scanned: Scanned::new(inventory).into(),
            made,
            snapshot,
            last_look: made,
            look_takes,
        }
    }

    /// Looks at the folder again, unless that was done just now.
    pub(super) fn is_outdated(&mut self, place: &Place, freshness: Freshness) -> bool {
        const THRIFT: u32 = 20;
        let believed = match freshness {
            Freshness::Prompt => RECENT,
            Freshness::Thrifty => RECENT.max(self.look_takes * THRIFT),
        };
        self.last_look.elapsed() >= believed && self.has_changed(place)
    }

    pub(super) fn has_changed(&mut self, place: &Place) -> bool {
        let snapshot = Snapshot::take(&place.path, place.is_shallow);
        let is_outdated = snapshot.outdates(&self.snapshot, &self.scanned.inventory);
        self.snapshot = snapshot;
        self.last_look = Instant::now();
        is_outdated
    }
}
