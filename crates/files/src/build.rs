//! Opening one file that the user named, and finding its PDB or assembly in the same folder.

use std::path::{Path, PathBuf};

use ilsym_cache::CacheFile;
use ilsym_convert::internal::Pdb;
use ilsym_convert::{Conversion, Options};
use ilsym_pdb::internal::is_native;
use ilsym_pdb::{Assembly, FileKind, Limits, PortablePdb};

use crate::archive::{bundle, cabinet};
use crate::content::Content;
use crate::headers::{HeaderReader, pdbs_among};
use crate::reader::SniffedFile;
use crate::{Cause, Error, FoundAssembly, Origin, walk};

/// A cache, a PDB or an assembly, recognised by its content.
///
/// This enum is exhaustive on purpose: any new kind of input would be a kind of [`Build`].
#[derive(Debug)]
pub enum SymbolFile {
    /// A cache.
    Cache(CacheFile),
    /// A PDB or an assembly.
    Build(Build),
}

impl SymbolFile {
    /// Opens a file. For an assembly, this also loads its PDB, if that is embedded or in the same
    /// folder. If the file is of another kind, the error says which.
    pub fn open(path: &Path, limits: &Limits) -> Result<Self, Error> {
        let open = || {
            if path.is_dir() {
                return Err(Cause::Container);
            }
            let file = SniffedFile::open(path)?;
            if let Some(cause) = Cause::of_lookalike(&Origin::from(path).file_name(), file.kind()) {
                return Err(cause);
            }
            match file.kind() {
                FileKind::Cache if path.is_file() => Ok(Self::Cache(CacheFile::open(path)?)),
                FileKind::WindowsPdb if path.is_file() => {
                    // A native PDB can be huge, so it is rejected by its headers alone.
                    HeaderReader::default().of_pdb(path, limits)?;
                    Self::parse(path, file.read(limits)?, limits)
                }
                FileKind::Zip | FileKind::Tar => Err(Cause::Container),
                FileKind::Cabinet => {
                    Self::parse(path, cabinet::unpacked(file.read(limits)?, limits)?, limits)
                }
                kind @ (FileKind::Unknown | FileKind::SourceBundle) => {
                    Err(Cause::Unrecognised(kind))
                }
                _ => Self::parse(path, file.read(limits)?, limits),
            }
        };
        let mut file = open().map_err(|cause| Error::new(path, cause))?;
        if let Self::Build(build @ Build { pdb: PdbState::Absent(_), .. }) = &mut file {
            build.find_pdb(limits);
        }
        Ok(file)
    }

    /// Parses a file that is in memory. `name` is used only in errors.
    pub fn from_bytes(name: &str, bytes: Vec<u8>, limits: &Limits) -> Result<Self, Error> {
        Self::parse(name.as_ref(), bytes, limits).map_err(|cause| Error::new(name, cause))
    }

    fn parse(path: &Path, bytes: Vec<u8>, limits: &Limits) -> Result<Self, Cause> {
        let path = path.to_owned();
        let (assembly, pdb) = match FileKind::of(&bytes) {
            FileKind::Cache => return Ok(Self::Cache(CacheFile::from_bytes(bytes)?)),
            FileKind::Pe | FileKind::WebAssembly | FileKind::NativeProgram => {
                let assembly = Assembly::parse(&bytes).map_err(|error| {
                    match bundle::entries(Content::Memory(&bytes), limits) {
                        Ok(Some(_)) => Cause::Container,
                        _ => error.into(),
                    }
                })?;
                let embedded = assembly.debug_directory().embedded_pdb;
                let pdb = match embedded.map(|embedded| embedded.inflate(limits)) {
                    Some(Ok(inflated)) => PdbState::File(path.clone(), inflated),
                    Some(Err(error)) => PdbState::Unreadable(path.clone(), error),
                    None if assembly.inline_pdb().is_some() => PdbState::Inline,
                    None => PdbState::Absent(None),
                };
                (Some((path.clone(), bytes)), pdb)
            }
            _ => {
                Pdb::parse(&bytes, limits)?;
                (None, PdbState::File(path.clone(), bytes))
            }
        };
        Ok(Self::Build(Build { path, assembly, pdb, limits: Box::new(*limits) }))
    }
}

#[derive(Debug)]
enum PdbState {
    File(PathBuf, Vec<u8>),
    /// The PDB's tables are part of the assembly's own metadata.
    Inline,
    Unreadable(PathBuf, ilsym_pdb::Error),
    /// No PDB was found. The value is a PDB with the right name but the wrong id, if there is one.
    Absent(Option<Origin>),
}

/// A PDB, an assembly, or both, read into memory.
#[derive(Debug)]
pub struct Build {
    path: PathBuf,
    assembly: Option<(PathBuf, Vec<u8>)>,
    pdb: PdbState,
    limits: Box<Limits>,
}

impl Build {
    /// The file that was opened.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The assembly, if one was opened or found.
    pub fn assembly(&self) -> Option<Assembly<'_>> {
        Assembly::parse(&self.assembly.as_ref()?.1).ok()
    }

    /// The file that holds the PDB. For an embedded PDB, that is the assembly.
    pub fn pdb_path(&self) -> Option<&Path> {
        match &self.pdb {
            PdbState::File(path, _) | PdbState::Unreadable(path, _) => Some(path),
            PdbState::Inline => Some(&self.path),
            PdbState::Absent(_) => None,
        }
    }

    /// The Portable PDB, or why there is none. This fails for a Windows PDB, although
    /// [`Self::convert`] accepts one.
    pub fn pdb(&self) -> Result<PortablePdb<'_>, Error> {
        let portable = self.any_pdb()?.as_portable().cloned();
        portable.map_err(|error| Error::new(self.pdb_path().unwrap_or(&self.path), error))
    }

    /// The PDB of either kind, or why the assembly has none.
    #[doc(hidden)]
    pub fn any_pdb(&self) -> Result<Pdb<'_>, Error> {
        let changed = || Error::new(&self.path, Cause::Changed);
        let assembly = || self.assembly().ok_or_else(changed);
        match &self.pdb {
            PdbState::File(path, bytes) => {
                let container = self.assembly.as_ref().filter(|(assembly, _)| assembly == path);
                let stored_size = container.map_or(bytes.len(), |(_, assembly)| assembly.len());
                Pdb::parse_inflated(bytes, stored_size, &self.limits)
                    .map_err(|error| Error::new(path, error))
            }
            PdbState::Unreadable(path, error) => Err(Error::new(path, error.clone())),
            PdbState::Inline => assembly()?.inline_pdb().map(Pdb::Portable).ok_or_else(changed),
            PdbState::Absent(same_name) => {
                let found = FoundAssembly::new(Origin::from(&self.path), &assembly()?);
                Err(Error::new(&self.path, found.why_no_pdb(same_name.as_ref())))
            }
        }
    }

    /// Converts the PDB. If the assembly is present, the cache gets method names too.
    pub fn convert(&self, options: &Options) -> Result<Conversion, Error> {
        self.any_pdb()?
            .convert(self.assembly().as_ref(), options)
            .map_err(|error| Error::new(self.pdb_path().unwrap_or(&self.path), error))
    }

    /// Looks in a PDB's folder for the matching assembly, so that a conversion gets method names.
    pub fn find_assembly(&mut self, limits: &Limits) {
        let (None, Ok(pdb)) = (&self.assembly, self.any_pdb()) else {
            return;
        };
        let mut siblings = walk::siblings(&self.path);
        siblings.sort_by_key(|sibling| sibling.file_stem() != self.path.file_stem());
        let mut headers = HeaderReader::default();
        let matches_pdb = |bytes: &[u8]| {
            Assembly::parse(bytes).is_ok_and(|assembly| pdb.check_assembly(&assembly).is_ok())
        };
        let assembly = siblings
            .into_iter()
            .filter(|path| headers.of_assembly(path, limits).is_some_and(matches_pdb))
            .find_map(|path| read_whole(path, limits));
        drop(pdb);
        self.assembly = assembly;
    }

    /// Blazor renames PDBs, so every file in the folder is tried, starting with the expected names.
    fn find_pdb(&mut self, limits: &Limits) {
        let Some(assembly) = self.assembly() else { return };
        let found = FoundAssembly::new(Origin::from(&self.path), &assembly);
        let Some(reference) = &found.pdb else { return };
        let has_expected_name = |path: &Path| {
            path.file_name().is_some_and(|name| name.eq_ignore_ascii_case(&reference.file_name))
                || path == self.path.with_extension("pdb")
        };
        let mut siblings = walk::siblings(&self.path);
        siblings.sort_by_key(|sibling| !has_expected_name(sibling));
        let matching = pdbs_among(siblings.clone(), limits)
            .filter(|&(_, pdb)| found.matches(pdb))
            .find_map(|(path, _)| read_whole(path, limits));
        let expected = siblings.iter().filter(|path| has_expected_name(path));
        let mut mismatches = expected.filter_map(|path| explain_mismatch(path, limits));
        self.pdb = match matching {
            Some((path, bytes)) => PdbState::File(path, bytes),
            None => mismatches.next().unwrap_or(PdbState::Absent(None)),
        };
    }
}

/// Why a file with the expected name is not the assembly's PDB. `None` if it is not a PDB at all.
fn explain_mismatch(path: &Path, limits: &Limits) -> Option<PdbState> {
    match HeaderReader::default().of_pdb(path, limits) {
        Ok(pdb) => pdb.map(|_| PdbState::Absent(Some(path.into()))),
        Err(Cause::Input(error)) => Some(PdbState::Unreadable(path.to_owned(), error)),
        Err(_) => None,
    }
}

fn read_whole(path: PathBuf, limits: &Limits) -> Option<(PathBuf, Vec<u8>)> {
    let bytes = SniffedFile::open(&path).ok()?.read(limits).ok()?;
    Some((path, bytes))
}

/// Whether a path is a folder, a package or a single-file bundle, and so may hold many modules.
pub fn is_container(path: &Path) -> bool {
    let is_archive = || {
        let file = std::fs::File::open(path).ok()?;
        let content = Content::of_file(&file).ok()?;
        let prefix = content.prefix(FileKind::PREFIX_BYTES).ok()?;
        let is_bundle =
            is_native(&prefix) && bundle::manifest_offset(content.reader()).ok()?.is_some();
        Some(is_bundle || matches!(FileKind::of(&prefix), FileKind::Zip | FileKind::Tar))
    };
    path.is_dir() || path.is_file() && is_archive() == Some(true)
}
