//! The types and the quote searches that all the codecs share.

use std::ops::Range;

use crate::text::{count_trailing, last_line, tail};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Codec {
    /// A JSON, logfmt or Python string, a double-quoted YAML scalar, or a TSV cell with escapes.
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

/// How a string writes non-ASCII characters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum NonAscii {
    Raw,
    /// `\u00eb`
    Escapes,
    /// `\xc3\xab`, as in Python's `b'…'`.
    Bytes,
}

/// A wrapping that was found around an anchor.
#[derive(Debug, Clone)]
pub(crate) struct Region {
    pub(crate) codec: Codec,
    pub(crate) content: Range<usize>,
    /// Whether the text ends before the wrapping is closed.
    pub(crate) is_open: bool,
}

impl Region {
    pub(super) fn closed(codec: Codec, content: Range<usize>) -> Self {
        Self { codec, content, is_open: false }
    }
}

/// An anchor's position, with the text in which to look for a wrapping around it.
pub(crate) struct AnchorContext<'t> {
    pub(crate) text: &'t [u8],
    pub(super) at: usize,
    /// A wrapping around the anchor cannot start before this index. It is the end of the previous
    /// wrapping or frame, or the previous anchor. Stopping there keeps the total search linear.
    pub(crate) lookback_limit: usize,
    /// The anchor's line, including the line ending.
    pub(crate) line: Range<usize>,
}

impl<'t> AnchorContext<'t> {
    /// The text before the anchor in which its wrapping may have opened.
    pub(super) fn behind(&self) -> &'t [u8] {
        &self.text[self.lookback_limit..self.at]
    }

    /// The text from the start of a line to `position`. On a very long line, only the last part.
    pub(super) fn line_prefix(&self, position: usize) -> LinePrefix<'t> {
        const MAX_BYTES: usize = 16 << 10;
        let text = last_line(tail(&self.text[..position], MAX_BYTES));
        LinePrefix { text, is_whole: text.len() < MAX_BYTES || text.len() == position }
    }
}

#[derive(Clone, Copy)]
pub(super) struct LinePrefix<'t> {
    pub(super) text: &'t [u8],
    /// Whether `text` reaches back to the start of the line.
    pub(super) is_whole: bool,
}

/// The last quote before the anchor that is not escaped by doubling. It may open or close a string.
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

/// The first quote at or after `at` that is not escaped by doubling.
pub(super) fn closing_quote(text: &[u8], mut at: usize, quote: u8) -> Option<usize> {
    loop {
        at += memchr::memchr(quote, &text[at..])?;
        if text.get(at + 1) != Some(&quote) {
            return Some(at);
        }
        at += 2;
    }
}
