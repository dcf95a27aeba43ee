use crate::{FileKind, LimitExceeded};

/// Why a PDB, an assembly or a part of one could not be read.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There are no bytes at all.
    #[error("the file is empty; check that the build or the copy that wrote it finished")]
    Empty,
    /// A Windows PDB was given where only a Portable PDB will do.
    #[error(
        "this is a Windows PDB, not a Portable PDB; rebuild with <DebugType>portable</DebugType> \
         in the project file (csc: -debug:portable)"
    )]
    WindowsPdb,
    /// The rows of a delta are not method rows, so its lines would land in other methods.
    #[error(
        "this is a hot-reload (Edit and Continue) delta, which describes one edit; use the PDB of \
         a full build"
    )]
    HotReloadDelta,
    /// A PDB was expected.
    #[error("this is not a Portable PDB but {0}; use the .pdb file that the compiler wrote")]
    NotPortablePdb(FileKind),
    /// An assembly was expected.
    #[error("this is not a .NET assembly but {0}")]
    NotAssembly(FileKind),
    /// The named structure runs past the bytes that should hold it.
    #[error("{0} is cut short; the file is truncated or damaged, so copy or build it again")]
    Truncated(&'static str),
    /// The named structure holds a value that the format does not allow.
    #[error("{0} is corrupt: {1}")]
    Malformed(&'static str, &'static str),
    /// A reference to a row that its table does not have.
    #[error("the {table} table has no row {row}")]
    NoSuchRow {
        /// The table's name in the specification.
        table: &'static str,
        /// The row that was asked for.
        row: u32,
    },
    /// The Source Link record breaks the rules of its format.
    #[error("the Source Link record is invalid: {0}")]
    SourceLink(Box<str>),
    /// Reading on would pass one of the [`Limits`](crate::Limits).
    #[error(transparent)]
    Limit(#[from] LimitExceeded),
    /// A Windows PDB that describes no managed method.
    #[error("this is a native Windows PDB, which describes machine code and no .NET method")]
    NativePdb,
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;
