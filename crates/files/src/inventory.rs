//! Everything that some folders, packages and bundles hold, paired by id.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::num::NonZeroUsize;
use std::path::Path;

use ilsym_pdb::{DebugId, Guid, Limits};

use crate::headers::{Headers, PdbIdentity};
use crate::scan::{self, Found};
use crate::{Error, FoundAssembly, Module, Origin, Reader, parallel, walk};

/// How to look for symbols.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ScanOptions {
    /// The bounds on memory and work.
    pub limits: Limits,
    /// How many threads to use; by default, one for each core.
    pub threads: Option<NonZeroUsize>,
    /// Leave out the folders below those given, and packages and caches.
    pub is_shallow: bool,
}

/// The result of a scan. It keeps ids and places, not content, so it is small.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Inventory {
    /// The PDBs, each with the assemblies that name it, sorted by id.
    pub modules: Vec<Module>,
    /// The caches.
    pub caches: Vec<FoundCache>,
    /// The assemblies whose PDB was not found.
    pub orphans: Vec<FoundAssembly>,
    /// Sound files that cannot be converted: orphans that need a PDB, native PDBs and the like. A
    /// damaged Windows PDB is among them too.
    pub skipped: Vec<Error>,
    /// Files that are corrupt or unreadable.
    pub failed: Vec<Error>,
    source_bundles: BTreeMap<DebugId, Origin>,
}

/// A cache that was found.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct FoundCache {
    /// Where it is.
    pub origin: Origin,
    /// The id of its PDB.
    pub debug_id: DebugId,
    /// The identity of its assembly, if it has names.
    pub assembly: Option<FoundAssembly>,
}

impl Inventory {
    /// Searches files and folders, and the archives among them. `progress` is told how many
    /// files there are each time that one is done.
    ///
    /// An assembly that is given by name brings in the PDB beside it.
    pub fn scan(
        paths: &[impl AsRef<Path>],
        options: &ScanOptions,
        progress: impl Fn(usize) + Sync,
    ) -> Self {
        let mut failed = Vec::new();
        let inputs = walk::files(paths, options.is_shallow, &mut failed);
        let scan = |headers: &mut Headers, input: &walk::Input| {
            let found = scan::file(input, options.is_shallow, headers, &options.limits);
            progress(inputs.len());
            found
        };
        let mut found: Vec<Found> = parallel::map(&inputs, options.threads, Headers::default, scan)
            .into_iter()
            .flatten()
            .collect();
        let named: BTreeSet<&Path> = inputs
            .iter()
            .filter(|input| input.is_named)
            .map(|input| input.path.as_path())
            .collect();
        add_pdbs_beside(&named, &mut found, &options.limits);
        found.extend(failed.into_iter().map(Found::Failed));
        Self::pair(found)
    }

    /// Lists what one file in memory holds. `name` only labels the results.
    pub fn scan_bytes(name: &str, bytes: &[u8], limits: &Limits) -> Self {
        Self::pair(scan::bytes(&Origin::from(name), bytes, limits))
    }

    fn pair(found: Vec<Found>) -> Self {
        let mut inventory = Self::default();
        let mut modules: BTreeMap<DebugId, Module> = BTreeMap::new();
        let mut by_name: HashMap<String, Origin> = HashMap::new();
        let mut assemblies = Vec::new();
        for found in found {
            match found {
                Found::Pdb(origin, pdb) => {
                    by_name
                        .entry(origin.file_name().to_lowercase())
                        .or_insert_with(|| origin.clone());
                    modules.entry(pdb.id).or_insert_with(|| Module::new(pdb)).pdbs.push(origin);
                }
                Found::Assembly(assembly, Some(id)) => {
                    let module =
                        modules.entry(id).or_insert_with(|| Module::new(PdbIdentity::portable(id)));
                    module.pdbs.push(assembly.origin.clone());
                    module.assemblies.push(assembly);
                }
                Found::Assembly(assembly, None) => assemblies.push(assembly),
                Found::Cache(origin, debug_id, assembly) => {
                    inventory.caches.push(FoundCache { origin, debug_id, assembly })
                }
                Found::SourceBundle(origin, id) => {
                    inventory.source_bundles.entry(id).or_insert(origin);
                }
                Found::Skipped(error) => inventory.skipped.push(error),
                Found::Failed(error) => inventory.failed.push(error),
            }
        }
        for mut assembly in assemblies {
            let guid = assembly.pdb.as_ref().map_or(Guid::NIL, |pdb| pdb.debug_id.guid);
            let own = assembly
                .own_among(modules.range(ids_with(guid)).map(|(_, module)| module.identity()));
            if let Some(module) = own.and_then(|own| modules.get_mut(&own.id)) {
                if module.identity().is_windows {
                    assembly.name_windows_pdb();
                }
                module.assemblies.push(assembly);
            } else {
                let namesake = assembly
                    .pdb
                    .as_ref()
                    .and_then(|pdb| by_name.get(&pdb.file_name.to_lowercase()));
                if assembly.exemption.is_none() || namesake.is_some() {
                    inventory
                        .skipped
                        .push(Error::new(assembly.origin.clone(), assembly.why_no_pdb(namesake)));
                }
                inventory.orphans.push(assembly);
            }
        }
        inventory.modules = modules.into_values().collect();
        inventory
    }

    /// Every file that the scan has something to say about.
    pub(crate) fn origins(&self) -> impl Iterator<Item = &Origin> {
        let pdbs = self.modules.iter().flat_map(Module::origins);
        let assemblies = self.modules.iter().flat_map(|module| &module.assemblies);
        let errors = self.skipped.iter().chain(&self.failed);
        pdbs.chain(assemblies.chain(&self.orphans).map(|assembly| &assembly.origin))
            .chain(self.caches.iter().map(|cache| &cache.origin))
            .chain(self.source_bundles.values())
            .chain(errors.map(|error| &error.origin))
    }

    /// The modules whose id has this GUID.
    pub fn modules_with(&self, guid: Guid) -> &[Module] {
        let start = self.modules.partition_point(|module| module.debug_id.guid < guid);
        let count = self.modules[start..].partition_point(|module| module.debug_id.guid == guid);
        &self.modules[start..start + count]
    }

    /// Runs `work` on every module, in parallel, and returns the results in the modules' order.
    pub fn map_modules<R: Send>(
        &self,
        options: &ScanOptions,
        work: impl Fn(&mut Reader, &Module) -> R + Sync,
    ) -> Vec<R> {
        // Largest first, so that no thread is left with a long job at the end.
        let mut order: Vec<usize> = (0..self.modules.len()).collect();
        order.sort_by_cached_key(|&index| self.modules[index].work_order());
        let results = parallel::map(
            &order,
            options.threads,
            || Reader::new(&options.limits),
            |reader, &index| work(reader, &self.modules[index]),
        );
        let by_index: BTreeMap<usize, R> = order.into_iter().zip(results).collect();
        by_index.into_values().collect()
    }
}

fn ids_with(guid: Guid) -> std::ops::RangeInclusive<DebugId> {
    DebugId { guid, stamp: 0 }..=DebugId { guid, stamp: u32::MAX }
}

fn add_pdbs_beside(named: &BTreeSet<&Path>, found: &mut Vec<Found>, limits: &Limits) {
    let pdb_id = |found: &Found| if let Found::Pdb(_, pdb) = found { Some(pdb.id) } else { None };
    let known: BTreeSet<DebugId> = found.iter().filter_map(pdb_id).collect();
    let mut folders: HashMap<&Path, Vec<(Origin, PdbIdentity)>> = HashMap::new();
    let mut beside = BTreeSet::new();
    for found in found.iter() {
        let Found::Assembly(assembly @ FoundAssembly { pdb: Some(pdb), origin, .. }, None) = found
        else {
            continue;
        };
        if origin.depth() == 0 && named.contains(origin.path()) && !known.contains(&pdb.debug_id) {
            let pdbs =
                folders.entry(crate::atomic::folder_of(origin.path())).or_insert_with(|| {
                    crate::build::pdbs_among(walk::siblings(origin.path()), limits)
                        .map(|(path, id)| (path.into(), id))
                        .collect()
                });
            let fitting = pdbs.iter().filter(|&&(_, candidate)| assembly.fits(candidate));
            beside
                .extend(fitting.min_by_key(|(_, candidate)| candidate.id != pdb.debug_id).cloned());
        }
    }
    found.extend(beside.into_iter().map(|(origin, id)| Found::Pdb(origin, id)));
}

/// The source bundle of a build, if one was found.
pub fn source_bundle_in(inventory: &Inventory, id: DebugId) -> Option<&Origin> {
    inventory.source_bundles.get(&id)
}
