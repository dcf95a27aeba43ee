//! The entries of one file of the index, and their JSON.

use std::io;

use serde::{Deserialize, Serialize};

use super::Fingerprint;
use crate::release::{BuildNote, note_on};
use crate::release_json::{Failure, ModuleJson};
use crate::{Release, ReleaseModule};

/// A build that has a build id.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct IndexedBuild {
    /// Its module and its debug id.
    pub module: ReleaseModule,
    /// What else is known of it.
    pub note: BuildNote,
    /// The releases that have it, oldest first.
    pub releases: Vec<IndexedRelease>,
}

/// A release that has a build. If a conversion was killed, the release may not exist.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct IndexedRelease {
    /// Its name.
    pub name: String,
    /// A hash of its other modules.
    pub fingerprint: Fingerprint,
}

impl IndexedBuild {
    pub(super) fn new(
        release: &Release,
        module: &ReleaseModule,
        indexed: Option<IndexedRelease>,
    ) -> Self {
        // A stale PDB is a fact about one release, and not about the build.
        let note = note_on(release, module).cloned().unwrap_or_default();
        let note = BuildNote { stale_pdb: None, ..note };
        Self { module: module.clone(), note, releases: Vec::from_iter(indexed) }
    }

    pub(super) fn is_in_release(&self, name: &str) -> bool {
        self.releases.iter().any(|release| release.name == name)
    }
}

pub(super) fn add_all(builds: &mut Vec<IndexedBuild>, added: &[IndexedBuild]) {
    for added in added {
        let Some(known) = builds.iter_mut().find(|known| known.module == added.module) else {
            builds.push(added.clone());
            continue;
        };
        known.note.fill_from(&added.note);
        for release in &added.releases {
            match known.releases.iter_mut().find(|known| known.name == release.name) {
                Some(known) => known.clone_from(release),
                None => known.releases.push(release.clone()),
            }
        }
    }
}

#[derive(Serialize, Deserialize)]
struct FileJson {
    builds: Vec<BuildJson>,
}

#[derive(Serialize, Deserialize)]
struct BuildJson {
    #[serde(flatten)]
    module: ModuleJson,
    releases: Vec<IndexedRelease>,
}

pub(super) fn parse(json: &[u8]) -> io::Result<Vec<IndexedBuild>> {
    let read = |build: BuildJson| {
        let (module, note) = build.module.read()?;
        Ok(IndexedBuild { module, note, releases: build.releases })
    };
    let parse = || -> Result<Vec<IndexedBuild>, Failure> {
        serde_json::from_slice::<FileJson>(json)?.builds.into_iter().map(read).collect()
    };
    parse().map_err(|error| {
        io::Error::other(format!(
            "this build-id index file is damaged ({error}); convert that build again"
        ))
    })
}

pub(super) fn write(builds: &[IndexedBuild]) -> Vec<u8> {
    let build_json = |build: &IndexedBuild| BuildJson {
        module: ModuleJson::new(&build.module, Some(&build.note)),
        releases: build.releases.clone(),
    };
    crate::release_json::pretty(&FileJson { builds: builds.iter().map(build_json).collect() })
}
