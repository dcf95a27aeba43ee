//! Detects that a terminal may have wrapped a line in the middle of a frame's location.
//!
//! Most such frames are simply not recognised. The dangerous ones still look valid: `+0x4a` cut
//! after the `4`, and `My.Shop.dll` cut before `Shop.dll`.

use crate::frame::{Form, Frame};
use crate::text::{
    contains_any, count_leading, count_trailing, head, is_blank, last_line, line_end, line_start,
    lines, tail, without_ending,
};
use crate::truncation::is_truncated;
use crate::wrapping::without_terminal_codes;

/// More columns than any terminal has.
const MAX_WIDTH: usize = 1024;

pub(crate) fn may_be_cut(text: &[u8], frame: &Frame) -> bool {
    let offset_may_be_cut =
        || is_truncated(text, frame.replaced.end) || offset_may_continue(text, frame.replaced.end);
    match frame.site.form {
        Form::DotNet => offset_may_be_cut() || module_may_be_cut(text, frame),
        Form::ProductionStackTrace | Form::WindowsErrorReport => offset_may_be_cut(),
        Form::Bare => name_may_be_cut(text, frame),
        // In the other forms punctuation follows any offset, so a cut frame is not recognised at all.
        _ => false,
    }
}

fn is_hex_digit(byte: u8) -> bool {
    matches!(byte, b'0'..=b'9' | b'a'..=b'f')
}

/// Approximately how many columns a line takes, whether it is in UTF-8 or a legacy code page.
fn width(line: &[u8]) -> usize {
    String::from_utf8_lossy(&without_terminal_codes(line)).chars().count()
}

fn offset_may_continue(text: &[u8], end: usize) -> bool {
    /// How many lines on each side are used to estimate the terminal's width.
    const NEIGHBOURS: usize = 3;
    if !matches!(text[end..], [b'\r' | b'\n' | 0x1b, ..]) {
        return false;
    }
    let (before, after) =
        (tail(&text[..end], NEIGHBOURS * MAX_WIDTH), head(&text[end..], NEIGHBOURS * MAX_WIDTH));
    let (line_rest, after) = after.split_at(line_end(after, 0));
    let (before, line) = before.split_at(line_start(before, before.len()));
    let next = without_terminal_codes(without_ending(&after[..line_end(after, 0)]));
    let Some(is_likely) = continues_offset(line, &next) else { return false };
    if !without_terminal_codes(without_ending(line_rest)).is_empty() {
        return false;
    }
    // A wrapped line fills the terminal, so no neighbouring line can be wider.
    let neighbours = lines(before).rev().take(NEIGHBOURS).chain(lines(after).take(NEIGHBOURS));
    let widest = neighbours.map(width).max().unwrap_or(0);
    if is_likely { widest <= width(line) } else { widest == width(line) }
}

/// Whether `next` is likely to start with the rest of `line`'s offset, or `None` if it cannot.
fn continues_offset(line: &[u8], next: &[u8]) -> Option<bool> {
    const MAX_DIGITS: usize = 7;
    let digits = count_leading(next, is_hex_digit);
    if (1..=MAX_DIGITS).contains(&digits) {
        match next[digits..] {
            [] | [b' '] | [b' ', b' ', ..] => return Some(true),
            [b'<' | b'\\' | b'"' | b'\'' | b']' | b')' | b'&', ..] => return Some(true),
            // If both lines start with a number, as in `12,…` and `13,…`, they are separate rows.
            [after, ..] if starts_with_number(line, after) => {}
            [b' ' | b',' | b'.' | b'#' | b'|' | b'\t', ..] => return Some(false),
            _ => {}
        }
    }
    // The digits may also follow an indent, or a prefix that a log service puts on every line.
    let next = next.trim_ascii_end();
    let (prefix, digits) = next.split_at(next.len() - count_trailing(next, is_hex_digit));
    let is_alike = |(a, b): (&u8, &u8)| a == b || a.is_ascii_digit() && b.is_ascii_digit();
    let is_prefix = prefix.last().is_some_and(|&last| is_blank(last))
        && (prefix.trim_ascii().is_empty() || prefix.iter().zip(line).all(is_alike));
    (is_prefix && (1..=MAX_DIGITS).contains(&digits.len())).then_some(true)
}

fn starts_with_number(line: &[u8], separator: u8) -> bool {
    let digits = count_leading(line, |byte| byte.is_ascii_digit());
    digits > 0 && line.get(digits) == Some(&separator)
}

/// Whether the module's name starts its line, and the previous line may end with the name's start.
fn module_may_be_cut(text: &[u8], frame: &Frame) -> bool {
    if frame.site.printed.is_some() {
        return false;
    }
    let before = tail(&text[..frame.replaced.start], MAX_WIDTH);
    let trimmed = before.trim_ascii_end();
    let starts_line = before[trimmed.len()..].contains(&b'\n');
    if !starts_line {
        return false;
    }
    let previous = last_line(trimmed);
    let has_location = contains_any(previous, &["+0x", ":line "]);
    !previous.is_empty() && !has_location && !previous.ends_with(b" in")
}

/// Whether a frame without an `at` follows a line that has an `at` and only the start of a name.
fn name_may_be_cut(text: &[u8], frame: &Frame) -> bool {
    if frame.site.has_whole_name() {
        return false;
    }
    let before = tail(&text[..frame.replaced.start], 2 * MAX_WIDTH);
    let previous = lines(&before[..line_start(before, before.len())]).next_back();
    previous
        .is_some_and(|line| line.trim_ascii_start().starts_with(b"at ") && !line.contains(&b'('))
}
