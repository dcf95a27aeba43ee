use std::io;

use ilsym_pdb::{DebugId, FileKind, LimitExceeded};

use crate::Origin;

/// What went wrong with one file. It prints as `file: cause`.
#[derive(Debug, thiserror::Error)]
#[error("{origin}: {cause}")]
#[non_exhaustive]
pub struct Error {
    /// The file.
    pub origin: Origin,
    /// What is wrong with it.
    pub cause: Cause,
}

impl Error {
    /// Blames `cause` on a file.
    pub fn new(origin: impl Into<Origin>, cause: impl Into<Cause>) -> Self {
        Self { origin: origin.into(), cause: cause.into() }
    }
}

/// What is wrong with a file.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// It could not be read or written.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// It is not a sound PDB or assembly, or it is over a limit.
    #[error(transparent)]
    Input(#[from] ilsym_pdb::Error),
    /// It could not be converted.
    #[error(transparent)]
    Convert(ilsym_convert::Error),
    /// It is not a sound cache.
    #[error(transparent)]
    Cache(#[from] ilsym_cache::Error),
    /// It is not a sound zip archive or bundle.
    #[error("the archive is unreadable: {0}; copy or build it again")]
    Archive(Box<str>),
    /// It holds no symbols in any form.
    #[error(
        "this is {0}, not a Portable PDB, a Windows PDB or a .NET assembly; give the .pdb or \
         .dll that the compiler wrote"
    )]
    Unrecognised(FileKind),
    /// One module was expected, and this may hold many.
    #[error("this is a folder, package or bundle")]
    Container,
    /// It is a cache, where its source was expected.
    #[error("this is an ilsym cache already; give the PDB or the assembly")]
    AlreadyCache,
    /// It is named like a PDB, but holds something else.
    #[error("despite its name, this is {0}")]
    Misnamed(FileKind),
    /// It is an assembly whose PDB is not at hand.
    #[error(transparent)]
    NoPdb(#[from] NoPdb),
    /// It changed between being listed and being read.
    #[error("the file changed while it was being read; try again once the build has finished")]
    Changed,
    /// Writing it would destroy an input.
    #[error("refusing to overwrite the input")]
    OverwritesInput,
    /// Writing it would destroy an assembly, a PDB or a package.
    #[error("refusing to overwrite {0}")]
    OverwritesBuild(FileKind),
    /// It is an assembly store or a compressed assembly, out of an Android app.
    #[error(
        "this is {0}, which has no PDBs and which ilsym does not read; give the build's obj/<configuration>/<framework>/ folder"
    )]
    AndroidPackaging(FileKind),
    /// It is an `.mdb`.
    #[error(
        "this is an .mdb of Mono's, which ilsym does not read; compile with csc or msbuild and \
         -debug:portable, since mcs writes no PDB"
    )]
    MonoSymbols,
}

/// Why an assembly has no PDB.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NoPdb {
    /// It was built without symbols.
    #[error(
        "it was built without a PDB; set <DebugType>portable</DebugType> in the project file, or for \
         a fully trimmed Android app give the assembly in obj/<configuration>/<framework>/"
    )]
    NotBuilt,
    /// No longer given: a missing Windows PDB is [`Self::Absent`].
    #[error(
        "it was built with a Windows PDB; set <DebugType>portable</DebugType> in the project file"
    )]
    Windows,
    /// The PDB that it names was not found.
    #[error("its PDB, {name} with id {id}, is neither embedded nor at hand")]
    Absent {
        /// The PDB's file name.
        name: Box<str>,
        /// The PDB's id.
        id: DebugId,
    },
    /// A PDB of that name was found, and has another id.
    #[error("{0} has the same name but is from another build; {TRIMMING_HINT}")]
    OtherBuild(Origin),
    /// It is a satellite or reference assembly.
    #[error("it has no code, so it has no PDB and needs none")]
    NoCode,
}

/// The usual reason for a PDB with the right name and the wrong id.
pub const TRIMMING_HINT: &str = "if the app is trimmed, the matching PDB is in linked/ under obj/<configuration>/<framework>/, \
     or for Android in that folder itself";

impl Cause {
    /// What to give instead of a file that people take for symbols, if it is one.
    pub(crate) fn of_lookalike(file_name: &str, kind: FileKind) -> Option<Self> {
        // From .NET 9 on, the store is wrapped in a native library.
        let is_wrapped_store = file_name == "libassembly-store.so"
            || file_name.starts_with("libassemblies.") && file_name.ends_with(".blob.so");
        match kind {
            FileKind::AssemblyStore | FileKind::CompressedAssembly => {
                Some(Self::AndroidPackaging(kind))
            }
            FileKind::NativeProgram if is_wrapped_store => {
                Some(Self::AndroidPackaging(FileKind::AssemblyStore))
            }
            FileKind::MonoSymbols => Some(Self::MonoSymbols),
            _ => None,
        }
    }
}

impl From<LimitExceeded> for Cause {
    fn from(limit: LimitExceeded) -> Self {
        Self::Input(limit.into())
    }
}

impl From<ilsym_convert::Error> for Cause {
    fn from(error: ilsym_convert::Error) -> Self {
        match error {
            ilsym_convert::Error::Input(error) => Self::Input(error),
            other => Self::Convert(other),
        }
    }
}

impl From<ilsym_cache::OpenError> for Cause {
    fn from(error: ilsym_cache::OpenError) -> Self {
        match error {
            ilsym_cache::OpenError::Invalid(error) => Self::Cache(error),
            ilsym_cache::OpenError::Io(error) => Self::Io(error),
            other => Self::Io(io::Error::other(other)),
        }
    }
}
