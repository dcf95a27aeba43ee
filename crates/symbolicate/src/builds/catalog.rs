//! An index of the builds that a logged frame may be from: those of releases, and those in the
//! sources on disk.
//!
//! The other caches of the store are left out. It holds every build there ever was, and a logged
//! frame has no debug id to choose among them.

use std::cell::OnceCell;
use std::collections::{HashMap, HashSet};
use std::ops::Index;
use std::sync::Arc;

use ilsym_files::internal::module_key;
use ilsym_files::{FoundAssembly, Inventory, Origin, printable};
use ilsym_pdb::{DebugId, Guid};
use ilsym_store::internal::{modules_without_pdb, note_on};
use ilsym_store::{ListedRelease, Release, ReleaseModule};

use super::name_index::NameIndex;
use crate::supply::{DebugImage, Symbols};

/// The releases that a log may be from.
pub(crate) enum Releases {
    None,
    One(Release),
    Any(Vec<ListedRelease>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct BuildIndex(usize);

/// One build of one module.
#[derive(Default)]
pub(super) struct Build {
    /// The name of its module, or of its PDB if there is no assembly.
    pub(super) module: String,
    /// How messages refer to it, such as by its path.
    pub(super) description: Arc<str>,
    /// It is `None` for an assembly that was built without symbols.
    pub(super) image: Option<DebugImage>,
    /// The MVID and the time stamp are known only if there is an assembly.
    pub(super) mvid: Option<Guid>,
    pub(super) timestamp: Option<u32>,
    /// Whether its PDB is known to be at hand.
    pub(super) has_pdb: bool,
    /// The assembly, if it is at hand.
    pub(super) assembly: Option<Origin>,
    /// The PDB of another build that its release came with.
    pub(super) stale_pdb: Option<DebugId>,
    /// With [`Releases::Any`], the indexes of the releases that have it.
    pub(super) releases: Vec<usize>,
    /// These two are filled in when a frame first needs them.
    pub(super) symbols: OnceCell<Arc<Symbols>>,
    pub(super) name_index: OnceCell<NameIndex>,
}

impl Build {
    pub(super) fn id(&self) -> Option<DebugId> {
        self.image.as_ref().map(DebugImage::id)
    }

    /// `found_pdb` is the id of the PDB or the cache that came with the assembly, if one did.
    fn of_assembly(assembly: &FoundAssembly, found_pdb: Option<DebugId>) -> Self {
        let image = match &assembly.pdb {
            Some(pdb) => Some(DebugImage {
                checksum: pdb.checksum.clone(),
                ..DebugImage::new(found_pdb.unwrap_or(pdb.debug_id)).with_debug_file(&pdb.file_name)
            }),
            None => found_pdb.map(DebugImage::new),
        };
        Self {
            module: assembly.module_name.clone(),
            description: assembly.origin.to_string().into(),
            image,
            mvid: Some(assembly.mvid),
            timestamp: assembly.timestamp,
            has_pdb: found_pdb.is_some(),
            assembly: Some(assembly.origin.clone()),
            ..Self::default()
        }
    }

    fn of_release(release: &Release, module: &ReleaseModule) -> Self {
        let note = note_on(release, module).cloned().unwrap_or_default();
        let pdb_name = format!("{}.pdb", module_key(&module.name));
        let image = DebugImage::new(module.debug_id).with_debug_file(&pdb_name);
        Self {
            module: module.name.clone(),
            description: format!("{} of the release", printable(&module.name)).into(),
            image: Some(DebugImage { checksum: note.checksum, ..image }),
            mvid: module.mvid,
            timestamp: module.timestamp,
            has_pdb: true,
            stale_pdb: note.stale_pdb,
            ..Self::default()
        }
    }

    /// A build of which only a PDB, or a cache without names, is known.
    pub(super) fn of_pdb(origin: &Origin, id: DebugId) -> Self {
        Self {
            module: origin.file_name(),
            description: origin.to_string().into(),
            image: Some(DebugImage::new(id).with_debug_file(&origin.file_name())),
            has_pdb: true,
            ..Self::default()
        }
    }

    /// Whether two entries are the same build. Their ids may still differ in the stamp, which an iOS
    /// assembly has lost, and which a Portable PDB loses when it is converted to a Windows PDB.
    pub(super) fn is_same_as(&self, other: &Self) -> bool {
        let (Some(own_id), Some(other_id)) = (self.id(), other.id()) else {
            return self.image.is_none() && other.image.is_none();
        };
        let may_mean = |build: &Self, id: DebugId, full_id: DebugId| {
            id.admits(full_id) && (!build.has_pdb || id.has_age())
        };
        own_id == other_id || may_mean(self, own_id, other_id) || may_mean(other, other_id, own_id)
    }
}

#[derive(Default)]
pub(super) struct Catalog {
    builds: Vec<Build>,
    by_name: HashMap<String, Vec<BuildIndex>>,
    by_mvid: HashMap<Guid, Vec<BuildIndex>>,
}

impl Index<BuildIndex> for Catalog {
    type Output = Build;

    fn index(&self, index: BuildIndex) -> &Build {
        &self.builds[index.0]
    }
}

impl Catalog {
    pub(super) fn new<'i>(
        releases: &Releases,
        inventories: impl Iterator<Item = &'i Inventory>,
    ) -> Self {
        let mut catalog = Self::default();
        match releases {
            Releases::None => {}
            Releases::One(release) => {
                for module in &release.modules {
                    catalog.add(Build::of_release(release, module));
                }
            }
            Releases::Any(releases) => catalog.add_releases(releases),
        }
        // If a release has a module, the name of that module leads to no build in the sources.
        let released = catalog.by_name.clone();
        inventories.for_each(|inventory| catalog.add_inventory(inventory));
        catalog.by_name.extend(released);
        catalog
    }

    /// Adds each distinct build once, however many releases have it.
    fn add_releases(&mut self, releases: &[ListedRelease]) {
        let modules = releases.iter().flat_map(|listed| &listed.release.modules);
        let names: HashSet<&str> = modules.map(|module| module.name.as_str()).collect();
        let mut known: HashMap<&ReleaseModule, BuildIndex> = HashMap::new();
        for (index, ListedRelease { release, .. }) in releases.iter().enumerate() {
            // A build that came without its PDB may be the one that ran, so it is a candidate too.
            let without_pdb =
                modules_without_pdb(release).filter(|module| names.contains(module.name.as_str()));
            for module in release.modules.iter().chain(without_pdb) {
                let build = *known
                    .entry(module)
                    .or_insert_with(|| self.add(Build::of_release(release, module)));
                self.builds[build.0].releases.push(index);
            }
        }
    }

    fn add_inventory(&mut self, inventory: &Inventory) {
        for module in &inventory.modules {
            for assembly in &module.assemblies {
                self.add(Build::of_assembly(assembly, Some(module.debug_id)));
            }
            for origin in module.origins().iter().filter(|_| module.assemblies.is_empty()) {
                self.add(Build::of_pdb(origin, module.debug_id));
            }
        }
        for cache in &inventory.caches {
            self.add(match &cache.assembly {
                Some(names) => {
                    Build { assembly: None, ..Build::of_assembly(names, Some(cache.debug_id)) }
                }
                None => Build::of_pdb(&cache.origin, cache.debug_id),
            });
        }
        for orphan in &inventory.orphans {
            self.add(Build::of_assembly(orphan, None));
        }
    }

    fn add(&mut self, build: Build) -> BuildIndex {
        let index = BuildIndex(self.builds.len());
        self.by_name.entry(module_key(&build.module)).or_default().push(index);
        if let Some(mvid) = build.mvid.filter(|_| build.image.is_some()) {
            self.by_mvid.entry(mvid).or_default().push(index);
        }
        self.builds.push(build);
        index
    }

    pub(super) fn builds(&self) -> impl Iterator<Item = (BuildIndex, &Build)> {
        (0..).map(BuildIndex).zip(&self.builds)
    }

    pub(super) fn with_mvid(&self, mvid: Guid) -> &[BuildIndex] {
        self.by_mvid.get(&mvid).map_or(&[], Vec::as_slice)
    }

    pub(super) fn with_name(&self, module: &str) -> &[BuildIndex] {
        self.by_name.get(&module_key(module)).map_or(&[], Vec::as_slice)
    }
}
