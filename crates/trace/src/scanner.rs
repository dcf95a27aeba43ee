//! Finding the frames of a text: for each anchor, unwrap until the text is plain, and read it.

use std::ops::Range;

use crate::anchor::{self, Anchor, AnchorKind};
use crate::bare;
use crate::boundary::{self, Boundary};
use crate::error_report::{self, ErrorReport, MAX_REPORT_BYTES};
use crate::forms::{self, MAX_FRAME_BYTES};
use crate::frame::{Form, Frame};
use crate::lookalike::{self, Lookalike};
use crate::module_table::{self, ModuleEntry};
use crate::text::{head, last_line, line_end, tail};
use crate::text_above::TextAbove;
use crate::wrapped_line;
use crate::wrapping::{Codec, FormatHints, Layer, LayerIndex, Region, WrappingFinder};

/// A container's log wraps the JSON that the app logged, a collector wraps that, and so on.
pub(crate) const MAX_WRAPPINGS: usize = 8;
/// The most frames that wait for one table of modules.
const MAX_WAITING_FRAMES: usize = 4096;

/// What a text holds. Positions are in that text.
#[derive(Debug, Default)]
pub(crate) struct ScanResult {
    pub(crate) frames: Vec<Frame>,
    pub(crate) layers: Vec<Layer>,
    pub(crate) lookalikes: Vec<(usize, Lookalike)>,
    /// Where a wrapping is that nests too deeply to be read.
    pub(crate) too_deep: Option<usize>,
    /// The first thing that more text could change.
    pub(crate) unfinished: Option<OuterAnchor>,
    /// Whether the last frame is in a wrapping, and whether that holds a whole trace.
    pub(crate) last_enclosure: Enclosure,
    /// The floor for a search that goes on after this text.
    pub(crate) lookback_limit: usize,
}

/// An anchor in the log's own text, outside all decoding, and what a later scan needs to find it.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct OuterAnchor {
    pub(crate) anchor: usize,
    pub(crate) lookback_limit: usize,
    /// Where the content starts of a wrapping that the text ends in.
    pub(crate) open_content: Option<usize>,
}

/// What a frame is in.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Enclosure {
    #[default]
    Plain,
    /// A wrapping of its own, as one row or one element of many.
    SingleFrame,
    /// A wrapping with other frames.
    WholeTrace,
}

impl Enclosure {
    pub(crate) fn boundary(self, gap: &[u8]) -> Boundary {
        match self {
            Self::WholeTrace => Boundary::NewTrace,
            _ => boundary::classify(gap, self == Self::SingleFrame),
        }
    }
}

/// Scans `text` from `from` on.
pub(crate) fn scan(finder: WrappingFinder<'_>, from: usize, seeks_all_frames: bool) -> ScanResult {
    let mut scanner = Scanner { seeks_all_frames, ..Scanner::default() };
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

#[derive(Default)]
struct Scanner {
    seeks_all_frames: bool,
    result: ScanResult,
    /// The outermost anchor that is being read.
    outer: OuterAnchor,
    /// A `CLR20r3` report whose parameters are still to come, with where it starts.
    report: Option<(OuterAnchor, ErrorReport)>,
    /// The first frame that waits for its module's entry in a table.
    first_waiting: Option<usize>,
}

/// One text: the log itself, or what a wrapping decodes to.
struct NestingLevel<'t> {
    text: &'t [u8],
    finder: WrappingFinder<'t>,
    layer: Option<LayerIndex>,
    depth: usize,
    /// Where the last frame ends, and what it is in.
    last_frame: Option<(usize, Enclosure)>,
    /// Where the last frame or wrapping ends. The next frame's text starts there at the earliest.
    consumed: usize,
    /// The next anchor of the usual kinds, which is searched for only once.
    next_match: Option<Anchor>,
}

impl<'t> NestingLevel<'t> {
    fn new(finder: WrappingFinder<'t>, layer: Option<LayerIndex>, depth: usize) -> Self {
        let text = finder.anchor.text;
        Self { text, finder, layer, depth, last_frame: None, consumed: 0, next_match: None }
    }

    /// Notes what lies above the frame.
    fn read_text_above(&self, frame: &mut Frame, enclosure: Enclosure, content: Option<usize>) {
        let (from, last_enclosure) = self.last_frame.unwrap_or_default();
        let gap = if let Some(content) = content {
            // A frame that is alone in a wrapping
            let is_alone = enclosure.max(last_enclosure) < Enclosure::WholeTrace;
            if !is_alone || frame.text_above != TextAbove::Nothing {
                return;
            }
            &self.text[from..content.max(from)]
        } else {
            let before = &self.text[from..frame.position().max(from)];
            let line = last_line(tail(before, MAX_FRAME_BYTES));
            &before[..before.len() - line.len() + bare::frame_start(line)]
        };
        frame.text_above = TextAbove::of(gap, self.last_frame.is_some());
    }
}

impl Scanner {
    fn scan_level(&mut self, level: &mut NestingLevel<'_>, mut from: usize) {
        level.next_match = anchor::next(level.text, from);
        while let Some(anchor) = self.next_anchor(level, from) {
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
            let enclosure = match region {
                Some(region) => self.scan_region(level, anchor, region),
                None => self.read_plain(level, anchor),
            };
            if self.seeks_all_frames
                && let Some(frame) = self.result.frames.get_mut(first_new)
            {
                level.read_text_above(frame, enclosure, content);
            }
            self.finish_frames(level, first_new, enclosure);
            from = level.consumed.max(anchor.at + 1);
            let limit = &mut level.finder.anchor.lookback_limit;
            *limit = level.consumed.max(*limit);
        }
    }

    /// An open report and a crash report's frames make anchors of what is otherwise plain text.
    fn next_anchor(&self, level: &mut NestingLevel<'_>, from: usize) -> Option<Anchor> {
        let text = level.text;
        if level.next_match.is_some_and(|anchor| anchor.at < from) {
            level.next_match = anchor::next(text, from);
        }
        let end = level.next_match.map_or(text.len(), |anchor| anchor.at);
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
        let bare = if self.seeks_all_frames { bare::next(text, from..end) } else { None };
        let bare = bare.map(|at| Anchor { at, kind: AnchorKind::Parameters });
        let candidates = [parameter, module, bare, level.next_match];
        candidates.into_iter().flatten().min_by_key(|anchor| anchor.at)
    }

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

        let decoded = codec.decode(&level.text[content.clone()]);
        let first_frame = self.result.frames.len();
        let layer = self.add_layer(Layer { codec, content: content.clone(), parent: level.layer });
        let is_terminal = codec == Codec::Terminal;
        let hints = if is_terminal { level.finder.hints } else { FormatHints::of(&decoded.text) };
        let finder = WrappingFinder::new(&decoded.text, hints, Some(codec));
        self.scan_level(&mut NestingLevel::new(finder, Some(layer), level.depth + 1), 0);

        // The decoded text's positions become positions in this level's text.
        let shift = |range: Range<usize>| content.start + range.start..content.start + range.end;
        let relocate = |range: Range<usize>| shift(decoded.original(range));
        let frames = &mut self.result.frames[first_frame..];
        for frame in frames.iter_mut() {
            let replaced = decoded.original(frame.replaced.clone());
            frame.relocate(relocate);
            if is_terminal {
                frame.terminal_codes.extend(decoded.dropped_in(replaced).map(shift));
            }
        }
        for inner_layer in &mut self.result.layers[layer.0 + 1..] {
            inner_layer.content = relocate(inner_layer.content.clone());
        }
        match frames.len() {
            0 | 1 if is_terminal => Enclosure::Plain,
            0 | 1 => Enclosure::SingleFrame,
            _ => Enclosure::WholeTrace,
        }
    }

    fn add_layer(&mut self, layer: Layer) -> LayerIndex {
        self.result.layers.push(layer);
        LayerIndex(self.result.layers.len() - 1)
    }

    fn read_plain(&mut self, level: &mut NestingLevel<'_>, anchor: Anchor) -> Enclosure {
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
            AnchorKind::Parameters => {
                let rest = head(&level.text[line.end..], MAX_FRAME_BYTES);
                bare::recognise(text, at, &rest[..line_end(rest, 0)])
            }
            kind => forms::recognise(kind, text, at),
        };
        if let Some(mut frame) = frame {
            frame.relocate(|range| start + range.start..start + range.end);
            // An offset of 0 may turn out to mean none.
            frame.site.lacks_offset =
                self.seeks_all_frames && frame.il_offset == 0 && frame.site.token.is_none();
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
        // A crash report's offset comes before its token, and seemed at first to be in no frame.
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

    fn apply_entry(&mut self, entry: Option<ModuleEntry>) -> Option<Frame> {
        let frames = &mut self.result.frames;
        let first = self.first_waiting?.max(frames.len().saturating_sub(MAX_WAITING_FRAMES));
        entry?.apply(&mut frames[first..]);
        self.first_waiting =
            frames[first..].iter().position(Frame::awaits_table).map(|index| first + index);
        None
    }

    /// Says of the frames from index `new` on what only this level's text shows.
    fn finish_frames(&mut self, level: &mut NestingLevel<'_>, from: usize, enclosure: Enclosure) {
        let (earlier, frames) = self.result.frames.split_at_mut(from);
        let (Some(first), Some(last)) = (frames.first(), frames.last()) else { return };
        if let Some((end, previous)) = level.last_frame.replace((last.replaced.end, enclosure)) {
            let boundary = enclosure.max(previous).boundary(&level.text[end..first.position()]);
            // Some tools put a blank line after every line. Otherwise one ends a trace.
            let ends_trace = boundary == Boundary::BlankLine
                && earlier[from - 1].boundary == Boundary::SameSection;
            frames[0].boundary = if ends_trace { Boundary::NewTrace } else { boundary };
        }
        for frame in frames {
            frame.may_be_cut |= wrapped_line::may_be_cut(level.text, frame);
            frame.lookback_limit = self.outer.lookback_limit;
            if frame.site.form == Form::WindowsErrorReport {
                frame.report_start = Some(self.outer.anchor);
            }
        }
    }
}
