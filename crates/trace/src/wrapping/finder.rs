//! Finds the outermost wrapping around an anchor, by asking each codec.

use std::ops::Range;

use super::csv::{self, Header};
use super::markup::{self, Prologue};
use super::region::{AnchorContext, Codec, Region};
use super::{backslash, terminal, yaml};
use crate::text::{has_any, head, line_end, line_start, without_ending};

/// How far after an anchor an entity or a tag can show that the anchor is in HTML.
const HTML_LOOKAHEAD_BYTES: usize = 2048;

/// What a document's first lines show about its format: a CSV header, an XML prologue or YAML.
#[derive(Debug, Clone, Copy)]
pub(crate) struct FormatHints {
    header: Option<Header>,
    prologue: Prologue,
    is_yaml: bool,
}

impl FormatHints {
    pub(crate) fn of(document: &[u8]) -> Self {
        const SAMPLE_BYTES: usize = 2048;
        let start = head(document, SAMPLE_BYTES);
        let is_yaml = yaml::starts_document(without_ending(&start[..line_end(start, 0)]));
        Self { header: Header::of(start), prologue: Prologue::of(start), is_yaml }
    }

    pub(crate) fn markup_codec(self) -> Codec {
        self.prologue.codec()
    }
}

/// Finds the wrappings in one text. It must be given the text's anchors in order.
pub(crate) struct WrappingFinder<'t> {
    /// The latest anchor. After [`Self::find`], its lookback limit is the one for the next anchor.
    pub(crate) anchor: AnchorContext<'t>,
    pub(crate) hints: FormatHints,
    /// The wrapping that this text was decoded from.
    parent: Option<Codec>,
    /// The search for an HTML entity or a line-break tag goes on from this index.
    html_searched: usize,
    /// Whether more text could change the last result of [`Self::find`].
    pub(crate) wants_more: bool,
}

impl<'t> WrappingFinder<'t> {
    pub(crate) fn new(text: &'t [u8], hints: FormatHints, parent: Option<Codec>) -> Self {
        let anchor = AnchorContext { text, at: 0, lookback_limit: 0, line: 0..0 };
        Self { anchor, hints, parent, html_searched: 0, wants_more: false }
    }

    /// The outermost wrapping around the anchor at index `at`, if there is any.
    pub(crate) fn find(&mut self, at: usize) -> Option<Region> {
        let is_new_line = !self.anchor.line.contains(&at);
        self.anchor.at = at;
        if is_new_line {
            self.anchor.line = line_start(self.anchor.text, at)..line_end(self.anchor.text, at);
        }
        let mut region = self.find_delimited();
        // The remaining checks look at the whole line, so they run only for its first anchor.
        if is_new_line {
            let is_cell = matches!(self.parent, Some(Codec::BareCell { .. }));
            let cell = if is_cell { None } else { csv::find_bare(&self.anchor, self.hints.header) };
            region = outermost([region, cell]).or_else(|| self.find_by_line());
        }
        (self.wants_more, self.anchor.lookback_limit) = match &region {
            Some(region) => (region.is_open, region.content.end),
            None => (markup::awaits_end(&self.anchor), at),
        };
        region
    }

    /// Finds the wrappings that are enclosed in quotes or tags.
    fn find_delimited(&self) -> Option<Region> {
        memchr::memrchr3(b'"', b'\'', b'<', self.anchor.behind())?;
        outermost([
            markup::find(&self.anchor, self.hints.prologue),
            csv::find_quoted(&self.anchor, self.hints.header),
            yaml::find_quoted(&self.anchor),
            backslash::find(&self.anchor, b'"'),
            backslash::find(&self.anchor, b'\''),
        ])
    }

    fn find_by_line(&mut self) -> Option<Region> {
        let may_be_scalar = self.hints.is_yaml && self.parent != Some(Codec::YamlPlain);
        let scalar = if may_be_scalar { yaml::find_plain(&self.anchor) } else { None };
        let may_have_codes = self.parent != Some(Codec::Terminal);
        let codes = if may_have_codes { terminal::find(&self.anchor) } else { None };
        let unopened = || backslash::find_unopened(&self.anchor);
        scalar.or_else(unopened).or_else(|| self.find_untagged_html()).or(codes)
    }

    fn find_untagged_html(&mut self) -> Option<Region> {
        const LOOKBACK_BYTES: usize = 256;
        let start =
            self.anchor.line.start.saturating_sub(LOOKBACK_BYTES).max(self.anchor.lookback_limit);
        self.html_near(start..self.anchor.at)?;
        markup::find_untagged(&self.anchor, self.hints.prologue)
    }

    /// The position up to which the lines after `start` are in no HTML and under no CSV header.
    pub(crate) fn end_of_plain_text(&mut self, start: usize) -> usize {
        /// This is enough for most traces.
        const MAX_BYTES: usize = 8 << 10;
        let end = self.anchor.text.len().min(start + MAX_BYTES);
        match self.html_near(start..end) {
            _ if self.hints.header.is_some() => start,
            Some(html) => html.saturating_sub(HTML_LOOKAHEAD_BYTES),
            None => end,
        }
    }

    /// The first HTML in the range or soon after it. No call may have an earlier start than the last.
    fn html_near(&mut self, range: Range<usize>) -> Option<usize> {
        let text = self.anchor.text;
        let end = text.len().min(range.end + HTML_LOOKAHEAD_BYTES);
        self.html_searched = self.html_searched.max(range.start);
        if self.html_searched < end {
            self.html_searched = markup::find_html(text, self.html_searched..end).unwrap_or(end);
        }
        (self.html_searched < end).then_some(self.html_searched)
    }
}

/// Whether a line has anything that could open a wrapping, or make it a row of a table.
/// Any tab or semicolon may separate cells, but a comma is too common in frames to count by itself.
pub(crate) fn has_sign_of_wrapping(line: &[u8]) -> bool {
    has_any(line, b"\"'\\\t\x1b\xa0;") || markup::may_open_tag(line) || csv::may_be_row(line)
}

/// The region that starts first. A tie goes to the earlier in the list, which is the more likely.
fn outermost<const N: usize>(regions: [Option<Region>; N]) -> Option<Region> {
    regions.into_iter().flatten().min_by_key(|region| region.content.start)
}
