//! A *plain line* has an indented frame and nothing else, not even a sign of a wrapping. Directly below
//! another frame, such a line gives the same frame whatever else is around it. Most lines of an error log are plain.

use std::ops::Range;

use crate::above::{RETHROW, TextAbove};
use crate::anchor::{self, AnchorKind};
use crate::async_stub::may_contain_builder_start;
use crate::bare;
use crate::boundary::{Boundary, classify, names_exception};
use crate::forms::MAX_FRAME_BYTES;
use crate::frame::Frame;
use crate::text::{count_leading, line_end, without_ending};
use crate::wrapping::has_sign_of_wrapping;

/// The line below a frame.
pub(crate) struct NextLine {
    pub(crate) range: Range<usize>,
    /// Whether `--- End of stack trace from previous location ---` was skipped to reach it.
    pub(crate) follows_rethrow: bool,
}

impl NextLine {
    /// It is `None` unless the frame's line ends at `frame_end`.
    pub(crate) fn after(text: &[u8], frame_end: usize) -> Option<Self> {
        let below = after_line_break(&text[frame_end..])?;
        let after_rethrow = || {
            let words = below[count_leading(below, |byte| byte == b' ')..].strip_prefix(b"--- ")?;
            after_line_break(words.strip_prefix(RETHROW.as_bytes())?.strip_prefix(b" ---")?)
        };
        let after_rethrow = after_rethrow();
        let start = text.len() - after_rethrow.unwrap_or(below).len();
        Some(Self { range: start..line_end(text, start), follows_rethrow: after_rethrow.is_some() })
    }
}

fn after_line_break(text: &[u8]) -> Option<&[u8]> {
    text.strip_prefix(b"\n").or_else(|| text.strip_prefix(b"\r\n"))
}

/// The number of spaces before the line's `at`, if the line starts as a plain one does.
pub(crate) fn indent(line: &[u8]) -> Option<usize> {
    let spaces = count_leading(line, |byte| byte == b' ');
    (spaces > 1 && line[spaces..].starts_with(b"at ") && line.len() < MAX_FRAME_BYTES)
        .then_some(spaces)
}

/// The frame of a plain line, assuming that a frame is directly above. `recognise` reads the frame at an anchor.
pub(crate) fn read(
    line: &[u8],
    seeks_all_frames: bool,
    recognise: impl Fn(AnchorKind, usize) -> Option<Frame>,
) -> Option<Frame> {
    let indent = indent(line).filter(|_| !has_sign_of_wrapping(line))?;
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
    let frame = frame.or_else(|| recognise(offset_anchor?.kind, offset_anchor?.at))?;

    let before = &line[..frame.position()];
    let is_plain = frame.site.form.stands_alone()
        && frame.site.has_whole_name()
        && frame.replaced.end == without_ending(line).len()
        && classify(before, false) == Boundary::SameSection;
    let (boundary, may_follow_start) = (Boundary::SameSection, may_contain_builder_start(before));
    let frame = is_plain.then_some(Frame { boundary, may_follow_start, ..frame })?;
    if !seeks_all_frames {
        return Some(frame);
    }
    let start =
        frame.length.map_or_else(|| bare::frame_start(before), |length| before.len() - length);
    (start == indent).then_some(Frame { indent, text_above: TextAbove::Nothing, ..frame })
}
