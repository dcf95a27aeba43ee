//! Scanning folders, packages and bundles, and pairing their assemblies and PDBs by debug id.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use ilsym_pdb::{DebugId, Guid, Limits};

use crate::atomic::folder_of;
use crate::headers::{HeaderReader, PdbIdentity, pdbs_among};
use crate::scan::{self, Finding, FoundCache};
use crate::{Error, FoundAssembly, Module, Origin, Reader, parallel, walk};

/// How to look for symbols.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ScanOptions {
    /// The bounds on memory and work.
    pub limits: Limits,
    /// How many threads to use; by default, one for each core.
    pub threads: Option<NonZeroUsize>,
    /// Whether to skip subfolders, packages and caches.
    pub is_shallow: bool,
}

/// The result of a scan. It keeps ids and locations but no content, so it is small.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Inventory {
    /// The PDBs, each with the assemblies that refer to it, sorted by debug id.
    pub modules: Vec<Module>,
    /// The caches.
    pub caches: Vec<FoundCache>,
    /// The assemblies whose PDB was not found.
    pub orphans: Vec<FoundAssembly>,
    /// Files that cannot be converted but do not count as failures, such as native PDBs, damaged
    /// Windows PDBs, and assemblies whose PDB is missing.
    pub skipped: Vec<Error>,
    /// Files that are corrupt or unreadable.
    pub failed: Vec<Error>,
    source_bundles: BTreeMap<DebugId, Origin>,
}

impl Inventory {
    /// Searches files and folders, and the archives among them. After each file, `progress` is
    /// called with the total number of files.
    ///
    /// If a path is an assembly, its PDB is also looked for in the same folder.
    pub fn scan(
        paths: &[impl AsRef<Path>],
        options: &ScanOptions,
        progress: impl Fn(usize) + Sync,
    ) -> Self {
        Self::pair(find(paths, options, progress))
    }

    /// Like [`Self::scan`], but also takes the PDBs in `places` that a found assembly refers to.
    pub(crate) fn scan_with_pdbs_from(
        paths: &[impl AsRef<Path>],
        places: &[PathBuf],
        options: &ScanOptions,
    ) -> Self {
        let mut findings = find(paths, options, |_| ());
        let is_pdb =
            |path: &PathBuf| path.extension().is_some_and(|e| e.eq_ignore_ascii_case("pdb"));
        // A place that does not exist is no failure, since it was only a guess.
        let files = walk::files(places, false, &mut Vec::new()).into_iter().map(|file| file.path);
        let files: BTreeSet<PathBuf> = files.filter(is_pdb).collect();
        for (path, pdb) in pdbs_among(files.into_iter().collect(), &options.limits) {
            let origin = Origin::from(path);
            let refers_to_pdb = |item: &Finding| matches!(item, Finding::Assembly(found, None) if found.matches(pdb));
            let is_same_file =
                |item: &Finding| matches!(item, Finding::Pdb(known, _) if *known == origin);
            if findings.iter().any(refers_to_pdb) && !findings.iter().any(is_same_file) {
                findings.push(Finding::Pdb(origin, pdb));
            }
        }
        Self::pair(findings)
    }

    /// Scans one file that is in memory. `name` is used only to label the results.
    pub fn scan_bytes(name: &str, bytes: &[u8], limits: &Limits) -> Self {
        Self::pair(scan::bytes(&Origin::from(name), bytes, limits))
    }

    fn pair(findings: Vec<Finding>) -> Self {
        let mut inventory = Self::default();
        let mut modules: BTreeMap<DebugId, Module> = BTreeMap::new();
        let mut pdbs_by_name: HashMap<String, Origin> = HashMap::new();
        let mut assemblies = Vec::new();
        for finding in findings {
            match finding {
                Finding::Pdb(origin, pdb) => {
                    let name = origin.file_name().to_lowercase();
                    pdbs_by_name.entry(name).or_insert_with(|| origin.clone());
                    modules.entry(pdb.id).or_insert_with(|| Module::new(pdb)).pdbs.push(origin);
                }
                Finding::Assembly(assembly, Some(id)) => {
                    let module =
                        modules.entry(id).or_insert_with(|| Module::new(PdbIdentity::portable(id)));
                    module.pdbs.push(assembly.origin.clone());
                    module.assemblies.push(assembly);
                }
                Finding::Assembly(assembly, None) => assemblies.push(assembly),
                Finding::Cache(cache) => inventory.caches.push(cache),
                Finding::SourceBundle(origin, id) => {
                    inventory.source_bundles.entry(id).or_insert(origin);
                }
                Finding::Skipped(error) => inventory.skipped.push(error),
                Finding::Failed(error) => inventory.failed.push(error),
            }
        }
        for mut assembly in assemblies {
            let guid = assembly.pdb.as_ref().map_or(Guid::NIL, |pdb| pdb.debug_id.guid);
            let candidates = modules.range(ids_with(guid)).map(|(_, module)| module.identity());
            let pdb = assembly.choose_pdb(candidates);
            if let Some(module) = pdb.and_then(|pdb| modules.get_mut(&pdb.id)) {
                if module.identity().is_windows {
                    assembly.refer_to_windows_pdb();
                }
                module.assemblies.push(assembly);
                continue;
            }
            let pdb_name = assembly.pdb.as_ref().map(|pdb| pdb.file_name.to_lowercase());
            let same_name = pdb_name.and_then(|name| pdbs_by_name.get(&name));
            if assembly.exemption.is_none() || same_name.is_some() {
                let cause = assembly.why_no_pdb(same_name);
                inventory.skipped.push(Error::new(assembly.origin.clone(), cause));
            }
            inventory.orphans.push(assembly);
        }
        inventory.modules = modules.into_values().collect();
        inventory
    }

    /// Every file that appears anywhere in the inventory.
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
        // The largest modules go first, so that no thread is left with a long job at the end.
        let mut order: Vec<usize> = (0..self.modules.len()).collect();
        order.sort_by_cached_key(|&index| self.modules[index].work_order());
        let new_reader = || Reader::new(&options.limits);
        let results = parallel::map(&order, options.threads, new_reader, |reader, &index| {
            work(reader, &self.modules[index])
        });
        let by_index: BTreeMap<usize, R> = order.into_iter().zip(results).collect();
        by_index.into_values().collect()
    }
}

fn find(
    paths: &[impl AsRef<Path>],
    options: &ScanOptions,
    progress: impl Fn(usize) + Sync,
) -> Vec<Finding> {
    let mut failed = Vec::new();
    let inputs = walk::files(paths, options.is_shallow, &mut failed);
    let scan = |headers: &mut HeaderReader, input: &walk::InputFile| {
        let findings = scan::file(input, options.is_shallow, headers, &options.limits);
        progress(inputs.len());
        findings
    };
    let per_file = parallel::map(&inputs, options.threads, HeaderReader::default, scan);
    let mut findings: Vec<Finding> = per_file.into_iter().flatten().collect();
    add_sibling_pdbs(&inputs, &mut findings, &options.limits);
    findings.extend(failed.into_iter().map(Finding::Failed));
    findings
}

fn ids_with(guid: Guid) -> std::ops::RangeInclusive<DebugId> {
    DebugId { guid, stamp: 0 }..=DebugId { guid, stamp: u32::MAX }
}

/// For each assembly that the user named and whose PDB the scan missed, looks in its folder.
fn add_sibling_pdbs(inputs: &[walk::InputFile], findings: &mut Vec<Finding>, limits: &Limits) {
    let named: BTreeSet<&Path> =
        inputs.iter().filter(|input| input.is_named).map(|input| input.path.as_path()).collect();
    let pdb_id = |item: &Finding| if let Finding::Pdb(_, pdb) = item { Some(pdb.id) } else { None };
    let known: BTreeSet<DebugId> = findings.iter().filter_map(pdb_id).collect();
    let mut pdbs_by_folder: HashMap<&Path, Vec<(PathBuf, PdbIdentity)>> = HashMap::new();
    let mut siblings = BTreeSet::new();
    for finding in findings.iter() {
        let Finding::Assembly(assembly, None) = finding else { continue };
        let FoundAssembly { pdb: Some(wanted), origin, .. } = assembly else { continue };
        let path = origin.path();
        if origin.depth() == 0 && named.contains(path) && !known.contains(&wanted.debug_id) {
            let pdbs = pdbs_by_folder
                .entry(folder_of(path))
                .or_insert_with(|| pdbs_among(walk::siblings(path), limits).collect());
            let matching = pdbs.iter().filter(|&&(_, pdb)| assembly.matches(pdb));
            siblings.extend(matching.min_by_key(|(_, pdb)| pdb.id != wanted.debug_id).cloned());
        }
    }
    findings.extend(siblings.into_iter().map(|(path, pdb)| Finding::Pdb(path.into(), pdb)));
}

/// The source bundle of a build, if one was found.
pub fn source_bundle_in(inventory: &Inventory, id: DebugId) -> Option<&Origin> {
    inventory.source_bundles.get(&id)
}
