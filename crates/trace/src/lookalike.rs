//! Text that looks like a frame, but gives no method and IL offset.

use crate::anchor::AnchorKind::{self, AndroidOffset, MonoOffset, OtherOffset, Token, UnityOffset};
use crate::text::{contains, head, is_word, tail};

/// Why text that looks like a frame is not one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Lookalike {
    /// The text has part of a known form, and the rest was cut off or changed.
    Broken,
    /// The text has a method and an offset in an unknown form. The offset is probably native.
    Foreign,
}

/// Classifies an anchor at which no frame was recognised. `at` is the anchor's index in `line`.
pub(crate) fn classify(kind: AnchorKind, line: &[u8], at: usize) -> Option<Lookalike> {
    const CONTEXT_BYTES: usize = 300;
    let (before, after) = (tail(&line[..at], CONTEXT_BYTES), head(&line[at..], CONTEXT_BYTES));
    // Neither a runtime-generated method (`token 0x0+0x0`) nor a resolved frame is worth a hint.
    let is_generated = after.starts_with(b"0x0+0x0") || before.ends_with(b"token 0x0+");
    if is_generated || contains(after, ":line ") {
        return None;
    }
    let has_offset = || after.get(9..).is_some_and(|rest| contains(head(rest, 8), "0x"));
    match kind {
        MonoOffset | AndroidOffset if is_resolved(after) => None,
        Token if has_offset() => Some(Lookalike::Broken),
        Token | OtherOffset if before.ends_with(b":token ") => Some(Lookalike::Broken),
        UnityOffset if before.ends_with(b">") => Some(Lookalike::Broken),
        Token | MonoOffset | AndroidOffset | OtherOffset => {
            has_dotted_name(before).then_some(Lookalike::Foreign)
        }
        _ => None,
    }
}

fn has_dotted_name(text: &[u8]) -> bool {
    let starts_name = |byte: u8| is_word(byte) && !byte.is_ascii_digit();
    text.windows(3).any(|bytes| is_word(bytes[0]) && bytes[1] == b'.' && starts_name(bytes[2]))
}

/// Whether the text has a file name and a line number, as in `Shop.cs:29`.
fn is_resolved(after: &[u8]) -> bool {
    after.windows(3).any(|bytes| matches!(bytes, [b'a'..=b'z' | b'A'..=b'Z', b':', b'1'..=b'9']))
}
