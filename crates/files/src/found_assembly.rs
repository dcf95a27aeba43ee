//! What a scan records about an assembly, and matching the assembly to its PDB.

use ilsym_pdb::internal::{is_framework, is_reference};
use ilsym_pdb::{Assembly, DebugId, Guid, PdbChecksum};

use crate::headers::PdbIdentity;
use crate::{NoPdb, Origin};

/// The identity of an assembly that a scan found.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct FoundAssembly {
    /// Where the assembly is.
    pub origin: Origin,
    /// The name that stack traces print.
    pub module_name: String,
    /// The module version id.
    pub mvid: Guid,
    /// The COFF time stamp, which WebCIL does not have.
    pub timestamp: Option<u32>,
    /// The PDB that the assembly refers to.
    pub pdb: Option<PdbReference>,
    /// Why this assembly needs no PDB, if it needs none.
    pub exemption: Option<Exemption>,
}

/// Why an assembly needs no PDB.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Exemption {
    /// The assembly is a satellite or reference assembly, or only forwards types.
    NoCode,
    /// The assembly is one of .NET's own libraries, whose PDBs are on Microsoft's symbol server.
    Framework,
}

impl Exemption {
    /// A stable name for programs: `no_code` or `framework`.
    pub fn code(self) -> &'static str {
        match self {
            Self::NoCode => "no_code",
            Self::Framework => "framework",
        }
    }
}

/// What an assembly says about its PDB.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PdbReference {
    /// The PDB's debug id. If the reference is not portable, the id's stamp is the PDB's age.
    pub debug_id: DebugId,
    /// Whether the assembly marks the PDB as a Portable PDB.
    pub is_portable: bool,
    /// The PDB's file name.
    pub file_name: String,
    /// The PDB's checksum.
    pub checksum: Option<PdbChecksum>,
    windows_id: DebugId,
}

impl FoundAssembly {
    pub(crate) fn new(origin: Origin, assembly: &Assembly<'_>) -> Self {
        let directory = assembly.debug_directory();
        Self {
            origin,
            module_name: assembly.module_name().to_owned(),
            mvid: assembly.mvid(),
            exemption: exemption_of(assembly),
            timestamp: assembly.code_id().map(|id| id.timestamp),
            pdb: directory.code_view().map(|entry| PdbReference {
                debug_id: entry.debug_id(),
                is_portable: entry.is_portable,
                file_name: ilsym_pdb::file_name(&entry.path).to_owned(),
                checksum: directory.checksums.first().cloned(),
                windows_id: entry.windows_id(),
            }),
        }
    }

    /// Whether the assembly refers to the PDB with this id. A reference that is not marked as
    /// portable has no stamp, so it can also match by its GUID.
    pub fn names(&self, id: DebugId) -> bool {
        let Some(pdb) = &self.pdb else { return false };
        pdb.debug_id == id || !pdb.is_portable && pdb.debug_id.admits(id)
    }

    /// Picks the assembly's PDB: the candidate with exactly its id, or else the only match.
    pub(crate) fn choose_pdb(
        &self,
        candidates: impl Iterator<Item = PdbIdentity>,
    ) -> Option<PdbIdentity> {
        let reference = self.pdb.as_ref()?;
        let mut matching: Vec<PdbIdentity> = candidates.filter(|&pdb| self.matches(pdb)).collect();
        matching.sort();
        matching.dedup();
        let exact = matching.iter().find(|pdb| pdb.id == reference.debug_id);
        exact.or(matching.first().filter(|_| matching.len() == 1)).copied()
    }

    pub(crate) fn matches(&self, pdb: PdbIdentity) -> bool {
        if pdb.is_windows {
            return self.pdb.as_ref().is_some_and(|reference| reference.windows_id == pdb.id);
        }
        self.names(pdb.id)
    }

    /// Updates the reference when a tool has converted the build's Portable PDB to a Windows PDB.
    pub(crate) fn refer_to_windows_pdb(&mut self) {
        if let Some(pdb) = &mut self.pdb {
            pdb.debug_id = pdb.windows_id;
            pdb.is_portable = false;
            pdb.checksum = None;
        }
    }

    /// Why the assembly has no PDB. `same_name` is a PDB with the right name but the wrong id.
    pub(crate) fn why_no_pdb(&self, same_name: Option<&Origin>) -> NoPdb {
        match (&self.pdb, same_name) {
            (None, _) if self.exemption == Some(Exemption::NoCode) => NoPdb::NoCode,
            (None, _) => NoPdb::NotBuilt,
            (Some(_), Some(same_name)) => NoPdb::OtherBuild(same_name.clone()),
            (Some(pdb), None) => {
                NoPdb::Absent { name: pdb.file_name.as_str().into(), id: pdb.debug_id }
            }
        }
    }
}

/// Why an assembly needs no PDB, or `None` if it needs one.
pub fn exemption_of(assembly: &Assembly<'_>) -> Option<Exemption> {
    if is_framework(assembly) {
        return Some(Exemption::Framework);
    }
    let has_no_code =
        assembly.method_count() == 0 || assembly.debug_id().is_none() && is_reference(assembly);
    has_no_code.then_some(Exemption::NoCode)
}
