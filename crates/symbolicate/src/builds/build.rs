//! What is known of one build, from its release or from its files.

use std::cell::OnceCell;
use std::sync::Arc;

use ilsym_files::internal::module_key;
use ilsym_files::{FoundAssembly, Origin, printable};
use ilsym_pdb::{DebugId, Guid};
use ilsym_store::internal::note_on;
use ilsym_store::{Release, ReleaseModule};

use super::name_index::NameIndex;
use crate::supply::{DebugImage, Symbols};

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
    /// If any release is allowed, the indexes of the releases that have it.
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
    pub(super) fn of_assembly(assembly: &FoundAssembly, found_pdb: Option<DebugId>) -> Self {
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

    pub(super) fn of_release(release: &Release, module: &ReleaseModule) -> Self {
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

    /// Whether two entries are the same build. Their ids may still differ in the stamp: an iOS
    /// assembly has none, and a Portable PDB loses its stamp when it is converted to a Windows PDB.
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
