//! A run of frames that called each other, and the exception that passed through them.

use ilsym_pdb::MethodRow;

use super::frame::Frame;
use super::message::{ExceptionFacts, Message};
use super::target::Module;
use crate::framework;

/// One frame of a [`Stack`].
#[derive(Debug, Clone)]
pub struct StackFrame<M> {
    /// The frame as it is printed.
    pub name: Frame,
    /// The methods that a caller would call to get here. There are none if there are no symbols for
    /// the frame, and several if overloads print alike.
    pub methods: Vec<(M, MethodRow)>,
    /// The methods whose code the frame is in, such as a state machine's `MoveNext`.
    pub bodies: Vec<(M, MethodRow)>,
    /// Whether the trace says that the exception of the frame above was rethrown here.
    pub follows_rethrow: bool,
}

/// What a trace shows about how one frame led to the frame above it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Transition {
    /// The trace shows nothing. This may still be an `await`, which .NET does not mark.
    Unmarked,
    /// The upper frame's exception was caught, stored, and rethrown in the lower frame.
    Rethrow,
    /// The upper frame is the stub that starts an async method, so the lower frame called it.
    Start,
}

/// Consecutive frames with none missing, the innermost first.
#[derive(Debug)]
pub struct Stack<M> {
    /// The candidates for the exception's type. There are none if no heading is above the frames.
    pub(super) exception_types: Vec<String>,
    pub(super) message: Message,
    frames: Vec<StackFrame<M>>,
    /// For each frame, the index of the frame that it led to. The runtime's helpers are skipped.
    callees: Vec<Option<(usize, Transition)>>,
}

impl<M: Module> Stack<M> {
    /// Starts a stack below an exception whose type has one of these names, given without
    /// namespaces. There may be no names, and the message may be empty.
    pub fn new(exception_types: &[String], message: &str) -> Self {
        Self {
            exception_types: exception_types.to_vec(),
            message: Message::new(exception_types, message),
            frames: Vec::new(),
            callees: Vec::new(),
        }
    }

    /// Adds the next frame outwards, and returns its index.
    pub fn push(&mut self, frame: StackFrame<M>) -> usize {
        let index = self.frames.len();
        let callee = index.checked_sub(1).and_then(|above| {
            let (name, further) = (&self.frames[above].name, self.callees[above]);
            if framework::is_await_helper(&name.name) {
                Some((further.map_or(above, |(further, _)| further), Transition::Rethrow))
            } else if framework::is_jit_helper(&name.name) && further.is_none() {
                // The helper raised the exception for an instruction, such as a cast.
                None
            } else if self.frames[above].is_async_stub() {
                Some((above, Transition::Start))
            } else if frame.follows_rethrow {
                Some((above, Transition::Rethrow))
            } else {
                Some((above, Transition::Unmarked))
            }
        });
        self.callees.push(callee);
        self.frames.push(frame);
        index
    }

    /// What the frames that were located so far depend on in the exception.
    pub fn exception_facts(&self) -> ExceptionFacts {
        ExceptionFacts::new(&self.exception_types, &self.message)
    }

    pub(super) fn len(&self) -> usize {
        self.frames.len()
    }

    pub(super) fn replace(&mut self, index: usize, frame: StackFrame<M>) {
        self.frames[index] = frame;
    }

    pub(super) fn is_thrown(&self) -> bool {
        !self.exception_types.is_empty()
    }

    pub(super) fn frame(&self, index: usize) -> &StackFrame<M> {
        &self.frames[index]
    }

    pub(super) fn callee_of(&self, index: usize) -> Option<(&StackFrame<M>, Transition)> {
        self.callees[index].map(|(callee, transition)| (&self.frames[callee], transition))
    }

    pub(super) fn caller_of(&self, index: usize) -> Option<(&StackFrame<M>, Transition)> {
        let (callee, transition) = (*self.callees.get(index + 1)?)?;
        (callee == index).then_some((&self.frames[index + 1], transition))
    }

    /// The frames above one, the nearest first.
    pub(super) fn frames_above(&self, index: usize) -> impl Iterator<Item = &StackFrame<M>> {
        let callees = std::iter::successors(self.callees[index], |&(next, _)| self.callees[next]);
        callees.map(|(callee, _)| &self.frames[callee])
    }
}

impl<M: Module> StackFrame<M> {
    fn is_async_stub(&self) -> bool {
        self.bodies.iter().any(|(module, row)| module.cache().move_next_of(row.0).is_some())
    }

    /// The frame as it would be if its code were known to be in one of `bodies`.
    pub(super) fn with_only(&self, bodies: &[MethodRow]) -> Self {
        let leads_to_body = |(module, row): &(M, MethodRow)| {
            let move_next = module.cache().move_next_of(row.0).map(MethodRow);
            bodies.iter().any(|body| body == row || Some(*body) == move_next)
        };
        let mut frame = self.clone();
        frame.bodies.retain(|(_, row)| bodies.contains(row));
        frame.methods.retain(leads_to_body);
        frame
    }

    /// Whether the frame is in this method, or in the state machine that this method starts.
    pub(super) fn runs(&self, module: &M, row: MethodRow) -> bool {
        self.bodies.iter().any(|(own_module, own)| {
            let cache = own_module.cache();
            (*own == row || cache.kickoff_of(own.0) == Some(row.0))
                && cache.pdb_id() == module.cache().pdb_id()
        })
    }
}
