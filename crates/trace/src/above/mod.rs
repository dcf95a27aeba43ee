//! Classifies the text directly above a frame, such as another frame or an exception's heading.
//!
//! Inference relies on the answer, so any text that is not understood gives `Unknown`.
//!
//! The exception's type and message come from the heading above the frames. If there is none, they
//! come from other fields of the same record, such as `Type` and `Message`.
//!
//! A trace that was split into one record for each line, as by Docker, CloudWatch or the journal,
//! is joined again. Lines of another container or process are passed over. If another container's
//! frame interrupts a trace, nothing is known about what is above the next frame.

mod heading;
mod own_text;
mod time_order;

use std::ops::Range;

use memchr::memmem::find_iter;

use crate::bare;
use crate::boundary::Boundary;
use crate::forms::MAX_FRAME_BYTES;
use crate::frame::Frame;
use crate::json::{self, Object};
use crate::text::{contains, contains_any, count_trailing, last_line, lines, tail};
use crate::wrapping::Codec;
pub use heading::Exception;
use heading::heading_before;
pub(crate) use heading::{exception_in_fields, heading_in_first_line};
use own_text::own_text;
use time_order::follows_later_line;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) enum TextAbove {
    #[default]
    Unknown,
    /// Only the previous frame or the start of the text is above the frame.
    Nothing,
    /// The line `--- End of stack trace from previous location ---`, which marks a rethrow.
    Rethrow,
    /// A heading such as `AException: … ---> BException: …`, with the outermost exception first.
    /// The frame is the first frame of the last exception.
    Heading(Vec<Exception>),
    /// This many inner exceptions end here. The frame is the first of the exception around them.
    EndOfInner(usize),
    /// In a stack overflow's report, the frame is the first of a cycle that is printed only once.
    StartOfCycle,
    /// The previous frame is the last of such a cycle.
    EndOfCycle,
}

const END_OF_INNER: &str = "End of inner exception stack trace";
pub(crate) const RETHROW: &str = "End of stack trace from previous location";
const CYCLE_RULE: &str = "--------------------------------";
const MAX_GAP_BYTES: usize = 16 << 10;

/// The text in which a frame was found, at one level of wrappings.
pub(crate) struct Surroundings<'t> {
    pub(crate) text: &'t [u8],
    /// Where the previous frame in this text ends.
    pub(crate) previous_end: Option<usize>,
}

impl Surroundings<'_> {
    /// Sets the `text_above` of a frame that is in no further wrapping. If that text decides whether
    /// the frame continues the previous one's trace, the answer is returned.
    pub(crate) fn read_above_frame(&self, frame: &mut Frame) -> Option<Boundary> {
        let from = self.previous_end.unwrap_or(0);
        let before = &self.text[from..frame.position().max(from)];
        let line = last_line(tail(before, MAX_FRAME_BYTES));
        let length = frame.length().unwrap_or_else(|| line.len() - bare::frame_start(line));
        let before = &before[..before.len().saturating_sub(length)];
        frame.indent = count_trailing(before, |byte| byte == b' ');
        self.read_gap(frame, from..from + before.len(), None)
    }

    /// Sets the `text_above` of a frame that is the first thing in its wrapping, from the text before
    /// that wrapping. The wrapping's text starts at `content`. `is_one_line` says whether the wrapping may hold
    /// just one line of a trace.
    pub(crate) fn read_above_wrapping(
        &self,
        frame: &mut Frame,
        (codec, content): (Codec, usize),
        is_one_line: bool,
    ) -> Option<Boundary> {
        let from = self.previous_end.unwrap_or(0);
        let gap = from..content.max(from);
        if let Some(heading) = self.heading_in_record(gap.clone(), is_one_line) {
            frame.text_above = TextAbove::Heading(heading);
            return Some(Boundary::NewTrace);
        }
        is_one_line.then(|| self.read_gap(frame, gap, Some(codec)))?
    }

    /// The exception in the other fields of the record whose stack trace starts after `gap`.
    fn heading_in_record(&self, gap: Range<usize>, is_one_line: bool) -> Option<Vec<Exception>> {
        const MAX_LABEL_BYTES: usize = 24;
        let before = tail(&self.text[gap.clone()], MAX_GAP_BYTES);
        let is_stack = contains(&tail(before, MAX_LABEL_BYTES).to_ascii_lowercase(), "stack");
        if is_one_line && !is_stack {
            return None;
        }
        let key = self.text[..gap.end].strip_suffix(b"\"").and_then(json::key_before);
        match key {
            Some((_, start)) => {
                Some(vec![exception_in_fields(&Object::around(self.text, start)?)?])
            }
            None if is_stack && before.ends_with(b">") => heading_before(before),
            None => heading_before(last_line(before)),
        }
    }

    fn read_gap(
        &self,
        frame: &mut Frame,
        gap: Range<usize>,
        codec: Option<Codec>,
    ) -> Option<Boundary> {
        let start = gap.start.max(gap.end.saturating_sub(MAX_GAP_BYTES));
        let own = own_text(self.text, start..gap.end, codec);
        let follows_frame = self.previous_end.is_some();
        let is_interrupted = start > gap.start || follows_frame && own.follows_other_source;
        frame.text_above = match heading_before(&own.text) {
            Some(_) if follows_later_line(self.text, gap.end) => TextAbove::Unknown,
            Some(heading) => TextAbove::Heading(heading),
            None if is_interrupted => TextAbove::Unknown,
            None => TextAbove::between_frames(&own.text, follows_frame, frame.indent),
        };
        frame.is_in_records = own.is_from_records;
        // The lines of another process, and the other fields of a record, do not end this trace.
        match frame.text_above {
            _ if own.text.len() == gap.len() || codec.is_some() && !own.is_from_records => None,
            TextAbove::Nothing => Some(Boundary::SameSection),
            TextAbove::Rethrow | TextAbove::EndOfInner(_) => Some(Boundary::NewSection),
            _ => None,
        }
    }
}

impl TextAbove {
    /// `gap` is the text before a frame that has `indent` spaces before its `at`. If `follows_frame`,
    /// it starts at the previous frame's end.
    fn between_frames(gap: &[u8], follows_frame: bool, indent: usize) -> Self {
        if let Some(rule) = memchr::memmem::rfind(gap, CYCLE_RULE.as_bytes()) {
            return match lines(&gap[rule..]).count() {
                3.. => Self::Unknown,
                _ if lines(&gap[..rule]).rev().take(2).any(|line| contains(line, " times:")) => {
                    Self::StartOfCycle
                }
                _ if lines(gap).count() <= 3 && follows_frame => Self::EndOfCycle,
                _ => Self::Unknown,
            };
        }
        // Skip the rest of the previous frame's line, and the prefix of this frame's line.
        let count = memchr::memchr_iter(b'\n', gap).count();
        let mut between = lines(gap).take(count).skip(usize::from(follows_frame));
        let has_other_line =
            between.any(|line| line.iter().any(u8::is_ascii_alphabetic) && !contains(line, "---"));
        let markers: Option<Vec<Marker>> =
            markers(gap).map(|marker| Marker::of(gap, marker?, indent)).collect();
        let Some(markers) = markers.filter(|_| !has_other_line && !has_unrecognised_frame(gap))
        else {
            return Self::Unknown;
        };
        match markers.iter().filter(|&&marker| marker == Marker::EndOfInner).count() {
            0 if markers.is_empty() => Self::Nothing,
            0 => Self::Rethrow,
            inner_ends => Self::EndOfInner(inner_ends),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Marker {
    EndOfInner,
    Rethrow,
}

impl Marker {
    /// .NET Framework translates both markers. In every language, it indents the end of an inner
    /// exception like a frame, and does not indent the other.
    fn of(gap: &[u8], marker: Range<usize>, frame_indent: usize) -> Option<Self> {
        const INDENT: usize = 3;
        let words = &gap[marker.clone()];
        let indent = count_trailing(&gap[..marker.start], |byte| byte == b' ');
        let is_sentence = words.starts_with(b"--- ") && words.ends_with(b" ") && words.len() > 16;
        if contains(words, END_OF_INNER) {
            Some(Self::EndOfInner)
        } else if contains(words, RETHROW) {
            Some(Self::Rethrow)
        } else if !is_sentence || words.contains(&b'\n') || frame_indent < INDENT {
            None
        } else if indent == frame_indent {
            Some(Self::EndOfInner)
        } else {
            (indent + INDENT == frame_indent).then_some(Self::Rethrow)
        }
    }
}

/// Each `--- words ` up to its closing dashes, or `None` for one that is not closed.
fn markers(gap: &[u8]) -> impl Iterator<Item = Option<Range<usize>>> {
    let mut dashes = find_iter(gap, "---");
    std::iter::from_fn(move || {
        let start = dashes.next()?;
        Some(dashes.next().map(|end| start..end))
    })
}

/// Whether the text has a frame that was not recognised, or an ellipsis for omitted frames.
fn has_unrecognised_frame(text: &[u8]) -> bool {
    contains_any(text, &[" at ", "\"at ", ">at ", "\tat ", "(wrapper", "...", "…"])
        || text.starts_with(b"at ")
}
