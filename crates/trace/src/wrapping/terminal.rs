//! Terminal colour codes, and the no-break spaces that web pages and chat apps use for spaces.

use std::borrow::Cow;

use super::decoded::Decoded;
use super::region::{AnchorContext, Codec, Region};
use crate::text::{count_leading, head};

const ESCAPE: u8 = 0x1b;
/// A no-break space is this byte in Windows-1252. In UTF-8, `NO_BREAK_LEAD` comes before it.
const NO_BREAK: u8 = 0xa0;
const NO_BREAK_LEAD: u8 = 0xc2;

/// Treats the anchor's line as a wrapping if it has a colour code or a no-break space.
pub(super) fn find(anchor: &AnchorContext<'_>) -> Option<Region> {
    let content = anchor.line.start.max(anchor.lookback_limit)..anchor.line.end;
    let line = &anchor.text[content.clone()];
    let is_code = |at: usize| line[at] == ESCAPE || is_no_break_space(line, at);
    let has_code = memchr::memchr2_iter(ESCAPE, NO_BREAK, line).any(is_code);
    has_code.then(|| Region::closed(Codec::Terminal, content))
}

/// Whether the 0xa0 at index `at` is a space. In UTF-8, that byte also ends letters such as `à`.
fn is_no_break_space(text: &[u8], at: usize) -> bool {
    matches!(text[..at], [] | [.., 0..=0x7f | NO_BREAK_LEAD | NO_BREAK])
}

/// The length of the control sequence that starts `text`.
fn code_length(text: &[u8]) -> Option<usize> {
    const MAX_PARAMETER_BYTES: usize = 64;
    let body = text.strip_prefix(&[ESCAPE, b'['])?;
    let parameters =
        count_leading(head(body, MAX_PARAMETER_BYTES), |byte| (0x20..0x40).contains(&byte));
    body.get(parameters).filter(|last| (0x40..0x7f).contains(*last)).map(|_| parameters + 3)
}

pub(super) fn decode(content: &[u8]) -> Decoded {
    Decoded::new(content, [ESCAPE, NO_BREAK_LEAD, NO_BREAK], |rest, out| {
        let length = match rest {
            [NO_BREAK_LEAD, NO_BREAK, ..] => 2,
            [NO_BREAK, ..] if is_no_break_space(content, content.len() - rest.len()) => 1,
            _ => return code_length(rest),
        };
        out.push(b' ');
        Some(length)
    })
}

pub(crate) fn without_terminal_codes(line: &[u8]) -> Cow<'_, [u8]> {
    if memchr::memchr(ESCAPE, line).is_some() { decode(line).text.into() } else { line.into() }
}
