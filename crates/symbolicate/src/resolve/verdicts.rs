//! Remembers the verdicts on whole traces, since a log has the same few traces again and again.

use std::cell::OnceCell;
use std::rc::Rc;

use ilsym_trace::{Location, Memo, Trace};

use super::clues::{Clues, read_clues};
use super::inference::HeadingUse;
use super::judge::{Outcome, judge_trace};
use crate::StreamOptions;
use crate::builds::{ChoiceId, Chosen};

/// What became of one frame.
pub(crate) struct Verdict {
    pub(crate) outcome: Outcome,
    /// The text that replaces the frame's offset. The output stage makes it when it is first needed.
    pub(crate) location: OnceCell<Location>,
}

#[derive(PartialEq, Eq, Hash)]
struct TraceKey {
    choice: ChoiceId,
    clues: Vec<Clues>,
    has_heading_below: bool,
}

/// The verdicts on a trace, and the parts of its exceptions' headings that inference used.
#[derive(Clone)]
struct MemoEntry {
    verdicts: Rc<[Verdict]>,
    headings: Rc<[HeadingUse]>,
}

pub(crate) struct Verdicts {
    infers: bool,
    /// The same frames can occur with different exceptions. The latest entry is first.
    known: Memo<TraceKey, Vec<MemoEntry>>,
    /// The [`Chosen::generation`] of every remembered verdict.
    generation: u64,
}

impl Verdicts {
    pub(crate) fn new(options: &StreamOptions) -> Self {
        Self { infers: options.infer, known: Memo::new(options.memo_size), generation: 0 }
    }

    /// The verdict on each frame of the trace.
    pub(crate) fn of(&mut self, trace: &Trace<'_>, chosen: &Chosen<'_>) -> Rc<[Verdict]> {
        const MAX_EXCEPTIONS: usize = 32;
        /// A frame's average heap memory. Only inferred lines and long locations take any.
        const TEXT_BYTES: usize = 32;
        if std::mem::replace(&mut self.generation, chosen.generation) != chosen.generation {
            self.known.clear();
        }
        let (clues, headings) = read_clues(trace, &chosen.state_machine_frames, self.infers);
        let key =
            TraceKey { choice: chosen.id, clues, has_heading_below: headings.below.is_some() };
        let earlier = self.known.get(&key).map_or(&[][..], Vec::as_slice);
        let applies =
            |judged: &&MemoEntry| judged.headings.iter().all(|used| used.holds_for(&headings));
        if let Some(judged) = earlier.iter().find(applies) {
            return judged.verdicts.clone();
        }

        let (outcomes, used) =
            judge_trace(trace.frames, &key.clues, &headings, chosen, self.infers);
        let verdict = |outcome| Verdict { outcome, location: OnceCell::new() };
        let verdicts: Rc<[Verdict]> = outcomes.into_iter().map(verdict).collect();
        if self.infers || self.known.should_insert(&key) {
            let bytes = verdicts.len() * (size_of::<Clues>() + size_of::<Verdict>() + TEXT_BYTES)
                + used.iter().map(HeadingUse::heap_bytes).sum::<usize>();
            let judged = MemoEntry { verdicts: verdicts.clone(), headings: used.into() };
            let earlier = self.known.get(&key).into_iter().flatten().cloned();
            let all = std::iter::once(judged).chain(earlier).take(MAX_EXCEPTIONS).collect();
            self.known.insert(key, all, bytes);
        }
        verdicts
    }
}
