//! The lines that are offered for a frame without an offset.

use std::fmt;

use ilsym_cache::{DocumentIndex, Location};
use ilsym_infer::Evidence;

use super::refusal::{Refusal, Unresolved};

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Inferred {
    pub(super) document: DocumentIndex,
    /// In order, and at least one.
    pub(super) lines: Vec<u32>,
    pub(super) evidence: Evidence,
    /// Neither the assembly nor its call sites were at hand.
    pub(super) lacks_code: bool,
}

impl Inferred {
    pub(super) fn at(
        places: &[Location<'_>],
        evidence: Evidence,
        lacks_code: bool,
    ) -> Result<Self, Refusal> {
        let first = places.first().ok_or_else(|| {
            Unresolved::NoLine.because("the PDB has no line where this frame can be")
        })?;
        if places.iter().any(|place| place.path() != first.path()) {
            return Err(Unresolved::NoLine
                .because("the lines that this frame can be on are in several files"));
        }
        let mut lines: Vec<u32> = places.iter().map(Location::line).collect();
        lines.sort_unstable();
        lines.dedup();
        Ok(Self { document: first.document().index(), lines, evidence, lacks_code })
    }

    pub(super) fn only_line(&self) -> Option<u32> {
        self.lines.first().copied().filter(|_| self.lines.len() == 1)
    }

    pub(super) fn evidence_code(&self) -> &'static str {
        match self.evidence {
            Evidence::Call => "call",
            Evidence::Exception => "exception",
            Evidence::Method => "method",
        }
    }
}

/// `line 29`, `lines 58, 61` or `lines 150-179`.
impl fmt::Display for Inferred {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MOST_LISTED: usize = 12;
        match self.lines[..] {
            [line] => write!(f, "line {line}"),
            [first, .., last]
                if self.evidence == Evidence::Method || self.lines.len() > MOST_LISTED =>
            {
                write!(f, "lines {first}-{last}")
            }
            _ => {
                let lines: Vec<String> = self.lines.iter().map(u32::to_string).collect();
                write!(f, "lines {}", lines.join(", "))
            }
        }
    }
}
