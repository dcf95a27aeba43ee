//! Where a frame is in the source.

use std::fmt;

use ilsym_cache::{Document, DocumentIndex, Location};
use ilsym_infer::Evidence;

use crate::builds::Method;
use crate::frame_error::FrameError;

#[derive(Clone)]
pub(crate) struct Answer {
    /// The method whose code the frame is in.
    pub(crate) method: Method,
    document: DocumentIndex,
    pub(crate) lines: Lines,
}

#[derive(Clone)]
pub(crate) enum Lines {
    Exact { line: u32, column: u32 },
    Inferred(Box<Inferred>),
}

/// The possible lines of a frame that has no offset.
#[derive(Clone)]
pub(crate) struct Inferred {
    /// They are sorted, and there is at least one.
    pub(crate) lines: Vec<u32>,
    evidence: Evidence,
    /// Neither the assembly nor its call sites were available.
    pub(crate) lacks_code: bool,
}

impl Answer {
    pub(super) fn at_offset(method: Method, il_offset: u32) -> Result<Self, FrameError> {
        let at = method.symbols.cache().try_lookup(method.row, il_offset)?;
        let document = at.document().index();
        let lines = Lines::Exact { line: at.line(), column: at.column() };
        Ok(Self { method, document, lines })
    }

    pub(super) fn inferred_at(
        method: &Method,
        locations: &[Location<'_>],
        evidence: Evidence,
        lacks_code: bool,
    ) -> Result<Self, FrameError> {
        let first = locations.first().ok_or(FrameError::NoInferredLine)?;
        if locations.iter().any(|location| location.path() != first.path()) {
            return Err(FrameError::InferredInSeveralFiles);
        }
        let mut lines: Vec<u32> = locations.iter().map(Location::line).collect();
        lines.sort_unstable();
        lines.dedup();
        let lines = Lines::Inferred(Box::new(Inferred { lines, evidence, lacks_code }));
        Ok(Self { method: method.clone(), document: first.document().index(), lines })
    }

    pub(crate) fn document(&self) -> Document<'_> {
        self.method.symbols.cache().document(self.document).expect("a lookup gave this document")
    }

    /// All the lines that the frame may be on, in order.
    pub(crate) fn possible_lines(&self) -> &[u32] {
        match &self.lines {
            Lines::Exact { line, .. } => std::slice::from_ref(line),
            Lines::Inferred(inferred) => &inferred.lines,
        }
    }

    /// The line, unless several are possible.
    pub(crate) fn line(&self) -> Option<u32> {
        if let [only] = self.possible_lines() { Some(*only) } else { None }
    }

    pub(crate) fn inferred(&self) -> Option<&Inferred> {
        if let Lines::Inferred(inferred) = &self.lines { Some(inferred) } else { None }
    }
}

impl Inferred {
    pub(crate) fn evidence_code(&self) -> &'static str {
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
        let is_range = self.evidence == Evidence::Method || self.lines.len() > MOST_LISTED;
        match self.lines[..] {
            [line] => write!(f, "line {line}"),
            [first, .., last] if is_range => write!(f, "lines {first}-{last}"),
            _ => {
                let lines: Vec<String> = self.lines.iter().map(u32::to_string).collect();
                write!(f, "lines {}", lines.join(", "))
            }
        }
    }
}
