//! An index of the builds that a logged frame may be from: those of releases, and those in the
//! sources on disk.
//!
//! The other caches of the store are left out. It holds every build there ever was, and a logged
//! frame has no debug id to choose among them.

use std::cell::OnceCell;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::ops::Index;
use std::sync::Arc;

use ilsym_cache::internal::type_runs;
use ilsym_files::internal::{map_top_level_types, module_key};
use ilsym_files::{Inventory, Origin};
use ilsym_pdb::Guid;
use ilsym_sentry::ImageStatus;
use ilsym_store::internal::{Contents, modules_without_pdb};
use ilsym_store::{ListedRelease, Release, ReleaseModule};
use ilsym_trace::{MethodRef, NameMatch, TypeKey};

use super::build::Build;
use super::method::Method;
use super::name_index::{ByType, NameIndex};
use crate::frame_error::FrameError;
use crate::supply::{Supply, Symbols, Urgency};

/// The releases that a log may be from.
pub(crate) enum Releases {
    None,
    One(Release),
    Any(Vec<ListedRelease>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct BuildIndex(usize);

pub(crate) struct Catalog<'s> {
    pub(crate) supply: &'s Supply,
    /// What the symbols of each build should have.
    wants: Contents,
    /// All the releases if any is allowed, and otherwise none.
    pub(super) all_releases: &'s [ListedRelease],
    changes_seen: u64,
    builds: Vec<Build>,
    by_name: HashMap<String, Vec<BuildIndex>>,
    by_mvid: HashMap<Guid, Vec<BuildIndex>>,
    /// Only frames that name no module need this.
    by_type: OnceCell<ByType<BuildIndex>>,
}

impl Index<BuildIndex> for Catalog<'_> {
    type Output = Build;

    fn index(&self, index: BuildIndex) -> &Build {
        &self.builds[index.0]
    }
}

impl<'s> Catalog<'s> {
    /// This scans every source on disk.
    pub(crate) fn new(supply: &'s Supply, releases: &'s Releases, wants: Contents) -> Self {
        let changes_seen = supply.notice_changes(Urgency::High);
        let (all_releases, builds, by_name, by_mvid, by_type) = Default::default();
        let mut catalog =
            Self { supply, wants, all_releases, changes_seen, builds, by_name, by_mvid, by_type };
        match releases {
            Releases::None => {}
            Releases::One(release) => {
                for module in &release.modules {
                    catalog.add(Build::of_release(release, module));
                }
            }
            Releases::Any(releases) => catalog.add_releases(releases),
        }
        // A release is stronger evidence than a folder, so its modules hide those of the same name.
        let released = catalog.by_name.clone();
        supply.suppliers.scans().iter().for_each(|scan| catalog.add_inventory(&scan.inventory));
        catalog.by_name.extend(released);
        catalog
    }

    /// Whether a folder has changed, so that its modules may now be other builds.
    pub(crate) fn is_outdated(&self) -> bool {
        self.supply.notice_changes(Urgency::High) != self.changes_seen
    }

    /// Adds each distinct build once, however many releases have it.
    fn add_releases(&mut self, releases: &'s [ListedRelease]) {
        self.all_releases = releases;
        let modules = releases.iter().flat_map(|listed| &listed.release.modules);
        let names: HashSet<&str> = modules.map(|module| module.name.as_str()).collect();
        let mut known: HashMap<&ReleaseModule, BuildIndex> = HashMap::new();
        for (index, ListedRelease { release, .. }) in releases.iter().enumerate() {
            // A build that came without its PDB may be the one that ran, so it is a candidate too.
            let without_pdb =
                modules_without_pdb(release).filter(|module| names.contains(module.name.as_str()));
            for module in release.modules.iter().chain(without_pdb) {
                let add = || self.add(Build::of_release(release, module));
                let build = *known.entry(module).or_insert_with(add);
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

    pub(super) fn with_mvid(&self, mvid: Guid) -> &[BuildIndex] {
        self.by_mvid.get(&mvid).map_or(&[], Vec::as_slice)
    }

    pub(super) fn with_name(&self, module: &str) -> &[BuildIndex] {
        self.by_name.get(&module_key(module)).map_or(&[], Vec::as_slice)
    }

    /// The builds that define the type of a frame's method.
    pub(super) fn with_type(&self, site: &MethodRef) -> Vec<BuildIndex> {
        let index = self.by_type.get_or_init(|| self.index_types());
        let builds = site.printed.iter().flat_map(|name| index.candidates(name));
        BTreeSet::from_iter(builds.copied()).into_iter().collect()
    }

    /// Types are read from the assemblies where possible, which costs far less than converting PDBs.
    fn index_types(&self) -> ByType<BuildIndex> {
        let builds: BTreeSet<BuildIndex> = self.by_mvid.values().flatten().copied().collect();
        let files: Vec<&Origin> = builds.iter().flat_map(|&build| &self[build].assembly).collect();
        let limits = &self.supply.config().limits;
        let mut from_files = map_top_level_types(&files, limits, TypeKey::of).into_iter();
        let from_cache = |build: &Build| {
            let runs = type_runs(&self.symbols(build).ok()?.cache().names()?);
            Some(runs.into_iter().map(|(name, _)| TypeKey::of("", name)).collect())
        };
        let mut entries = Vec::new();
        for build in builds {
            let keys = self[build].assembly.as_ref().and_then(|_| from_files.next()?);
            let keys = keys.or_else(|| from_cache(&self[build])).unwrap_or_default();
            entries.extend(keys.into_iter().map(|key| (key, build)));
        }
        ByType::new(entries)
    }

    pub(super) fn symbols<'b>(&self, build: &'b Build) -> Result<&'b Arc<Symbols>, FrameError> {
        if let Some(symbols) = build.symbols.get() {
            return Ok(symbols);
        }
        let module = build.description.clone();
        let Some(image) = &build.image else {
            return Err(FrameError::BuiltWithoutPdb(module));
        };
        match (self.supply.symbols(image, self.wants, None), build.stale_pdb) {
            (Ok(symbols), _) => Ok(build.symbols.get_or_init(|| symbols)),
            (Err(why), Some(stale)) if why.image_status() == ImageStatus::Missing => {
                Err(FrameError::StalePdb { module, stale, own: image.id })
            }
            (Err(why), _) => Err(why.into()),
        }
    }

    /// The methods of one build that have a frame's name and parameters.
    pub(super) fn methods_named(
        &self,
        build: &Build,
        site: &MethodRef,
    ) -> Result<Vec<(NameMatch, Method)>, FrameError> {
        let symbols = self.symbols(build)?;
        let names = symbols.cache().names().ok_or(FrameError::NoNames)?;
        let index = build.name_index.get_or_init(|| NameIndex::new(&names));
        let rows = site.printed.iter().flat_map(|name| index.matching(name, site.form, &names));
        Ok(rows.map(|(quality, row)| (quality, Method::new(symbols.clone(), row, true))).collect())
    }
}
