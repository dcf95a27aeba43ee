//! Finding the frames of a text: for each anchor, unwrap until the text is plain, and read it.

use std::ops::Range;

use crate::anchor::{self, Anchor, Kind};
use crate::bare;
use crate::boundary::{self, Link};
use crate::error_report::{self, ErrorReport};
use crate::forms::{self, LONGEST_FRAME};
use crate::frame::{Form, Frame};
use crate::lead::Lead;
use crate::lookalike::{self, Lookalike};
use crate::module_table::{self, Entry};
use crate::text::{head, line_end, line_start, tail};
use crate::wrapped_line;
use crate::wrapping::{Codec, Hints, Layer, LayerIndex, Prober, Region};

/// A container's log wraps the JSON that the app logged, a collector wraps that, and so on.
pub(crate) const MAX_WRAPPINGS: usize = 8;
/// The most frames that wait for one table of modules.
const MAX_WAITING: usize = 4096;

/// What a text holds. Positions are in that text.
#[derive(Debug, Default)]
pub(crate) struct Findings {
    pub(crate) frames: Vec<Frame>,
    pub(crate) layers: Vec<Layer>,
    pub(crate) lookalikes: Vec<(usize, Lookalike)>,
    /// Where a wrapping is that nests too deeply to be read.
    pub(crate) too_deep: Option<usize>,
    /// The first thing that more text could change.
    pub(crate) unfinished: Option<Unfinished>,
    /// Whether the last frame is in a wrapping, and whether that holds a whole trace.
    pub(crate) last_setting: Setting,
    /// The floor for a search that goes on after this text.
    pub(crate) floor: usize,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Unfinished {
    pub(crate) anchor: usize,
    pub(crate) floor: usize,
    /// Where the content starts of a wrapping that the text ends in.
    pub(crate) open_content: Option<usize>,
}

/// What a frame is in.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Setting {
    #[default]
    Plain,
    /// A wrapping of its own, as one row or one element of many.
    Row,
    /// A wrapping with other frames.
    WholeTrace,
}

impl Setting {
    pub(crate) fn link(self, gap: &[u8]) -> Link {
        match self {
            Self::WholeTrace => Link::NewTrace,
            _ => boundary::link(gap, self == Self::Row),
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Sought {
    #[default]
    FramesWithOffsets,
    AllFrames,
}

/// Scans `text` from `from` on. No wrapping that is still open there starts before `floor`.
pub(crate) fn scan(
    text: &[u8],
    from: usize,
    floor: usize,
    hints: Hints,
    sought: Sought,
) -> Findings {
    let mut scanner = Scanner { sought, ..Scanner::default() };
    let mut level = Level::new(text, hints, None, floor, 0);
    scanner.scan_level(&mut level, from, 0);
    let mut findings = scanner.findings;
    findings.last_setting = level.last_frame.map_or(Setting::Plain, |(_, setting)| setting);
    findings.floor = level.prober.floor;
    if let Some((start, _)) =
        scanner.report.filter(|(start, _)| text.len() < start.anchor + error_report::LONGEST)
    {
        findings.unfinished =
            findings.unfinished.filter(|it| it.anchor < start.anchor).or(Some(start));
    }
    findings
}

#[derive(Default)]
struct Scanner {
    sought: Sought,
    findings: Findings,
    /// The outermost anchor that is being read.
    outer: Option<Unfinished>,
    /// A `CLR20r3` report whose parameters are still to come, with where it starts.
    report: Option<(Unfinished, ErrorReport)>,
    /// The first frame that waits for its module's entry in a table.
    first_waiting: Option<usize>,
}

/// One text: the log itself, or what a wrapping decodes to.
struct Level<'t> {
    text: &'t [u8],
    hints: Hints,
    prober: Prober<'t>,
    layer: Option<LayerIndex>,
    depth: usize,
    /// Where the last frame ends, and what it is in.
    last_frame: Option<(usize, Setting)>,
    /// Where the last frame or wrapping ends. The next frame's text starts there at the earliest.
    read: usize,
    /// The next anchor of the usual kinds, which is searched for only once.
    ahead: Option<Option<Anchor>>,
}

impl<'t> Level<'t> {
    fn new(
        text: &'t [u8],
        hints: Hints,
        inside: Option<(LayerIndex, Codec)>,
        floor: usize,
        depth: usize,
    ) -> Self {
        let prober = Prober::new(text, hints, inside.map(|(_, codec)| codec), floor);
        let layer = inside.map(|(layer, _)| layer);
        Self { text, hints, prober, layer, depth, last_frame: None, read: 0, ahead: None }
    }
}

impl Scanner {
    fn scan_level(&mut self, level: &mut Level<'_>, mut from: usize, first_frame: usize) {
        while let Some(anchor) = self.next_anchor(level, from) {
            let floor = level.prober.floor;
            let region = level.prober.probe(anchor.at);
            if level.depth == 0 {
                let open_content =
                    region.as_ref().filter(|it| it.is_open).map(|it| it.content.start);
                let outer = Unfinished { anchor: anchor.at, floor, open_content };
                self.outer = Some(outer);
                if level.prober.wants_more {
                    self.findings.unfinished.get_or_insert(outer);
                }
            }
            let known = self.findings.frames.len();
            let region_start = region.as_ref().map(|region| region.content.start);
            let setting = match region {
                Some(region) => self.scan_region(level, anchor, region),
                None => self.read_plain(level, anchor),
            };
            if self.sought == Sought::AllFrames {
                self.read_lead(level, known, setting, region_start);
            }
            self.place_frames(level, known, setting, known > first_frame);
            from = level.read.max(anchor.at + 1);
            level.prober.floor = level.prober.floor.max(level.read);
        }
    }

    /// An open report and a crash report's frames make anchors of what is otherwise plain text.
    fn next_anchor(&mut self, level: &mut Level<'_>, from: usize) -> Option<Anchor> {
        let text = level.text;
        level.ahead.take_if(|ahead| ahead.is_some_and(|anchor| anchor.at < from));
        let usual = *level.ahead.get_or_insert_with(|| anchor::next(text, from));
        let end = usual.map_or(text.len(), |anchor| anchor.at);
        let parameter = self.report.as_ref().and_then(|(start, _)| {
            let report_start = if level.depth == 0 { start.anchor } else { from };
            let at = (from..end.min(report_start + error_report::LONGEST))
                .find(|&at| error_report::parameter_at(text, at).is_some())?;
            Some(Anchor { at, kind: Kind::ReportParameter })
        });
        let waiting = self.first_waiting.map(|first| &self.findings.frames[first]);
        let module = waiting.filter(|frame| frame.site.form == Form::CrashReport).and_then(|_| {
            Some(Anchor {
                at: from + module_table::next_crash_module(&text[from..end])?,
                kind: Kind::CrashModule,
            })
        });
        let bare = (self.sought == Sought::AllFrames).then(|| bare::next(text, from..end));
        let bare = bare.flatten().map(|at| Anchor { at, kind: Kind::Parameters });
        [parameter, module, bare, usual].into_iter().flatten().min_by_key(|anchor| anchor.at)
    }

    fn scan_region(&mut self, level: &mut Level<'_>, anchor: Anchor, region: Region) -> Setting {
        let content = &level.text[region.content.clone()];
        level.read = region.content.end;
        if level.depth == MAX_WRAPPINGS {
            self.findings.too_deep =
                self.findings.too_deep.or(self.outer.map(|outer| outer.anchor));
            return Setting::Plain;
        }
        let is_event_name = anchor.kind == Kind::ErrorReport && content.len() == "CLR20r3".len();
        if is_event_name
            && region.codec == level.hints.markup_codec()
            && let Some(frame) = error_report::in_event_xml(level.text, region.content.end)
        {
            let layer = self.add_layer(level, region.codec, frame.replaced.clone());
            level.read = frame.replaced.end;
            self.findings.frames.push(Frame { layer: Some(layer), ..frame });
            return Setting::WholeTrace;
        }

        let decoded = region.codec.decode(content);
        let first_frame = self.findings.frames.len();
        let layer = self.add_layer(level, region.codec, region.content.clone());
        let hints =
            if region.codec == Codec::Terminal { level.hints } else { Hints::of(&decoded.text) };
        let mut inner =
            Level::new(&decoded.text, hints, Some((layer, region.codec)), 0, level.depth + 1);
        self.scan_level(&mut inner, 0, first_frame);

        let shift = |range: Range<usize>| {
            region.content.start + range.start..region.content.start + range.end
        };
        let relocate = |range: Range<usize>| shift(decoded.original(range));
        let frames = &mut self.findings.frames[first_frame..];
        for frame in frames.iter_mut() {
            let replaced = decoded.original(frame.replaced.clone());
            frame.relocate(relocate);
            if region.codec == Codec::Terminal {
                frame.kept.extend(decoded.dropped_within(&replaced).map(shift));
            }
        }
        for inner_layer in &mut self.findings.layers[layer.0 + 1..] {
            inner_layer.content = relocate(inner_layer.content.clone());
        }
        match frames.len() {
            0 | 1 if region.codec == Codec::Terminal => Setting::Plain,
            0 | 1 => Setting::Row,
            _ => Setting::WholeTrace,
        }
    }

    fn add_layer(&mut self, level: &Level<'_>, codec: Codec, content: Range<usize>) -> LayerIndex {
        self.findings.layers.push(Layer { codec, content, around: level.layer });
        LayerIndex(self.findings.layers.len() - 1)
    }

    fn read_plain(&mut self, level: &mut Level<'_>, anchor: Anchor) -> Setting {
        let line = &level.prober.line;
        let start = line.start.max(level.read).max(anchor.at.saturating_sub(LONGEST_FRAME));
        let text = &level.text[start..line.end.min(anchor.at + LONGEST_FRAME)];
        let at = anchor.at - start;
        let frame = match anchor.kind {
            Kind::ErrorReport => {
                self.report = self.outer.map(|start| (start, ErrorReport::default()));
                None
            }
            Kind::ReportParameter => self.read_parameter(text, at),
            Kind::ModuleEntry => self.apply_entry(Entry::of_production_stack_trace(&text[at..])),
            Kind::CrashModule => self.apply_entry(Entry::of_crash_report(text, at)),
            Kind::Parameters => {
                let rest = head(&level.text[line.end..], LONGEST_FRAME);
                bare::recognise(text, at, &rest[..line_end(rest, 0)])
            }
            kind => forms::recognise(kind, text, at),
        };
        if let Some(mut frame) = frame {
            frame.relocate(|range| start + range.start..start + range.end);
            // An offset of 0 may turn out to mean none.
            frame.site.lacks_offset = self.sought == Sought::AllFrames
                && frame.il_offset == 0
                && frame.site.token.is_none();
            frame.layer = level.layer;
            level.read = frame.replaced.end;
            self.add_frame(frame);
        } else if let Some(kind) = lookalike::classify(anchor.kind, text, at)
            && let Some(outer) = self.outer
        {
            self.findings.lookalikes.push((outer.anchor, kind));
        }
        Setting::Plain
    }

    fn add_frame(&mut self, frame: Frame) {
        let index = self.findings.frames.len();
        if frame.awaits_table() {
            self.first_waiting.get_or_insert(index);
        }
        // A crash report's offset comes before its token, and seemed at first to be in no frame.
        if frame.site.form == Form::CrashReport {
            self.findings.lookalikes.pop_if(|(_, kind)| *kind == Lookalike::Foreign);
        }
        self.findings.frames.push(frame);
    }

    fn read_parameter(&mut self, text: &[u8], at: usize) -> Option<Frame> {
        let parameter = error_report::parameter_at(text, at)?;
        let (start, report) = self.report.as_mut()?;
        let frame = report.add(text, &parameter);
        if frame.is_some() {
            self.outer = Some(*start);
        }
        self.report.take_if(|_| parameter.is_last());
        frame
    }

    fn apply_entry(&mut self, entry: Option<Entry>) -> Option<Frame> {
        let frames = &mut self.findings.frames;
        let first = self.first_waiting?.max(frames.len().saturating_sub(MAX_WAITING));
        entry?.apply(&mut frames[first..]);
        self.first_waiting =
            frames[first..].iter().position(Frame::awaits_table).map(|index| first + index);
        None
    }

    /// Notes what lies above the frame at index `new`. A frame that is alone in a wrapping may
    /// have its neighbours in the wrappings before.
    fn read_lead(
        &mut self,
        level: &Level<'_>,
        new: usize,
        setting: Setting,
        region_start: Option<usize>,
    ) {
        let Some(frame) = self.findings.frames.get_mut(new) else { return };
        let (from, last_setting) = level.last_frame.unwrap_or((0, Setting::Plain));
        let follows_frame = level.last_frame.is_some();
        let before = &level.text[from..frame.position().max(from)];
        match region_start {
            None => {
                let line = tail(before, LONGEST_FRAME);
                let line = &line[line_start(line, line.len())..];
                let gap = &before[..before.len() - line.len() + bare::start_of(line)];
                frame.lead = Lead::of(gap, follows_frame);
            }
            Some(start)
                if frame.lead == Lead::Nothing
                    && setting.max(last_setting) < Setting::WholeTrace =>
            {
                frame.lead = Lead::of(&level.text[from..start.max(from)], follows_frame);
            }
            Some(_) => {}
        }
    }

    /// Says of the frames from index `new` on what only this level's text shows.
    fn place_frames(
        &mut self,
        level: &mut Level<'_>,
        new: usize,
        setting: Setting,
        has_earlier: bool,
    ) {
        let (earlier, frames) = self.findings.frames.split_at_mut(new);
        let (Some(first), Some(last)) = (frames.first(), frames.last()) else {
            return;
        };
        let last_frame = level.last_frame.replace((last.replaced.end, setting));
        if let Some((end, last_setting)) = last_frame.filter(|_| has_earlier) {
            let link = setting.max(last_setting).link(&level.text[end..first.replaced.start]);
            // Some tools put a blank line after every line. Otherwise one ends a trace.
            let ends_trace = link == Link::AfterBlank && earlier[new - 1].link == Link::Next;
            frames[0].link = if ends_trace { Link::NewTrace } else { link };
        }
        for frame in frames {
            frame.may_be_cut |= wrapped_line::may_be_cut(level.text, frame);
            frame.floor = self.outer.map_or(0, |outer| outer.floor);
            if frame.site.form == Form::WindowsErrorReport {
                frame.report_start = self.outer.map(|outer| outer.anchor);
            }
        }
    }
}
