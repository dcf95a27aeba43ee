//! One file that the user named, with its partner from the same folder.

use std::path::{Path, PathBuf};

use ilsym_cache::CacheFile;
use ilsym_convert::internal::Pdb;
use ilsym_convert::{Conversion, Options};
use ilsym_pdb::internal::is_native;
use ilsym_pdb::{Assembly, FileKind, Limits, PortablePdb};

use crate::content::Content;
use crate::headers::{Headers, PdbIdentity};
use crate::origin::Sniffed;
use crate::{Cause, Error, FoundAssembly, Origin, archive, walk};

/// A cache, a PDB or an assembly, told apart by content.
///
/// The two cases are closed on purpose: any new kind of input would be a kind of [`Build`].
#[derive(Debug)]
pub enum SymbolFile {
    /// A cache.
    Cache(CacheFile),
    /// A PDB or an assembly.
    Build(Build),
}

impl SymbolFile {
    /// Opens a file, or says what else it is. An assembly brings in its PDB, embedded or beside it.
    pub fn open(path: &Path, limits: &Limits) -> Result<Self, Error> {
        let open = || {
            if path.is_dir() {
                return Err(Cause::Container);
            }
            let file = Sniffed::open(path)?;
            if let Some(cause) = Cause::of_lookalike(&Origin::from(path).file_name(), file.kind()) {
                return Err(cause);
            }
            match file.kind() {
                FileKind::Cache if path.is_file() => Ok(Self::Cache(CacheFile::open(path)?)),
                FileKind::WindowsPdb if path.is_file() => {
                    // A native PDB is refused before it is read whole.
                    Headers::default().of_pdb(path, limits)?;
                    Self::parse(path, file.read(limits)?, limits)
                }
                FileKind::Zip | FileKind::Tar => Err(Cause::Container),
                FileKind::Cabinet => Self::parse(
                    path,
                    archive::cabinet::unpacked(file.read(limits)?, limits)?,
                    limits,
                ),
                kind @ (FileKind::Unknown | FileKind::SourceBundle) => {
                    Err(Cause::Unrecognised(kind))
                }
                _ => Self::parse(path, file.read(limits)?, limits),
            }
        };
        let mut file = open().map_err(|cause| Error::new(path, cause))?;
        if let Self::Build(build @ Build { pdb: PdbPart::Absent(_), .. }) = &mut file {
            build.find_pdb(limits);
        }
        Ok(file)
    }

    /// Takes a file that is in memory. `name` only labels errors.
    pub fn from_bytes(name: &str, bytes: Vec<u8>, limits: &Limits) -> Result<Self, Error> {
        Self::parse(name.as_ref(), bytes, limits).map_err(|cause| Error::new(name, cause))
    }

    fn parse(path: &Path, bytes: Vec<u8>, limits: &Limits) -> Result<Self, Cause> {
        let path = path.to_owned();
        Ok(Self::Build(match FileKind::of(&bytes) {
            FileKind::Cache => return Ok(Self::Cache(CacheFile::from_bytes(bytes)?)),
            FileKind::Pe | FileKind::WebAssembly | FileKind::NativeProgram => {
                let assembly = Assembly::parse(&bytes).map_err(|error| {
                    match archive::bundle::entries(Content::Memory(&bytes), limits) {
                        Ok(Some(_)) => Cause::Container,
                        _ => error.into(),
                    }
                })?;
                let pdb = match assembly
                    .debug_directory()
                    .embedded_pdb
                    .map(|embedded| embedded.inflate(limits))
                {
                    Some(Ok(inflated)) => PdbPart::File(path.clone(), inflated),
                    Some(Err(error)) => PdbPart::Unreadable(path.clone(), error),
                    None if assembly.inline_pdb().is_some() => PdbPart::Inline,
                    None => PdbPart::Absent(None),
                };
                Build {
                    assembly: Some((path.clone(), bytes)),
                    path,
                    pdb,
                    limits: Box::new(*limits),
                }
            }
            _ => {
                Pdb::parse(&bytes, limits)?;
                Build {
                    pdb: PdbPart::File(path.clone(), bytes),
                    path,
                    assembly: None,
                    limits: Box::new(*limits),
                }
            }
        }))
    }
}

#[derive(Debug)]
enum PdbPart {
    File(PathBuf, Vec<u8>),
    Inline,
    Unreadable(PathBuf, ilsym_pdb::Error),
    /// With the PDB of the right name and the wrong id, if there is one.
    Absent(Option<Origin>),
}

/// A PDB, an assembly, or both, read into memory.
#[derive(Debug)]
pub struct Build {
    path: PathBuf,
    assembly: Option<(PathBuf, Vec<u8>)>,
    pdb: PdbPart,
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

    /// The file that holds the PDB: the assembly itself, if it is embedded.
    pub fn pdb_path(&self) -> Option<&Path> {
        match &self.pdb {
            PdbPart::File(path, _) | PdbPart::Unreadable(path, _) => Some(path),
            PdbPart::Inline => Some(&self.path),
            PdbPart::Absent(_) => None,
        }
    }

    /// The Portable PDB, or why there is none. A Windows PDB is an error here, though it
    /// [converts](Self::convert).
    pub fn pdb(&self) -> Result<PortablePdb<'_>, Error> {
        let portable = self.any_pdb()?.as_portable().cloned();
        portable.map_err(|error| Error::new(self.pdb_path().unwrap_or(&self.path), error))
    }

    /// The PDB of either kind, or why the assembly has none.
    #[doc(hidden)]
    pub fn any_pdb(&self) -> Result<Pdb<'_>, Error> {
        let assembly = || self.assembly().ok_or_else(|| Error::new(&self.path, Cause::Changed));
        match &self.pdb {
            PdbPart::File(path, bytes) => {
                let carrier = self.assembly.as_ref().filter(|(assembly, _)| assembly == path);
                let stored_size = carrier.map_or(bytes.len(), |(_, assembly)| assembly.len());
                Pdb::parse_inflated(bytes, stored_size, &self.limits)
                    .map_err(|error| Error::new(path, error))
            }
            PdbPart::Unreadable(path, error) => Err(Error::new(path, error.clone())),
            PdbPart::Inline => assembly()?
                .inline_pdb()
                .map(Pdb::Portable)
                .ok_or_else(|| Error::new(&self.path, Cause::Changed)),
            PdbPart::Absent(namesake) => {
                let found = FoundAssembly::new(Origin::from(&self.path), &assembly()?);
                Err(Error::new(&self.path, found.why_no_pdb(namesake.as_ref())))
            }
        }
    }

    /// Converts the PDB, with names if the assembly is at hand.
    pub fn convert(&self, options: &Options) -> Result<Conversion, Error> {
        self.any_pdb()?
            .convert(self.assembly().as_ref(), options)
            .map_err(|error| Error::new(self.pdb_path().unwrap_or(&self.path), error))
    }

    /// Looks beside a PDB for the assembly that names it, so that a conversion gets names.
    pub fn find_assembly(&mut self, limits: &Limits) {
        let (None, Ok(pdb)) = (&self.assembly, self.any_pdb()) else {
            return;
        };
        let mut siblings = walk::siblings(&self.path);
        siblings.sort_by_key(|sibling| sibling.file_stem() != self.path.file_stem());
        let mut headers = Headers::default();
        let is_owner = |bytes: &[u8]| {
            Assembly::parse(bytes).is_ok_and(|assembly| pdb.check_assembly(&assembly).is_ok())
        };
        let assembly = siblings
            .into_iter()
            .filter(|path| headers.of_assembly(path, limits).is_some_and(is_owner))
            .find_map(|path| read_whole(path, limits));
        drop(pdb);
        self.assembly = assembly;
    }

    /// Any PDB in the folder may be the one, since Blazor renames them. The likely names go first.
    fn find_pdb(&mut self, limits: &Limits) {
        let Some(found @ FoundAssembly { pdb: Some(reference), .. }) = &self
            .assembly()
            .map(|assembly| FoundAssembly::new(Origin::from(&self.path), &assembly))
        else {
            return;
        };
        let is_namesake = |path: &Path| {
            path.file_name().is_some_and(|name| name.eq_ignore_ascii_case(&reference.file_name))
                || path == self.path.with_extension("pdb")
        };
        let mut siblings = walk::siblings(&self.path);
        siblings.sort_by_key(|sibling| !is_namesake(sibling));
        let mut fitting = pdbs_among(siblings.clone(), limits).filter(|&(_, pdb)| found.fits(pdb));
        let own = fitting.find_map(|(path, _)| read_whole(path, limits));
        let namesake = || {
            let mut namesakes = siblings.iter().filter(|path| is_namesake(path));
            namesakes.find_map(|path| explain_namesake(path, limits))
        };
        let part = own.map(|(path, bytes)| PdbPart::File(path, bytes)).or_else(namesake);
        self.pdb = part.unwrap_or(PdbPart::Absent(None));
    }
}

/// Why a file of the PDB's name is not the PDB, unless it is no PDB of any kind.
fn explain_namesake(path: &Path, limits: &Limits) -> Option<PdbPart> {
    match Headers::default().of_pdb(path, limits) {
        Ok(pdb) => pdb.map(|_| PdbPart::Absent(Some(path.into()))),
        Err(Cause::Input(error)) => Some(PdbPart::Unreadable(path.to_owned(), error)),
        Err(_) => None,
    }
}

fn read_whole(path: PathBuf, limits: &Limits) -> Option<(PathBuf, Vec<u8>)> {
    let bytes = Sniffed::open(&path).ok()?.read(limits).ok()?;
    Some((path, bytes))
}

pub(crate) fn pdbs_among(
    paths: Vec<PathBuf>,
    limits: &Limits,
) -> impl Iterator<Item = (PathBuf, PdbIdentity)> {
    let mut headers = Headers::default();
    paths.into_iter().filter_map(move |path| {
        let pdb = headers.of_pdb(&path, limits).ok()??;
        Some((path, pdb))
    })
}

/// Whether a path is a folder, a package or a single-file bundle, and so may hold many modules.
pub fn is_container(path: &Path) -> bool {
    let is_archive = || {
        let file = std::fs::File::open(path).ok()?;
        let content = Content::of_file(&file).ok()?;
        let start = content.start(FileKind::PREFIX_BYTES).ok()?;
        let is_bundle =
            is_native(&start) && archive::bundle::manifest_offset(content.reader()).ok()?.is_some();
        Some(is_bundle || matches!(FileKind::of(&start), FileKind::Zip | FileKind::Tar))
    };
    path.is_dir() || path.is_file() && is_archive() == Some(true)
}
