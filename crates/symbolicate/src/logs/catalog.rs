//! The builds that a logged frame may be taken from: those of releases, and the sources'.
//!
//! Never the store's at large. A trace has no id, and the store holds every build there was.

use std::collections::{HashMap, HashSet};
use std::ops::Index;

use ilsym_files::internal::module_key;
use ilsym_files::{FoundAssembly, Inventory, Origin, TRIMMING_HINT, printable};
use ilsym_pdb::{DebugId, Guid};
use ilsym_store::ListedRelease;

use super::refusal::{Refusal, Unresolved};
use crate::{DebugImage, Release, ReleaseModule};

/// The releases that a log may be from.
pub(crate) enum Releases {
    None,
    One(Release),
    Any(Vec<ListedRelease>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct BuildIndex(pub(super) usize);

/// One build of one module.
#[derive(Debug)]
pub(super) struct Build {
    /// `None` for an assembly that was built without symbols.
    pub(super) image: Option<DebugImage>,
    /// Known only if there is an assembly.
    pub(super) mvid: Option<Guid>,
    pub(super) timestamp: Option<u32>,
    /// Whether its PDB is known to be at hand.
    pub(super) has_pdb: bool,
    pub(super) place: String,
    /// The assembly, if it is at hand.
    pub(super) assembly: Option<Origin>,
    /// The PDB of another build that its release came with.
    pub(super) stale_pdb: Option<DebugId>,
    /// Among [`Releases::Any`], the indexes of those that have it.
    pub(super) releases: Vec<usize>,
}

impl Build {
    fn id(&self) -> Option<DebugId> {
        self.image.as_ref().map(DebugImage::id)
    }

    fn of_assembly(assembly: &FoundAssembly, known_id: Option<DebugId>) -> Self {
        let mut image =
            known_id.or(assembly.pdb.as_ref().map(|pdb| pdb.debug_id)).map(DebugImage::new);
        if let Some(pdb) = &assembly.pdb {
            image = image.map(|image| DebugImage {
                checksum: pdb.checksum.clone(),
                ..image.with_debug_file(&pdb.file_name)
            });
        }
        Self {
            image,
            mvid: Some(assembly.mvid),
            timestamp: assembly.timestamp,
            has_pdb: known_id.is_some(),
            place: assembly.origin.to_string(),
            assembly: Some(assembly.origin.clone()),
            stale_pdb: None,
            releases: Vec::new(),
        }
    }

    fn of_release(release: &Release, module: &ReleaseModule) -> Self {
        let note = release.note(module).cloned().unwrap_or_default();
        let file_name = format!("{}.pdb", module_key(&module.name));
        let mut image = DebugImage::new(module.debug_id).with_debug_file(&file_name);
        image.checksum = note.checksum;
        Self {
            image: Some(image),
            mvid: module.mvid,
            timestamp: module.timestamp,
            has_pdb: true,
            place: format!("{} of the release", printable(&module.name)),
            assembly: None,
            stale_pdb: note.stale_pdb,
            releases: Vec::new(),
        }
    }

    fn of_file(origin: &Origin, id: DebugId) -> Self {
        let image = Some(DebugImage::new(id).with_debug_file(&origin.file_name()));
        Self {
            image,
            mvid: None,
            timestamp: None,
            has_pdb: true,
            place: origin.to_string(),
            assembly: None,
            stale_pdb: None,
            releases: Vec::new(),
        }
    }

    /// Whether both are the same build. An iOS assembly has lost its stamp.
    fn is_same_as(&self, other: &Self) -> bool {
        let (Some(a), Some(b)) = (&self.image, &other.image) else {
            return self.image.is_none() && other.image.is_none();
        };
        // A PDB with an age and the GUID of a Portable PDB was converted from that.
        let stands_for = |build: &Self, id: DebugId, other: DebugId| {
            id.admits(other) && (!build.has_pdb || id.has_age())
        };
        a.id == b.id || stands_for(self, a.id, b.id) || stands_for(other, b.id, a.id)
    }
}

#[derive(Debug, Default)]
pub(super) struct Catalog {
    builds: Vec<Build>,
    /// The name of each build's module.
    names: Vec<String>,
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
                    catalog.add(&module.name, Build::of_release(release, module));
                }
            }
            Releases::Any(releases) => catalog.add_releases(releases),
        }
        // What the release says of a name is final.
        let released = catalog.by_name.clone();
        for inventory in inventories {
            catalog.add_inventory(inventory);
        }
        catalog.by_name.extend(released);
        catalog
    }

    /// Adds each distinct build once, however many releases have it.
    fn add_releases(&mut self, releases: &[ListedRelease]) {
        let modules = releases.iter().flat_map(|listed| &listed.release.modules);
        let names: HashSet<&str> = modules.map(|module| module.name.as_str()).collect();
        let mut known: HashMap<&ReleaseModule, BuildIndex> = HashMap::new();
        for (index, ListedRelease { release, .. }) in releases.iter().enumerate() {
            // A build that came without its PDB may be the one that ran, and must have its say.
            let without_pdb =
                release.modules_without_pdb().filter(|it| names.contains(it.name.as_str()));
            for module in release.modules.iter().chain(without_pdb) {
                let add = || self.add(&module.name, Build::of_release(release, module));
                let build = *known.entry(module).or_insert_with(add);
                self.builds[build.0].releases.push(index);
            }
        }
    }

    fn add_inventory(&mut self, inventory: &Inventory) {
        for module in &inventory.modules {
            for assembly in &module.assemblies {
                self.add(
                    &assembly.module_name,
                    Build::of_assembly(assembly, Some(module.debug_id)),
                );
            }
            for origin in module.origins().iter().filter(|_| module.assemblies.is_empty()) {
                self.add(&origin.file_name(), Build::of_file(origin, module.debug_id));
            }
        }
        for cache in &inventory.caches {
            match &cache.assembly {
                Some(assembly) => {
                    let build = Build::of_assembly(assembly, Some(cache.debug_id));
                    self.add(&assembly.module_name, Build { assembly: None, ..build });
                }
                None => {
                    self.add(
                        &cache.origin.file_name(),
                        Build::of_file(&cache.origin, cache.debug_id),
                    );
                }
            }
        }
        for orphan in &inventory.orphans {
            self.add(&orphan.module_name, Build::of_assembly(orphan, None));
        }
    }

    fn add(&mut self, name: &str, build: Build) -> BuildIndex {
        let index = BuildIndex(self.builds.len());
        self.by_name.entry(module_key(name)).or_default().push(index);
        if let Some(mvid) = build.mvid.filter(|_| build.image.is_some()) {
            self.by_mvid.entry(mvid).or_default().push(index);
        }
        self.builds.push(build);
        self.names.push(name.to_owned());
        index
    }

    pub(super) fn builds(&self) -> impl Iterator<Item = (BuildIndex, &Build)> {
        (0..).map(BuildIndex).zip(&self.builds)
    }

    pub(super) fn with_mvid(&self, mvid: Guid) -> &[BuildIndex] {
        self.by_mvid.get(&mvid).map_or(&[], Vec::as_slice)
    }

    pub(super) fn namesakes(&self, name: &str) -> &[BuildIndex] {
        self.by_name.get(&module_key(name)).map_or(&[], Vec::as_slice)
    }

    /// Whether it is the one build of its module. A release overrules the sources' builds.
    pub(super) fn is_the_build(&self, index: BuildIndex) -> Result<bool, Refusal> {
        let chosen = self.named(&self.names[index.0], None)?;
        Ok(chosen.is_some_and(|chosen| self[chosen].is_same_as(&self[index])))
    }

    /// The one build of this name, if there is any. A report's time stamp rules out the others.
    pub(super) fn named(
        &self,
        name: &str,
        timestamp: Option<u32>,
    ) -> Result<Option<BuildIndex>, Refusal> {
        let Some(namesakes) = self.by_name.get(&module_key(name)) else {
            return Ok(None);
        };
        let build = |index: &BuildIndex| &self[*index];
        let mut fitting: Vec<BuildIndex> = namesakes
            .iter()
            .copied()
            .filter(|index| timestamp.zip(build(index).timestamp).is_none_or(|(a, b)| a == b))
            .collect();
        // A reference assembly names no PDB either, and is no rival to the real one.
        if fitting.iter().map(build).any(|build| build.mvid.is_some() && build.image.is_some()) {
            fitting.retain(|index| build(index).image.is_some());
        }
        fitting.sort_by_key(|index| {
            (build(index).id().map(|id| id.guid), build(index).mvid.is_none())
        });
        fitting.dedup_by(|a, b| build(a).is_same_as(build(b)));
        match fitting.iter().map(build).collect::<Vec<_>>()[..] {
            [] => Err(Unresolved::OtherBuild.because(
                "these symbols are from another build: the assembly's time stamp is not the \
                 report's",
            )),
            [_] => Ok(Some(fitting[0])),
            [assembly, pdb] | [pdb, assembly] if !assembly.has_pdb && pdb.mvid.is_none() => {
                Err(Unresolved::OtherBuild.because(format_args!(
                    "these symbols are from another build: {} does not belong to {}; \
                     {TRIMMING_HINT}",
                    pdb.place, assembly.place
                )))
            }
            ref several => Err(ambiguous(several)),
        }
    }
}

fn ambiguous(builds: &[&Build]) -> Refusal {
    let describe = |build: &&Build| {
        format!("{} ({})", build.place, build.id().map_or("no PDB".to_owned(), |id| id.to_string()))
    };
    Unresolved::AmbiguousBuild.because(format_args!(
        "several builds fit, so give only the one that ran: {}",
        some_of(builds.iter().map(describe))
    ))
}

/// Lists candidates, but not hundreds of them.
pub(super) fn some_of(candidates: impl ExactSizeIterator<Item = String>) -> String {
    const LISTED: usize = 8;
    let more = candidates
        .len()
        .checked_sub(LISTED)
        .filter(|&more| more > 0)
        .map(|more| format!("and {more} more"));
    candidates.take(LISTED).chain(more).collect::<Vec<_>>().join(", ")
}
