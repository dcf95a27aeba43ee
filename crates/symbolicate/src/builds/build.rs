//! What is known of one build, from the store or from its files.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use ilsym_files::internal::{BuildId, folder_key, module_key};
use ilsym_files::{FoundAssembly, Origin, printable};
use ilsym_pdb::{DebugId, Guid};
use ilsym_store::ReleaseModule;
use ilsym_store::internal::BuildNote;

use crate::supply::DebugImage;

/// Tells one [`Build`] from all others. A later one has a greater number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Serial(u64);

impl Default for Serial {
    fn default() -> Self {
        static MADE: AtomicU64 = AtomicU64::new(0);
        Self(MADE.fetch_add(1, Ordering::Relaxed))
    }
}

/// A position in a catalog's list of releases.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct ReleaseIndex(pub(super) usize);

#[derive(Default)]
pub(super) struct Build {
    pub(super) serial: Serial,
    /// The [`module_key`] of its module, or of its PDB if there is no assembly.
    pub(super) key: String,
    /// The same without its build id, if it is known to have one.
    pub(super) key_without_id: String,
    /// How messages refer to it, such as by its path.
    pub(super) description: Arc<str>,
    /// It is `None` for an assembly that was built without symbols.
    pub(super) image: Option<DebugImage>,
    /// The MVID and the time stamp are known only if there is an assembly.
    pub(super) mvid: Option<Guid>,
    pub(super) timestamp: Option<u32>,
    /// Whether its PDB or its cache came with it.
    pub(super) has_pdb: bool,
    /// The assembly, if it is on disk.
    pub(super) assembly: Option<Origin>,
    /// The folder of its assembly or its PDB, if that is on disk.
    pub(super) folder: Option<String>,
    /// The PDB of another build that its release came with.
    pub(super) stale_pdb: Option<DebugId>,
    /// The releases of its catalog that have it.
    pub(super) releases: Vec<ReleaseIndex>,
}

impl Build {
    fn named(module: &str, build_id: Option<BuildId>) -> Self {
        let plain = build_id.and(BuildId::split(module)).map(|(plain, _)| plain.to_lowercase());
        let key = module_key(module);
        Self { key_without_id: plain.unwrap_or_else(|| key.clone()), key, ..Self::default() }
    }

    /// `found_pdb` is the id of the PDB or the cache that came with the assembly, if one did.
    pub(super) fn of_assembly(assembly: &FoundAssembly, found_pdb: Option<DebugId>) -> Self {
        let image = match &assembly.pdb {
            Some(pdb) => Some(DebugImage {
                checksum: pdb.checksum.clone(),
                ..DebugImage::new(found_pdb.unwrap_or(pdb.debug_id)).with_debug_file(&pdb.file_name)
            }),
            None => found_pdb.map(DebugImage::new),
        };
        let name = &assembly.module_name;
        let build_id = image
            .as_ref()
            .and_then(|image| BuildId::of_assembly(name, image.id.guid, image.debug_file()));
        Self {
            description: assembly.origin.to_string().into(),
            image,
            mvid: Some(assembly.mvid),
            timestamp: assembly.timestamp,
            has_pdb: found_pdb.is_some(),
            assembly: Some(assembly.origin.clone()),
            folder: Some(folder_key(&assembly.origin)),
            ..Self::named(name, build_id)
        }
    }

    /// A build of which only a PDB, or a cache without names, is known.
    pub(super) fn of_pdb(origin: &Origin, id: DebugId) -> Self {
        Self {
            description: origin.to_string().into(),
            image: Some(DebugImage::new(id).with_debug_file(&origin.file_name())),
            has_pdb: true,
            folder: Some(folder_key(origin)),
            ..Self::named(&origin.file_name(), None)
        }
    }

    /// A build that a release or the index of build ids names.
    pub(super) fn recorded(module: &ReleaseModule, note: Option<&BuildNote>) -> Self {
        let note = note.cloned().unwrap_or_default();
        let image = DebugImage::new(module.debug_id).with_debug_file(&note.pdb_name(module));
        let named = Self::named(&module.name, note.build_id(module));
        Self {
            description: format!("{} of the release", printable(&module.name)).into(),
            image: Some(DebugImage { checksum: note.checksum, ..image }),
            mvid: module.mvid,
            timestamp: module.timestamp,
            has_pdb: true,
            stale_pdb: note.stale_pdb,
            ..named
        }
    }

    /// A release's assembly that refers to no PDB.
    pub(super) fn without_symbols(module: &str) -> Self {
        let description = format!("{} of the release", printable(module)).into();
        Self { description, ..Self::named(module, None) }
    }

    pub(super) fn debug_id(&self) -> Option<DebugId> {
        self.image.as_ref().map(DebugImage::id)
    }

    /// Whether its types can be read. A release may have hundreds of builds without a PDB, and no
    /// server is asked for those.
    pub(super) fn has_types(&self) -> bool {
        self.mvid.is_some() && self.image.is_some() && (self.has_pdb || self.assembly.is_some())
    }

    pub(super) fn has_build_id(&self) -> bool {
        self.key != self.key_without_id
    }

    /// Whether two entries are the same build. Their ids may still differ in the stamp: an iOS
    /// assembly has none, and a Portable PDB loses its stamp when it is converted to a Windows PDB.
    pub(super) fn is_same_as(&self, other: &Self) -> bool {
        let (Some(own_id), Some(other_id)) = (self.debug_id(), other.debug_id()) else {
            return self.image.is_none() && other.image.is_none();
        };
        let may_mean = |build: &Self, id: DebugId, full_id: DebugId| {
            id.admits(full_id) && (!build.has_pdb || id.has_age())
        };
        own_id == other_id || may_mean(self, own_id, other_id) || may_mean(other, other_id, own_id)
    }
}

/// Each of a module's builds once. Of the entries for one build, the first with an assembly is kept.
pub(super) fn distinct(mut builds: Vec<Arc<Build>>) -> Vec<Arc<Build>> {
    // A reference assembly has the same name as the real one, and refers to no PDB.
    if builds.iter().any(|build| build.mvid.is_some() && build.image.is_some()) {
        builds.retain(|build| build.image.is_some());
    }
    builds.sort_by_key(|build| (build.debug_id().map(|id| id.guid), build.mvid.is_none()));
    builds.dedup_by(|later, earlier| later.is_same_as(earlier));
    builds
}
