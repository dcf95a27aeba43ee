//! What became of a frame or an image, in Symbolicator's vocabulary.

/// What became of an image. Where places answer differently, the greatest describes the search.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum ImageStatus {
    /// No frame names it.
    Unused,
    /// Its symbols were found.
    Found,
    /// No place has its PDB.
    Missing,
    /// A server failed or refused.
    FetchingFailed,
    /// A server stalled.
    Timeout,
    /// Its PDB is of a kind that cannot be read.
    Unsupported,
    /// Its PDB is corrupt, or fails the checksum.
    Malformed,
}

/// What became of a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum FrameStatus {
    /// It has a location.
    Symbolicated,
    /// Its image's PDB has no line for it.
    MissingSymbol,
    /// It names no .NET image.
    UnknownImage,
    /// Its image has no symbols.
    Missing,
    /// Its image's PDB is corrupt, or fails the checksum.
    Malformed,
}

impl ImageStatus {
    /// The text of an image's `debug_status`.
    pub fn code(self) -> &'static str {
        match self {
            Self::Unused => "unused",
            Self::Found => "found",
            Self::Missing => "missing",
            Self::FetchingFailed => "fetching_failed",
            Self::Timeout => "timeout",
            Self::Unsupported => "unsupported",
            Self::Malformed => "malformed",
        }
    }
}

impl FrameStatus {
    /// A frame's status when its image has no symbols. Frames have fewer statuses than images.
    pub fn without_symbols(image: ImageStatus) -> Self {
        if image == ImageStatus::Malformed { Self::Malformed } else { Self::Missing }
    }

    /// The text of a frame's `status`.
    pub fn code(self) -> &'static str {
        match self {
            Self::Symbolicated => "symbolicated",
            Self::MissingSymbol => "missing_symbol",
            Self::UnknownImage => "unknown_image",
            Self::Missing => "missing",
            Self::Malformed => "malformed",
        }
    }
}
