//! Why a module has no symbols, in terms that a person can act on.

use std::fmt;
use std::sync::Arc;

use ilsym_cache::Miss;
use ilsym_files::{Cause, TRIMMING_HINT};
use ilsym_pdb::DebugId;
use ilsym_sentry::{FrameStatus, ImageStatus};

use super::Remedy;

/// Why one supplier did not give the PDB.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Problem {
    /// The supplier does not have it.
    #[error("not found")]
    NotFound,
    /// A server files PDBs by name, and the image has none.
    #[error("not asked, because the image has no usable debug_file")]
    NoFileName,
    /// The supplier has a PDB of that name, but with this other id.
    #[error("it has the same name from another build, {0}; {TRIMMING_HINT}")]
    OtherBuild(DebugId),
    /// The image has no stamp, and several PDBs share its GUID.
    #[error("several builds share this GUID, and the image has no stamp to choose by")]
    SharedGuid,
    /// The server answered 403 to a request without a checksum, as NuGet does.
    #[error("403 Forbidden; NuGet returns this when the image has no debug_checksum")]
    ForbiddenWithoutChecksum,
    /// The server answered with this status, 401 or 403.
    #[error("access denied with status {0}")]
    Denied(u16),
    /// The request failed, perhaps only for now.
    #[error("{0}")]
    Failed(String),
    /// The server took too long.
    #[error("timed out")]
    TimedOut,
    /// The PDB describes native code, and no .NET method. A Windows PDB of .NET code is no problem.
    #[error("{}", ilsym_pdb::Error::NativePdb)]
    WindowsPdb,
    /// The PDB has the right id and the wrong checksum.
    #[error("its PDB does not match the image's debug_checksum")]
    ChecksumMismatch,
    /// The file is corrupt, over a limit, or no PDB at all.
    #[error("{0}")]
    Malformed(String),
    /// The server answered with a page on which to sign in.
    #[error("sign-in needed")]
    SignInNeeded,
}

impl Problem {
    fn status(&self) -> ImageStatus {
        match self {
            Self::NotFound | Self::NoFileName | Self::OtherBuild(_) | Self::SharedGuid => {
                ImageStatus::Missing
            }
            Self::ForbiddenWithoutChecksum
            | Self::Denied(_)
            | Self::Failed(_)
            | Self::SignInNeeded => ImageStatus::FetchingFailed,
            Self::TimedOut => ImageStatus::Timeout,
            Self::WindowsPdb => ImageStatus::Unsupported,
            Self::ChecksumMismatch | Self::Malformed(_) => ImageStatus::Malformed,
        }
    }

    pub(super) fn is_transient(&self) -> bool {
        matches!(self, Self::Failed(_) | Self::TimedOut)
    }

    /// Whether it may just mean that the key is absent. S3 can answer 403 for that.
    pub(super) fn may_be_absence(&self) -> bool {
        matches!(self, Self::NotFound | Self::ForbiddenWithoutChecksum | Self::Denied(403))
    }

    pub(super) fn from_file(error: &ilsym_files::Error) -> Self {
        #[cfg(feature = "http")]
        if let Cause::Io(cause) = &error.cause
            && let Some(cause) = cause.get_ref().and_then(|cause| cause.downcast_ref())
        {
            return Self::from_network(cause);
        }
        match &error.cause {
            Cause::Input(ilsym_pdb::Error::NativePdb) => Self::WindowsPdb,
            Cause::Io(_) | Cause::Changed => Self::Failed(error.to_string()),
            _ => Self::Malformed(error.to_string()),
        }
    }

    #[cfg(feature = "http")]
    pub(super) fn from_network(error: &ilsym_net::Error) -> Self {
        use ilsym_net::Error;
        match error {
            Error::TimedOut => Self::TimedOut,
            Error::Denied(status) => Self::Denied(*status),
            Error::SignInNeeded => Self::SignInNeeded,
            Error::TooLarge(_) | Error::Undecodable(_) => Self::Malformed(error.to_string()),
            _ => Self::Failed(error.to_string()),
        }
    }
}

impl From<ilsym_files::Error> for Problem {
    fn from(error: ilsym_files::Error) -> Self {
        Self::from_file(&error)
    }
}

/// No supplier had an image's PDB.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Unavailable(Arc<[Attempt]>);

/// What one supplier answered.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Attempt {
    pub(super) supplier: String,
    pub(super) problem: Problem,
    /// What the answer may mean, and what to do.
    pub(super) explanation: Option<String>,
}

impl fmt::Display for Attempt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.supplier, self.problem)?;
        self.explanation.iter().try_for_each(|explanation| write!(f, "; {explanation}"))
    }
}

impl Unavailable {
    pub(super) fn new(attempts: Vec<Attempt>) -> Self {
        Self(attempts.into())
    }

    /// The name of each supplier that was asked, without credentials, and what it answered.
    pub fn attempts(&self) -> impl Iterator<Item = (&str, &Problem)> {
        self.0.iter().map(|attempt| (attempt.supplier.as_str(), &attempt.problem))
    }

    /// The image's status as Sentry names it: `missing`, `fetching_failed`, `timeout`,
    /// `unsupported` or `malformed`.
    pub fn status(&self) -> &'static str {
        self.image_status().code()
    }

    /// The same as [`Self::status`], as a value to match on.
    pub fn image_status(&self) -> ImageStatus {
        self.attempts().map(|(_, problem)| problem.status()).max().unwrap_or(ImageStatus::Missing)
    }

    /// Whether asking again soon may succeed.
    pub fn is_transient(&self) -> bool {
        self.attempts().any(|(_, problem)| problem.is_transient())
    }

    /// The reason for a person. `advice` says what to do if no supplier has the PDB.
    pub(crate) fn explain(&self, advice: fn(Remedy) -> Option<&'static str>) -> String {
        let (absent, failed): (Vec<&Attempt>, Vec<&Attempt>) =
            self.0.iter().partition(|attempt| attempt.problem == Problem::NotFound);
        let places = Vec::from_iter(absent.iter().map(|attempt| match attempt.supplier.as_str() {
            "." => "the current folder",
            name => name,
        }));
        let not_found = match &places[..] {
            [] => "not found".to_owned(),
            places => format!("not found in {}", places.join(" or in ")),
        };
        if failed.is_empty() {
            let advice = advice(Remedy::GivePdb).map(|advice| format!("; {advice}"));
            return format!("its PDB was {not_found}{}", advice.unwrap_or_default());
        }
        let mut parts = Vec::from_iter(failed.iter().map(ToString::to_string));
        parts.extend((!absent.is_empty()).then(|| format!("it was {not_found}")));
        format!("no usable PDB; {}", parts.join("; "))
    }
}

impl fmt::Display for Unavailable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.explain(Remedy::plain_advice))
    }
}

impl std::error::Error for Unavailable {}

/// Why a frame has no location.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Reason {
    /// Its image's PDB was not found.
    #[error(transparent)]
    Unavailable(#[from] Unavailable),
    /// The PDB has no line for it.
    #[error(transparent)]
    Miss(#[from] Miss),
}

impl Reason {
    /// The frame's status as Sentry names it: `missing`, `malformed` or `missing_symbol`.
    pub fn status(&self) -> &'static str {
        self.frame_status().code()
    }

    /// The same as [`Self::status`], as a value to match on.
    pub fn frame_status(&self) -> FrameStatus {
        match self {
            Self::Unavailable(why) => FrameStatus::without_symbols(why.image_status()),
            Self::Miss(_) => FrameStatus::MissingSymbol,
        }
    }
}
