//! Finding the events in a stream: one to a line, or pretty-printed over many.

use ilsym_sentry::Nesting;
use memchr::memmem::Finder;
use memchr::{memchr, memchr2, memrchr};

use super::event::EVENT_MARK;
use super::lines::{Lines, Wait};
use crate::error::StreamResult;

/// A pretty-printed object that grows past this without any member of an event is taken for a
/// log's export, so that it need not be held in memory.
const LONGEST_UNKNOWN_OBJECT: usize = 512 << 10;

/// What the input so far suggests about the next line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Expect {
    /// Nothing but blank lines or comments has come, so an event may well be next.
    FirstEvent,
    /// An event has been read, so others are likely to follow.
    MoreEvents,
    Log,
}

/// The start of the first line that may be an event, or the first line of a pretty-printed one.
pub(super) fn next_candidate(lines: &[u8]) -> Option<usize> {
    static FINDERS: std::sync::LazyLock<[Finder<'static>; 3]> =
        std::sync::LazyLock::new(|| [b"{\n", &b"{\r\n"[..], EVENT_MARK].map(Finder::new));
    /// Searching one block at a time keeps the time linear when only one of the patterns is common.
    const BLOCK: usize = 4096;
    let mut start = 0;
    // Plain text has neither byte, and one search for them is quicker than three.
    while let Some(first) = memchr2(b'{', b'"', &lines[start..]) {
        start += memrchr(b'\n', &lines[start..start + first]).map_or(0, |newline| newline + 1);
        let rest = &lines[start..];
        let newline = memchr(b'\n', rest.get(BLOCK..).unwrap_or_default());
        let block = newline.map_or(rest, |newline| &rest[..=BLOCK + newline]);
        if let Some(at) = FINDERS.iter().filter_map(|finder| finder.find(block)).min() {
            return Some(start + memrchr(b'\n', &block[..at]).map_or(0, |newline| newline + 1));
        }
        start += block.len();
    }
    None
}

/// Whether a line could be within pretty-printed JSON.
fn may_be_json(line: &[u8]) -> bool {
    let line = line.trim_ascii();
    let is_word = [&b"true"[..], b"false", b"null"].iter().any(|word| line.starts_with(word));
    is_word
        || line.first().is_none_or(|first| b"\"{}[]-,".contains(first) || first.is_ascii_digit())
}

/// Whether a line of pretty-printed JSON starts one of the members that events usually have.
fn starts_event_member(line: &[u8]) -> bool {
    const MEMBERS: [&str; 9] = [
        "event_id",
        "debug_meta",
        "platform",
        "exception",
        "threads",
        "stacktrace",
        "breadcrumbs",
        "contexts",
        "extra",
    ];
    let key = line.split(|&byte| byte == b'"').nth(1).unwrap_or_default();
    MEMBERS.iter().any(|member| member.as_bytes() == key)
}

/// If the next line opens a pretty-printed object, returns where that object ends or breaks off.
/// Otherwise returns `first_end`, which is the end of the line.
pub(super) fn document_end(
    lines: &mut Lines<'_>,
    first_end: usize,
    expect: Expect,
    must_be_event: bool,
) -> StreamResult<usize> {
    let first_line = &lines.pending()[..first_end];
    let Some(mut start) = memchr(b'{', first_line) else {
        return Ok(first_end);
    };
    let opening = first_line[start..].trim_ascii_end();
    let starts_line = first_line[..start].trim_ascii().is_empty();
    // The first event may start like `{ "event_id": "1",` and go on below. After that, such a line
    // is more likely a one-line event that was cut, and its sender is waiting for the answer.
    let may_continue = expect == Expect::FirstEvent
        && starts_line
        && matches!(opening.last(), Some(b',' | b'{' | b'['));
    if opening != b"{" && !may_continue {
        return Ok(first_end);
    }
    let mut is_event = must_be_event || starts_event_member(opening);
    let mut nesting = Nesting::default();
    let mut end = first_end;
    loop {
        nesting.feed(&lines.pending()[start..end]);
        if nesting.depth == 0 || nesting.in_string || end > LONGEST_UNKNOWN_OBJECT && !is_event {
            return Ok(end);
        }
        // In a log, a brace may open anything, so the lines so far must not be held back for long.
        let wait = match expect {
            Expect::FirstEvent | Expect::MoreEvents if starts_line => Wait::Forever,
            _ if end == first_end => Wait::UnlessBlocking,
            _ => Wait::UntilPause,
        };
        let Some(next_end) = lines.line_end(end, wait)? else {
            return Ok(end);
        };
        let line = &lines.pending()[end..next_end];
        let starts_other_record =
            line.starts_with(b"{\"") || expect == Expect::Log && !may_be_json(line);
        if line.is_empty() || starts_other_record {
            return Ok(end);
        }
        is_event |= nesting.depth == 1 && starts_event_member(line);
        (start, end) = (end, next_end);
    }
}
