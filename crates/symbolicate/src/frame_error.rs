//! Why a frame gets no line. The cause is kept as a value until the output stage prints it.

use std::fmt;
use std::sync::Arc;

use ilsym_cache::Miss;
use ilsym_files::TRIMMING_HINT;
use ilsym_pdb::DebugId;
use ilsym_sentry::{FrameStatus, ImageStatus};

use crate::supply::{Config, Problem, ReleaseError, Remedy, Unavailable};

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
    /// Several builds of its module fit, and nothing chooses among them.
    AmbiguousBuild,
    /// Several methods match its name.
    AmbiguousMethod,
    /// It needs method names, and the cache has none.
    NoNames,
    /// The PDB has no line for it.
    NoLine,
    /// Its text was cut, wrapped or changed after it was printed, so it cannot be trusted.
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
}

#[derive(Debug, Clone, thiserror::Error)]
pub(crate) enum FrameError {
    #[error(transparent)]
    Unavailable(#[from] Unavailable),
    #[error(transparent)]
    Miss(#[from] Miss),

    // No build was found for the frame.
    #[error("no symbols")]
    UnknownModule,
    #[error("no symbols: release {0:?} does not have this module")]
    NotInRelease(Arc<str>),
    #[error(
        "no assembly with this MVID was found; Mono's frames need the assembly as well as its PDB"
    )]
    UnknownMvid,
    #[error("the list of modules that should follow the trace is missing")]
    NoModuleTable,
    #[error("no assembly with symbols has a method that matches this name and these parameters")]
    NoModuleHasMethod,
    #[error("{0} was built without a PDB")]
    BuiltWithoutPdb(Arc<str>),
    #[error("a release that fits its trace lacks this module")]
    ReleaseLacksModule,
    #[error(
        "no symbols: no assembly with this build id was found; name the store or the folder that has it"
    )]
    UnknownBuildId,
    #[error("the log names the release {0:?}, which is not in the store")]
    UnknownRelease(Arc<str>),
    #[error("its release cannot be found: {0}")]
    StoreFailed(#[from] ReleaseError),

    // The build is not the one that ran.
    #[error("these symbols are from another build: {0}")]
    Contradicted(#[from] Contradiction),
    #[error("these symbols are from another build, as another frame of this trace shows")]
    ContradictedByTrace,
    #[error(
        "these symbols are from another build: {pdb} does not belong to {assembly}; {TRIMMING_HINT}"
    )]
    PdbOfOtherBuild { pdb: Arc<str>, assembly: Arc<str> },
    #[error(
        "{module} came with a stale PDB, {stale}, which is from another build; convert its own, \
         {own}, into the store"
    )]
    StalePdb { module: Arc<str>, stale: DebugId, own: DebugId },
    #[error("these symbols are from another build: the state machine has no such method")]
    NoStateMachineMethod,
    #[error("no release in the store fits its whole trace")]
    NoReleaseMatches,
    #[error("these symbols are from another build: the frame has a different build id, or none")]
    OtherBuildId,
    #[error(
        "only other builds of this module were found; convert the one with this id, or give its folder"
    )]
    OnlyOtherBuildIds,
    #[error("its symbols are in a folder that, going by build ids, is not the one that ran")]
    FolderOfOtherBuild,
    #[error("its trace is not from release {release:?}: {module} {whereabouts}")]
    OtherRelease { release: Arc<str>, module: Arc<str>, whereabouts: Whereabouts },

    // Several builds or methods remain.
    #[error("several builds fit, so give only the one that ran: {0}")]
    SeveralBuilds(Candidates),
    #[error("several builds fit its trace, and they do not agree on its line")]
    BuildsDisagree,
    #[error("its trace's build ids are in too many different releases; name the one that ran")]
    TooManyReleases,
    #[error("the work was stopped")]
    Stopped,
    #[error("the releases that fit its trace do not agree on its line; name the one that ran")]
    ReleasesDisagree,
    #[error("it has no build id, and {store} has several releases; the newest are {names}")]
    SeveralReleases { store: Arc<str>, names: Candidates },
    #[error("several methods fit: {0}")]
    SeveralMethods(Candidates),

    // The build is known, but the frame's method or line is not.
    #[error("this frame needs method names; give the assembly as well as its PDB")]
    NoNames,
    #[error("its name was truncated or altered, so it cannot be checked against {0}")]
    MangledName(Arc<str>),
    #[error("its name seems to be cut or changed, or is spelled in a way that ilsym does not know")]
    UnreadName,
    #[error("its location seems to be cut short; if its line was wrapped or split, join the parts")]
    WrappedLocation,
    #[error("no method of the assembly has this name and these parameters")]
    NoSuchMethod,
    #[error("the symbols do not record this method's state machine")]
    NoStateMachine,
    #[error("without its name, this frame may be any method of a state machine")]
    UnnamedStateMachineMethod,
    #[error(
        "this may be an async method's stub, which has no line; the trace does not show whether it is"
    )]
    MayBeAsyncStub,
    #[error(
        "every offset in its trace is 0, as old Mono prints them, and MonoVM for a stack that was \
         never thrown"
    )]
    FalseZeroOffsets,
    #[error("the PDB has no line where this frame can be")]
    NoInferredLine,
    #[error("the lines that this frame can be on are in several files")]
    InferredInSeveralFiles,

    // An event's frame or image lacks a member.
    #[error("the frame has no addr_mode of the form rel:N, so it names no .NET image")]
    NoAddrMode,
    #[error("addr_mode names no .NET image in debug_meta.images")]
    UnknownImage,
    #[error("addr_mode names an image that is not a .NET assembly")]
    ForeignImage,
    #[error("the image has no valid debug_id")]
    NoDebugId,
    #[error("the frame has no valid function_id")]
    NoFunctionId,
}

/// Something in a frame that proves its whole trace to be from another build of the module.
#[derive(Debug, Clone, thiserror::Error)]
pub(crate) enum Contradiction {
    #[error("they have no method {0:#x}")]
    UnknownToken(u32),
    #[error("in them, {token:#x} is {name}")]
    OtherName { token: u32, name: Arc<str> },
    #[error("the assembly's time stamp is not the report's")]
    Timestamp,
    #[error("the assembly's MVID is not the report's")]
    Mvid,
}

/// Why a module of a trace is not the build that a release has.
#[derive(Debug, Clone, thiserror::Error)]
pub(crate) enum Whereabouts {
    #[error("is from release {0}")]
    InReleases(Candidates),
    #[error("is a build that was stored without a release")]
    InNoRelease,
    #[error("is a build that the store lacks")]
    NotInStore,
    #[error("is another build")]
    Unknown,
    #[error("has no build id here, but has one in the release")]
    NoBuildId,
}

impl FrameError {
    /// The status of a log's frame.
    pub(crate) fn status(&self) -> Unresolved {
        use FrameError::*;
        match self {
            Unavailable(why) => status_without_symbols(why),
            UnknownModule | NotInRelease(_) | UnknownMvid | NoModuleTable | NoModuleHasMethod
            | BuiltWithoutPdb(_) | ReleaseLacksModule | NoAddrMode | UnknownImage
            | ForeignImage | NoDebugId | UnknownBuildId | UnknownRelease(_) | StoreFailed(_) => {
                Unresolved::NoSymbols
            }
            Contradicted(_)
            | ContradictedByTrace
            | PdbOfOtherBuild { .. }
            | StalePdb { .. }
            | NoStateMachineMethod
            | NoReleaseMatches
            | OtherBuildId
            | OnlyOtherBuildIds
            | FolderOfOtherBuild
            | OtherRelease { .. }
            | Miss(ilsym_cache::Miss::UnknownMethod) => Unresolved::OtherBuild,
            SeveralBuilds(_)
            | BuildsDisagree
            | ReleasesDisagree
            | TooManyReleases
            | Stopped
            | SeveralReleases { .. } => Unresolved::AmbiguousBuild,
            SeveralMethods(_) => Unresolved::AmbiguousMethod,
            NoNames => Unresolved::NoNames,
            MangledName(_) | UnreadName | WrappedLocation => Unresolved::Mangled,
            _ => Unresolved::NoLine,
        }
    }

    /// The status of an event's frame.
    pub(crate) fn event_status(&self) -> FrameStatus {
        match self {
            Self::Unavailable(why) => FrameStatus::without_symbols(why.image_status()),
            Self::NoDebugId => FrameStatus::Missing,
            Self::NoAddrMode | Self::UnknownImage | Self::ForeignImage => FrameStatus::UnknownImage,
            _ => FrameStatus::MissingSymbol,
        }
    }

    /// Whether symbols that arrive later may give the frame a line.
    pub(crate) fn is_temporary(&self) -> bool {
        matches!(self, Self::Unavailable(_) | Self::StalePdb { .. } | Self::NoModuleHasMethod)
    }

    /// The reason for a person, with the calling program's advice.
    pub(crate) fn explain(&self, config: &Config) -> String {
        match self {
            Self::Unavailable(why) => why.explain(config.advice),
            Self::NotInRelease(_) => config.with_advice(self, Remedy::GivePdb),
            Self::UnknownModule => config.with_advice(self, Remedy::GiveSymbols),
            Self::UnknownRelease(_) => config.with_advice(self, Remedy::RecordRelease),
            Self::SeveralReleases { .. } => config.with_advice(self, Remedy::NameRelease),
            Self::FalseZeroOffsets => config.with_advice(self, Remedy::Infer),
            _ => self.to_string(),
        }
    }
}

fn status_without_symbols(why: &Unavailable) -> Unresolved {
    let any = |holds: fn(&Problem) -> bool| why.attempts().any(|(_, problem)| holds(problem));
    match why.image_status() {
        ImageStatus::Malformed | ImageStatus::Unsupported => Unresolved::UnusableSymbols,
        _ if any(|problem| matches!(problem, Problem::OtherBuild(_))) => Unresolved::OtherBuild,
        _ if any(|problem| *problem == Problem::SharedGuid) => Unresolved::AmbiguousBuild,
        _ => Unresolved::NoSymbols,
    }
}

/// The names of the first few of several builds or methods.
#[derive(Debug, Clone)]
pub(crate) struct Candidates {
    first: Arc<[String]>,
    count: usize,
}

impl Candidates {
    pub(crate) fn new(names: impl ExactSizeIterator<Item = String>) -> Self {
        Self { count: names.len(), first: names.take(8).collect() }
    }
}

impl fmt::Display for Candidates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.first.join(", "))?;
        match self.count - self.first.len() {
            0 => Ok(()),
            more => write!(f, ", and {more} more"),
        }
    }
}
