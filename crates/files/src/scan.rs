//! Listing the assemblies and PDBs in one file, keeping only their ids.

use std::fs::File;

use ilsym_cache::Cache;
use ilsym_pdb::internal::{attribute_ranges, is_native};
use ilsym_pdb::{Assembly, Budget, DebugId, FileKind, Guid, LimitExceeded, Limits, PortablePdb};

use crate::archive::{self, Entry, Storage};
use crate::content::Content;
use crate::found_assembly::exemption_of;
use crate::headers::{Headers, PAGE, PdbIdentity};
use crate::source_bundle::SourceBundle;
use crate::walk::Input;
use crate::{Cause, Error, FoundAssembly, Origin, windows_pdb};

#[derive(Debug)]
pub(crate) enum Found {
    Pdb(Origin, PdbIdentity),
    /// An assembly, with the id of the PDB inside it if there is one.
    Assembly(FoundAssembly, Option<DebugId>),
    /// A cache, with its assembly's identity if it has names.
    Cache(Origin, DebugId, Option<FoundAssembly>),
    SourceBundle(Origin, DebugId),
    Skipped(Error),
    Failed(Error),
}

struct Scanner<'a> {
    headers: &'a mut Headers,
    limits: &'a Limits,
    /// Shared by all that one file holds, so that neither many entries nor nested ones multiply it.
    budget: Budget,
    /// The same for Windows PDBs. They are often native and large, and must not spend the others'.
    windows_budget: Budget,
    entries_seen: u64,
    /// Whether the user named the file on disk.
    is_named: bool,
    found: Vec<Found>,
}

/// Scans a file. One that the user named must hold symbols; one met in a folder need not.
pub(crate) fn file(
    input: &Input,
    is_shallow: bool,
    headers: &mut Headers,
    limits: &Limits,
) -> Vec<Found> {
    let (path, is_named) = (input.path.as_path(), input.is_named);
    let origin = Origin::from(path);
    let mut scan = || {
        let file = File::open(path)?;
        let content = Content::of_file(&file)?;
        let start = content.start(PAGE)?;
        let kind = FileKind::of(&start);
        if is_shallow && matches!(kind, FileKind::Zip | FileKind::Tar | FileKind::Cache) {
            return Ok(Vec::new());
        }
        if let Some(cause) = Cause::of_lookalike(&origin.file_name(), kind) {
            return if is_named {
                Err(cause)
            } else {
                Ok(vec![Found::Skipped(Error::new(path, cause))])
            };
        }
        let found = match may_hold_symbols(kind) {
            true => list(&origin, is_named, content, &start, headers, limits),
            false => passed_over(&origin, kind).filter(|_| !is_named).into_iter().collect(),
        };
        match kind {
            _ if !found.is_empty()
                || !is_named
                || matches!(kind, FileKind::Zip | FileKind::Tar) =>
            {
                Ok(found)
            }
            FileKind::Empty => Err(ilsym_pdb::Error::Empty.into()),
            FileKind::Cabinet => Err(Cause::Unrecognised(kind)),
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
    list(origin, true, Content::Memory(bytes), first_page(bytes), &mut Headers::default(), limits)
}

fn first_page(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.len().min(PAGE)]
}

fn list(
    origin: &Origin,
    is_named: bool,
    content: Content<'_>,
    start: &[u8],
    headers: &mut Headers,
    limits: &Limits,
) -> Vec<Found> {
    let budget = limits.budget(content.size().try_into().unwrap_or(usize::MAX));
    let mut scanner = Scanner {
        headers,
        limits,
        windows_budget: budget.clone(),
        budget,
        entries_seen: 0,
        is_named,
        found: Vec::new(),
    };
    if let Err(cause) = scanner.scan(origin, content, start) {
        scanner.found.push(Found::Failed(Error::new(origin.clone(), cause)));
    }
    scanner.found
}

pub(crate) fn may_hold_symbols(kind: FileKind) -> bool {
    !matches!(kind, FileKind::Empty | FileKind::Unknown) && Cause::of_lookalike("", kind).is_none()
}

/// What to say of a file that is not read: nothing, unless someone would take it for symbols.
fn passed_over(origin: &Origin, kind: FileKind) -> Option<Found> {
    let is_misnamed = origin.file_name().to_ascii_lowercase().ends_with(".pdb");
    is_misnamed.then(|| Found::Skipped(Error::new(origin.clone(), Cause::Misnamed(kind))))
}

/// Windows PDBs come with native libraries and old packages, so a bad one fails no build.
fn found_windows_pdb(origin: &Origin, id: Result<DebugId, Cause>) -> Found {
    match id {
        Ok(id) => Found::Pdb(origin.clone(), PdbIdentity::windows(id)),
        Err(cause) => Found::Skipped(Error::new(origin.clone(), cause)),
    }
}

impl Scanner<'_> {
    /// `start` is the content's first page.
    fn scan(&mut self, origin: &Origin, content: Content<'_>, start: &[u8]) -> Result<(), Cause> {
        match FileKind::of(start) {
            FileKind::PortablePdb => {
                let found =
                    match PortablePdb::parse(self.headers.read(content, start, self.limits)?) {
                        Err(delta @ ilsym_pdb::Error::HotReloadDelta) => {
                            Found::Skipped(Error::new(origin.clone(), delta))
                        }
                        pdb => Found::Pdb(origin.clone(), PdbIdentity::portable(pdb?.id())),
                    };
                self.found.push(found);
            }
            FileKind::WindowsPdb => {
                self.found.push(found_windows_pdb(origin, windows_pdb::id_of(content, self.limits)))
            }
            FileKind::Cache => {
                let bytes = content.read_all(self.limits)?;
                self.found.push(found_cache(origin, &Cache::parse(&bytes)?));
            }
            FileKind::Zip => {
                self.scan_archive(origin, content, archive::zip::entries(content, self.limits)?)?
            }
            FileKind::Tar if self.is_named && origin.depth() == 0 => {
                self.scan_tar(origin, content, start)?
            }
            FileKind::Tar | FileKind::Cabinet | FileKind::SourceBundle => {
                // A folder may hold any such file for reasons of its own, so damage fails nothing.
                let known = self.found.len();
                if let Err(cause) = self.scan_incidental(origin, content, start) {
                    self.found.push(Found::Failed(Error::new(origin.clone(), cause)));
                }
                let added = self.found.split_off(known);
                self.found.extend(added.into_iter().map(|found| match found {
                    Found::Failed(error) => Found::Skipped(error),
                    other => other,
                }));
            }
            FileKind::WebAssembly if is_native(start) => {}
            _ if is_native(start) => self.scan_program(origin, content)?,
            _ => self.scan_assembly(origin, content, start)?,
        }
        Ok(())
    }

    fn scan_incidental(
        &mut self,
        origin: &Origin,
        content: Content<'_>,
        start: &[u8],
    ) -> Result<(), Cause> {
        match FileKind::of(start) {
            FileKind::Tar => self.scan_tar(origin, content, start),
            FileKind::Cabinet => {
                let entries = archive::cabinet::entry(content)?.into_iter().collect();
                self.scan_archive(origin, content, entries)
            }
            _ => {
                let bundle = SourceBundle::open(content, self.limits)?;
                self.found.push(Found::SourceBundle(origin.clone(), bundle.debug_id));
                Ok(())
            }
        }
    }

    fn scan_tar(
        &mut self,
        origin: &Origin,
        content: Content<'_>,
        start: &[u8],
    ) -> Result<(), Cause> {
        if !archive::tar::is_compressed(start) {
            return self.scan_archive(
                origin,
                content,
                archive::tar::entries(content, self.limits)?,
            );
        }
        let plain = archive::tar::inflate(content, self.limits)?;
        self.budget.spend(plain.len())?;
        let origin = origin.inside(archive::tar::plain_entry(content, &plain));
        let plain = Content::Memory(&plain);
        self.scan_archive(&origin, plain, archive::tar::entries(plain, self.limits)?)
    }

    fn scan_program(&mut self, origin: &Origin, program: Content<'_>) -> Result<(), Cause> {
        let entries = archive::bundle::entries(program, self.limits)?;
        entries.map_or(Ok(()), |entries| self.scan_archive(origin, program, entries))
    }

    fn scan_assembly(
        &mut self,
        origin: &Origin,
        content: Content<'_>,
        start: &[u8],
    ) -> Result<(), Cause> {
        let assembly = match Assembly::parse(self.headers.read(content, start, self.limits)?) {
            Err(ilsym_pdb::Error::NotAssembly(_)) => return self.scan_program(origin, content),
            assembly => assembly?,
        };
        let mut found = FoundAssembly::new(origin.clone(), &assembly);
        let directory = assembly.debug_directory();
        let own_pdb = match (directory.embedded_pdb, directory.code_view()) {
            (Some(_), Some(entry)) if entry.is_portable => Some(entry.debug_id()),
            (Some(_), _) => self.embedded_id(content)?,
            (None, _) => assembly.inline_pdb().map(|pdb| pdb.id()),
        };
        // The headers do not show whether it is a reference assembly.
        if found.pdb.is_none() && found.exemption.is_none() {
            let attributes =
                self.headers.read_ranges(content, start, self.limits, attribute_ranges)?;
            found.exemption = exemption_of(&Assembly::parse(attributes)?);
        }
        self.found.push(Found::Assembly(found, own_pdb));
        Ok(())
    }

    /// The id of an embedded PDB that the debug directory does not give.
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

    fn scan_entry(
        &mut self,
        origin: &Origin,
        entry: &Entry,
        archive: Content<'_>,
    ) -> Result<(), Cause> {
        self.budget.spend(origin.to_string().len())?;
        let stored = entry.stored(archive)?;
        let start = entry.start(stored)?;
        let kind = FileKind::of(&start);
        if let Some(cause) = Cause::of_lookalike(&origin.file_name(), kind) {
            self.found.push(Found::Skipped(Error::new(origin.clone(), cause)));
            return Ok(());
        }
        if !may_hold_symbols(kind) {
            self.found.extend(passed_over(origin, kind));
            return Ok(());
        }
        if kind == FileKind::WindowsPdb {
            let id = windows_pdb::id_of_entry(entry, stored, &mut self.windows_budget, self.limits);
            self.found.push(found_windows_pdb(origin, id));
            return Ok(());
        }
        if is_native(&start) {
            self.budget
                .spend(entry.size.max(stored.size()).min(archive::bundle::LARGEST_HOST) as usize)?;
            if !entry.is_bundle(stored)? {
                return Ok(());
            }
        }
        LimitExceeded::check(
            "the entry's inflated size in bytes",
            entry.size,
            self.limits.inflated_bytes,
        )?;
        self.budget.spend(stored.size().max(entry.size) as usize)?;
        if entry.storage == Storage::Raw && entry.crc32.is_none() {
            return self.scan(origin, stored, &start);
        }
        let bytes = entry.extract(stored, self.limits)?;
        self.scan(origin, Content::Memory(&bytes), first_page(&bytes))
    }
}

fn found_cache(origin: &Origin, cache: &Cache<'_>) -> Found {
    let assembly = cache.names().map(|names| names.module()).map(|module| FoundAssembly {
        origin: origin.clone(),
        module_name: module.name.to_owned(),
        mvid: Guid::from_bytes(module.mvid),
        timestamp: (module.image_size != 0).then_some(module.timestamp),
        pdb: None,
        exemption: None,
    });
    Found::Cache(origin.clone(), DebugId::from_bytes(cache.pdb_id()), assembly)
}
