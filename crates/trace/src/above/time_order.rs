//! Notices from the times on its lines that a log is newest first.

use crate::text::{count_leading, head, last_line, line_start};

/// Whether the line before that of `position` starts with a later time. If so, a heading there belongs
/// to another trace.
pub(super) fn follows_later_line(text: &[u8], position: usize) -> bool {
    let start = line_start(text, position);
    let previous = last_line(&text[..start.saturating_sub(1)]);
    match (split_time(previous), split_time(&text[start..position])) {
        (Some((label, time)), Some((own_label, own_time))) => {
            label == own_label && time.len() == own_time.len() && time > own_time
        }
        _ => false,
    }
}

/// The text before the first number of a line, and that number if it is a time, with or without a date.
fn split_time(line: &[u8]) -> Option<(&[u8], &[u8])> {
    const MAX_PREFIX_BYTES: usize = 100;
    let line = head(line, MAX_PREFIX_BYTES);
    let (label, rest) = line.split_at(count_leading(line, |byte| !byte.is_ascii_digit()));
    let length = count_leading(rest, |byte| byte.is_ascii_digit() || b":.,-/T ".contains(&byte));
    let time = &rest[..rest[..length].iter().rposition(u8::is_ascii_digit)? + 1];
    time.contains(&b':').then_some((label, time))
}
