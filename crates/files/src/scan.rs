//! Listing the assemblies and PDBs in one file, keeping only their ids.

use std::path::Path;

use ilsym_cache::Cache;
use ilsym_pdb::{
    Assembly, Budget, DebugId, FileKind, Guid, LimitExceeded, Limits, PdbChecksum, PortablePdb,
};

use crate::archive::{self, Entry};
use crate::origin::Sniffed;
use crate::{Cause, Error, NoPdb, Origin};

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

#[derive(Debug)]
pub(crate) enum Found {
    Pdb(Origin, DebugId),
    /// An assembly, with the id of the PDB inside it if there is one.
    Assembly(FoundAssembly, Option<DebugId>),
    /// A cache, with its assembly's identity if it has names.
    Cache(Origin, DebugId, Option<FoundAssembly>),
    Skipped(Error),
    Failed(Error),
}

pub(crate) struct Scanner<'a> {
    limits: &'a Limits,
    /// Shared by all that one file holds, so that neither many entries nor nested ones multiply it.
    budget: Budget,
    entries_seen: u64,
    found: Vec<Found>,
}

/// Scans a file. One that the user named must hold symbols; one met in a folder need not.
pub(crate) fn file(path: &Path, is_named: bool, limits: &Limits) -> Vec<Found> {
    let origin = Origin::from(path);
    let scan = || {
        let file = Sniffed::open(path)?;
        let kind = file.kind();
        let found = match may_hold_symbols(kind) {
            true => bytes(&origin, &file.read(limits)?, limits),
            false => passed_over(&origin, kind)
                .filter(|_| !is_named || kind == FileKind::WindowsPdb)
                .into_iter()
                .collect(),
        };
        match kind {
            _ if !found.is_empty() || !is_named || kind == FileKind::Zip => Ok(found),
            FileKind::Empty => Err(ilsym_pdb::Error::Empty.into()),
            // A wildcard such as `*.dll` names native libraries too.
            _ if may_hold_symbols(kind) => Ok(vec![Found::Skipped(Error::new(
                path,
                ilsym_pdb::Error::NotAssembly(FileKind::NativeProgram),
            ))]),
            _ => Err(Cause::Unrecognised(kind)),
        }
    };
    scan().unwrap_or_else(|cause| vec![Found::Failed(Error::new(path, cause))])
}

pub(crate) fn bytes(origin: &Origin, bytes: &[u8], limits: &Limits) -> Vec<Found> {
    let mut scanner =
        Scanner { limits, budget: limits.budget(bytes.len()), entries_seen: 0, found: Vec::new() };
    if let Err(cause) = scanner.scan(origin, bytes) {
        scanner.found.push(Found::Failed(Error::new(origin.clone(), cause)));
    }
    scanner.found
}

fn may_hold_symbols(kind: FileKind) -> bool {
    !matches!(kind, FileKind::Empty | FileKind::WindowsPdb | FileKind::Unknown)
}

/// What to say of a file that is not read: nothing, unless someone would take it for symbols.
fn passed_over(origin: &Origin, kind: FileKind) -> Option<Found> {
    let cause = match kind {
        FileKind::WindowsPdb => ilsym_pdb::Error::WindowsPdb.into(),
        _ if origin.file_name().to_ascii_lowercase().ends_with(".pdb") => Cause::Misnamed(kind),
        _ => return None,
    };
    Some(Found::Skipped(Error::new(origin.clone(), cause)))
}

impl Scanner<'_> {
    fn scan(&mut self, origin: &Origin, bytes: &[u8]) -> Result<(), Cause> {
        let found = match FileKind::of(bytes) {
            FileKind::PortablePdb => match PortablePdb::parse(bytes) {
                Err(delta @ ilsym_pdb::Error::HotReloadDelta) => {
                    Found::Skipped(Error::new(origin.clone(), delta))
                }
                pdb => Found::Pdb(origin.clone(), pdb?.id()),
            },
            FileKind::Cache => found_cache(origin, &Cache::parse(bytes)?),
            FileKind::Zip => {
                return self.scan_archive(
                    origin,
                    bytes,
                    archive::zip::entries(bytes, self.limits)?,
                );
            }
            _ => match Assembly::parse(bytes) {
                Err(ilsym_pdb::Error::NotAssembly(_)) => {
                    let entries = archive::bundle::entries(bytes, self.limits)?;
                    return entries
                        .map_or(Ok(()), |entries| self.scan_archive(origin, bytes, entries));
                }
                assembly => self.found_assembly(origin, &assembly?)?,
            },
        };
        self.found.push(found);
        Ok(())
    }

    fn found_assembly(&mut self, origin: &Origin, assembly: &Assembly<'_>) -> Result<Found, Cause> {
        let directory = assembly.debug_directory();
        let own_pdb = match (directory.embedded_pdb, directory.code_view()) {
            (Some(_), Some(entry)) if entry.is_portable => Some(entry.debug_id()),
            (Some(embedded), _) => {
                let pdb = embedded.inflate(self.limits)?;
                let id = PortablePdb::parse(&pdb).map(|pdb| pdb.id());
                self.budget.spend(pdb.len())?;
                Some(id?)
            }
            (None, _) => assembly.inline_pdb().map(|pdb| pdb.id()),
        };
        Ok(Found::Assembly(FoundAssembly::new(origin.clone(), assembly), own_pdb))
    }

    fn scan_archive(
        &mut self,
        origin: &Origin,
        archive: &[u8],
        entries: Vec<Entry>,
    ) -> Result<(), Cause> {
        LimitExceeded::check(
            "the nesting of archives",
            origin.depth() as u64 + 1,
            self.limits.archive_depth,
        )?;
        self.entries_seen += entries.len() as u64;
        archive::check_entry_count(self.entries_seen, self.limits)?;
        for entry in entries {
            let inner = origin.inside(entry.clone());
            if let Err(cause) = self.scan_entry(&inner, &entry, archive) {
                // A bad entry costs itself. A spent budget ends the whole file.
                self.budget.spend(inner.to_string().len())?;
                self.found.push(Found::Failed(Error::new(inner, cause)));
            }
        }
        Ok(())
    }

    fn scan_entry(&mut self, origin: &Origin, entry: &Entry, archive: &[u8]) -> Result<(), Cause> {
        self.budget.spend(origin.to_string().len())?;
        let stored = entry.stored(archive)?;
        let kind = entry.kind(stored)?;
        if !may_hold_symbols(kind) {
            self.found.extend(passed_over(origin, kind));
            return Ok(());
        }
        LimitExceeded::check(
            "the entry's inflated size in bytes",
            entry.size,
            self.limits.inflated_bytes,
        )?;
        self.budget.spend(stored.len().max(entry.size as usize))?;
        self.scan(origin, &entry.extract(stored, self.limits)?)
    }
}

fn found_cache(origin: &Origin, cache: &Cache<'_>) -> Found {
    let assembly = cache.names().map(|names| names.module()).map(|module| FoundAssembly {
        origin: origin.clone(),
        module_name: module.name.to_owned(),
        mvid: Guid::from_bytes(module.mvid),
        timestamp: (module.image_size != 0).then_some(module.timestamp),
        pdb: None,
    });
    Found::Cache(origin.clone(), DebugId::from_bytes(cache.pdb_id()), assembly)
}
