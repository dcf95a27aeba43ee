//! Finds the frames in a text. At each anchor the scanner looks for a wrapping. If there is one, it
//! decodes the wrapping and scans the result recursively. Otherwise it reads a frame there.

mod level;
mod result;

use std::ops::Range;

use crate::above::TextAbove;
use crate::anchor::{self, Anchor, AnchorKind};
use crate::app_insights;
use crate::bare;
use crate::boundary::Boundary;
use crate::contents::ContentMemo;
use crate::error_report::{self, ErrorReport, MAX_REPORT_BYTES};
use crate::forms::MAX_FRAME_BYTES;
use crate::frame::{Form, Frame};
use crate::lookalike::{self, Lookalike};
use crate::memo::MemoSize;
use crate::module_table::{self, ModuleEntry};
use crate::plain_line::{self, PlainLines};
use crate::recogniser::Recogniser;
use crate::text::{head, line_end};
use crate::wrapped_line;
use crate::wrapping::{Codec, FormatHints, Layer, LayerIndex, Region, WrappingFinder};
use level::NestingLevel;
pub(crate) use result::{Enclosure, OuterAnchor, ScanResult};

/// How deeply wrappings may nest, as when a container logs an app's JSON inside its own JSON.
pub(crate) const MAX_WRAPPINGS: usize = 8;
/// A table of modules applies to at most this many of the frames before it.
const MAX_WAITING_FRAMES: usize = 4096;
/// Plain lines are read in runs of at most this length, so that a scan can stop between them.
const MAX_RUN_BYTES: usize = 1 << 20;

/// What one scan remembers for the next.
#[derive(Debug, Default)]
pub(crate) struct ScanMemos {
    pub(crate) recogniser: Recogniser,
    plain_lines: PlainLines,
    contents: ContentMemo,
    pub(crate) max_frames: Option<usize>,
}

impl ScanMemos {
    pub(crate) fn new(seeks_all_frames: bool, memo_size: MemoSize) -> Self {
        Self {
            recogniser: Recogniser::new(seeks_all_frames, memo_size),
            plain_lines: PlainLines::new(memo_size),
            contents: ContentMemo::new(memo_size),
            max_frames: None,
        }
    }
}

/// Scans the finder's text, starting at index `from`. `frames` is an empty vector for the result.
pub(crate) fn scan(
    finder: WrappingFinder<'_>,
    from: usize,
    memory: &mut ScanMemos,
    frames: Vec<Frame>,
) -> ScanResult {
    let ScanMemos { recogniser, plain_lines, contents, max_frames } = memory;
    let result = ScanResult { frames, ..ScanResult::default() };
    let (outer, report, first_waiting, last_stack_level) = Default::default();
    let mut scanner = Scanner {
        recogniser,
        plain_lines,
        contents,
        max_frames: max_frames.unwrap_or(usize::MAX),
        result,
        outer,
        report,
        first_waiting,
        last_stack_level,
    };
    let mut level = NestingLevel::new(finder, None, 0);
    scanner.scan_level(&mut level, from);
    let mut result = scanner.result;
    result.last_enclosure = level.last_frame.map_or(Enclosure::Plain, |(_, enclosure)| enclosure);
    result.lookback_limit = level.finder.anchor.lookback_limit;
    if let Some((report, _)) = scanner.report
        && level.text.len() < report.anchor + MAX_REPORT_BYTES
        && result.unfinished.is_none_or(|other| report.anchor <= other.anchor)
    {
        result.unfinished = Some(report);
    }
    result
}

struct Scanner<'r> {
    recogniser: &'r mut Recogniser,
    plain_lines: &'r mut PlainLines,
    contents: &'r mut ContentMemo,
    max_frames: usize,
    result: ScanResult,
    /// The anchor in the undecoded log that led to the text now being read.
    outer: OuterAnchor,
    /// The start of a `CLR20r3` report whose last parameter has not been read, and its parameters.
    report: Option<(OuterAnchor, ErrorReport)>,
    /// The index of the first frame that still waits for its entry in a table of modules.
    first_waiting: Option<usize>,
    /// The `level` of the last frame of a `parsedStack`.
    last_stack_level: Option<u32>,
}

impl Scanner<'_> {
    fn has_room(&self) -> bool {
        self.result.frames.len() <= self.max_frames
    }

    fn scan_level(&mut self, level: &mut NestingLevel<'_>, mut from: usize) {
        level.next_match = anchor::next(level.text, from);
        if self.recogniser.seeks_all_frames {
            level.next_assembly = app_insights::next_assembly(level.text, from);
        }
        while self.has_room()
            && let Some(anchor) = self.next_anchor(level, from)
        {
            let lookback_limit = level.finder.anchor.lookback_limit;
            let region = level.finder.find(anchor.at);
            let content = region.as_ref().map(|region| region.content.start);
            if level.depth == 0 {
                let open_content = content.filter(|_| level.finder.wants_more);
                self.outer = OuterAnchor { anchor: anchor.at, lookback_limit, open_content };
                if level.finder.wants_more {
                    self.result.unfinished.get_or_insert(self.outer);
                }
            }
            let first_new = self.result.frames.len();
            let wrapping = region.as_ref().map(|region| (region.codec, region.content.start));
            let stack_frame = (region.as_ref())
                .filter(|_| anchor.kind == AnchorKind::AssemblyName)
                .and_then(|region| self.read_parsed_stack(level, &region.content));
            let enclosure = match region {
                _ if stack_frame.is_some() => Enclosure::SingleFrame,
                Some(region) => self.scan_region(level, anchor, region),
                None => self.read_unwrapped(level, anchor),
            };
            let boundary = stack_frame.or_else(|| {
                let frame = self
                    .result
                    .frames
                    .get_mut(first_new)
                    .filter(|_| self.recogniser.seeks_all_frames)?;
                level.read_text_above(frame, enclosure, wrapping)
            });
            self.finish_frames(level, first_new, enclosure, boundary);
            if level.last_frame == Some((level.consumed, Enclosure::Plain)) {
                self.read_plain_lines(level);
            }
            from = level.consumed.max(anchor.at + 1);
            let limit = &mut level.finder.anchor.lookback_limit;
            *limit = level.consumed.max(*limit);
        }
    }

    /// Reads the plain lines directly below the last frame. This is a shortcut: it gives the frames that
    /// [`Self::scan_level`] would, without examining the text around each.
    fn read_plain_lines(&mut self, level: &mut NestingLevel<'_>) {
        if !self.has_nothing_pending() {
            return;
        }
        let (text, first) = (level.text, self.result.frames.len());
        while self.has_room() && plain_line::may_follow(&text[level.consumed..]) {
            let (start, count) = (level.consumed, self.result.frames.len());
            let limit =
                level.finder.end_of_plain_text(start).saturating_sub(start).min(MAX_RUN_BYTES);
            self.plain_lines.read_below(
                (&text[start..], limit),
                self.recogniser,
                &mut self.result.frames,
            );
            for frame in &mut self.result.frames[count..] {
                frame.shift(start);
                frame.layer = level.layer;
                frame.lookback_limit =
                    if level.depth == 0 { level.consumed } else { self.outer.lookback_limit };
                level.consumed = frame.replaced.end;
            }
            if level.consumed == start {
                break;
            }
        }
        // Only the last frame can have been cut, because each of the others has a whole frame below it.
        if let Some(last) = self.result.frames[first..].last_mut() {
            last.may_be_cut = wrapped_line::may_be_cut(text, last);
            level.last_frame = Some((level.consumed, Enclosure::Plain));
        }
    }

    /// The next anchor of any kind. Report parameters, a crash report's modules and frames without
    /// offsets have no fixed pattern, so they are searched for only when they are expected.
    fn next_anchor(&self, level: &mut NestingLevel<'_>, from: usize) -> Option<Anchor> {
        let text = level.text;
        if level.next_match.is_some_and(|anchor| anchor.at < from) {
            level.next_match = anchor::next(text, from);
        }
        if level.next_assembly.is_some_and(|at| at < from) {
            level.next_assembly = app_insights::next_assembly(text, from);
        }
        let assembly = level.next_assembly.map(|at| Anchor { at, kind: AnchorKind::AssemblyName });
        let fixed =
            [level.next_match, assembly].into_iter().flatten().min_by_key(|anchor| anchor.at);
        let end = fixed.map_or(text.len(), |anchor| anchor.at);
        let parameter = self.report.as_ref().and_then(|(start, _)| {
            let report_start = if level.depth == 0 { start.anchor } else { from };
            let at = (from..end.min(report_start + MAX_REPORT_BYTES))
                .find(|&at| error_report::parameter_at(text, at).is_some())?;
            Some(Anchor { at, kind: AnchorKind::ReportParameter })
        });
        let waiting = self.first_waiting.map(|first| &self.result.frames[first]);
        let module = waiting.filter(|frame| frame.site.form == Form::CrashReport).and_then(|_| {
            let at = from + module_table::next_crash_module(&text[from..end])?;
            Some(Anchor { at, kind: AnchorKind::CrashModule })
        });
        let bare =
            if self.recogniser.seeks_all_frames { bare::next(text, from..end) } else { None };
        let bare = bare.map(|at| Anchor { at, kind: AnchorKind::Parameters });
        let candidates = [parameter, module, bare, fixed];
        candidates.into_iter().flatten().min_by_key(|anchor| anchor.at)
    }

    /// Reads the element of a `parsedStack` whose `assembly` is at `content`, and returns its boundary.
    fn read_parsed_stack(
        &mut self,
        level: &mut NestingLevel<'_>,
        content: &Range<usize>,
    ) -> Option<Boundary> {
        const MAX_ELEMENT_BYTES: usize = 4096;
        let object = app_insights::object_of(level.text, content)?;
        if object.end.is_none()
            && level.depth == 0
            && level.text.len() < content.end + MAX_ELEMENT_BYTES
        {
            self.result.unfinished.get_or_insert(self.outer);
        }
        let is_after_last = level.last_frame.is_none_or(|(end, _)| end <= object.start);
        let mut read = app_insights::in_json(level.text, &object).filter(|_| is_after_last)?;
        let previous = std::mem::replace(&mut self.last_stack_level, read.level);
        let continues = read.level.is_some_and(|own| own > 0 && previous == Some(own - 1));
        if continues {
            read.frame.text_above = TextAbove::Nothing;
        }
        read.frame.is_in_records = true;
        self.result.frames.push(Frame { layer: level.layer, ..read.frame });
        level.consumed = read.object_end;
        Some(if continues { Boundary::SameSection } else { Boundary::NewTrace })
    }

    /// Decodes a wrapping and scans its content.
    fn scan_region(
        &mut self,
        level: &mut NestingLevel<'_>,
        anchor: Anchor,
        region: Region,
    ) -> Enclosure {
        let Region { codec, content, .. } = region;
        level.consumed = content.end;
        if level.depth == MAX_WRAPPINGS {
            self.result.too_deep.get_or_insert(self.outer.anchor);
            return Enclosure::Plain;
        }
        // In `<Data>CLR20r3</Data>`, the report's parameters are in the elements that follow.
        if anchor.kind == AnchorKind::ErrorReport
            && content.len() == "CLR20r3".len()
            && codec == level.finder.hints.markup_codec()
            && let Some(frame) = error_report::in_event_xml(level.text, content.end)
        {
            let content = frame.replaced.clone();
            level.consumed = content.end;
            let layer = self.add_layer(Layer { codec, content, parent: level.layer });
            self.result.frames.push(Frame { layer: Some(layer), ..frame });
            return Enclosure::WholeTrace;
        }

        let first_frame = self.result.frames.len();
        let layer = self.add_layer(Layer { codec, content: content.clone(), parent: level.layer });
        let text = &level.text[content.clone()];
        let is_terminal = codec == Codec::Terminal;
        // The memo is used only if earlier text cannot affect what is found in the content.
        let is_self_contained = level.depth == 0 && !is_terminal && self.has_nothing_pending();
        match is_self_contained.then(|| self.contents.get(codec, text)).flatten() {
            Some(frames) => {
                let in_layer = |frame: &Frame| Frame { layer: Some(layer), ..frame.clone() };
                self.result.frames.extend(frames.iter().map(in_layer));
            }
            None => {
                let lookalikes = self.result.lookalikes.len();
                self.scan_content(level, layer);
                let has_only_frames = self.result.lookalikes.len() == lookalikes
                    && self.result.layers.len() == layer.get() + 1;
                if is_self_contained && has_only_frames && self.has_nothing_pending() {
                    self.contents.maybe_insert(codec, text, &self.result.frames[first_frame..]);
                }
            }
        }
        let frames = &mut self.result.frames[first_frame..];
        frames.iter_mut().for_each(|frame| frame.shift(content.start));
        match frames.len() {
            0 | 1 if is_terminal => Enclosure::Plain,
            0 | 1 => Enclosure::SingleFrame,
            _ => Enclosure::WholeTrace,
        }
    }

    /// Scans a wrapping's decoded content. The new frames' positions count from the start of the content.
    fn scan_content(&mut self, level: &NestingLevel<'_>, layer: LayerIndex) {
        let Layer { codec, content, .. } = self.result.layers[layer.get()].clone();
        let decoded = codec.decode(&level.text[content.clone()]);
        let first_frame = self.result.frames.len();
        let is_terminal = codec == Codec::Terminal;
        let hints = if is_terminal { level.finder.hints } else { FormatHints::of(&decoded.text) };
        let finder = WrappingFinder::new(&decoded.text, hints, Some(codec));
        self.scan_level(&mut NestingLevel::new(finder, Some(layer), level.depth + 1), 0);

        for frame in &mut self.result.frames[first_frame..] {
            frame.relocate(|range| decoded.original(range));
            if is_terminal {
                let codes = decoded.dropped_in(frame.replaced.clone());
                frame.kept = frame.kept.iter().cloned().chain(codes).collect();
            }
        }
        for inner_layer in &mut self.result.layers[layer.get() + 1..] {
            let Range { start, end } = decoded.original(inner_layer.content.clone());
            inner_layer.content = content.start + start..content.start + end;
        }
    }

    /// Whether no report waits for its parameters, and no frame for a table of modules.
    fn has_nothing_pending(&self) -> bool {
        self.report.is_none() && self.first_waiting.is_none()
    }

    fn add_layer(&mut self, layer: Layer) -> LayerIndex {
        self.result.layers.push(layer);
        LayerIndex(self.result.layers.len() as u32 - 1)
    }

    /// Reads the frame, table entry or report parameter at an anchor that needs no more decoding.
    fn read_unwrapped(&mut self, level: &mut NestingLevel<'_>, anchor: Anchor) -> Enclosure {
        let line = &level.finder.anchor.line;
        let start = line.start.max(level.consumed).max(anchor.at.saturating_sub(MAX_FRAME_BYTES));
        let text = &level.text[start..line.end.min(anchor.at + MAX_FRAME_BYTES)];
        let at = anchor.at - start;
        let frame = match anchor.kind {
            AnchorKind::ErrorReport => {
                self.report = Some((self.outer, ErrorReport::default()));
                None
            }
            AnchorKind::ReportParameter => self.read_parameter(text, at),
            AnchorKind::ModuleEntry => {
                self.apply_entry(ModuleEntry::of_production_stack_trace(&text[at..]))
            }
            AnchorKind::CrashModule => self.apply_entry(ModuleEntry::of_crash_report(text, at)),
            kind => self.recogniser.recognise(kind, (text, at), || {
                let rest = head(&level.text[line.end..], MAX_FRAME_BYTES);
                &rest[..line_end(rest, 0)]
            }),
        };
        if let Some(mut frame) = frame {
            frame.shift(start);
            frame.layer = level.layer;
            level.consumed = frame.replaced.end;
            self.add_frame(frame);
        } else if let Some(kind) = lookalike::classify(anchor.kind, text, at) {
            self.result.lookalikes.push((self.outer.anchor, kind));
        }
        Enclosure::Plain
    }

    fn add_frame(&mut self, frame: Frame) {
        let index = self.result.frames.len();
        if frame.awaits_table() {
            self.first_waiting.get_or_insert(index);
        }
        // A crash report prints `+ 0x1f6` before the token, and that was counted as a lookalike.
        if frame.site.form == Form::CrashReport {
            self.result.lookalikes.pop_if(|(_, kind)| *kind == Lookalike::Foreign);
        }
        self.result.frames.push(frame);
    }

    fn read_parameter(&mut self, text: &[u8], at: usize) -> Option<Frame> {
        let parameter = error_report::parameter_at(text, at)?;
        let (start, report) = self.report.as_mut()?;
        let frame = report.add(text, &parameter);
        if frame.is_some() {
            self.outer = *start;
        }
        self.report.take_if(|_| parameter.is_last());
        frame
    }

    /// Gives the waiting frames their module. An entry is not a frame, so this returns `None`.
    fn apply_entry(&mut self, entry: Option<ModuleEntry>) -> Option<Frame> {
        let frames = &mut self.result.frames;
        let first = self.first_waiting?.max(frames.len().saturating_sub(MAX_WAITING_FRAMES));
        entry?.apply(&mut frames[first..]);
        self.first_waiting =
            frames[first..].iter().position(Frame::awaits_table).map(|index| first + index);
        None
    }

    /// Fills in the fields that depend on this level's text, for the frames from index `from` on.
    /// Each enclosing level does the same in turn. `known` is the first frame's boundary, if the text
    /// above it has decided that.
    fn finish_frames(
        &mut self,
        level: &mut NestingLevel<'_>,
        from: usize,
        enclosure: Enclosure,
        known: Option<Boundary>,
    ) {
        let (earlier, frames) = self.result.frames.split_at_mut(from);
        let (Some(first), Some(last)) = (frames.first(), frames.last()) else { return };
        if let Some((end, previous)) = level.last_frame.replace((last.replaced.end, enclosure)) {
            let gap = &level.text[end..first.position()];
            let boundary = known.unwrap_or_else(|| enclosure.max(previous).boundary(gap));
            // A blank line ends a trace whose frames were on adjacent lines. Otherwise the log may
            // just be double-spaced, as some tools make it.
            let ends_trace = boundary == Boundary::BlankLine
                && earlier[from - 1].boundary == Boundary::SameSection;
            frames[0].boundary = if ends_trace { Boundary::NewTrace } else { boundary };
        }
        for frame in frames {
            frame.may_be_cut |= wrapped_line::may_be_cut(level.text, frame);
            frame.lookback_limit = self.outer.lookback_limit;
            if matches!(frame.site.form, Form::WindowsErrorReport | Form::AppInsightsJson) {
                frame.report_start = Some(self.outer.anchor.min(frame.position()));
            }
        }
    }
}
