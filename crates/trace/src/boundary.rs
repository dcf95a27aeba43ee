//! Where one trace ends and the next begins, from the text between two frames.

use memchr::memmem::Finder;

use crate::text::{contains, is_word, line_end, line_start, lines, split_last_word, tail};

/// How a frame follows the one before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Link {
    /// It starts a trace.
    NewTrace,
    /// Only a blank line came between.
    AfterBlank,
    /// It starts another part of the trace, such as an inner exception's.
    NewSection,
    Next,
}

/// Frames further apart than this are not of one trace.
pub(crate) const LONGEST_GAP: usize = 8 << 10;

/// `gap` runs from one frame's location to the next one's. `in_rows` says that each frame is in a
/// wrapping of its own, whose markup may take some short lines between them.
pub(crate) fn link(gap: &[u8], in_rows: bool) -> Link {
    const LONGEST_MARKUP: usize = 60;
    if gap.len() > LONGEST_GAP {
        return Link::NewTrace;
    }
    let between = &gap[line_end(gap, 0)..line_start(gap, gap.len()).max(line_end(gap, 0))];
    let is_foreign = |line: &[u8]| {
        let line = line.trim_ascii();
        !(line.is_empty() || in_rows && line.len() <= LONGEST_MARKUP || is_part_of_trace(line))
    };
    if lines(between).any(is_foreign) || opens_exception(gap) {
        Link::NewTrace
    } else if contains(gap, "---") || contains(gap, "_End") {
        Link::NewSection
    } else if !between.is_empty() && between.trim_ascii().is_empty() {
        Link::AfterBlank
    } else {
        Link::Next
    }
}

/// Whether a line without a known frame may still be in a trace: a frame with no offset, a
/// separator, or a piece of a wrapped line.
pub(crate) fn is_part_of_trace(line: &[u8]) -> bool {
    const MARKS: [&str; 6] = ["---", "_End", "+0x", " [0x", "(wrapper ", "rethrown at"];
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
        || MARKS.iter().any(|mark| contains(line, mark))
}

/// The ends of the names of exception types in a text.
fn exception_types(text: &[u8]) -> impl Iterator<Item = usize> {
    static FINDER: std::sync::LazyLock<Finder<'static>> =
        std::sync::LazyLock::new(|| Finder::new("Exception"));
    let ends_name =
        move |&at: &usize| text[..at].last().is_some_and(|&last| is_word(last) || last == b'.');
    FINDER.find_iter(text).filter(ends_name).map(|at| at + "Exception".len())
}

/// Whether the text has the heading of an exception that is not inside another.
fn opens_exception(text: &[u8]) -> bool {
    const LONGEST_HEADING: usize = 200;
    exception_types(text).any(|end| {
        let heading = tail(&text[..end], LONGEST_HEADING);
        let is_heading =
            matches!(text[end..], [b':' | b'\r' | b'\n' | b'\\', ..] | [b' ', b'(', b'0', ..]);
        is_heading && !contains(&heading[line_start(heading, heading.len())..], "---")
    })
}

/// Whether the text names an exception's type, as a heading or as a field of a record does.
pub(crate) fn names_exception(text: &[u8]) -> bool {
    exception_types(text).any(|end| {
        matches!(
            text[end..],
            [b':' | b'\r' | b'\n' | b'\\' | b'"' | b'\'' | b'<' | b',', ..]
                | [b' ', b'(', b'0', ..]
        )
    })
}
