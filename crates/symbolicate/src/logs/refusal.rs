//! Why a logged frame gets no line.

/// Why a frame in a log was left as it was.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Unresolved {
    /// There are no symbols for its module.
    NoSymbols,
    /// Its module's symbols are corrupt, or a Windows PDB.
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
        }
    }

    pub(super) fn because(self, reason: impl ToString) -> Refusal {
        Refusal { status: self, reason: reason.to_string() }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Refusal {
    pub(super) status: Unresolved,
    pub(super) reason: String,
}
