//! An *anchor* is a few bytes of a frame, such as `0x`, that no kind of escaping changes. One SIMD
//! search finds the anchors, so the rest of a log is never parsed.

use std::sync::LazyLock;

use aho_corasick::{AhoCorasick, packed};

use crate::text::{count_leading, head};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum AnchorKind {
    /// `0x6000036`
    Token,
    /// `[0x00006]`
    MonoOffset,
    /// `0x6(`
    AndroidOffset,
    /// `:IL_0006`
    UnityOffset,
    /// Any other `+0x6`, which may be a frame of a form that is not understood.
    OtherOffset,
    /// `MODULE: `
    ModuleEntry,
    /// `CLR20r3`
    ErrorReport,
    /// A parameter, such as `P7: 4b`, that follows `CLR20r3`.
    ReportParameter,
    /// The `{` before an MVID in a crash report's table of modules.
    CrashModule,
    /// The `(` of what may be a frame without an offset.
    Parameters,
    /// The end of what may be the `assembly` of an Application Insights frame in JSON.
    AssemblyName,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Anchor {
    pub(crate) at: usize,
    pub(crate) kind: AnchorKind,
}

const PATTERNS: [(&str, Option<AnchorKind>); 5] = [
    ("0x", None),
    (":IL_", Some(AnchorKind::UnityOffset)),
    ("MODULE: ", Some(AnchorKind::ModuleEntry)),
    ("CLR20r3", Some(AnchorKind::ErrorReport)),
    ("clr20r3", Some(AnchorKind::ErrorReport)),
];

/// The packed searcher is used wherever the CPU supports it. `AhoCorasick` is slower on logs,
/// because it stops at bytes that it assumes are rare, such as the colons of a timestamp.
enum Searcher {
    Vector(packed::Searcher),
    Portable(AhoCorasick),
}

static SEARCHER: LazyLock<Searcher> = LazyLock::new(|| {
    let patterns = PATTERNS.map(|(pattern, _)| pattern);
    packed::Searcher::new(patterns).map(Searcher::Vector).unwrap_or_else(|| {
        Searcher::Portable(AhoCorasick::new(patterns).expect("a few short patterns"))
    })
});

/// The first anchor at or after `from`.
pub(crate) fn next(text: &[u8], mut from: usize) -> Option<Anchor> {
    loop {
        let found = match &*SEARCHER {
            Searcher::Vector(searcher) => searcher.find(&text[from..]),
            Searcher::Portable(searcher) => searcher.find(&text[from..]),
        }?;
        let at = from + found.start();
        if let Some(kind) = PATTERNS[found.pattern()].1.or_else(|| kind_of_number(text, at)) {
            return Some(Anchor { at, kind });
        }
        from += found.end();
    }
}

/// Whether the text may have a frame with an IL offset. This is a quick search, not a parse.
pub fn may_hold_frame(text: &[u8]) -> bool {
    next(text, 0).is_some()
}

/// Classifies the hex number whose `0x` is at index `at`. Method tokens are `0x06` and a row.
fn kind_of_number(text: &[u8], at: usize) -> Option<AnchorKind> {
    let number = &text[at + "0x".len()..];
    let length = count_leading(head(number, 9), |byte| byte.is_ascii_hexdigit());
    let (before, next) = (&text[..at], number.get(length));
    // `ken ` is the end of `token `.
    let may_be_offset =
        || before.ends_with(b"+") || before.ends_with(b"+ ") || before.ends_with(b"ken ");
    match length {
        7 if number.starts_with(b"6") => Some(AnchorKind::Token),
        8 if number.starts_with(b"06") => Some(AnchorKind::Token),
        5.. if before.ends_with(b"[") && next == Some(&b']') => Some(AnchorKind::MonoOffset),
        1.. if next == Some(&b'(') => Some(AnchorKind::AndroidOffset),
        _ => may_be_offset().then_some(AnchorKind::OtherOffset),
    }
}
