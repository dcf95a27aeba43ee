/// Why a report, a listing or an extraction could not be finished.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read or written.
    #[error(transparent)]
    File(#[from] ilsym_files::Error),
    /// A part of the input is corrupt, or over a limit.
    #[error(transparent)]
    Input(#[from] ilsym_pdb::Error),
    /// The report could not be written.
    #[error(transparent)]
    Write(#[from] std::io::Error),
    /// The document's content is not in the file.
    #[error("its source is not embedded; build with <EmbedAllSources>true</EmbedAllSources>")]
    NotEmbedded,
    /// The embedded content does not match the hash that the compiler recorded.
    #[error("its embedded source does not match the hash that the compiler recorded")]
    HashMismatch,
    /// The name matches this many documents, instead of exactly one.
    #[error("{0} documents fit that name; give a path or a row")]
    NotOneDocument(usize),
}

impl From<ilsym_pdb::LimitExceeded> for Error {
    fn from(limit: ilsym_pdb::LimitExceeded) -> Self {
        Self::Input(limit.into())
    }
}
