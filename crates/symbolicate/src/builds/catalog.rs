//! An index of the builds of some releases, or of those in the sources on disk.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;
use ilsym_files::Inventory;
use ilsym_pdb::Guid;
use ilsym_store::ReleaseModule;
use ilsym_store::internal::{CompactRelease, RecordedBuild};
use ilsym_trace::MethodRef;
use parking_lot::Mutex;

use super::build::{Build, ReleaseIndex};
use super::loader::Loader;
use super::type_index::TypeIndex;

#[derive(Default)]
pub(crate) struct Catalog {
    releases: Vec<CatalogRelease>,
    builds: Vec<Arc<Build>>,
    /// A build with a build id is listed under its name with the id, and without.
    by_key: HashMap<String, Vec<Arc<Build>>>,
    by_mvid: HashMap<Guid, Vec<Arc<Build>>>,
    pub(super) has_build_ids: bool,
    /// Only frames that name no module need this.
    types: Mutex<Option<Arc<TypeIndex>>>,
}

pub(super) struct CatalogRelease {
    /// Its own name, and those of the releases with the same fingerprint that it stands for.
    pub(super) names: Vec<String>,
    /// The GUIDs of the builds that lay together.
    pub(super) folders: Vec<BTreeSet<Guid>>,
}

impl Catalog {
    /// Each distinct build is listed once, however many of the releases have it.
    pub(super) fn of_releases<'r>(
        releases: impl Iterator<Item = (Vec<String>, &'r CompactRelease)>,
    ) -> Self {
        let mut listed = Vec::new();
        let mut builds: Vec<Build> = Vec::new();
        let mut positions: HashMap<(&str, Option<&ReleaseModule>), usize> = HashMap::default();
        for (names, release) in releases {
            let mut add = |name: &'r str, recorded: Option<&'r RecordedBuild>| {
                let module = recorded.map(|recorded| &recorded.module);
                let position = *positions.entry((name, module)).or_insert(builds.len());
                let has_pdb = recorded.is_some_and(|recorded| recorded.has_pdb);
                if position == builds.len() {
                    let build = match recorded {
                        Some(recorded) => Build::recorded(&recorded.module, recorded.note.as_ref()),
                        None => Build::without_symbols(name),
                    };
                    builds.push(Build { has_pdb, ..build });
                }
                builds[position].has_pdb |= has_pdb;
                builds[position].releases.push(ReleaseIndex(listed.len()));
            };
            release.builds.iter().for_each(|build| add(&build.module.name, Some(build)));
            release.without_symbols.iter().for_each(|name| add(name, None));
            listed
                .push(CatalogRelease { names, folders: release.folders.iter().cloned().collect() });
        }
        let mut catalog = Self { releases: listed, ..Self::default() };
        builds.into_iter().for_each(|build| catalog.add(build));
        catalog
    }

    pub(super) fn add_inventory(&mut self, inventory: &Inventory) {
        for module in &inventory.modules {
            for assembly in &module.assemblies {
                self.add(Build::of_assembly(assembly, Some(module.debug_id)));
            }
            for origin in module.origins().iter().filter(|_| module.assemblies.is_empty()) {
                self.add(Build::of_pdb(origin, module.debug_id));
            }
        }
        for cache in &inventory.caches {
            let build = match &cache.assembly {
                Some(names) => Build::of_assembly(names, Some(cache.debug_id)),
                None => Build::of_pdb(&cache.origin, cache.debug_id),
            };
            // Caches that share a folder were not necessarily shipped together.
            self.add(Build { assembly: None, folder: None, ..build });
        }
        for orphan in &inventory.orphans {
            self.add(Build::of_assembly(orphan, None));
        }
    }

    fn add(&mut self, build: Build) {
        let build = Arc::new(build);
        self.has_build_ids |= build.has_build_id();
        for key in BTreeSet::from([&build.key, &build.key_without_id]) {
            self.by_key.entry(key.clone()).or_default().push(build.clone());
        }
        if let Some(mvid) = build.mvid.filter(|_| build.image.is_some()) {
            self.by_mvid.entry(mvid).or_default().push(build.clone());
        }
        self.builds.push(build);
    }

    pub(super) fn release(&self, index: ReleaseIndex) -> &CatalogRelease {
        &self.releases[index.0]
    }

    pub(super) fn releases(&self) -> &[CatalogRelease] {
        &self.releases
    }

    pub(super) fn has_assemblies(&self) -> bool {
        !self.by_mvid.is_empty()
    }

    pub(super) fn builds_with_ids(&self) -> impl Iterator<Item = &Arc<Build>> {
        self.builds.iter().filter(|build| build.has_build_id())
    }

    pub(super) fn with_mvid(&self, mvid: Guid) -> &[Arc<Build>] {
        self.by_mvid.get(&mvid).map_or(&[], Vec::as_slice)
    }

    pub(super) fn with_key(&self, key: &str) -> &[Arc<Build>] {
        self.by_key.get(key).map_or(&[], Vec::as_slice)
    }

    /// For each module that has the frame's type, its builds that have a method of the frame's name
    /// and parameters. A build's symbols are loaded only when its iterator reaches it.
    pub(super) fn with_method<'c>(
        &'c self,
        site: &'c MethodRef,
        loader: &'c Loader<'_>,
    ) -> impl Iterator<Item = impl Iterator<Item = &'c Arc<Build>>> {
        let has_method = move |build: &&Arc<Build>| {
            loader.methods_named(build, site).is_ok_and(|methods| !methods.is_empty())
        };
        let modules = self.types(loader).modules_of(site, loader).into_iter();
        modules.map(move |module| {
            let builds = self.with_key(&module).iter();
            builds
                .filter(move |build| build.has_types() && build.key_without_id == module)
                .filter(has_method)
        })
    }

    /// The lock is held while the index is made, so that requests which all need it make it once.
    fn types(&self, loader: &Loader<'_>) -> Arc<TypeIndex> {
        let mut known = self.types.lock();
        let index = known.clone().unwrap_or_else(|| Arc::new(TypeIndex::of(&self.builds, loader)));
        if !loader.allowance.has_ended() {
            *known = Some(index.clone());
        }
        index
    }
}
