//! Classifies the text directly above a frame, such as another frame or an exception's heading.
//!
//! Inference relies on the answer, so any text that is not understood gives `Unknown`.

use memchr::memmem::find_iter;

use crate::boundary::is_part_of_trace;
use crate::text::{
    contains, contains_any, count_trailing, head, is_word, last_line, lines, lossy, tail,
};

/// What a heading says of one exception.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Exception {
    /// The candidates for the name of its type, without namespaces.
    pub type_names: Vec<String>,
    /// The text after the first of those names, up to the next exception or frame.
    pub message: String,
}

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
}

const END_OF_INNER: &str = "End of inner exception stack trace";
const RETHROW: &str = "End of stack trace from previous location";

impl TextAbove {
    /// `gap` is the text before the frame. If `follows_frame`, it starts at the previous frame's
    /// end.
    pub(crate) fn of(gap: &[u8], follows_frame: bool) -> Self {
        const MAX_GAP_BYTES: usize = 16 << 10;
        if let Some(heading) = heading_before(tail(gap, MAX_GAP_BYTES)) {
            return Self::Heading(heading);
        }
        // Skip the rest of the previous frame's line, and the prefix of this frame's line.
        let count = memchr::memchr_iter(b'\n', gap).count();
        let is_marker = |line: &[u8]| contains(line, END_OF_INNER) || contains(line, RETHROW);
        let mut between = lines(gap).take(count).skip(usize::from(follows_frame));
        let has_other_line =
            between.any(|line| line.iter().any(u8::is_ascii_alphabetic) && !is_marker(line));
        let inner_ends = find_iter(gap, END_OF_INNER).count();
        let markers = inner_ends + find_iter(gap, RETHROW).count();
        let has_other_marker = find_iter(gap, "---").count() > 2 * markers;
        let is_too_long = gap.len() > MAX_GAP_BYTES;
        if is_too_long || has_other_line || has_other_marker || has_unrecognised_frame(gap) {
            Self::Unknown
        } else if inner_ends > 0 {
            Self::EndOfInner(inner_ends)
        } else if markers > 0 {
            Self::Rethrow
        } else {
            Self::Nothing
        }
    }
}

/// Whether the text has a frame that was not recognised, or an ellipsis for omitted frames.
fn has_unrecognised_frame(text: &[u8]) -> bool {
    contains_any(text, &[" at ", "\"at ", ">at ", "\tat ", "(wrapper", "...", "…"])
        || text.starts_with(b"at ")
}

/// Reads upwards from the end of `gap`, and returns the exceptions that the heading there names.
fn heading_before(gap: &[u8]) -> Option<Vec<Exception>> {
    /// How many lines of an exception's message may come between its type and the next type or
    /// frame.
    const MESSAGE_LINES: usize = 4;
    let mut start = None;
    let mut lines_left = MESSAGE_LINES;
    let mut end = gap.len();
    for (index, line) in gap.rsplit(|&byte| byte == b'\n').enumerate() {
        let line_start = end - line.len();
        end = line_start.saturating_sub(1);
        if !types_in(line).is_empty() {
            // When several lines name a type, the upper one may be the real type or belong to an
            // earlier exception. Keeping all of them as candidates is safe.
            start = Some(line_start);
            lines_left = MESSAGE_LINES;
        } else if index > 0 {
            let opens_record = matches!(line, [b'0'..=b'9' | b'[' | b'{', ..]);
            let is_frame = line.trim_ascii_start().starts_with(b"at ")
                || line.starts_with(b"  ") && is_part_of_trace(line);
            let is_past_heading = start.is_some() && line.trim_ascii().is_empty();
            let ends_search = opens_record || is_frame || is_past_heading || lines_left == 0;
            if ends_search && !contains(line, END_OF_INNER) {
                break;
            }
            lines_left = lines_left.saturating_sub(1);
        }
    }
    let heading = &gap[start?..];
    let types = types_in(heading);
    let after_types = &heading[types.last()?.end..];
    let mut levels = exceptions_in(heading, &types);
    // An inner exception that was never thrown has no frames, so it ends within the heading.
    let ended = find_iter(after_types, END_OF_INNER).count();
    levels.truncate(levels.len().checked_sub(ended)?);
    let is_ellipsis = |line: &[u8]| line.starts_with(b"...") || line.starts_with("…".as_bytes());
    // An unknown `--- … ---` marker may be a translation of "End of inner exception stack trace".
    let has_other_marker = find_iter(after_types, "---").count() > 2 * ended;
    let hides_frame = has_other_marker
        || lines(after_types).map(<[u8]>::trim_ascii_start).any(is_ellipsis)
        || contains(last_line(after_types), "  at ")
        || contains_any(after_types, &["(wrapper", RETHROW]);
    (!levels.is_empty() && !hides_frame).then_some(levels)
}

/// Groups the types of a heading into exceptions, the outermost first.
fn exceptions_in(heading: &[u8], types: &[NamedType]) -> Vec<Exception> {
    const MAX_MESSAGE_BYTES: usize = 2048;
    let groups: Vec<&[NamedType]> = types.chunk_by(|_, next| !next.is_inner).collect();
    let exception = |(index, group): (usize, &&[NamedType])| {
        let end = groups.get(index + 1).map_or(heading.len(), |inner| inner[0].start);
        Exception {
            type_names: group.iter().map(|named| named.name.clone()).collect(),
            message: lossy(head(&heading[group[0].end..end], MAX_MESSAGE_BYTES)),
        }
    };
    groups.iter().enumerate().map(exception).collect()
}

struct NamedType {
    name: String,
    /// Whether `--->` comes before the name, which marks an inner exception.
    is_inner: bool,
    start: usize,
    end: usize,
}

/// Finds the type names that are printed as in a heading, such as `Shop.CartException: …`.
fn types_in(text: &[u8]) -> Vec<NamedType> {
    let is_in_name = |byte: u8| is_word(byte) || b".+`".contains(&byte);
    let mut types = Vec::new();
    let mut start = 0;
    for word in text.split(|&byte| !is_in_name(byte)) {
        let end = start + word.len();
        let (before, after) = (&text[..start], &text[end..]);
        start = end + 1;
        let is_inner = before.ends_with(b"> ") && contains(tail(before, 32), "--")
            || before.ends_with(b") ") && contains(tail(before, 32), "---");
        let opens_line = before.is_empty() || before.ends_with(b"\n");
        let ends_line = matches!(after, [] | [b'\r' | b'\n', ..] | [b'\\', b'r' | b'n', ..]);
        let ends_as_heading =
            ends_line || matches!(after, [b':' | b'[', ..]) || after.starts_with(b" (0x");
        let name = tail(word, count_trailing(word, |byte| !b".+".contains(&byte)));
        let name = name.split(|&byte| byte == b'`').next().unwrap_or_default();
        let is_type = match name {
            // Loggers also print `Exception:` as a label, so the word alone is usually not a type.
            b"Exception" => word.contains(&b'.') || opens_line && ends_line,
            _ if name.ends_with(b"Exception") => true,
            _ => {
                (opens_line || is_inner)
                    && word.contains(&b'.')
                    && after.starts_with(b": ")
                    && name.first().is_some_and(u8::is_ascii_uppercase)
            }
        };
        if is_type && ends_as_heading {
            types.push(NamedType { name: lossy(name), is_inner, start: before.len(), end });
        }
    }
    types
}
