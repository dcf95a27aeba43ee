//! A *plain line* has an indented frame and nothing else, not even a sign of a wrapping. Directly below
//! another frame, such a line gives the same frame whatever else is around it.
//!
//! Most lines of an error log are plain. They are read without examining their surroundings, and all
//! the plain lines of a trace are remembered together.

use crate::above::{RETHROW, TextAbove};
use crate::anchor::{self, AnchorKind};
use crate::bare;
use crate::boundary::{Boundary, names_exception, opens_exception, opens_section};
use crate::forms::MAX_FRAME_BYTES;
use crate::frame::Frame;
use crate::memo::{Memo, MemoSize};
use crate::recogniser::Recogniser;
use crate::site::Site;
use crate::text::{count_leading, line_end, without_ending};
use crate::wrapping::has_sign_of_wrapping;

/// Consecutive plain lines below a frame, without the final line break.
#[derive(Debug)]
struct Run {
    text: Box<[u8]>,
    /// Their positions count from the start of `text`.
    frames: Box<[Frame]>,
}

#[derive(Debug, Default)]
pub(crate) struct PlainLines {
    /// The key is the site and the IL offset of the frame above.
    runs: Memo<(Site, u32), Vec<Run>>,
}

impl PlainLines {
    pub(crate) fn new(memo_size: MemoSize) -> Self {
        Self { runs: Memo::new(memo_size) }
    }

    /// Adds to `frames` those of the plain lines below its last frame. `below` starts at that frame's
    /// end, and the new frames' positions are relative to it. Only lines within `limit` bytes are read.
    /// A remembered run may be shorter than this one, so the caller repeats the call.
    ///
    /// Without a memo no line counts as plain, so that tests can compare this with the full scan.
    pub(crate) fn read_below(
        &mut self,
        (below, limit): (&[u8], usize),
        recogniser: &mut Recogniser,
        frames: &mut Vec<Frame>,
    ) {
        /// Many traces can start with one frame, such as that of a helper that throws.
        const MAX_RUNS_PER_FRAME: usize = 64;
        let Some(above) = frames.last().filter(|_| self.runs.is_enabled()) else { return };
        let key = (above.site.clone(), above.il_offset);
        let runs = self.runs.get(&key).map_or(&[][..], Vec::as_slice);
        let is_repeated = |run: &&Run| {
            let rest = below.strip_prefix(&*run.text).filter(|_| run.text.len() <= limit);
            rest.is_some_and(|rest| rest.is_empty() || after_line_break(rest).is_some())
        };
        if let Some(run) = runs.iter().find(is_repeated) {
            return frames.extend_from_slice(&run.frames);
        }

        let (first, has_room) = (frames.len(), runs.len() < MAX_RUNS_PER_FRAME);
        let mut end = 0;
        while let Some(frame) = read_next(below, end, limit, recogniser) {
            end = frame.replaced.end;
            frames.push(frame);
        }
        if end > 0 && has_room && self.runs.should_insert(&(&key, &below[..end])) {
            let run = Run { text: below[..end].into(), frames: frames[first..].into() };
            let bytes = end + run.frames.iter().map(Frame::heap_bytes).sum::<usize>();
            self.runs.push(key, run, bytes);
        }
    }
}

/// Whether a plain line may follow a frame. `below` starts at that frame's end.
pub(crate) fn may_follow(below: &[u8]) -> bool {
    after_line_break(below).is_some_and(|line| line.starts_with(b"  ") || line.starts_with(b"---"))
}

fn after_line_break(text: &[u8]) -> Option<&[u8]> {
    text.strip_prefix(b"\n").or_else(|| text.strip_prefix(b"\r\n"))
}

/// Skips the line `--- End of stack trace from previous location ---`.
fn after_rethrow(text: &[u8]) -> Option<&[u8]> {
    let words = text[count_leading(text, |byte| byte == b' ')..].strip_prefix(b"--- ")?;
    after_line_break(words.strip_prefix(RETHROW.as_bytes())?.strip_prefix(b" ---")?)
}

/// The frame of the plain line below the frame that ends at `frame_end`.
fn read_next(
    text: &[u8],
    frame_end: usize,
    limit: usize,
    recogniser: &mut Recogniser,
) -> Option<Frame> {
    let below = after_line_break(&text[frame_end..])?;
    let after_rethrow = after_rethrow(below);
    let start = text.len() - after_rethrow.unwrap_or(below).len();
    let mut frame = read(&text[start..line_end(text, start)], recogniser)?;
    frame.shift(start);
    frame.boundary = after_rethrow.map_or(Boundary::SameSection, |_| Boundary::NewSection);
    if recogniser.seeks_all_frames {
        frame.text_above = after_rethrow.map_or(TextAbove::Nothing, |_| TextAbove::Rethrow);
    }
    (frame.replaced.end <= limit).then_some(frame)
}

/// The frame of a line, if that line is plain.
fn read(line: &[u8], recogniser: &mut Recogniser) -> Option<Frame> {
    let indent = count_leading(line, |byte| byte == b' ');
    let starts_frame = indent > 1 && line[indent..].starts_with(b"at ");
    if !starts_frame || line.len() >= MAX_FRAME_BYTES || has_sign_of_wrapping(line) {
        return None;
    }
    let seeks_all_frames = recogniser.seeks_all_frames;
    let mut recognise =
        |kind: AnchorKind, at: usize| recogniser.recognise(kind, (line, at), || b"");
    let offset_anchor = anchor::next(line, 0);
    let end = offset_anchor.map_or(line.len(), |anchor| anchor.at);
    let mut frame = None;
    if let Some(open) = seeks_all_frames.then(|| bare::next(line, 0..end)).flatten() {
        frame = recognise(AnchorKind::Parameters, open);
        let has_other_anchor = frame.is_none() && bare::next(line, open + 1..end).is_some();
        if has_other_anchor || names_exception(&line[..open]) {
            return None;
        }
    }
    let mut frame = frame.or_else(|| recognise(offset_anchor?.kind, offset_anchor?.at))?;

    let before = &line[..frame.position()];
    let mut is_plain = frame.site.form.stands_alone()
        && frame.site.has_whole_name()
        && frame.replaced.end == without_ending(line).len()
        && !opens_exception(before)
        && !opens_section(before);
    if seeks_all_frames {
        let start = frame
            .length()
            .map_or_else(|| bare::frame_start(before), |length| before.len() - length);
        is_plain &= start == indent;
        frame.indent = indent;
    }
    is_plain.then_some(frame)
}
