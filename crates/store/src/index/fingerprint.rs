//! A library that does not change may be in thousands of releases. Its entry in the index gives each
//! of them a fingerprint, so that a reader needs only one release of each fingerprint.

use std::collections::{BTreeMap, BTreeSet};

use ilsym_files::internal::BuildId;
use ilsym_pdb::Guid;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::{Release, ReleaseModule};

/// Releases with equal fingerprints differ only in the builds of modules that have build ids.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Fingerprint(String);

impl Fingerprint {
    /// The fingerprint of a release as it is now.
    pub fn of(release: &Release) -> Self {
        let describe = |folder: &BTreeSet<Guid>, builds: &[(Guid, String)]| {
            let in_folder = builds.iter().filter(|(guid, _)| folder.contains(guid));
            BTreeSet::from_iter(in_folder.map(|(_, text)| text.clone()))
        };
        let builds = describe_builds(release);
        let folders = release.all_folders();
        let folders = BTreeSet::from_iter(folders.iter().map(|folder| describe(folder, &builds)));
        let text = serde_json::to_vec(&(folders, &release.without_symbols));
        let hash = Sha256::digest(text.expect("strings always serialise"));
        Self(hash[..8].iter().map(|byte| format!("{byte:02x}")).collect())
    }
}

/// A module with exactly one build id is described by its name alone. The others add their debug ids.
fn describe_builds(release: &Release) -> Vec<(Guid, String)> {
    let mut ids_by_name: BTreeMap<&str, BTreeSet<BuildId>> = BTreeMap::new();
    for (plain, id) in release.builds().filter_map(|module| BuildId::split(&module.name)) {
        ids_by_name.entry(plain).or_default().insert(id);
    }
    let describe = |module: &ReleaseModule| {
        let text = match release.build_id_of(module).and(BuildId::split(&module.name)) {
            Some((plain, _)) if ids_by_name[plain].len() == 1 => plain.to_owned(),
            _ => format!("{} {}", module.name, module.debug_id),
        };
        (module.debug_id.guid, text)
    };
    release.builds().map(describe).collect()
}
