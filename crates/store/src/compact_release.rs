//! A form of a release that takes little memory. Successive releases have mostly the same builds,
//! and this form shares each build among them.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use ilsym_pdb::Guid;

use crate::release::{BuildNote, modules_without_pdb, note_on};
use crate::{Release, ReleaseModule};

/// One build, with all that a release records about it.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct RecordedBuild {
    /// Its name and its ids.
    pub module: ReleaseModule,
    /// What else is known about it.
    pub note: Option<BuildNote>,
    /// Whether its PDB came with it.
    pub has_pdb: bool,
}

/// What a symbolicator needs of a release.
#[derive(Debug, PartialEq, Eq)]
pub struct CompactRelease {
    /// The builds with a PDB come first.
    pub builds: Box<[Arc<RecordedBuild>]>,
    /// The names of the assemblies that refer to no PDB.
    pub without_symbols: BTreeSet<String>,
    /// The GUIDs of the builds in each folder. It is empty unless there are several folders and a
    /// build id.
    pub folders: BTreeSet<BTreeSet<Guid>>,
}

impl CompactRelease {
    /// Copies a release. The copy shares no build with another release yet.
    pub fn of(release: &Release) -> Self {
        let build = |module: &ReleaseModule, has_pdb: bool| {
            let note = note_on(release, module).cloned();
            Arc::new(RecordedBuild { module: module.clone(), note, has_pdb })
        };
        let with_pdb = release.modules.iter().map(|module| build(module, true));
        let without_pdb = modules_without_pdb(release).map(|module| build(module, false));
        Self {
            builds: with_pdb.chain(without_pdb).collect(),
            without_symbols: release.without_symbols.clone(),
            folders: release.folders.clone(),
        }
    }

    /// Replaces each build by an equal one from `known`, and adds the others to `known`.
    pub(crate) fn share_builds(&mut self, known: &mut HashSet<Arc<RecordedBuild>>) {
        for build in &mut self.builds {
            match known.get(build) {
                Some(equal) => *build = equal.clone(),
                None => _ = known.insert(build.clone()),
            }
        }
    }

    /// The number of builds that came with a PDB.
    pub fn module_count(&self) -> usize {
        self.builds.partition_point(|build| build.has_pdb)
    }

    /// The release in its ordinary form.
    pub fn to_release(&self) -> Release {
        let (without_symbols, folders) = (self.without_symbols.clone(), self.folders.clone());
        let mut release = Release { without_symbols, folders, ..Release::default() };
        for RecordedBuild { module, note, has_pdb } in self.builds.iter().map(Arc::as_ref) {
            let modules = if *has_pdb { &mut release.modules } else { &mut release.without_pdb };
            modules.insert(module.clone());
            release.notes.extend(note.clone().map(|note| (module.debug_id, note)));
        }
        release
    }
}
