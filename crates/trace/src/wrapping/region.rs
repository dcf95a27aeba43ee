//! What a codec is asked, and what it answers.

use std::ops::Range;

use crate::text::{count_trailing, last_line, tail};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Codec {
    /// A string of JSON, logfmt or Python, YAML's double-quoted scalar, or an escaped cell of TSV.
    Backslash { quote: Option<u8>, non_ascii: NonAscii },
    /// A cell of CSV or TSV, in quotes.
    QuotedCell,
    /// A cell of CSV without quotes.
    BareCell { delimiter: u8 },
    /// YAML's single-quoted scalar.
    YamlQuoted,
    /// YAML's unquoted scalar.
    YamlPlain,
    /// The text or an attribute of XML or HTML.
    Markup { is_unicode: bool },
    /// The content of `<![CDATA[…]]>`.
    Cdata,
    /// A line with colour codes or no-break spaces.
    Terminal,
}

/// How a string spells what is beyond ASCII.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum NonAscii {
    Raw,
    /// `\u00eb`
    Escapes,
    /// `\xc3\xab`, as in Python's `b'…'`.
    Bytes,
}

/// A wrapping's content.
#[derive(Debug, Clone)]
pub(crate) struct Region {
    pub(crate) codec: Codec,
    pub(crate) content: Range<usize>,
    /// The text ends before the wrapping does.
    pub(crate) is_open: bool,
}

impl Region {
    pub(super) fn closed(codec: Codec, content: Range<usize>) -> Self {
        Self { codec, content, is_open: false }
    }
}

/// An anchor, in its text.
pub(crate) struct AnchorContext<'t> {
    pub(crate) text: &'t [u8],
    pub(super) at: usize,
    /// No wrapping that is still open starts before this. It keeps the searches linear.
    pub(crate) lookback_limit: usize,
    /// The anchor's line, with its ending.
    pub(crate) line: Range<usize>,
}

impl<'t> AnchorContext<'t> {
    /// The text in which a wrapping may have opened.
    pub(super) fn behind(&self) -> &'t [u8] {
        &self.text[self.lookback_limit..self.at]
    }

    /// The text before a position on its own line, or as much of that as matters.
    pub(super) fn line_prefix(&self, position: usize) -> LinePrefix<'t> {
        const MAX_BYTES: usize = 16 << 10;
        let text = last_line(tail(&self.text[..position], MAX_BYTES));
        LinePrefix { text, is_whole: text.len() < MAX_BYTES || text.len() == position }
    }
}

#[derive(Clone, Copy)]
pub(super) struct LinePrefix<'t> {
    pub(super) text: &'t [u8],
    /// Whether it reaches back to the line's start.
    pub(super) is_whole: bool,
}

/// The last quote before the anchor that is not doubled. It opens a string, or closes one.
pub(super) fn last_undoubled_quote(anchor: &AnchorContext<'_>, quote: u8) -> Option<usize> {
    let mut behind = anchor.behind();
    loop {
        let last = memchr::memrchr(quote, behind)?;
        let run = count_trailing(&behind[..=last], |byte| byte == quote);
        behind = &behind[..last + 1 - run];
        if run % 2 == 1 {
            return Some(anchor.lookback_limit + behind.len());
        }
    }
}

/// The first quote from `at` on that is not doubled.
pub(super) fn closing_quote(text: &[u8], mut at: usize, quote: u8) -> Option<usize> {
    loop {
        at += memchr::memchr(quote, &text[at..])?;
        if text.get(at + 1) != Some(&quote) {
            return Some(at);
        }
        at += 2;
    }
}
