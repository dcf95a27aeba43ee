//! Finds the outermost wrapping around an anchor, by asking each codec.

use super::csv::{self, Header};
use super::markup::{self, Prologue};
use super::region::{AnchorContext, Codec, Region};
use super::{backslash, terminal, yaml};
use crate::text::{head, line_end, line_start, lines};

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
        let is_yaml = lines(start).next().is_some_and(yaml::starts_document);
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
    /// Anchors before this index are known to have no HTML entity or line-break tag nearby.
    skip_untagged_until: usize,
    /// Whether more text could change the last result of [`Self::find`].
    pub(crate) wants_more: bool,
}

impl<'t> WrappingFinder<'t> {
    pub(crate) fn new(text: &'t [u8], hints: FormatHints, parent: Option<Codec>) -> Self {
        let anchor = AnchorContext { text, at: 0, lookback_limit: 0, line: 0..0 };
        Self { anchor, hints, parent, skip_untagged_until: 0, wants_more: false }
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
        const AHEAD: usize = 2048;
        const BEHIND: usize = 256;
        let AnchorContext { text, at, lookback_limit, ref line } = self.anchor;
        if at < self.skip_untagged_until {
            return None;
        }
        let start = line.start.saturating_sub(BEHIND).max(lookback_limit);
        let end = text.len().min(at + AHEAD);
        if !markup::may_be_untagged(&text[start..end]) {
            let next_sign = memchr::memchr2(b'&', b'<', &text[at..end]);
            self.skip_untagged_until = at + next_sign.unwrap_or(AHEAD).saturating_sub(AHEAD / 2);
            return None;
        }
        markup::find_untagged(&self.anchor, self.hints.prologue)
    }
}

/// The region that starts first. A tie goes to the earlier in the list, which is the more likely.
fn outermost<const N: usize>(regions: [Option<Region>; N]) -> Option<Region> {
    regions.into_iter().flatten().min_by_key(|region| region.content.start)
}
