//! What a scan keeps of an assembly.

use ilsym_pdb::internal::{is_framework, is_reference};
use ilsym_pdb::{Assembly, DebugId, Guid, PdbChecksum};

use crate::headers::PdbIdentity;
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
    /// Why a build is sound without this assembly's PDB, if it is.
    pub exemption: Option<Exemption>,
}

/// Why an assembly needs no PDB.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Exemption {
    /// It is a satellite or reference assembly, or only forwards types.
    NoCode,
    /// It is one of .NET's own libraries, whose PDBs are on Microsoft's symbol server.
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
    /// The id. Unless the reference is portable, its stamp is an age.
    pub debug_id: DebugId,
    /// Whether it is marked as naming a Portable PDB.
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

    /// Whether it names the PDB `id`. Without the portable mark there is no stamp to compare.
    pub fn names(&self, id: DebugId) -> bool {
        self.pdb
            .as_ref()
            .is_some_and(|pdb| pdb.debug_id == id || !pdb.is_portable && pdb.debug_id.admits(id))
    }

    /// The candidate that is its PDB: the one with its very id, or else the only one that fits.
    pub(crate) fn own_among(
        &self,
        candidates: impl Iterator<Item = PdbIdentity>,
    ) -> Option<PdbIdentity> {
        let reference = self.pdb.as_ref()?;
        let mut fitting: Vec<PdbIdentity> = candidates.filter(|&pdb| self.fits(pdb)).collect();
        fitting.sort();
        fitting.dedup();
        let exact = fitting.iter().find(|pdb| pdb.id == reference.debug_id);
        exact.or(fitting.first().filter(|_| fitting.len() == 1)).copied()
    }

    pub(crate) fn fits(&self, pdb: PdbIdentity) -> bool {
        if pdb.is_windows {
            return self.pdb.as_ref().is_some_and(|reference| reference.windows_id == pdb.id);
        }
        self.names(pdb.id)
    }

    /// Forgets the Portable PDB that it names, because that was converted into a Windows PDB.
    pub(crate) fn name_windows_pdb(&mut self) {
        if let Some(pdb) = &mut self.pdb {
            pdb.debug_id = pdb.windows_id;
            pdb.is_portable = false;
            pdb.checksum = None;
        }
    }

    /// Why it has no PDB, given the one of the right name and the wrong id, if there is one.
    pub(crate) fn why_no_pdb(&self, namesake: Option<&Origin>) -> NoPdb {
        match (&self.pdb, namesake) {
            (None, _) if self.exemption == Some(Exemption::NoCode) => NoPdb::NoCode,
            (None, _) => NoPdb::NotBuilt,
            (Some(_), Some(namesake)) => NoPdb::OtherBuild(namesake.clone()),
            (Some(pdb), None) => {
                NoPdb::Absent { name: pdb.file_name.as_str().into(), id: pdb.debug_id }
            }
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

/// Why an assembly needs no PDB, if it does not.
pub fn exemption_of(assembly: &Assembly<'_>) -> Option<Exemption> {
    if is_framework(assembly) {
        return Some(Exemption::Framework);
    }
    let has_no_code =
        assembly.method_count() == 0 || assembly.debug_id().is_none() && is_reference(assembly);
    has_no_code.then_some(Exemption::NoCode)
}
