//! A frame as a log printed it, and what became of it.

use std::ops::Range;

/// A way of printing a frame that carries an IL offset.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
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
    pub fn code(self) -> &'static str {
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
    pub fn location(self, path: &str, line: u32) -> String {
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
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum ModuleRef {
    /// By name, and perhaps by the assembly's time stamp.
    Name(String, Option<u32>),
    Mvid(u128),
    /// By its entry in a table of modules that is still to come.
    Listed(String),
    /// By that entry: its name, the PDB's GUID, and the PDB's name.
    Pdb(String, u128, String),
    /// Not at all.
    Any,
}

impl ModuleRef {
    pub fn label(&self) -> String {
        match self {
            Self::Name(name, _) | Self::Listed(name) | Self::Pdb(name, ..) => name.clone(),
            Self::Mvid(mvid) => format!("<{mvid:032x}>"),
            Self::Any => "(no module named)".to_owned(),
        }
    }
}

/// A method's name as a trace printed it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Printed {
    /// The type and the method.
    pub name: String,
    /// What is between the parentheses, in the forms that have them.
    pub parameters: Option<String>,
    /// The state machine's method, as in `Items()+MoveNext()`.
    pub suffix: Option<String>,
}

#[derive(Debug, Clone)]
pub struct Frame {
    pub form: Form,
    pub module: ModuleRef,
    pub token: Option<u32>,
    pub printed: Option<Printed>,
    pub il_offset: u32,
    /// The frame above is a method builder's `Start`, so this is an async method's own stub.
    pub follows_start: bool,
    /// The bytes of the line that the location replaces.
    pub replaced: Range<usize>,
    /// How many JSON strings lie around it.
    pub quoting: usize,
}

impl Frame {
    pub(crate) fn new(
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
