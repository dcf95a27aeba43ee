//! Reads an exception's type and message, from its heading or from the fields of its record.

use memchr::memmem::find_iter;

use super::{END_OF_INNER, RETHROW};
use crate::boundary::is_part_of_trace;
use crate::json::Object;
use crate::text::{
    contains, contains_any, count_leading, count_trailing, head, is_blank, is_word, last_line,
    lines, lossy, tail,
};

/// What a heading says of one exception.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Exception {
    /// The candidates for the name of its type, without namespaces.
    pub type_names: Vec<String>,
    /// The text after the first of those names, up to the next exception or frame.
    pub message: String,
}

/// Reads upwards from the end of `gap`, and returns the exceptions that the heading there names.
pub(super) fn heading_before(gap: &[u8]) -> Option<Vec<Exception>> {
    let positions = [TypePosition::Heading, TypePosition::Mentioned];
    let (start, position) = positions
        .into_iter()
        .find_map(|position| Some((heading_start(gap, position)?, position)))?;
    read_heading(&gap[start..], position)
}

/// How a type's name must appear to be taken for the exception's.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum TypePosition {
    /// It is printed as the runtime prints it, with a colon or at the end of its line.
    Heading,
    /// It is anywhere, as in a log's layout that has a column for the type.
    Mentioned,
}

fn heading_start(gap: &[u8], position: TypePosition) -> Option<usize> {
    /// How many lines of an exception's message may come between its type and the next type or
    /// frame.
    const MESSAGE_LINES: usize = 4;
    let mut start = None;
    let mut lines_left = MESSAGE_LINES;
    let mut end = gap.len();
    for (index, line) in gap.rsplit(|&byte| byte == b'\n').enumerate() {
        let line_start = end - line.len();
        end = line_start.saturating_sub(1);
        if !types_in(line, position).is_empty() {
            // When several lines name a type, the upper one may be the real type or belong to an
            // earlier exception. Keeping all of them as candidates is safe.
            start = Some(line_start);
            lines_left = MESSAGE_LINES;
        } else if index > 0 {
            let is_frame = line.trim_ascii_start().starts_with(b"at ")
                || line.starts_with(b"  ") && is_part_of_trace(line);
            let is_past_heading = start.is_some() && line.trim_ascii().is_empty();
            let ends_search = opens_record(line) || is_frame || is_past_heading || lines_left == 0;
            if ends_search && !contains_any(line, &[END_OF_INNER, "Stack Trace:"]) {
                break;
            }
            lines_left = lines_left.saturating_sub(1);
        }
    }
    start
}

/// Whether a line starts with a time, a bracket or a level, as a log's record does.
fn opens_record(line: &[u8]) -> bool {
    const LEVELS: [&str; 11] = [
        "trce: ", "dbug: ", "info: ", "warn: ", "fail: ", "crit: ", "DEBUG", "INFO", "WARN",
        "ERROR", "FATAL",
    ];
    matches!(line, [b'0'..=b'9' | b'[' | b'{', ..])
        || LEVELS.iter().any(|level| line.starts_with(level.as_bytes()))
}

fn read_heading(heading: &[u8], position: TypePosition) -> Option<Vec<Exception>> {
    let mut types = types_in(heading, position);
    let after_types = &heading[types.last()?.end..];
    // xunit lists inner exceptions below the heading, but prints the outer one's frames first.
    let listed_inner = types.iter().position(|named| heading[..named.start].ends_with(b"---- "));
    let described = listed_inner.map_or(heading, |first| &heading[..types[first].start]);
    types.truncate(listed_inner.unwrap_or(types.len()));
    let mut levels = exceptions_in(described, &types);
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

/// Finds the names of exceptions' types, such as the one in `Shop.CartException: …`.
fn types_in(text: &[u8], position: TypePosition) -> Vec<NamedType> {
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
        let ends_as_heading = ends_line
            || matches!(after, [b':' | b'[', ..])
            || after.starts_with(b" (0x")
            || after.starts_with(b" : ");
        let is_mentioned = position == TypePosition::Mentioned
            && !after.starts_with(b"(")
            && !is_in_sentence(before, word, after);
        let name = tail(word, count_trailing(word, |byte| !b".+".contains(&byte)));
        let name = name.split(|&byte| byte == b'`').next().unwrap_or_default();
        let is_type = match name {
            // Loggers also print `Exception:` as a label, so the word alone is usually not a type.
            b"Exception" => word == b"System.Exception" || opens_line && ends_line,
            b"InnerException" => false,
            _ if name.ends_with(b"Exception") => word.contains(&b'.') || !is_label_of_type(after),
            _ => {
                (opens_line || is_inner)
                    && word.contains(&b'.')
                    && after.starts_with(b": ")
                    // More blanks align a label's value, as in OpenTelemetry's `LogRecord.Body:`.
                    && !after.starts_with(b":  ")
                    && name.first().is_some_and(u8::is_ascii_uppercase)
            }
        };
        if is_type && (ends_as_heading || is_mentioned) {
            types.push(NamedType { name: lossy(name), is_inner, start: before.len(), end });
        }
    }
    types
}

/// Whether a type's name is part of a log message, as in `Retry after TimeoutException failed`. A layout
/// may also print the type's full name after the message, but then no further column follows it.
fn is_in_sentence(before: &[u8], name: &[u8], after: &[u8]) -> bool {
    let follows_word = matches!(before, [.., b'a'..=b'z', b' ']);
    let precedes_column = || lines(after).next().is_some_and(|rest| rest.contains(&b'|'));
    follows_word && (!name.contains(&b'.') || precedes_column())
}

/// Whether the text after a word is a colon and a type's full name, as after `UnhandledException`.
fn is_label_of_type(after: &[u8]) -> bool {
    let value = after.strip_prefix(b":").unwrap_or_default();
    let value = &value[count_leading(value, is_blank)..];
    let name = &value[..count_leading(value, |byte| is_word(byte) || byte == b'.')];
    name.contains(&b'.') && name.ends_with(b"Exception")
}

/// The exception that the first of these lines names. In a log that is newest first, a heading
/// follows its frames.
pub(crate) fn heading_in_first_line(text: &[u8]) -> Option<Exception> {
    read_heading(lines(text).next()?, TypePosition::Heading)?.pop()
}

/// The exception that an object's members describe, such as `Type` and `Message`.
pub(crate) fn exception_in_fields(object: &Object<'_>) -> Option<Exception> {
    const TYPE_KEYS: [&str; 5] = ["typename", "classname", "type", "class", "kind"];
    const OWNERS: [&str; 6] = ["", "exception", "exc", "ex", "error", "err"];
    object.members.iter().find_map(|member| {
        let key = lossy(member.key).to_lowercase();
        let prefix = TYPE_KEYS.iter().find_map(|suffix| key.strip_suffix(suffix))?;
        // `InnerExceptionType` describes another exception than the one whose stack this is.
        let owner = prefix.trim_matches(|c: char| !c.is_alphabetic());
        let name = member.string().filter(|_| OWNERS.contains(&owner))?;
        let [NamedType { name, .. }] = &types_in(name.as_bytes(), TypePosition::Mentioned)[..]
        else {
            return None;
        };
        let message = object.get(&format!("{prefix}message")).and_then(|message| message.string());
        Some(Exception { type_names: vec![name.clone()], message: message.unwrap_or_default() })
    })
}

pub(super) fn mentions_exception_type(text: &[u8]) -> bool {
    !types_in(text, TypePosition::Mentioned).is_empty()
}
