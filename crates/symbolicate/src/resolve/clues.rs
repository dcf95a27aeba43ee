//! What a trace's text shows of each frame, besides its method. Traces that have the same builds, methods
//! and clues get the same lines, except that inference also reads their exceptions' types and messages.

use std::hash::{Hash, Hasher};

use ilsym_trace::{Above, AsyncRole, Headings, LocationKind, Trace, ZeroOffsets};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Clues {
    pub(super) location_kind: LocationKind,
    pub(super) il_offset: u32,
    pub(super) is_return_address: bool,
    /// It is `None` unless the frame names a method that has a state machine in some build.
    pub(super) async_role: Option<AsyncRole>,
    /// Whether the offsets of the section can be trusted, if the frame is the first of one.
    pub(super) section_zeros: Option<ZeroOffsets>,
    /// It is `Unknown` without inference.
    pub(super) above: Above,
}

/// Hashes only the fields in which traces with the same methods usually differ, which is quicker.
impl Hash for Clues {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.il_offset, self.section_zeros.is_some()).hash(state);
    }
}

/// `state_machine_frames` has the indexes of the frames whose methods may have a state machine.
pub(super) fn read_clues<'t>(
    trace: &Trace<'t>,
    state_machine_frames: &[usize],
    infers: bool,
) -> (Vec<Clues>, Headings<'t>) {
    let own_clues = |frame: &ilsym_trace::Frame| Clues {
        location_kind: frame.location_kind,
        il_offset: frame.il_offset,
        is_return_address: frame.is_return_address,
        async_role: None,
        section_zeros: None,
        above: Above::Unknown,
    };
    let mut clues: Vec<Clues> = trace.frames.iter().map(own_clues).collect();
    for &index in state_machine_frames {
        clues[index].async_role = Some(trace.async_role(index));
    }
    for section in trace.sections() {
        clues[section.frames.start].section_zeros = Some(section.zeros);
    }
    let (above, headings) = if infers { trace.above_each() } else { Default::default() };
    clues.iter_mut().zip(above).for_each(|(clues, above)| clues.above = above);
    (clues, headings)
}
