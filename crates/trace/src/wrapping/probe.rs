//! Finding the outermost wrapping around an anchor.

use std::ops::Range;

use super::csv::{self, Header};
use super::markup::{self, Prologue};
use super::region::{Codec, Region, Spot};
use super::{backslash, terminal, yaml};
use crate::text::{head, line_around, lines};

/// What the start of a document says about all of it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Hints {
    header: Option<Header>,
    prologue: Prologue,
    is_yaml: bool,
}

impl Hints {
    pub(crate) fn of(document: &[u8]) -> Self {
        const START: usize = 2048;
        let start = head(document, START);
        let is_yaml = lines(start).next().is_some_and(yaml::starts_document);
        Self { header: Header::of(start), prologue: Prologue::of(start), is_yaml }
    }

    pub(crate) fn markup_codec(self) -> Codec {
        self.prologue.codec()
    }
}

/// Probes the anchors of one text, in order.
pub(crate) struct Prober<'t> {
    text: &'t [u8],
    hints: Hints,
    /// The wrapping that this text was decoded from.
    inside: Option<Codec>,
    /// The end of the last wrapping, or the last anchor that was in none.
    pub(crate) floor: usize,
    /// The last anchor's line.
    pub(crate) line: Range<usize>,
    /// The text up to here has no sign of HTML without tags.
    untagged_from: usize,
    /// More text might change an answer that was given.
    pub(crate) wants_more: bool,
}

impl<'t> Prober<'t> {
    pub(crate) fn new(text: &'t [u8], hints: Hints, inside: Option<Codec>, floor: usize) -> Self {
        Self { text, hints, inside, floor, line: 0..0, untagged_from: 0, wants_more: false }
    }

    pub(crate) fn probe(&mut self, at: usize) -> Option<Region> {
        let is_new_line = !self.line.contains(&at);
        if is_new_line {
            self.line = line_around(self.text, at);
        }
        let spot = Spot { text: self.text, at, floor: self.floor, line: self.line.clone() };
        let mut region = self.enclosing(&spot);
        // What is left is about whole lines, and would be the same for the line's other anchors.
        if is_new_line {
            let is_cell = matches!(self.inside, Some(Codec::BareCell { .. }));
            let cell = if is_cell { None } else { csv::find_bare(&spot, self.hints.header) };
            region = outermost([region, cell]).or_else(|| self.of_line(&spot));
        }
        self.wants_more =
            region.as_ref().map_or_else(|| markup::awaits_end(&spot), |region| region.is_open);
        self.floor = region.as_ref().map_or(at, |region| region.content.end);
        region
    }

    /// The wrappings that have a mark at each end.
    fn enclosing(&self, spot: &Spot<'_>) -> Option<Region> {
        memchr::memrchr3(b'"', b'\'', b'<', spot.behind())?;
        outermost([
            markup::find(spot, self.hints.prologue),
            csv::find_quoted(spot, self.hints.header),
            yaml::find_quoted(spot),
            backslash::find(spot, b'"'),
            backslash::find(spot, b'\''),
        ])
    }

    fn of_line(&mut self, spot: &Spot<'_>) -> Option<Region> {
        let is_inside = |codec: Codec| self.inside == Some(codec);
        let scalar =
            (self.hints.is_yaml && !is_inside(Codec::YamlPlain)).then(|| yaml::find_plain(spot));
        let codes = (!is_inside(Codec::Terminal)).then(|| terminal::find(spot));
        scalar.flatten().or_else(|| self.untagged(spot)).or(codes.flatten())
    }

    fn untagged(&mut self, spot: &Spot<'_>) -> Option<Region> {
        const AHEAD: usize = 2048;
        const BEHIND: usize = 256;
        if spot.at < self.untagged_from {
            return None;
        }
        let start = spot.line.start.saturating_sub(BEHIND).max(spot.floor);
        let end = self.text.len().min(spot.at + AHEAD);
        if !markup::has_first_sign(&self.text[start..end]) {
            let next_sign = memchr::memchr2(b'&', b'<', &self.text[spot.at..end]);
            self.untagged_from = spot.at + next_sign.unwrap_or(AHEAD).saturating_sub(AHEAD / 2);
            return None;
        }
        markup::find_untagged(spot, self.hints.prologue)
    }
}

/// Of wrappings that start together, the earlier in the list is the likelier.
fn outermost<const N: usize>(regions: [Option<Region>; N]) -> Option<Region> {
    regions.into_iter().flatten().min_by_key(|region| region.content.start)
}
