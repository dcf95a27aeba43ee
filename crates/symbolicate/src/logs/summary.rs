//! Counting what became of a log's frames.

use super::refusal::{Refusal, Unresolved};

/// The frames of one module that stayed as they were for one kind of reason.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnresolvedFrames {
    /// The module, as the log names it.
    pub module: String,
    /// The kind of reason.
    pub status: Unresolved,
    /// The first frame's reason, for a person.
    pub reason: String,
    /// How many frames.
    pub count: u64,
}

/// What became of the frames of a log.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TraceSummary {
    /// How many frames with an IL offset were found.
    pub frames: u64,
    /// How many of them now have a location.
    pub resolved: u64,
    /// How many have none, although there are symbols under their module's name.
    pub unresolved_with_symbols: u64,
    /// Why the others have none, in order of appearance. Only the first 256 groups are kept.
    pub unresolved: Vec<UnresolvedFrames>,
    /// Whether there was a trace, but no frame had an offset: the app must be told to print them.
    pub lacks_offsets: bool,
}

impl TraceSummary {
    const MAX_GROUPS: usize = 256;

    pub(super) fn count(&mut self, module: impl FnOnce() -> String, refusal: Option<&Refusal>) {
        self.frames += 1;
        self.lacks_offsets = false;
        let Some(Refusal { status, reason }) = refusal else {
            self.resolved += 1;
            return;
        };
        self.unresolved_with_symbols += u64::from(*status != Unresolved::NoSymbols);
        let module = module();
        let has_room = self.unresolved.len() < Self::MAX_GROUPS;
        match self
            .unresolved
            .iter_mut()
            .find(|group| group.status == *status && group.module == module)
        {
            Some(group) => group.count += 1,
            None if has_room => self.unresolved.push(UnresolvedFrames {
                module,
                status: *status,
                reason: reason.clone(),
                count: 1,
            }),
            None => {}
        }
    }
}
