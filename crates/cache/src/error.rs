/// Why bytes could not be used as a cache.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The bytes do not start as a cache does.
    #[error("this is not an ilsym cache")]
    NotACache,
    /// A later release wrote it.
    #[error("this cache has format version {0}, newer than the version {newest} that this program reads; upgrade ilsym", newest = crate::FORMAT_VERSION)]
    NewerVersion(u32),
    /// The end is missing.
    #[error(
        "the cache is cut short: it has {actual} of at least {expected} bytes; copy or convert it \
         again"
    )]
    Truncated {
        /// The size that it should have.
        expected: u64,
        /// The size that it has.
        actual: u64,
    },
    /// The named part is inconsistent.
    #[error("the cache is damaged: {0}; convert its PDB again")]
    Damaged(&'static str),
}

pub(crate) fn require(holds: bool, otherwise: &'static str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Damaged(otherwise)) }
}

/// Why a cache file could not be opened.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum OpenError {
    /// The file could not be read or mapped.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// It is not a usable cache.
    #[error(transparent)]
    Invalid(#[from] Error),
}

/// A section would not fit the format's 32-bit indexes.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("a section of the cache would pass the format's limit of 4 GiB")]
#[non_exhaustive]
pub struct TooLarge;
