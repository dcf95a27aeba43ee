//! Splits a method into basic blocks, and says where control can go from an instruction.

use std::ops::Range;

use ilsym_pdb::internal::{Condition, HandlerKind, Instruction, Operation};
use smallvec::{SmallVec, smallvec};

use super::interpreter::MethodContext;

pub(super) struct BlockOutline {
    pub(super) offsets: Range<u32>,
    /// How many edges lead to it.
    pub(super) in_edges: u32,
}

pub(super) fn falls_through(operation: &Operation) -> bool {
    use Operation::*;
    !matches!(
        operation,
        Return | Jump(_) | Branch(Condition::Always, _) | Leave(_) | EndHandler | Throw | Rethrow
    )
}

pub(super) fn targets<'m>(method: &'m MethodContext<'_>, operation: &'m Operation) -> &'m [u32] {
    match operation {
        Operation::Branch(_, target) | Operation::Leave(target) => std::slice::from_ref(target),
        Operation::Switch(index) => &method.switches[*index as usize],
        _ => &[],
    }
}

/// The offsets of the handlers and filters of each `try` that starts at `start`.
pub(super) fn handler_offsets(method: &MethodContext<'_>, start: u32) -> impl Iterator<Item = u32> {
    let own = method.handlers.iter().filter(move |handler| handler.protected.start == start);
    own.flat_map(|handler| {
        let filter =
            if let HandlerKind::Filter(filter) = handler.kind { Some(filter) } else { None };
        filter.into_iter().chain([handler.code.start])
    })
}

/// Appends the method's blocks, in order of offset.
pub(super) fn find_blocks(method: &MethodContext<'_>, blocks: &mut Vec<BlockOutline>) {
    let MethodContext { instructions, handlers, .. } = method;
    // The offset of a block, and a number of edges that lead there.
    let mut starts: SmallVec<[(u32, u32); 64]> = smallvec![(0, 1)];
    for handler in *handlers {
        starts.extend([(handler.protected.start, 0), (handler.code.start, 1)]);
        if let HandlerKind::Filter(filter) = handler.kind {
            starts.push((filter, 1));
        }
    }
    for (index, Instruction { operation, .. }) in instructions.iter().enumerate() {
        let targets = targets(method, operation);
        if falls_through(operation) && targets.is_empty() {
            continue;
        }
        targets.iter().for_each(|&target| starts.push((target, 1)));
        if let Some(next) = instructions.get(index + 1) {
            starts.push((next.offset, 0));
        }
    }
    starts.sort_unstable_by_key(|&(start, _)| start);
    for same in starts.chunk_by(|a, b| a.0 == b.0) {
        let start = same[0].0;
        let previous = instructions[..method.index_from(start)].last();
        let previous = previous.filter(|_| method.operation_at(start).is_some());
        let is_fallen_into = previous.is_some_and(|previous| falls_through(&previous.operation));
        let in_edges =
            same.iter().map(|&(_, edges)| edges).sum::<u32>() + u32::from(is_fallen_into);
        if let Some(before) = blocks.last_mut() {
            before.offsets.end = start;
        }
        blocks.push(BlockOutline { offsets: start..u32::MAX, in_edges });
    }
}
