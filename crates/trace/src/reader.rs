//! Splits a stream of lines into batches, holding lines back until their trace is complete.

use std::cell::OnceCell;
use std::ops::Range;

use crate::batch::{Batch, Notice};
use crate::boundary::{Boundary, MAX_GAP_BYTES};
use crate::code_page::Encoding;
use crate::frame::Frame;
use crate::lookalike::Lookalike;
use crate::memo::MemoSize;
use crate::scanner::{self, Enclosure, MAX_WRAPPINGS, ScanMemos, ScanResult};
use crate::text::{line_end, line_start};
use crate::unread::{find_unknown_forms, find_unread_frames};
use crate::wrapping::{FormatHints, WrappingFinder};

/// The most text that is held back for one trace and its wrapping.
const MAX_HELD_BYTES: usize = 1 << 20;
/// How far before a frame its wrapping may open.
const MAX_LOOKBACK_BYTES: usize = 256 << 10;
/// How much text is kept before a wrapping or a frame, since that text helps to recognise it.
const CONTEXT_BYTES: usize = 20 << 10;
/// If a trace is emitted before it ends, this much is scanned again as context for its remainder.
const RESCAN_BYTES: usize = 8 << 10;
/// A table of modules directly follows its trace. After this many lines, none is expected.
const MAX_LINES_BEFORE_TABLE: usize = 100;
/// Between batches, the vector of frames shrinks to this capacity.
const MAX_SPARE_FRAMES: usize = 4096;

/// The state of the input, which decides how much text the reader may hold back.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum InputState {
    /// More input is available now. A trace that may continue is held back.
    Available,
    /// The next read may block. Only frames that wait for a table of modules are held back.
    MayBlock,
    /// The input has been idle for a while. Nothing is held back, but the last trace may continue.
    Paused,
    /// The log has ended, or is interrupted by other content, such as a Sentry event.
    Ended,
}

/// Buffers a log's lines as they arrive, and returns them in batches of whole traces.
#[derive(Debug, Default)]
pub struct Reader {
    text: Vec<u8>,
    /// The text before this index has been returned in a batch.
    emitted: usize,
    next_scan: ScanStart,
    /// How many bytes the last scan held back. The next scan has to read them again.
    held: usize,
    hints: Option<FormatHints>,
    encoding: Encoding,
    is_unicode: bool,
    memory: ScanMemos,
    /// The frames of the last batch. The next scan reuses their vector.
    frames: Vec<Frame>,
    /// For an open wrapping that is too long to keep: the range of its opening, and the start of
    /// its recent lines. The text between the two is dropped once the current batch is released.
    pending_trim: Option<(Range<usize>, usize)>,
}

/// Where the next scan starts.
#[derive(Debug, Clone, Copy, Default)]
struct ScanStart {
    from: usize,
    lookback_limit: usize,
}

impl ScanStart {
    fn at(text: &[u8], anchor: usize, lookback_limit: usize) -> Self {
        Self { from: line_start(text, anchor).max(lookback_limit), lookback_limit }
    }

    fn at_frame(text: &[u8], frame: &Frame) -> Self {
        Self::at(text, frame.rescan_position(), frame.lookback_limit)
    }

    fn earlier(self, other: Self) -> Self {
        let lookback_limit = self.lookback_limit.min(other.lookback_limit);
        Self { from: self.from.min(other.from), lookback_limit }
    }
}

impl Reader {
    /// With `seeks_all_frames`, the reader also finds frames without offsets, and records the text
    /// above each frame.
    pub fn new(seeks_all_frames: bool, memo_size: MemoSize) -> Self {
        Self { memory: ScanMemos::new(seeks_all_frames, memo_size), ..Self::default() }
    }

    /// Makes each scan give up once it has more than this many frames. A batch with more frames is
    /// incomplete, and must not be written.
    pub fn stop_after(&mut self, frames: usize) {
        self.memory.max_frames = Some(frames);
    }

    /// Says that the text is known to be Unicode, whatever its bytes look like.
    pub fn assume_unicode(&mut self) {
        self.is_unicode = true;
    }

    /// Adds whole lines. The last may lack its ending, if [`InputState::Ended`] comes next.
    pub fn push(&mut self, lines: &[u8]) {
        self.forget_old_text();
        if !self.is_unicode {
            self.encoding.observe(lines);
        }
        self.text.extend_from_slice(lines);
    }

    /// Whether the log so far is in a legacy code page rather than UTF-8.
    pub fn is_legacy(&self) -> bool {
        self.encoding.is_legacy()
    }

    /// Returns the lines that are ready to be written, if there are any.
    pub fn take(&mut self, flow: InputState) -> Option<Batch<'_>> {
        self.forget_old_text();
        let pending = self.text.len() - self.emitted;
        // Rescan held text only after it has grown by a quarter, so a long trace takes linear time.
        if pending == 0 || flow == InputState::Available && pending <= self.held + self.held / 4 {
            return None;
        }
        let hints = *self.hints.get_or_insert_with(|| FormatHints::of(&self.text));
        let mut finder = WrappingFinder::new(&self.text, hints, None);
        finder.anchor.lookback_limit = self.next_scan.lookback_limit;
        self.frames.clear();
        self.frames.shrink_to(MAX_SPARE_FRAMES);
        let frames = std::mem::take(&mut self.frames);
        let result = scanner::scan(finder, self.next_scan.from, &mut self.memory, frames);
        let mut notices =
            Vec::from_iter(result.too_deep.map(|at| (at, Notice::TooDeep(MAX_WRAPPINGS))));

        let mut hold = self.hold_from(&result, flow);
        if let Some(held) =
            hold.take_if(|hold| self.text.len() - hold.from.max(self.emitted) > MAX_HELD_BYTES)
        {
            notices.push((held.from.max(self.emitted), Notice::TooLong(MAX_HELD_BYTES)));
        }
        let cut = hold
            .map_or(self.text.len(), |hold| line_start(&self.text, hold.from).max(self.emitted));
        self.next_scan = hold.unwrap_or_else(|| self.resume_after(&result, flow));
        let output_range = std::mem::replace(&mut self.emitted, cut)..cut;
        self.held = self.text.len() - cut;

        let ScanResult { frames, layers, mut lookalikes, .. } = result;
        lookalikes.retain(|(at, _)| output_range.contains(at));
        if self.memory.recogniser.seeks_all_frames {
            let unknown = find_unknown_forms(&self.text[output_range.clone()]).into_iter();
            let unread = find_unread_frames(&self.text, output_range.clone(), &frames);
            let positions = unknown.map(|at| output_range.start + at).chain(unread);
            lookalikes.extend(positions.map(|at| (at, Lookalike::Broken)));
            lookalikes.sort_by_key(|(at, _)| *at);
        }
        notices.retain(|(at, _)| output_range.contains(at));
        self.frames = frames;
        let (text, frames, encoding) = (&self.text[..], &self.frames[..], self.encoding);
        let builder_starts = OnceCell::new();
        let batch = Batch {
            text,
            output_range,
            lookalikes,
            notices,
            frames,
            layers,
            encoding,
            builder_starts,
        };
        (!batch.output_range.is_empty()).then_some(batch)
    }

    /// Where the text to hold back starts, or `None` if all of it is ready.
    fn hold_from(&self, result: &ScanResult, flow: InputState) -> Option<ScanStart> {
        let (text, frames) = (&self.text[..], &result.frames[..]);
        let unfinished =
            result.unfinished.map(|open| ScanStart::at(text, open.anchor, open.lookback_limit));
        let open_trace = self.open_trace(result).map(|first| ScanStart::at_frame(text, first));
        let waiting = self.waiting_for_table(frames).map(|first| ScanStart::at_frame(text, first));
        let candidates = [unfinished, open_trace, waiting];
        let mut hold = match flow {
            InputState::Available => candidates.into_iter().flatten().reduce(ScanStart::earlier)?,
            InputState::MayBlock => waiting?,
            InputState::Paused | InputState::Ended => return None,
        };
        // Move the start back until it splits neither a line nor a trace.
        let mut line = line_start(text, hold.from);
        for (index, frame) in frames.iter().enumerate().rev() {
            let is_held = frame.replaced.end > line;
            let next_is_held =
                frames.get(index + 1).is_some_and(|next| next.boundary != Boundary::NewTrace);
            if !is_held && !next_is_held {
                break;
            }
            if frame.rescan_position() < line {
                line = line_start(text, frame.rescan_position());
            }
            let lookback_limit = frame.lookback_limit;
            hold = hold.earlier(ScanStart { from: line.max(lookback_limit), lookback_limit });
        }
        Some(hold)
    }

    /// The first frame of the last trace, unless the text after that trace shows that it has ended.
    fn open_trace<'f>(&self, result: &'f ScanResult) -> Option<&'f Frame> {
        let last = result.frames.last()?;
        let rest = &self.text[last.replaced.end..];
        let may_have_next_record = last.is_in_records && rest.len() <= MAX_GAP_BYTES;
        let has_ended = !may_have_next_record && result.last_enclosure.boundary(rest) == Boundary::NewTrace
            // Wait for one more line, which may hold the rest of an offset that a terminal wrapped.
            && (result.last_enclosure == Enclosure::WholeTrace || line_end(rest, 0) < rest.len());
        let starts_trace = |frame: &&Frame| frame.boundary == Boundary::NewTrace;
        result.frames.iter().rfind(starts_trace).filter(|_| !has_ended)
    }

    fn waiting_for_table<'f>(&self, frames: &'f [Frame]) -> Option<&'f Frame> {
        let last = frames.iter().rfind(|frame| frame.awaits_table())?;
        let mut newlines = memchr::memchr_iter(b'\n', &self.text[last.replaced.end..]);
        let has_given_up = newlines.nth(MAX_LINES_BEFORE_TABLE).is_some();
        let is_waiting = |frame: &&Frame| frame.awaits_table() && frame.position() >= self.emitted;
        frames.iter().find(is_waiting).filter(|_| !has_given_up)
    }

    /// Where the next scan starts when nothing is held back. If a trace or a wrapping has not
    /// ended, its last part is scanned again, because the frames still to come need that context.
    fn resume_after(&mut self, result: &ScanResult, flow: InputState) -> ScanStart {
        let (text, end) = (&self.text[..], self.text.len());
        if flow == InputState::Ended {
            return ScanStart { from: end, lookback_limit: end };
        }
        let recent = line_end(text, end.saturating_sub(RESCAN_BYTES + 1));
        if let Some(open) = result.unfinished {
            let is_long = |&content: &usize| content < recent && end - content > RESCAN_BYTES;
            if let Some(content) = open.open_content.filter(is_long) {
                let earliest = open.lookback_limit.max(content.saturating_sub(RESCAN_BYTES));
                let opening = line_start(text, content).max(earliest);
                self.pending_trim = Some((opening..content, recent));
                return ScanStart { from: end, lookback_limit: end };
            }
            if end - open.anchor <= RESCAN_BYTES || open.open_content.is_some() {
                return ScanStart::at(text, open.anchor, open.lookback_limit);
            }
        }
        let first_open = self.open_trace(result).map_or(end, Frame::position);
        let from = first_open.max(if end > RESCAN_BYTES { recent } else { 0 });
        match result.frames.iter().find(|frame| (from..end).contains(&frame.position())) {
            Some(frame) => ScanStart::at_frame(text, frame),
            None => ScanStart { from: end, lookback_limit: result.lookback_limit },
        }
    }

    /// Drops emitted text that no later scan needs.
    fn forget_old_text(&mut self) {
        if let Some((opening, recent)) = self.pending_trim.take() {
            self.text.drain(opening.end..recent);
            self.text.drain(..opening.start);
            self.emitted = self.text.len();
            self.next_scan = ScanStart::default();
        }
        let ScanStart { from, lookback_limit } = self.next_scan;
        let earliest_opening = lookback_limit.max(from.saturating_sub(MAX_LOOKBACK_BYTES));
        let unneeded = earliest_opening.min(self.emitted).saturating_sub(CONTEXT_BYTES);
        // Dropping text only when most of the buffer is unneeded keeps the total copying linear.
        if unneeded >= 2 * (self.text.len() - unneeded) {
            self.text.drain(..unneeded);
            self.emitted -= unneeded;
            self.next_scan.from -= unneeded;
            self.next_scan.lookback_limit = lookback_limit.saturating_sub(unneeded);
        }
    }
}
