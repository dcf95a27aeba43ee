//! Finding the frames of a log, line by line.

use std::sync::LazyLock;

use aho_corasick::AhoCorasick;

use crate::forms::{self, BUILDER_START, FORMS};
use crate::frame::{Frame, ModuleRef};
use crate::quoted::{self, Decoded};
use crate::reports::{self, ErrorReport, MODULE_ANCHOR, REPORT_ANCHORS};

/// What marks a line that may be a Sentry event.
pub const EVENT_ANCHOR: &str = "\"debug_meta\"";

/// One of these is in every line that matters, however its string is escaped. All other lines
/// are copied in bulk.
pub static LINE_ANCHORS: LazyLock<AhoCorasick> = LazyLock::new(|| {
    forms::searcher(
        FORMS
            .map(|(anchor, _)| anchor)
            .into_iter()
            .chain(REPORT_ANCHORS)
            .chain([MODULE_ANCHOR, EVENT_ANCHOR]),
    )
});

/// A container's log wraps the JSON that the app logged, and a collector may wrap that.
const MAX_QUOTING: usize = 4;

/// What one line of the log holds.
#[derive(Debug, Default)]
pub struct Findings {
    pub frames: Vec<Frame>,
    /// Entries of a table of modules, each with the number of this line's frames before it.
    pub modules: Vec<(usize, ModuleRef)>,
}

#[derive(Debug, Default)]
pub struct Scanner {
    report: ErrorReport,
    previous_line_is_start: bool,
}

impl Scanner {
    /// Whether the next line matters even if it has no anchor.
    pub fn needs_every_line(&self) -> bool {
        self.report.is_open()
    }

    /// Notes the last of some lines that were not scanned.
    pub fn skip(&mut self, last_line: &[u8]) {
        self.previous_line_is_start = is_start(last_line);
    }

    pub fn scan(&mut self, line: &[u8]) -> Findings {
        let mut findings = Findings::default();
        let follows_start = std::mem::replace(&mut self.previous_line_is_start, is_start(line));
        self.scan_line(line, follows_start, 0, &mut findings);
        findings
    }

    /// Positions in the frames that this adds count from the start of `line`.
    fn scan_line(
        &mut self,
        line: &[u8],
        follows_start: bool,
        quoting: usize,
        findings: &mut Findings,
    ) {
        let strings = if quoting < MAX_QUOTING { quoted::strings(line) } else { Vec::new() };
        let mut scanned = 0;
        for string in strings {
            if self.report.is_open() || LINE_ANCHORS.is_match(&line[string.clone()]) {
                self.scan_plain(line, scanned..string.start, follows_start, quoting, findings);
                self.scan_string(line, string.clone(), follows_start, quoting + 1, findings);
                scanned = string.end;
            }
        }
        self.scan_plain(line, scanned..line.len(), follows_start, quoting, findings);
    }

    fn scan_string(
        &mut self,
        line: &[u8],
        string: std::ops::Range<usize>,
        mut follows_start: bool,
        quoting: usize,
        findings: &mut Findings,
    ) {
        let decoded = Decoded::new(&line[string.clone()]);
        let mut line_start = 0;
        for inner in decoded.text.split_inclusive(|&byte| byte == b'\n') {
            let known = findings.frames.len();
            self.scan_line(inner, follows_start, quoting, findings);
            let original =
                |position: usize| string.start + decoded.original_position(line_start + position);
            for frame in &mut findings.frames[known..] {
                frame.replaced = original(frame.replaced.start)..original(frame.replaced.end);
            }
            (line_start, follows_start) = (line_start + inner.len(), is_start(inner));
        }
    }

    fn scan_plain(
        &mut self,
        line: &[u8],
        part: std::ops::Range<usize>,
        follows_start: bool,
        quoting: usize,
        findings: &mut Findings,
    ) {
        let text = &line[part.clone()];
        let mut frames = forms::frames_in(text, follows_start);
        self.report.read_line(text, &mut frames);
        frames.sort_by_key(|frame| frame.replaced.start);
        let (known, modules) = (findings.frames.len(), reports::listed_modules(text));
        findings.modules.extend(modules.map(|(at, module)| {
            (known + frames.partition_point(|frame| frame.replaced.start < at), module)
        }));
        let place = |frame: Frame| Frame {
            replaced: part.start + frame.replaced.start..part.start + frame.replaced.end,
            quoting,
            ..frame
        };
        findings.frames.extend(frames.into_iter().map(place));
    }
}

/// Whether the line is one frame, a method builder's `Start`, and not a whole flattened trace.
fn is_start(line: &[u8]) -> bool {
    static FINDER: LazyLock<memchr::memmem::Finder<'static>> =
        LazyLock::new(|| memchr::memmem::Finder::new(BUILDER_START));
    // Unity's location is in parentheses too.
    let parameter_lists = |text: &[u8]| {
        memchr::memchr_iter(b'(', text).filter(|&open| !text[open..].starts_with(b"(at ")).count()
    };
    FINDER.find(line).is_some_and(|at| parameter_lists(&line[at..]) == 1)
}
