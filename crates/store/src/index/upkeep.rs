//! Checking and pruning the index.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::time::SystemTime;

use ilsym_files::Error;
use ilsym_files::internal::BuildId;
use ilsym_pdb::Guid;

use super::{IndexedBuild, builds_with_id, entries_of_all, entry};
use crate::fault::Fault;
use crate::keys::{INDEX, index_key, indexed_id};
use crate::{ListedRelease, Store};

impl Store {
    /// Reports the files that are damaged, and the releases that are missing from a file.
    pub(crate) fn check_index(&self, releases: &[ListedRelease]) -> Result<Vec<Fault>, Error> {
        let expected = entries_of_all(releases);
        let files = self.files_in(INDEX, indexed_id)?.into_iter().map(|file| file.key);
        let ids = Vec::from_iter(files.chain(expected.keys().copied()).collect::<BTreeSet<_>>());
        let mut faults = Vec::new();
        for (id, found) in ids.iter().zip(self.map(&ids, |&id| builds_with_id(self, id))) {
            match found {
                Ok(found) => {
                    let expected = expected.get(id).into_iter().flatten();
                    faults.extend(expected.flat_map(|build| self.missing(*id, build, &found)));
                }
                Err(error) if self.is_unreachable(&error) => return Err(error),
                Err(error) => faults.push(Fault::Unreadable(error)),
            }
        }
        Ok(faults)
    }

    fn missing(&self, id: BuildId, expected: &IndexedBuild, found: &[IndexedBuild]) -> Vec<Fault> {
        // No `debug_file` means that an older ilsym wrote this release, so no entry is expected.
        if expected.note.debug_file.is_none() {
            return Vec::new();
        }
        let found = found.iter().find(|build| build.module == expected.module);
        let names = expected.releases.iter().map(|release| &release.name);
        let missing = names.filter(|name| !found.is_some_and(|build| build.is_in_release(name)));
        let fault = |name: &String| Fault::NotIndexed {
            path: self.backend.path(&index_key(id)),
            release: name.clone(),
            module: expected.module.clone(),
        };
        missing.map(fault).collect()
    }

    /// Removes the releases that are gone and the builds that have neither a release nor a cache, and
    /// adds the releases that are missing. Returns the errors of the files that could not be changed.
    ///
    /// A conversion may be about to record its release. So nothing is removed from a file that was
    /// written after `cutoff`, or that has an `announced` build.
    pub(crate) fn prune_index(
        &self,
        releases: &[ListedRelease],
        cached: &HashSet<Guid>,
        announced: &HashSet<Guid>,
        cutoff: SystemTime,
    ) -> Vec<Error> {
        let expected = entries_of_all(releases);
        let mut is_old: BTreeMap<BuildId, bool> = expected.keys().map(|&id| (id, false)).collect();
        match self.files_in(INDEX, indexed_id) {
            Ok(files) => is_old.extend(files.iter().map(|file| (file.key, file.modified < cutoff))),
            Err(error) => return vec![error],
        }
        let guid = |build: &IndexedBuild| build.module.debug_id.guid;
        let prune = |&(id, is_old): &(BuildId, bool)| {
            self.change_index(id, |builds| {
                let expected = expected.get(&id).map_or(&[][..], Vec::as_slice);
                if is_old && !builds.iter().any(|build| announced.contains(&guid(build))) {
                    builds.iter_mut().for_each(|build| remove_other_releases(build, expected));
                    builds.retain(|build| {
                        !build.releases.is_empty() || cached.contains(&guid(build))
                    });
                }
                entry::add_all(builds, expected);
            })
        };
        self.map(&Vec::from_iter(is_old), prune).into_iter().filter_map(Result::err).collect()
    }
}

fn remove_other_releases(build: &mut IndexedBuild, expected: &[IndexedBuild]) {
    let expected = expected.iter().find(|expected| expected.module == build.module);
    let releases = expected.into_iter().flat_map(|expected| &expected.releases);
    let names: HashSet<&str> = releases.map(|release| release.name.as_str()).collect();
    build.releases.retain(|release| names.contains(release.name.as_str()));
}
