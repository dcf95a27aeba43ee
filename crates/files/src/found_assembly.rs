//! What a scan keeps of an assembly.

use ilsym_pdb::{Assembly, DebugId, Guid, PdbChecksum};

use crate::{NoPdb, Origin};

/// An assembly that was found, without its bytes.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct FoundAssembly {
    /// Where it is.
    pub origin: Origin,
    /// The name that stack traces print.
    pub module_name: String,
    /// The module version id.
    pub mvid: Guid,
    /// The COFF time stamp, which WebCIL does not have.
    pub timestamp: Option<u32>,
    /// The PDB that it names.
    pub pdb: Option<PdbReference>,
}

/// What an assembly says about its PDB.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PdbReference {
    /// The id. Unless the reference is portable, its stamp is an age.
    pub debug_id: DebugId,
    /// Whether it is marked as naming a Portable PDB.
    pub is_portable: bool,
    /// The PDB's file name.
    pub file_name: String,
    /// The PDB's checksum.
    pub checksum: Option<PdbChecksum>,
}

impl FoundAssembly {
    pub(crate) fn new(origin: Origin, assembly: &Assembly<'_>) -> Self {
        let directory = assembly.debug_directory();
        Self {
            origin,
            module_name: assembly.module_name().to_owned(),
            mvid: assembly.mvid(),
            timestamp: assembly.code_id().map(|id| id.timestamp),
            pdb: directory.code_view().map(|entry| PdbReference {
                debug_id: entry.debug_id(),
                is_portable: entry.is_portable,
                file_name: ilsym_pdb::file_name(&entry.path).to_owned(),
                checksum: directory.checksums.first().cloned(),
            }),
        }
    }

    /// Whether it names the PDB `id`. Without the portable mark there is no stamp to compare.
    pub fn names(&self, id: DebugId) -> bool {
        self.pdb.as_ref().is_some_and(|pdb| {
            pdb.debug_id == id || !pdb.is_portable && pdb.debug_id.guid == id.guid
        })
    }

    /// Why it has no PDB, given the one of the right name and the wrong id, if there is one.
    pub(crate) fn why_no_pdb(&self, namesake: Option<&Origin>) -> NoPdb {
        match (&self.pdb, namesake) {
            (None, _) => NoPdb::NotBuilt,
            (Some(_), Some(namesake)) => NoPdb::OtherBuild(namesake.clone()),
            (Some(pdb), None) if pdb.is_portable => {
                NoPdb::Absent { name: pdb.file_name.as_str().into(), id: pdb.debug_id }
            }
            (Some(_), None) => NoPdb::Windows,
        }
    }
}

/// What the names of a module's files have in common. A trace prints the module with or without
/// its extension, and its PDB has another.
pub fn module_key(name: &str) -> String {
    let mut key = name.to_lowercase();
    for extension in [".dll", ".exe", ".pdb", ".ilsym", ".netmodule", ".ni"] {
        key.truncate(key.strip_suffix(extension).map_or(key.len(), str::len));
    }
    key
}
