//! Counting what became of a log's frames.

use std::sync::Arc;

use ilsym_trace::{ModuleRef, Site};

use super::judge::Outcome;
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

/// The releases that fit some traces, when any release was allowed.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct FittingReleases {
    /// The releases, newest first. There may be none.
    pub names: Vec<String>,
    /// How many traces exactly these fit.
    pub traces: u64,
}

/// What became of the frames of a log.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TraceSummary {
    /// How many frames were found. Those without an IL offset count only with inference.
    pub frames: u64,
    /// How many of them now have a location, which is not inferred.
    pub resolved: u64,
    /// How many have lines that are inferred.
    pub inferred: u64,
    /// How many of those have neither a token nor an MVID, so that nothing checks their build.
    pub inferred_on_trust: u64,
    /// How many inferred frames got all their method's lines, since neither the assembly nor its call
    /// sites were at hand.
    pub inferred_without_code: u64,
    /// How many have none, although there are symbols under their module's name.
    pub unresolved_with_symbols: u64,
    /// Why the others have none, in order of appearance. Only the first 256 groups are kept.
    pub unresolved: Vec<UnresolvedFrames>,
    /// Whether there was a trace, but no frame had an offset: the app must be told to print them.
    pub lacks_offsets: bool,
    /// How many lines look like a frame, but are not understood. Native frames count only in a log
    /// that has no other.
    pub unrecognised: u64,
    /// The number of the first of those lines.
    pub first_unrecognised_line: Option<u64>,
    /// Which releases fit the traces, if any was allowed. Only the first 256 sets are kept.
    pub fitting_releases: Vec<FittingReleases>,
    /// The lists behind `fitting_releases`, which are quick to recognise by their address.
    fitting_lists: Vec<Arc<[String]>>,
    broken: Lookalikes,
    of_any_kind: Lookalikes,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
struct Lookalikes {
    count: u64,
    first_line: Option<u64>,
    last_line: u64,
}

impl Lookalikes {
    fn add(&mut self, line: u64) {
        self.count += u64::from(std::mem::replace(&mut self.last_line, line) != line);
        self.first_line.get_or_insert(line);
    }
}

impl TraceSummary {
    const MAX_GROUPS: usize = 256;

    pub(super) fn count(&mut self, site: &Site, outcome: &Outcome) {
        self.frames += 1;
        self.lacks_offsets = false;
        match outcome.as_ref().map(|found| found.inferred()) {
            Ok(None) => self.resolved += 1,
            Ok(Some(inferred)) => {
                self.inferred += 1;
                self.inferred_on_trust += u64::from(site.module == ModuleRef::Any);
                self.inferred_without_code += u64::from(inferred.lacks_code);
            }
            Err(refusal) => self.count_refusal(&site.module, refusal),
        }
    }

    fn count_refusal(&mut self, module: &ModuleRef, Refusal { status, reason, .. }: &Refusal) {
        self.unresolved_with_symbols += u64::from(*status != Unresolved::NoSymbols);
        let module = module.label();
        let has_room = self.unresolved.len() < Self::MAX_GROUPS;
        match self
            .unresolved
            .iter_mut()
            .find(|group| group.status == *status && group.module == module)
        {
            Some(group) => group.count += 1,
            None if has_room => {
                let reason = reason.to_string();
                self.unresolved.push(UnresolvedFrames {
                    module,
                    status: *status,
                    reason,
                    count: 1,
                });
            }
            None => {}
        }
    }

    pub(super) fn count_fitting(&mut self, names: Option<&Arc<[String]>>) {
        let Some(names) = names else { return };
        match self.fitting_lists.iter().position(|it| Arc::ptr_eq(it, names) || it == names) {
            Some(index) => {
                self.fitting_lists[index] = names.clone();
                self.fitting_releases[index].traces += 1;
            }
            None if self.fitting_lists.len() < Self::MAX_GROUPS => {
                self.fitting_lists.push(names.clone());
                self.fitting_releases.push(FittingReleases { names: names.to_vec(), traces: 1 });
            }
            None => {}
        }
    }

    pub(super) fn count_lookalike(&mut self, line: u64, is_broken: bool) {
        if is_broken {
            self.broken.add(line);
        }
        self.of_any_kind.add(line);
    }

    pub(super) fn finish(mut self) -> Self {
        let reported = if self.frames == 0 { self.of_any_kind } else { self.broken };
        self.unrecognised = reported.count;
        self.first_unrecognised_line = reported.first_line;
        self
    }
}
