//! A frame as a log printed it.

use std::ops::Range;

use crate::boundary::Boundary;
use crate::name::Printed;
use crate::text_above::TextAbove;
use crate::wrapping::LayerIndex;

/// A way of printing a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Form {
    /// `at Shop.Cart.Add(Item item) in Shop.dll:token 0x600004b+0x1f6`
    DotNet,
    /// `at Shop.Cart.Add (Shop.Item item) [0x001f6] in <mvid>:0`
    Mono,
    /// `Shop.Cart.Add (Shop.Item item) (at <mvid>:IL_01F6)`
    Unity,
    /// `at Shop.Cart.Add + 0x1f6(Unknown Source)`, or with nothing in the parentheses
    Android,
    /// `at Shop!0x0600004b!Shop.Cart.Add(Item item) +0x1f6`
    ProductionStackTrace,
    /// The parameters P4 to P8 of a `CLR20r3` report.
    WindowsErrorReport,
    /// `#00 [1] Shop.Cart.Add + 0x1f6 (token=0x600004b)`
    CrashReport,
    /// `at Shop.Cart.Add(Item item)`, with no IL offset
    Bare,
}

impl Form {
    /// A stable name for programs.
    pub fn code(self) -> &'static str {
        match self {
            Self::DotNet | Self::Bare => "dotnet",
            Self::Mono => "mono",
            Self::Unity => "unity",
            Self::Android => "android",
            Self::ProductionStackTrace => "production_stack_trace",
            Self::WindowsErrorReport => "clr20r3",
            Self::CrashReport => "crash_report",
        }
    }

    /// What the form's own runtime prints when it has symbols.
    pub fn location(self, path: &str, line: u32) -> String {
        match self {
            Self::DotNet => format!("{path}:line {line}"),
            Self::Mono | Self::Unity | Self::Android => format!("{path}:{line}"),
            _ => format!(" in {path}:line {line}"),
        }
    }

    /// The same for lines that are inferred, such as `lines 58, 61`.
    pub fn inferred_location(self, path: &str, lines: &str) -> String {
        match self {
            Self::DotNet | Self::Mono | Self::Unity | Self::Android => {
                format!("{path}:{lines} (inferred)")
            }
            _ => format!(" in {path}:{lines} (inferred)"),
        }
    }

    /// Whether a state machine's frame may be printed under the method that the author declared.
    pub fn renames_frames(self) -> bool {
        matches!(self, Self::DotNet | Self::Bare | Self::Mono | Self::Unity)
    }
}

/// How a frame names its module.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum ModuleRef {
    /// By name, and perhaps by the assembly's time stamp.
    Name(String, Option<u32>),
    /// By its MVID.
    Mvid(u128),
    /// By its entry in a table of modules that is still to come.
    Listed(String),
    /// By such an entry: its name, the PDB's GUID, and the PDB's name.
    Pdb(String, u128, String),
    /// By such an entry: its name and its MVID.
    NameAndMvid(String, u128),
    /// Not at all.
    Any,
}

impl ModuleRef {
    /// What to call the module in a report.
    pub fn label(&self) -> String {
        match self {
            Self::Name(name, _)
            | Self::Listed(name)
            | Self::Pdb(name, ..)
            | Self::NameAndMvid(name, _) => name.clone(),
            Self::Mvid(mvid) => format!("<{mvid:032x}>"),
            Self::Any => "(no module named)".to_owned(),
        }
    }
}

/// All that a frame says of its method. Frames with equal sites are in the same method.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Site {
    /// How it was printed.
    pub form: Form,
    /// The method's module.
    pub module: ModuleRef,
    /// The method's token.
    pub token: Option<u32>,
    /// The method's name.
    pub printed: Option<Printed>,
    /// Whether it may have no IL offset, so that overloads which print alike can be answered together.
    pub lacks_offset: bool,
}

impl Site {
    /// The site of a frame that has an IL offset.
    pub(crate) fn new(
        form: Form,
        module: ModuleRef,
        token: Option<u32>,
        name: Option<Printed>,
    ) -> Self {
        Self { form, module, token, printed: name, lacks_offset: false }
    }

    /// Whether it has a name, and that is not just the tail of a wrapped line.
    pub fn has_whole_name(&self) -> bool {
        self.printed.as_ref().is_some_and(Printed::is_whole)
    }
}

/// What a frame says of its place in its method.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Given {
    /// An IL offset.
    Offset,
    /// Nothing.
    Nothing,
    /// A file and a line. It is read only to explain its neighbours.
    Line,
}

/// One frame of a trace.
#[derive(Debug, Clone)]
pub struct Frame {
    /// Its method.
    pub site: Site,
    /// What it says of its place.
    pub given: Given,
    /// Its IL offset, or 0 if it has none.
    pub il_offset: u32,
    /// A terminal may have wrapped its line within the offset or the module's name, so that they
    /// are not what they seem.
    pub may_be_cut: bool,
    /// The bytes that the location replaces.
    pub(crate) replaced: Range<usize>,
    /// Terminal codes among those bytes, which stay.
    pub(crate) terminal_codes: Vec<Range<usize>>,
    /// The innermost wrapping around it.
    pub(crate) layer: Option<LayerIndex>,
    pub(crate) boundary: Boundary,
    /// Known only if frames without offsets are sought.
    pub(crate) text_above: TextAbove,
    /// Where the search for its outermost wrapping could look back to.
    pub(crate) lookback_limit: usize,
    /// Where the report starts whose parameters made it, which may be many lines earlier.
    pub(crate) report_start: Option<usize>,
}

impl Frame {
    pub(crate) fn new(site: Site, il_offset: u32, replaced: Range<usize>) -> Self {
        Self {
            site,
            given: Given::Offset,
            il_offset,
            may_be_cut: false,
            replaced,
            terminal_codes: Vec::new(),
            layer: None,
            boundary: Boundary::NewTrace,
            text_above: TextAbove::Unknown,
            lookback_limit: 0,
            report_start: None,
        }
    }

    /// Where its location is in the batch's text.
    pub fn position(&self) -> usize {
        self.replaced.start
    }

    /// Whether its module is only an entry of a table that has not come yet.
    pub(crate) fn awaits_table(&self) -> bool {
        matches!(self.site.module, ModuleRef::Listed(_))
    }

    /// A scan that is to find it again must start on this position's line, or earlier.
    pub(crate) fn rescan_position(&self) -> usize {
        self.report_start.unwrap_or(self.position())
    }

    /// Turns its positions into those of the text around.
    pub(crate) fn relocate(&mut self, relocate: impl Fn(Range<usize>) -> Range<usize>) {
        self.replaced = relocate(self.replaced.clone());
        for code in &mut self.terminal_codes {
            *code = relocate(code.clone());
        }
    }
}
