//! Detects that a logger or a viewer cut a line short, directly after digits of a frame's offset.

use crate::text::{
    contains, contains_any, count_leading, ends_line, head, last_line, line_end, tail,
};

/// `end` is the index after the offset's last digit.
pub(crate) fn is_truncated(text: &[u8], end: usize) -> bool {
    let (before, after) = text.split_at(end);
    match after {
        [] | [b'\r' | b'\n', ..] => is_partial_cri_record(before),
        // A pager marks a line that goes on beyond the screen.
        [b'>', rest @ ..] => ends_line(rest),
        [b'"', ..] => is_partial_json_record(before, after),
        // An escaped line break follows most frames in JSON, and no marker starts so.
        [b'\\', ..] => false,
        _ => has_marker(after.strip_prefix(b" ").unwrap_or(after)),
    }
}

fn has_marker(text: &[u8]) -> bool {
    /// The last is an ellipsis in Windows-1252.
    const ELLIPSES: [&[u8]; 4] = [b"...", "…".as_bytes(), b"[...]", b"\x85"];
    let word = match text {
        [b'[' | b'(' | b'<' | b'{', rest @ ..] => rest,
        _ => text,
    };
    ELLIPSES.iter().any(|ellipsis| text.starts_with(ellipsis))
        || head(word, "truncated".len()).eq_ignore_ascii_case(b"truncated")
}

/// Kubernetes writes `TIME stdout P TEXT` for each part of a long line but the last.
fn is_partial_cri_record(before: &[u8]) -> bool {
    const MAX_RECORD_BYTES: usize = 32 << 10;
    const MAX_PREFIX_BYTES: usize = 48;
    let prefix = head(last_line(tail(before, MAX_RECORD_BYTES)), MAX_PREFIX_BYTES);
    prefix.first().is_some_and(u8::is_ascii_digit)
        && prefix
            .windows(" stdout P ".len())
            .any(|window| matches!(window, b" stdout P " | b" stderr P "))
}

/// Docker ends the `log` of a whole line with `\n`. Some shippers remove that from every record, so
/// a missing `\n` means a split only if the record is 16 KiB long, or its neighbours show the split.
fn is_partial_json_record(before: &[u8], after: &[u8]) -> bool {
    const DOCKER_RECORD_BYTES: usize = 16 << 10;
    const CONTEXT_BYTES: usize = 2048;
    let after = head(after, CONTEXT_BYTES);
    let (own, next) = after.split_at(line_end(after, 0));
    let Some(members) = own.strip_prefix(b"\",\"") else { return false };
    if contains_any(members, &[r#"logtag":"P""#, r#"partial_last":"false""#]) {
        return true;
    }
    let continues_offset = next.strip_prefix(br#"{"log":""#).is_some_and(|log| {
        let digits = count_leading(log, |byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'));
        digits > 0 && matches!(log[digits..], [b'\\' | b'"', ..])
    });
    let keeps_newlines = |text: &[u8]| contains(text, r#"\n","stream""#);
    members.starts_with(b"stream\"")
        && (continues_offset
            || keeps_newlines(next)
            || keeps_newlines(tail(before, CONTEXT_BYTES))
            || !tail(before, DOCKER_RECORD_BYTES).contains(&b'\n')
                && before.len() >= DOCKER_RECORD_BYTES)
}
