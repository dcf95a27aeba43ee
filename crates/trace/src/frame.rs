//! A frame as a log printed it.

use std::borrow::Cow;
use std::ops::Range;

use crate::above::TextAbove;
use crate::boundary::Boundary;
use crate::inline_string::InlineString;
use crate::name::PrintedName;
use crate::site::Site;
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
    /// `at Shop.Cart.Add (Shop, Version=1.0.0.0, Culture=neutral, PublicKeyToken=null)`
    AppInsights,
    /// An element of Application Insights' `parsedStack`
    AppInsightsJson,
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
            Self::AppInsights | Self::AppInsightsJson => "application_insights",
        }
    }

    /// Whether the form is a runtime's ordinary one, whose frames are read without the scanner's state.
    /// A crash report's frame, for example, waits for a table of modules.
    pub(crate) fn stands_alone(self) -> bool {
        matches!(self, Self::DotNet | Self::Bare | Self::Mono)
    }

    /// Whether the runtime may print the async or iterator method's name in place of `MoveNext`.
    pub fn hides_state_machines(self) -> bool {
        matches!(self, Self::DotNet | Self::Bare | Self::Mono | Self::Unity)
    }
}

/// How a frame names its module.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum ModuleRef {
    /// By name, with the assembly's timestamp if the frame has that.
    Name(InlineString<44>, Option<u32>),
    /// By the module's MVID.
    Mvid(u128),
    /// By a label, such as `[1]`, in a table of modules that has not been read yet.
    TableLabel(String),
    /// By an entry of ProductionStackTrace's table: the module's name, PDB GUID and PDB file name.
    Pdb(String, u128, String),
    /// By an entry of a crash report's table: the module's name and MVID.
    NameAndMvid(String, u128),
    /// The frame does not name its module.
    Unnamed,
}

impl ModuleRef {
    /// What to call the module in a report.
    pub fn label(&self) -> Cow<'_, str> {
        match self {
            Self::Mvid(mvid) => format!("<{mvid:032x}>").into(),
            _ => self.name().unwrap_or("(no module named)").into(),
        }
    }

    /// About how much memory its names keep in use.
    pub fn heap_bytes(&self) -> usize {
        match self {
            Self::Name(name, _) => name.heap_bytes(),
            Self::Pdb(name, _, pdb_name) => name.len() + pdb_name.len(),
            _ => self.name().map_or(0, str::len),
        }
    }

    pub(crate) fn name(&self) -> Option<&str> {
        match self {
            Self::Name(name, _) => Some(name),
            Self::TableLabel(name) | Self::Pdb(name, ..) | Self::NameAndMvid(name, _) => Some(name),
            Self::Mvid(_) | Self::Unnamed => None,
        }
    }
}

/// Everything that a frame says about its method. Frames with equal sites are in the same method.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct MethodRef {
    /// The form in which the frame was printed.
    pub form: Form,
    /// The method's module.
    pub module: ModuleRef,
    /// The method's token.
    pub token: Option<u32>,
    /// The method's name.
    pub printed: Option<PrintedName>,
    /// Whether the frame may have no IL offset, so that inference can treat overloads with the same
    /// printed name together. It is set only if the reader seeks all frames.
    pub lacks_offset: bool,
}

impl MethodRef {
    /// The site of a frame that has an IL offset.
    pub(crate) fn new(
        form: Form,
        module: ModuleRef,
        token: Option<u32>,
        name: Option<PrintedName>,
    ) -> Self {
        Self { form, module, token, printed: name, lacks_offset: false }
    }

    /// Whether the frame has a method name that is more than the end of a wrapped line.
    pub fn has_whole_name(&self) -> bool {
        self.printed.as_ref().is_some_and(PrintedName::is_whole)
    }
}

/// What a frame says about its position within its method.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum LocationKind {
    /// An IL offset.
    Offset,
    /// Neither an offset nor a line.
    Missing,
    /// A file and a line. Such a frame is read only as context for its neighbours.
    Line,
}

/// One frame of a trace.
#[derive(Debug, Clone)]
pub struct Frame {
    /// The frame's method.
    pub site: Site,
    /// Whether the frame has an IL offset, a line or neither.
    pub location_kind: LocationKind,
    /// The IL offset, or 0 if the frame has none.
    pub il_offset: u32,
    /// Whether the offset is that of the address to which a call returns, which may be in the next
    /// statement.
    pub is_return_address: bool,
    /// Whether the line may have been wrapped or cut inside the offset or a name, which would leave
    /// a wrong value that looks valid.
    pub may_be_cut: bool,
    /// For a frame without an offset, whether it is spelled as .NET prints one when offsets are off.
    pub(crate) could_have_offset: bool,
    /// See [`Self::length`].
    pub(crate) length: Option<u32>,
    /// How many spaces come before the frame's `at`.
    pub(crate) indent: usize,
    /// Whether the frame is in one of a series of records, each of which has one line of the trace.
    pub(crate) is_in_records: bool,
    /// The bytes of the log that a resolved location replaces.
    pub(crate) replaced: Range<usize>,
    /// The parts of `replaced` that are written again after the new location: terminal colour codes,
    /// or other members of a JSON object.
    pub(crate) kept: Box<[Range<usize>]>,
    /// Whether `replaced` starts with the first member of a JSON object, which takes no comma.
    pub(crate) opens_object: bool,
    /// The innermost wrapping around the frame.
    pub(crate) layer: Option<LayerIndex>,
    pub(crate) boundary: Boundary,
    /// This is filled in only when frames without offsets are read too.
    pub(crate) text_above: TextAbove,
    /// The lookback limit that a later scan needs to find the frame's outermost wrapping again.
    pub(crate) lookback_limit: usize,
    /// For a frame of several lines, such as a `CLR20r3` report, where its anchor is.
    pub(crate) report_start: Option<usize>,
}

impl Frame {
    pub(crate) fn new(site: MethodRef, il_offset: u32, replaced: Range<usize>) -> Self {
        Self {
            site: site.into(),
            location_kind: LocationKind::Offset,
            il_offset,
            is_return_address: false,
            may_be_cut: false,
            could_have_offset: false,
            length: None,
            indent: 0,
            is_in_records: false,
            replaced,
            kept: Box::default(),
            opens_object: false,
            layer: None,
            boundary: Boundary::NewTrace,
            text_above: TextAbove::Unknown,
            lookback_limit: 0,
            report_start: None,
        }
    }

    /// The index in the batch's text at which the frame's location starts.
    pub fn position(&self) -> usize {
        self.replaced.start
    }

    /// For a frame without an offset, how many bytes before its position it starts.
    pub(crate) fn length(&self) -> Option<usize> {
        self.length.map(|length| length as usize)
    }

    /// About how much memory a boxed copy keeps in use.
    pub(crate) fn heap_bytes(&self) -> usize {
        size_of::<Self>() + self.site.heap_bytes()
    }

    /// Whether the frame refers to a table of modules that has not been read yet.
    pub(crate) fn awaits_table(&self) -> bool {
        matches!(self.site.module, ModuleRef::TableLabel(_))
    }

    /// To find this frame again, a scan must start no later than the line of this position.
    pub(crate) fn rescan_position(&self) -> usize {
        self.report_start.unwrap_or(self.position())
    }

    /// Maps the frame's positions from a slice to the text in which that slice starts at `start`.
    pub(crate) fn shift(&mut self, start: usize) {
        self.relocate(|range| start + range.start..start + range.end);
    }

    /// Maps the frame's positions from a decoded text to the text that contains it.
    pub(crate) fn relocate(&mut self, relocate: impl Fn(Range<usize>) -> Range<usize>) {
        self.replaced = relocate(self.replaced.clone());
        for part in &mut self.kept {
            *part = relocate(part.clone());
        }
    }
}
