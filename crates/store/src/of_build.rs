//! Making a release from what a scan found.

use std::collections::{BTreeMap, BTreeSet};

use ilsym_files::internal::{folder_key, module_key};
use ilsym_files::{Error, Exemption, FoundAssembly, Inventory, Module, Origin};
use ilsym_pdb::Guid;

use crate::Release;

impl Release {
    /// The release of a build, given the results of [`Store::ingest`](crate::Store::ingest) for its
    /// inventory.
    ///
    /// The assemblies say which builds were shipped, so a stale PDB is never recorded in the
    /// place of an assembly's own. A module whose cache could not be written is recorded like any
    /// other, so that [`Store::check`](crate::Store::check) reports the missing cache.
    pub fn of_build(inventory: &Inventory, results: &[Result<crate::Ingested, Error>]) -> Self {
        let mut release = Self::default();
        for (module, result) in inventory.modules.iter().zip(results) {
            if result.as_ref().is_err_and(|error| is_about_input(error, module)) {
                module.assemblies.iter().for_each(|assembly| release.add_without_pdb(assembly));
            } else {
                release.add(module);
            }
        }
        inventory.orphans.iter().for_each(|orphan| release.add_without_pdb(orphan));
        release.pair_up();
        let without_symbols =
            inventory.orphans.iter().filter(|orphan| lacks_all_symbols(orphan, &release));
        release.without_symbols = without_symbols.map(|found| found.module_name.clone()).collect();
        release.folders = folders_of(inventory);
        release
    }
}

fn is_about_input(error: &Error, module: &Module) -> bool {
    let assemblies = module.assemblies.iter().map(|assembly| &assembly.origin);
    module.origins().iter().chain(assemblies).any(|origin| *origin == error.origin)
}

/// Whether an assembly has code and refers to no PDB, and the release has no symbols for its module.
/// If it has some, this is their reference assembly, or a trimmed copy that they may still serve.
fn lacks_all_symbols(assembly: &FoundAssembly, release: &Release) -> bool {
    let key = module_key(&assembly.module_name);
    assembly.pdb.is_none()
        && assembly.exemption != Some(Exemption::NoCode)
        && !release.builds().any(|module| module_key(&module.name) == key)
}

fn folders_of(inventory: &Inventory) -> BTreeSet<BTreeSet<Guid>> {
    let mut folders: BTreeMap<String, BTreeSet<Guid>> = BTreeMap::new();
    let mut add = |origin: &Origin, guid: Guid| {
        folders.entry(folder_key(origin)).or_default().insert(guid);
    };
    for module in &inventory.modules {
        let assemblies = module.assemblies.iter().map(|assembly| &assembly.origin);
        let lone_pdbs = module.origins().iter().filter(|_| module.assemblies.is_empty());
        assemblies.chain(lone_pdbs).for_each(|origin| add(origin, module.debug_id.guid));
    }
    for orphan in &inventory.orphans {
        orphan.pdb.iter().for_each(|pdb| add(&orphan.origin, pdb.debug_id.guid));
    }
    folders.into_values().collect()
}
