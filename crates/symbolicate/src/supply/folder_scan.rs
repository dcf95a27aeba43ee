//! What a build folder held when it was scanned, and whether it still does.

use ilsym_files::Cause;
use std::collections::HashMap;
use std::io::ErrorKind;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ilsym_files::internal::Snapshot;
use ilsym_files::{FoundAssembly, Inventory, ScanOptions};
use ilsym_pdb::{DebugId, Guid};

use super::{Config, Problem};

/// The least time between two checks of whether a folder has changed.
pub(super) const CHECK_INTERVAL: Duration = Duration::from_millis(400);

/// How soon a change to a folder must be noticed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Urgency {
    /// A change must be noticed within a second. A logged frame has no debug id, so an old scan
    /// would give it a wrong line.
    High,
    /// Checks are spaced so that they use at most 5% of the elapsed time. This is enough for a
    /// frame with a debug id, for which an old scan can only cause a miss.
    Low,
}

/// The files that a source on disk covers.
#[derive(Debug)]
pub(super) struct Scope {
    pub(super) path: PathBuf,
    /// Whether packages, caches and the folders below are left out.
    pub(super) is_shallow: bool,
}

/// A scan, indexed so that an image that is not in it costs little.
#[derive(Debug)]
pub(crate) struct Scanned {
    pub(crate) inventory: Inventory,
    /// By lower-case file name, why the file of that name cannot serve as the wanted PDB.
    problems_by_name: HashMap<String, Problem>,
    orphans_by_guid: HashMap<Guid, Vec<usize>>,
}

impl Scanned {
    fn new(inventory: Inventory) -> Self {
        let mut problems_by_name: HashMap<String, Problem> = HashMap::new();
        for error in inventory.failed.iter().chain(&inventory.skipped) {
            let name = error.origin.file_name().to_lowercase();
            problems_by_name.entry(name).or_insert_with(|| Problem::from_file(error));
        }
        for module in &inventory.modules {
            for origin in module.origins() {
                let name = origin.file_name().to_lowercase();
                problems_by_name.entry(name).or_insert(Problem::OtherBuild(module.debug_id));
            }
        }
        let mut orphans_by_guid: HashMap<Guid, Vec<usize>> = HashMap::new();
        for (index, orphan) in inventory.orphans.iter().enumerate() {
            if let Some(pdb) = &orphan.pdb {
                orphans_by_guid.entry(pdb.debug_id.guid).or_default().push(index);
            }
        }
        Self { inventory, problems_by_name, orphans_by_guid }
    }

    /// Why a PDB was not found. A file that has its name may be damaged, or from another build.
    pub(super) fn explain_absence(&self, file_name: Option<&str>) -> Problem {
        let problem = file_name.and_then(|name| self.problems_by_name.get(name));
        problem.cloned().unwrap_or(Problem::NotFound)
    }

    /// An assembly that refers to this PDB.
    pub(super) fn assembly_of(&self, id: DebugId) -> Option<&FoundAssembly> {
        let modules = self.inventory.modules_with(id.guid).iter();
        let paired =
            modules.filter(|module| module.debug_id == id).flat_map(|module| &module.assemblies);
        let orphans = self.orphans_by_guid.get(&id.guid).into_iter().flatten();
        let orphans = orphans.map(|&index| &self.inventory.orphans[index]);
        paired.chain(orphans.filter(|orphan| orphan.names(id))).next()
    }
}

/// A scan, with what is needed to notice that it is out of date.
#[derive(Debug)]
pub(super) struct WatchedScan {
    pub(super) scanned: Arc<Scanned>,
    pub(super) made: Instant,
    snapshot: Snapshot,
    last_check: Instant,
    check_duration: Duration,
}

impl WatchedScan {
    pub(super) fn new(scope: &Scope, config: &Config) -> Self {
        let started = Instant::now();
        // The snapshot comes first, so that the next check notices a change during the scan.
        let snapshot = Snapshot::take(&scope.path, scope.is_shallow);
        let check_duration = started.elapsed();
        let mut options = ScanOptions::default();
        options.limits = config.limits;
        options.is_shallow = scope.is_shallow;
        // The cache folders of a `_NT_SYMBOL_PATH` need not exist.
        let paths = scope.path.exists().then_some(&scope.path);
        let inventory = Inventory::scan(paths.as_slice(), &options, |_| ());
        inventory.failed.iter().for_each(|error| config.warn(error));
        let made = Instant::now();
        let scanned = Arc::new(Scanned::new(inventory));
        Self { scanned, made, snapshot, last_check: made, check_duration }
    }

    /// Whether a file could not be read for a reason that may pass, such as too many open files.
    pub(super) fn met_failure(&self) -> bool {
        self.scanned.inventory.failed.iter().any(|error| match &error.cause {
            Cause::Io(cause) => {
                let lasting = [ErrorKind::NotFound, ErrorKind::PermissionDenied];
                cause.raw_os_error().is_some() && !lasting.contains(&cause.kind())
            }
            _ => false,
        })
    }

    /// How long the scan is used, unless the folder changes.
    pub(super) fn lifetime(&self, config: &Config) -> Duration {
        if self.met_failure() { config.failure_ttl.min(config.miss_ttl) } else { config.miss_ttl }
    }

    /// Checks whether the folder has changed, unless the last check is recent enough.
    pub(super) fn is_outdated(&mut self, scope: &Scope, urgency: Urgency) -> bool {
        let interval = match urgency {
            Urgency::High => CHECK_INTERVAL,
            Urgency::Low => CHECK_INTERVAL.max(self.check_duration * 20),
        };
        self.last_check.elapsed() >= interval && self.has_changed(scope)
    }

    pub(super) fn has_changed(&mut self, scope: &Scope) -> bool {
        let snapshot = Snapshot::take(&scope.path, scope.is_shallow);
        let is_outdated = snapshot.needs_rescan(&self.snapshot, &self.scanned.inventory);
        self.snapshot = snapshot;
        self.last_check = Instant::now();
        is_outdated
    }
}
