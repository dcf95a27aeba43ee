//! The line of a frame whose offset is the address to which a call returns, as in a crash report.
//!
//! If a call ends its statement, that address is the start of the next one. But a call whose result
//! is still to be used is reported at the start of its own statement. The offset alone does not say which.

use ilsym_cache::Location;
use ilsym_infer::Evidence;

use super::answer::Answer;
use super::judge::Outcome;
use crate::builds::Method;

/// `calls` gives the offsets of the calls that lead to the frame above, if the method's code is known.
pub(super) fn resolve(
    body: &Method,
    offset: u32,
    calls: impl FnOnce() -> Option<Vec<u32>>,
) -> Outcome {
    let cache = body.symbols.cache();
    let line_of = |offset: u32| cache.lookup(body.row, offset).map(|at| (at.path(), at.line()));
    let before = offset.saturating_sub(1);
    if line_of(before).is_none() || line_of(before) == line_of(offset) {
        return Answer::at_offset(body.clone(), offset);
    }
    let mut offsets = calls().unwrap_or_else(|| vec![before, offset]);
    // The return address may be at a branch, away from the call's statement. Then every call is offered.
    let is_adjacent = |&call: &u32| [line_of(before), line_of(offset)].contains(&line_of(call));
    if offsets.iter().any(is_adjacent) {
        offsets.retain(is_adjacent);
    }
    if offsets.iter().all(|&call| line_of(call) == line_of(offsets[0])) {
        return Answer::at_offset(body.clone(), offsets[0]);
    }
    let locations: Vec<Location<'_>> =
        offsets.iter().filter_map(|&call| cache.lookup(body.row, call)).collect();
    Answer::inferred_at(body, &locations, Evidence::Call, false)
}
