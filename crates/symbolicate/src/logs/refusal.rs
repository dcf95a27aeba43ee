//! Why a logged frame gets no line.

use std::fmt::Display;
use std::sync::Arc;

use crate::{ImageStatus, Problem, Unavailable};

pub(super) const NEEDS_NAMES: &str =
    "this frame needs method names; give the assembly as well as its PDB";

/// Why a frame in a log was left as it was.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Unresolved {
    /// There are no symbols for its module.
    NoSymbols,
    /// Its module's symbols are corrupt, or a native PDB.
    UnusableSymbols,
    /// The symbols of its module's name are from another build.
    OtherBuild,
    /// Several builds of its module are at hand.
    AmbiguousBuild,
    /// Several methods fit its name.
    AmbiguousMethod,
    /// It needs method names, and the cache has none.
    NoNames,
    /// The PDB has no line for it.
    NoLine,
    /// Its text was cut, wrapped or changed on its way, so it cannot be trusted.
    Mangled,
}

impl Unresolved {
    /// A stable name for programs, such as `other_build`.
    pub fn code(self) -> &'static str {
        match self {
            Self::NoSymbols => "no_symbols",
            Self::UnusableSymbols => "unusable_symbols",
            Self::OtherBuild => "other_build",
            Self::AmbiguousBuild => "ambiguous_build",
            Self::AmbiguousMethod => "ambiguous_method",
            Self::NoNames => "no_names",
            Self::NoLine => "no_line",
            Self::Mangled => "mangled",
        }
    }

    pub(super) fn because(self, reason: impl Display) -> Refusal {
        Refusal {
            status: self,
            reason: reason.to_string().into(),
            is_proof: false,
            may_pass: false,
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Refusal {
    pub(super) status: Unresolved,
    pub(super) reason: Arc<str>,
    /// The frame shows that its whole trace is from another build of its module.
    pub(super) is_proof: bool,
    /// Asking again later may give another answer.
    pub(super) may_pass: bool,
}

impl Refusal {
    pub(super) fn proof_of_other_build(evidence: impl Display) -> Self {
        let reason = format_args!("these symbols are from another build: {evidence}");
        Self { is_proof: true, ..Unresolved::OtherBuild.because(reason) }
    }
}

impl From<Unavailable> for Refusal {
    fn from(why: Unavailable) -> Self {
        let any = |holds: fn(&Problem) -> bool| why.attempts().any(|(_, problem)| holds(problem));
        let status = match why.image_status() {
            ImageStatus::Malformed | ImageStatus::Unsupported => Unresolved::UnusableSymbols,
            _ if any(|problem| matches!(problem, Problem::OtherBuild(_))) => Unresolved::OtherBuild,
            _ if any(|problem| *problem == Problem::SharedGuid) => Unresolved::AmbiguousBuild,
            _ => Unresolved::NoSymbols,
        };
        Self { may_pass: true, ..status.because(why) }
    }
}
