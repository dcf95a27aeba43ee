//! Listing the assemblies and PDBs in one file, keeping only their ids.

use std::fs::File;

use ilsym_cache::Cache;
use ilsym_pdb::internal::{attribute_ranges, header_ranges, is_native};
use ilsym_pdb::{Assembly, Budget, DebugId, FileKind, Guid, LimitExceeded, Limits, PortablePdb};

use crate::archive::{self, bundle, cabinet, tar, zip};
use crate::content::{Content, PAGE};
use crate::found_assembly::exemption_of;
use crate::headers::{HeaderReader, PdbIdentity};
use crate::origin::{ArchiveEntry, Storage};
use crate::source_bundle::SourceBundle;
use crate::walk::InputFile;
use crate::{Cause, Error, FoundAssembly, Origin, windows_pdb};

/// A cache that a scan found.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct FoundCache {
    /// Where the cache is.
    pub origin: Origin,
    /// The debug id of its PDB.
    pub debug_id: DebugId,
    /// The identity of its assembly, if the cache has method names.
    pub assembly: Option<FoundAssembly>,
}

#[derive(Debug)]
pub(crate) enum Finding {
    Pdb(Origin, PdbIdentity),
    /// An assembly, with the id of the PDB inside it if there is one.
    Assembly(FoundAssembly, Option<DebugId>),
    Cache(FoundCache),
    SourceBundle(Origin, DebugId),
    Skipped(Error),
    Failed(Error),
}

impl Finding {
    fn skipped(origin: &Origin, cause: impl Into<Cause>) -> Self {
        Self::Skipped(Error::new(origin.clone(), cause))
    }
}

/// Scans one file on disk, including any archives nested in it.
struct Scanner<'a> {
    headers: &'a mut HeaderReader,
    limits: &'a Limits,
    /// All entries at all depths share this budget, so that an archive cannot multiply the work.
    budget: Budget,
    /// Windows PDBs are often native and large, so they get a separate budget to exhaust.
    windows_budget: Budget,
    entries_seen: u64,
    /// Whether the user named the file on disk.
    is_named: bool,
    findings: Vec<Finding>,
}

/// Scans a file on disk. A file without symbols is an error only if the user named it.
pub(crate) fn file(
    input: &InputFile,
    is_shallow: bool,
    headers: &mut HeaderReader,
    limits: &Limits,
) -> Vec<Finding> {
    let (origin, is_named) = (Origin::from(&input.path), input.is_named);
    let mut scan = || {
        let file = File::open(&input.path)?;
        let content = Content::of_file(&file)?;
        let prefix = content.prefix(PAGE)?;
        let kind = FileKind::of(&prefix);
        let is_archive = matches!(kind, FileKind::Zip | FileKind::Tar);
        if is_shallow && (is_archive || kind == FileKind::Cache) {
            return Ok(Vec::new());
        }
        if let Some(cause) = Cause::of_lookalike(&origin.file_name(), kind) {
            return if is_named { Err(cause) } else { Ok(vec![Finding::skipped(&origin, cause)]) };
        }
        if !may_hold_symbols(kind) {
            return match kind {
                _ if !is_named => Ok(Vec::from_iter(misnamed_pdb(&origin, kind))),
                FileKind::Empty => Err(ilsym_pdb::Error::Empty.into()),
                _ => Err(Cause::Unrecognised(kind)),
            };
        }
        let found = scan_content(&origin, is_named, content, &prefix, headers, limits);
        if !found.is_empty() || !is_named || is_archive {
            return Ok(found);
        }
        if kind == FileKind::Cabinet {
            return Err(Cause::Unrecognised(kind));
        }
        // A wildcard such as `*.dll` also names native libraries, so they are not failures.
        Ok(vec![Finding::skipped(&origin, ilsym_pdb::Error::NotAssembly(FileKind::NativeProgram))])
    };
    scan().unwrap_or_else(|cause| vec![Finding::Failed(Error::new(origin, cause))])
}

pub(crate) fn bytes(origin: &Origin, bytes: &[u8], limits: &Limits) -> Vec<Finding> {
    let mut headers = HeaderReader::default();
    scan_content(origin, true, Content::Memory(bytes), first_page(bytes), &mut headers, limits)
}

fn first_page(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.len().min(PAGE)]
}

fn scan_content(
    origin: &Origin,
    is_named: bool,
    content: Content<'_>,
    prefix: &[u8],
    headers: &mut HeaderReader,
    limits: &Limits,
) -> Vec<Finding> {
    let budget = limits.budget(content.size().try_into().unwrap_or(usize::MAX));
    let mut scanner = Scanner {
        headers,
        limits,
        windows_budget: budget.clone(),
        budget,
        entries_seen: 0,
        is_named,
        findings: Vec::new(),
    };
    if let Err(cause) = scanner.scan(origin, content, prefix) {
        scanner.findings.push(Finding::Failed(Error::new(origin.clone(), cause)));
    }
    scanner.findings
}

pub(crate) fn may_hold_symbols(kind: FileKind) -> bool {
    !matches!(kind, FileKind::Empty | FileKind::Unknown) && Cause::of_lookalike("", kind).is_none()
}

/// Reports a file without symbols if it is named like a PDB, since the user would expect some.
fn misnamed_pdb(origin: &Origin, kind: FileKind) -> Option<Finding> {
    let is_misnamed = origin.file_name().to_ascii_lowercase().ends_with(".pdb");
    is_misnamed.then(|| Finding::skipped(origin, Cause::Misnamed(kind)))
}

/// Windows PDBs come with native libraries and old packages, so an unusable one is only skipped.
fn found_windows_pdb(origin: &Origin, id: Result<DebugId, Cause>) -> Finding {
    match id {
        Ok(id) => Finding::Pdb(origin.clone(), PdbIdentity::windows(id)),
        Err(cause) => Finding::skipped(origin, cause),
    }
}

impl Scanner<'_> {
    /// `prefix` is the content's first page.
    fn scan(&mut self, origin: &Origin, content: Content<'_>, prefix: &[u8]) -> Result<(), Cause> {
        match FileKind::of(prefix) {
            FileKind::PortablePdb => {
                let headers = self.headers.read(content, prefix, self.limits, header_ranges)?;
                self.findings.push(match PortablePdb::parse(headers) {
                    Err(delta @ ilsym_pdb::Error::HotReloadDelta) => {
                        Finding::skipped(origin, delta)
                    }
                    pdb => Finding::Pdb(origin.clone(), PdbIdentity::portable(pdb?.id())),
                });
            }
            FileKind::WindowsPdb => {
                let id = windows_pdb::id_of(content, self.limits);
                self.findings.push(found_windows_pdb(origin, id));
            }
            FileKind::Cache => {
                let bytes = content.read_all(self.limits)?;
                self.findings.push(found_cache(origin, &Cache::parse(&bytes)?));
            }
            FileKind::Zip => {
                self.scan_archive(origin, content, zip::entries(content, self.limits)?)?
            }
            FileKind::Tar if self.is_named && origin.depth() == 0 => {
                self.scan_tar(origin, content, prefix)?
            }
            kind @ (FileKind::Tar | FileKind::Cabinet | FileKind::SourceBundle) => {
                // Such a file may be unrelated to the build, so its errors are not failures.
                let count_before = self.findings.len();
                let outcome = match kind {
                    FileKind::Tar => self.scan_tar(origin, content, prefix),
                    FileKind::Cabinet => self.scan_cabinet(origin, content),
                    _ => self.scan_source_bundle(origin, content),
                };
                for finding in self.findings.split_off(count_before) {
                    self.findings.push(match finding {
                        Finding::Failed(error) => Finding::Skipped(error),
                        other => other,
                    });
                }
                self.findings.extend(outcome.err().map(|cause| Finding::skipped(origin, cause)));
            }
            FileKind::WebAssembly if is_native(prefix) => {}
            _ if is_native(prefix) => self.scan_program(origin, content)?,
            _ => self.scan_assembly(origin, content, prefix)?,
        }
        Ok(())
    }

    fn scan_cabinet(&mut self, origin: &Origin, content: Content<'_>) -> Result<(), Cause> {
        self.scan_archive(origin, content, Vec::from_iter(cabinet::entry(content)?))
    }

    fn scan_source_bundle(&mut self, origin: &Origin, content: Content<'_>) -> Result<(), Cause> {
        let bundle = SourceBundle::open(content, self.limits)?;
        self.findings.push(Finding::SourceBundle(origin.clone(), bundle.debug_id));
        Ok(())
    }

    fn scan_tar(
        &mut self,
        origin: &Origin,
        content: Content<'_>,
        prefix: &[u8],
    ) -> Result<(), Cause> {
        if !tar::is_compressed(prefix) {
            return self.scan_archive(origin, content, tar::entries(content, self.limits)?);
        }
        let plain = tar::inflate(content, self.limits)?;
        self.budget.spend(plain.len())?;
        let origin = origin.inside(tar::gzip_entry(content, &plain));
        let plain = Content::Memory(&plain);
        self.scan_archive(&origin, plain, tar::entries(plain, self.limits)?)
    }

    fn scan_program(&mut self, origin: &Origin, program: Content<'_>) -> Result<(), Cause> {
        let entries = bundle::entries(program, self.limits)?;
        entries.map_or(Ok(()), |entries| self.scan_archive(origin, program, entries))
    }

    fn scan_assembly(
        &mut self,
        origin: &Origin,
        content: Content<'_>,
        prefix: &[u8],
    ) -> Result<(), Cause> {
        let headers = self.headers.read(content, prefix, self.limits, header_ranges)?;
        let assembly = match Assembly::parse(headers) {
            Err(ilsym_pdb::Error::NotAssembly(_)) => return self.scan_program(origin, content),
            assembly => assembly?,
        };
        let mut found = FoundAssembly::new(origin.clone(), &assembly);
        let directory = assembly.debug_directory();
        let embedded_id = match (directory.embedded_pdb, directory.code_view()) {
            (Some(_), Some(entry)) if entry.is_portable => Some(entry.debug_id()),
            (Some(_), _) => self.embedded_id(content)?,
            (None, _) => assembly.inline_pdb().map(|pdb| pdb.id()),
        };
        // Recognising a reference assembly takes its attributes, which are not in the headers.
        if found.pdb.is_none() && found.exemption.is_none() {
            let attributes = self.headers.read(content, prefix, self.limits, attribute_ranges)?;
            found.exemption = exemption_of(&Assembly::parse(attributes)?);
        }
        self.findings.push(Finding::Assembly(found, embedded_id));
        Ok(())
    }

    /// Inflates an embedded PDB to read its id, for when the debug directory does not give the id.
    fn embedded_id(&mut self, assembly: Content<'_>) -> Result<Option<DebugId>, Cause> {
        let bytes = assembly.read_all(self.limits)?;
        let mut inflated = Vec::new();
        let id =
            Assembly::parse(&bytes)?.own_pdb(&mut inflated, self.limits).map(|pdb| Some(pdb?.id()));
        self.budget.spend(inflated.len())?;
        Ok(id?)
    }

    fn scan_archive(
        &mut self,
        origin: &Origin,
        archive: Content<'_>,
        entries: Vec<ArchiveEntry>,
    ) -> Result<(), Cause> {
        let depth = origin.depth() as u64 + 1;
        LimitExceeded::check("the nesting of archives", depth, self.limits.archive_depth)?;
        self.entries_seen += entries.len() as u64;
        archive::check_entry_count(self.entries_seen, self.limits)?;
        for entry in entries {
            let inner = origin.inside(entry.clone());
            if let Err(cause) = self.scan_entry(&inner, &entry, archive) {
                // The scan continues after a bad entry, unless the budget is exhausted.
                self.budget.spend(inner.to_string().len())?;
                self.findings.push(Finding::Failed(Error::new(inner, cause)));
            }
        }
        Ok(())
    }

    fn scan_entry(
        &mut self,
        origin: &Origin,
        entry: &ArchiveEntry,
        archive: Content<'_>,
    ) -> Result<(), Cause> {
        self.budget.spend(origin.to_string().len())?;
        let stored = entry.stored_bytes(archive)?;
        let prefix = entry.prefix(stored)?;
        let kind = FileKind::of(&prefix);
        if let Some(cause) = Cause::of_lookalike(&origin.file_name(), kind) {
            self.findings.push(Finding::skipped(origin, cause));
            return Ok(());
        }
        if !may_hold_symbols(kind) {
            self.findings.extend(misnamed_pdb(origin, kind));
            return Ok(());
        }
        if kind == FileKind::WindowsPdb {
            let id = windows_pdb::id_of_entry(entry, stored, &mut self.windows_budget, self.limits);
            self.findings.push(found_windows_pdb(origin, id));
            return Ok(());
        }
        let size = entry.size.max(stored.size());
        if is_native(&prefix) {
            self.budget.spend(size.min(bundle::MAX_HOST_BYTES) as usize)?;
            if !entry.is_bundle(stored)? {
                return Ok(());
            }
        }
        archive::check_entry_size(entry.size, self.limits)?;
        self.budget.spend(size as usize)?;
        if entry.storage == Storage::Raw && entry.crc32.is_none() {
            return self.scan(origin, stored, &prefix);
        }
        let bytes = entry.extract(stored, self.limits)?;
        self.scan(origin, Content::Memory(&bytes), first_page(&bytes))
    }
}

fn found_cache(origin: &Origin, cache: &Cache<'_>) -> Finding {
    let assembly = cache.names().map(|names| names.module()).map(|module| FoundAssembly {
        origin: origin.clone(),
        module_name: module.name.to_owned(),
        mvid: Guid::from_bytes(module.mvid),
        timestamp: (module.image_size != 0).then_some(module.timestamp),
        pdb: None,
        exemption: None,
    });
    let debug_id = DebugId::from_bytes(cache.pdb_id());
    Finding::Cache(FoundCache { origin: origin.clone(), debug_id, assembly })
}
