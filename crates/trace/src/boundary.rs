//! Decides from the text between two frames whether they belong to the same trace.

use std::sync::LazyLock;

use memchr::memmem::Finder;

use crate::text::{
    contains, contains_any, is_word, last_line, line_end, lines, split_last_word, tail,
};

/// What separates a frame from the previous frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Boundary {
    /// The frame starts a new trace.
    NewTrace,
    /// Only blank lines separate the two frames.
    BlankLine,
    /// The frame starts another part of the same trace, as after `--- End of inner exception`.
    NewSection,
    SameSection,
}

/// Frames that are further apart than this belong to different traces.
pub(crate) const MAX_GAP_BYTES: usize = 8 << 10;

/// `gap` is the text from one frame's location to the next frame's. `in_rows` means that each frame
/// has its own wrapping, such as a table row, so short lines of markup may come between frames.
pub(crate) fn classify(gap: &[u8], in_rows: bool) -> Boundary {
    const MAX_MARKUP_BYTES: usize = 60;
    if gap.len() > MAX_GAP_BYTES {
        return Boundary::NewTrace;
    }
    let after_first_line = &gap[line_end(gap, 0)..];
    let between = &after_first_line[..after_first_line.len() - last_line(after_first_line).len()];
    let is_unrelated = |line: &[u8]| {
        let line = line.trim_ascii();
        !(line.is_empty() || in_rows && line.len() <= MAX_MARKUP_BYTES || is_part_of_trace(line))
    };
    if opens_exception(gap) || lines(between).any(is_unrelated) {
        Boundary::NewTrace
    } else if opens_section(gap) {
        Boundary::NewSection
    } else if !between.is_empty() && between.trim_ascii().is_empty() {
        Boundary::BlankLine
    } else {
        Boundary::SameSection
    }
}

/// Whether the text has a separator, such as `--- End of inner exception stack trace ---`.
pub(crate) fn opens_section(text: &[u8]) -> bool {
    memchr::memchr2_iter(b'-', b'_', text)
        .any(|at| text[at..].starts_with(b"---") || text[at..].starts_with(b"_End"))
}

/// Whether a line can be part of a trace even though no frame was recognised in it. It may be a
/// frame without an offset, a separator, or a piece of a line that a terminal wrapped.
pub(crate) fn is_part_of_trace(line: &[u8]) -> bool {
    const MARKERS: [&str; 6] = ["---", "_End", "+0x", " [0x", "(wrapper ", "rethrown at"];
    let is_call = |open: usize| {
        let (_, name) = split_last_word(line[..open].strip_suffix(b" ").unwrap_or(&line[..open]));
        name.contains(&b'.')
            && name.last().is_some_and(|&last| is_word(last) || b"]>$|".contains(&last))
    };
    let count = |bracket: u8| memchr::memchr_iter(bracket, line).count();
    let is_cut_name = || line.strip_prefix(b"at ").is_some_and(|name| !name.contains(&b' '));
    memchr::memchr_iter(b'(', line).take(4).any(is_call)
        || count(b'(') != count(b')')
        || is_cut_name()
        || contains_any(line, &MARKERS)
}

/// The end position of each type name that ends in `Exception`.
fn exception_name_ends(text: &[u8]) -> impl Iterator<Item = usize> {
    static FINDER: LazyLock<Finder<'static>> = LazyLock::new(|| Finder::new("Exception"));
    let ends_name =
        move |&at: &usize| text[..at].last().is_some_and(|&last| is_word(last) || last == b'.');
    FINDER.find_iter(text).filter(ends_name).map(|at| at + "Exception".len())
}

/// Whether the text has a heading such as `System.IOException: …`, without an inner one's `--->`.
pub(crate) fn opens_exception(text: &[u8]) -> bool {
    const MAX_HEADING_BYTES: usize = 200;
    exception_name_ends(text).any(|end| {
        let is_heading = matches!(
            text[end..],
            [b':' | b'\r' | b'\n' | b'\\', ..] | [b' ', b'(', b'0', ..] | [b' ', b':', b' ', ..]
        );
        is_heading && !contains(last_line(tail(&text[..end], MAX_HEADING_BYTES)), "---")
    })
}

/// Whether the text names an exception type, in a heading or in a field of a structured log.
pub(crate) fn names_exception(text: &[u8]) -> bool {
    let ends_name = |rest: &[u8]| rest.first().is_some_and(|next| b":\r\n\\\"'<,".contains(next));
    exception_name_ends(text).any(|end| ends_name(&text[end..]) || text[end..].starts_with(b" (0"))
}
