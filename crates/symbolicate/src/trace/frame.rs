//! A frame as a log printed it, and what became of it.

use std::ops::Range;

use ilsym_pdb::Guid;

/// A way of printing a frame that carries an IL offset.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Form {
    /// `at Shop.Cart.Add(Item item) in Shop.dll:token 0x600004b+0x1f6`
    DotNet,
    /// `at Shop.Cart.Add (Shop.Item item) [0x001f6] in <mvid>:0`
    Mono,
    /// `Shop.Cart.Add (Shop.Item item) (at <mvid>:IL_01F6)`
    Unity,
    /// `at Shop.Cart.Add + 0x1f6(Unknown Source)`
    Android,
    /// `at Shop!0x0600004b!Shop.Cart.Add(Item item) +0x1f6`
    ProductionStackTrace,
    /// The parameters P4 to P8 of a `CLR20r3` report.
    WindowsErrorReport,
}

impl Form {
    pub(crate) fn code(self) -> &'static str {
        match self {
            Self::DotNet => "dotnet",
            Self::Mono => "mono",
            Self::Unity => "unity",
            Self::Android => "android",
            Self::ProductionStackTrace => "production_stack_trace",
            Self::WindowsErrorReport => "clr20r3",
        }
    }

    /// What the form's own runtime prints when it has symbols.
    pub(super) fn location(self, path: &str, line: u32) -> String {
        match self {
            Self::DotNet => format!("{path}:line {line}"),
            Self::Mono | Self::Unity | Self::Android => format!("{path}:{line}"),
            Self::ProductionStackTrace | Self::WindowsErrorReport => {
                format!(" in {path}:line {line}")
            }
        }
    }
}

/// How a frame names its module.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum ModuleRef {
    /// By name, and perhaps by the assembly's time stamp.
    Name(String, Option<u32>),
    Mvid(Guid),
    /// By its entry in a table of modules that is still to come.
    Listed(String),
    /// By that entry: its name, the PDB's GUID, and the PDB's name.
    Pdb(String, Guid, String),
    /// Not at all.
    Any,
}

impl ModuleRef {
    pub(super) fn label(&self) -> String {
        match self {
            Self::Name(name, _) | Self::Listed(name) | Self::Pdb(name, ..) => name.clone(),
            Self::Mvid(mvid) => format!("<{}>", mvid.to_compact()),
            Self::Any => "(no module named)".to_owned(),
        }
    }
}

/// A method's name as a trace printed it.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct Printed {
    /// The type and the method.
    pub(super) name: String,
    /// What is between the parentheses, in the forms that have them.
    pub(super) parameters: Option<String>,
    /// The state machine's method, as in `Items()+MoveNext()`.
    pub(super) suffix: Option<String>,
}

#[derive(Debug, Clone)]
pub(super) struct Frame {
    pub(super) form: Form,
    pub(super) module: ModuleRef,
    pub(super) token: Option<u32>,
    pub(super) printed: Option<Printed>,
    pub(super) il_offset: u32,
    /// The frame above is a method builder's `Start`, so this is an async method's own stub.
    pub(super) follows_start: bool,
    /// The bytes of the line that the location replaces.
    pub(super) replaced: Range<usize>,
    /// How many JSON strings lie around it.
    pub(super) quoting: usize,
}

impl Frame {
    pub(super) fn new(
        form: Form,
        module: ModuleRef,
        il_offset: u32,
        replaced: Range<usize>,
    ) -> Self {
        Self {
            form,
            module,
            token: None,
            printed: None,
            il_offset,
            follows_start: false,
            replaced,
            quoting: 0,
        }
    }
}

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
