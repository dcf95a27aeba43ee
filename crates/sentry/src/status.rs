//! The statuses of frames and images, with the same names as in Sentry's Symbolicator.

/// The outcome of the search for an image's symbols. If suppliers fail in different ways, the
/// greatest status is reported.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum ImageStatus {
    /// No frame refers to the image.
    Unused,
    /// The image's symbols were found.
    Found,
    /// No supplier has the image's PDB.
    Missing,
    /// A server failed or refused the request.
    FetchingFailed,
    /// A server did not answer in time.
    Timeout,
    /// The PDB is of a kind that cannot be read.
    Unsupported,
    /// The PDB is corrupt, or fails the checksum.
    Malformed,
}

/// The outcome of resolving a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum FrameStatus {
    /// The frame has a location.
    Symbolicated,
    /// The image's PDB has no line for the frame.
    MissingSymbol,
    /// The frame refers to no .NET image.
    UnknownImage,
    /// The frame's image has no symbols.
    Missing,
    /// The PDB of the frame's image is corrupt, or fails the checksum.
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
