//! An index of the builds of some releases, or of those in the sources on disk.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use foldhash::HashMap;
use ilsym_cache::internal::type_runs;
use ilsym_files::internal::map_top_level_types;
use ilsym_files::{Inventory, Origin};
use ilsym_pdb::Guid;
use ilsym_store::internal::{folders_in, modules_without_pdb, modules_without_symbols, note_on};
use ilsym_store::{Release, ReleaseModule};
use ilsym_trace::{MethodRef, TypeKey};

use super::build::{Build, Loader, ReleaseIndex};
use super::name_index::ByType;

#[derive(Default)]
pub(super) struct Catalog {
    releases: Vec<CatalogRelease>,
    builds: Vec<Rc<Build>>,
    /// A build with a build id is listed under its name with the id, and without.
    by_key: HashMap<String, Vec<Rc<Build>>>,
    by_mvid: HashMap<Guid, Vec<Rc<Build>>>,
    pub(super) has_build_ids: bool,
    /// Positions in `builds`. Only frames that name no module need this.
    by_type: OnceCell<ByType<usize>>,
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
        releases: impl Iterator<Item = (Vec<String>, &'r Release)>,
    ) -> Self {
        let mut listed = Vec::new();
        let mut builds: Vec<Build> = Vec::new();
        let mut positions: HashMap<(&str, Option<&ReleaseModule>), usize> = HashMap::default();
        for (names, release) in releases {
            let mut add = |name: &'r str, module: Option<&'r ReleaseModule>, has_pdb: bool| {
                let position = *positions.entry((name, module)).or_insert(builds.len());
                if position == builds.len() {
                    let recorded = |module| Build::recorded(module, note_on(release, module));
                    let build = module.map_or_else(|| Build::without_symbols(name), recorded);
                    builds.push(Build { has_pdb, ..build });
                }
                builds[position].has_pdb |= has_pdb;
                builds[position].releases.push(ReleaseIndex(listed.len()));
            };
            release.modules.iter().for_each(|module| add(&module.name, Some(module), true));
            modules_without_pdb(release).for_each(|module| add(&module.name, Some(module), false));
            modules_without_symbols(release).for_each(|name| add(name, None, false));
            listed.push(CatalogRelease { names, folders: folders_in(release).cloned().collect() });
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
        let build = Rc::new(build);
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

    pub(super) fn builds_with_ids(&self) -> impl Iterator<Item = &Rc<Build>> {
        self.builds.iter().filter(|build| build.has_build_id())
    }

    pub(super) fn with_mvid(&self, mvid: Guid) -> &[Rc<Build>] {
        self.by_mvid.get(&mvid).map_or(&[], Vec::as_slice)
    }

    pub(super) fn with_key(&self, key: &str) -> &[Rc<Build>] {
        self.by_key.get(key).map_or(&[], Vec::as_slice)
    }

    /// The builds that have a method of the frame's name and parameters.
    pub(super) fn with_method(&self, site: &MethodRef, loader: Loader<'_>) -> Vec<Rc<Build>> {
        let index = self.by_type.get_or_init(|| self.index_types(loader));
        let with_type =
            BTreeSet::from_iter(site.printed.iter().flat_map(|name| index.candidates(name)));
        let has_method = |build: &Rc<Build>| {
            loader.methods_named(build, site).is_ok_and(|methods| !methods.is_empty())
        };
        with_type.into_iter().map(|&at| self.builds[at].clone()).filter(has_method).collect()
    }

    /// Types are read from the assemblies where possible, which costs far less than converting PDBs.
    /// A release may have hundreds of builds without a PDB, so no server is asked for those.
    fn index_types(&self, loader: Loader<'_>) -> ByType<usize> {
        let has_types = |(_, build): &(usize, &Rc<Build>)| {
            build.mvid.is_some()
                && build.image.is_some()
                && (build.has_pdb || build.assembly.is_some())
        };
        let builds = self.builds.iter().enumerate().filter(has_types);
        let files: Vec<&Origin> = builds.clone().flat_map(|(_, build)| &build.assembly).collect();
        let limits = &loader.supply.config().limits;
        let mut from_files = map_top_level_types(&files, limits, TypeKey::of).into_iter();
        let from_cache = |build: &Build| {
            let runs = type_runs(loader.symbols(build).ok()?.names()?);
            Some(runs.into_iter().map(|(name, _)| TypeKey::of("", name)).collect())
        };
        let mut entries = Vec::new();
        for (position, build) in builds {
            let keys = build.assembly.as_ref().and_then(|_| from_files.next()?);
            let keys = keys.or_else(|| from_cache(build)).unwrap_or_default();
            entries.extend(keys.into_iter().map(|key| (key, position)));
        }
        ByType::new(entries)
    }
}
