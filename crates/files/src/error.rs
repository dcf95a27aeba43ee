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
    /// An error about the file at `origin`.
    pub fn new(origin: impl Into<Origin>, cause: impl Into<Cause>) -> Self {
        Self { origin: origin.into(), cause: cause.into() }
    }
}

/// What is wrong with a file.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// The file could not be read or written.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The file is not a valid PDB or assembly, or it exceeds a limit.
    #[error(transparent)]
    Input(#[from] ilsym_pdb::Error),
    /// The PDB could not be converted.
    #[error(transparent)]
    Convert(ilsym_convert::Error),
    /// The file is not a valid cache.
    #[error(transparent)]
    Cache(#[from] ilsym_cache::Error),
    /// The file is not a valid archive or bundle.
    #[error("the archive is unreadable: {0}; copy or build it again")]
    Archive(Box<str>),
    /// The file holds no symbols in any form.
    #[error(
        "this is {0}, not a Portable PDB, a Windows PDB or a .NET assembly; give the .pdb or \
         .dll that the compiler wrote"
    )]
    Unrecognised(FileKind),
    /// One module was expected, but the path is a folder, package or bundle, which may hold many.
    #[error("this is a folder, package or bundle")]
    Container,
    /// The file is a cache, but a PDB or an assembly was expected.
    #[error("this is an ilsym cache already; give the PDB or the assembly")]
    AlreadyCache,
    /// The file is named like a PDB, but holds something else.
    #[error("despite its name, this is {0}")]
    Misnamed(FileKind),
    /// The file is an assembly whose PDB was not found.
    #[error(transparent)]
    NoPdb(#[from] NoPdb),
    /// The file changed between being listed and being read.
    #[error("the file changed while it was being read; try again once the build has finished")]
    Changed,
    /// Writing the file would overwrite an input.
    #[error("refusing to overwrite the input")]
    OverwritesInput,
    /// Writing the file would overwrite an assembly, a PDB or a package.
    #[error("refusing to overwrite {0}")]
    OverwritesBuild(FileKind),
    /// The file is an assembly store or a compressed assembly from an Android app.
    #[error(
        "this is {0}, which has no PDBs and which ilsym does not read; give the build's obj/<configuration>/<framework>/ folder"
    )]
    AndroidPackaging(FileKind),
    /// The file is an `.mdb`, Mono's old symbol format.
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
    /// The assembly was built without symbols.
    #[error(
        "it was built without a PDB; set <DebugType>portable</DebugType> in the project file, or for \
         a fully trimmed Android app give the assembly in obj/<configuration>/<framework>/"
    )]
    NotBuilt,
    /// Never returned. A missing Windows PDB is reported as [`Self::Absent`].
    #[error(
        "it was built with a Windows PDB; set <DebugType>portable</DebugType> in the project file"
    )]
    Windows,
    /// The PDB that the assembly refers to was not found.
    #[error("its PDB, {name} with id {id}, is not embedded in it and was not found")]
    Absent {
        /// The PDB's file name.
        name: Box<str>,
        /// The PDB's id.
        id: DebugId,
    },
    /// A PDB with the right name was found, but it has a different debug id.
    #[error("{0} has the same name but is from another build; {TRIMMING_HINT}")]
    OtherBuild(Origin),
    /// The assembly has no code, like a satellite or reference assembly.
    #[error("it has no code, so it has no PDB and needs none")]
    NoCode,
}

/// The usual reason for a PDB with the right name and the wrong id.
pub const TRIMMING_HINT: &str = "if the app is trimmed, the matching PDB is in linked/ under obj/<configuration>/<framework>/, \
     or for Android in that folder itself";

impl Cause {
    /// For a file that users often mistake for symbols, an error that says what to give instead.
    pub(crate) fn of_lookalike(file_name: &str, kind: FileKind) -> Option<Self> {
        // From .NET 9 on, Android's assembly store is wrapped in a native library.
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
