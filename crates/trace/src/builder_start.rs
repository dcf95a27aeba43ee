//! Finds the frames of an async builder's `Start`, which tell an async method's stub from its body.

use std::ops::Range;

use memchr::memmem::find;

use crate::frame::Frame;
use crate::text::{contains, contains_any};

pub(crate) const BUILDER_START: &[u8] = b".Start[";
/// How many bytes on each side of a frame are searched for its neighbours.
pub(crate) const MAX_NEIGHBOUR_DISTANCE: usize = 2048;

/// The positions of the bracket in each `Start[` or `Start<` near a batch's frames. Most logs have none.
#[derive(Debug)]
pub(crate) struct BuilderStarts(Vec<usize>);

impl BuilderStarts {
    pub(crate) fn near(frames: &[Frame], text: &[u8]) -> Self {
        let follows_start = |&bracket: &usize| {
            let backwards = text[..bracket].iter().rev().filter(|byte| !b"\r\n".contains(byte));
            backwards.take("Start".len()).eq(b"Start".iter().rev())
        };
        let is_near = |a: &Frame, b: &Frame| b.position() < a.position() + MAX_NEIGHBOUR_DISTANCE;
        let (mut brackets, mut searched) = (Vec::new(), 0);
        for run in frames.chunk_by(is_near) {
            let from = run[0].position().saturating_sub(MAX_NEIGHBOUR_DISTANCE).max(searched);
            let end = run[run.len() - 1].replaced.end + MAX_NEIGHBOUR_DISTANCE;
            searched = end.clamp(from, text.len());
            let found = memchr::memchr2_iter(b'[', b'<', &text[from..searched]);
            brackets.extend(found.map(|at| from + at).filter(follows_start));
        }
        Self(brackets)
    }

    /// Whether this part of the text has an async builder's frame: `….Start[TStateMachine](…)`.
    #[inline]
    pub(crate) fn any_in(&self, text: &[u8], range: Range<usize>) -> bool {
        const MIN_FRAME_BYTES: usize = 60;
        let next = self.0.get(self.0.partition_point(|&bracket| bracket < range.start));
        range.len() >= MIN_FRAME_BYTES
            && next.is_some_and(|&bracket| bracket < range.end)
            && has_builder_frame(&text[range])
    }
}

#[cold]
fn has_builder_frame(text: &[u8]) -> bool {
    let text = without_line_breaks(text);
    find(&text, BUILDER_START).is_some_and(|start| contains(&text[start..], "tateMachine"))
        || contains_any(&text, &["MethodBuilderCore.Start[", "MethodBuilderCore.Start<"])
}

/// Joins the lines, because a terminal may have wrapped a line in the middle of any word.
pub(crate) fn without_line_breaks(text: &[u8]) -> Vec<u8> {
    let mut joined = Vec::with_capacity(text.len());
    let mut start = 0;
    for end in memchr::memchr2_iter(b'\r', b'\n', text).chain([text.len()]) {
        joined.extend_from_slice(&text[start..end]);
        start = end + 1;
    }
    joined
}
