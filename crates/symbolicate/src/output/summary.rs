//! Counting what became of the input.

use std::sync::Arc;

use ilsym_files::internal::BuildId;
use ilsym_trace::{MethodRef, ModuleRef};

use crate::frame_error::{FrameError, Unresolved};
use crate::resolve::{Event, Outcome};
use crate::supply::Config;

/// What became of a stream.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct StreamSummary {
    /// The frames in log lines.
    pub traces: TraceSummary,
    /// The events.
    pub events: EventSummary,
    /// How many pieces of the input were passed on unread because of a limit or their layout: an
    /// overlong line, a trace in too many wrappings, an event inside other JSON, or traces in an
    /// envelope that has no event.
    pub unread: u64,
    /// The events' images that have no symbols. Only the first 256 are kept.
    #[doc(hidden)]
    pub images_without_symbols: Vec<UnresolvedFrames>,
    /// Whether source code was asked for, and found for some frame.
    #[doc(hidden)]
    pub found_source: bool,
}

impl StreamSummary {
    pub(crate) fn add_findings_of(&mut self, event: &Event) {
        self.found_source |= event.found_source;
        let known = &mut self.images_without_symbols;
        for image in &event.images_without_symbols {
            match known.iter().position(|other| other.module == image.module) {
                Some(index) => known[index].count += image.count,
                None if known.len() < TraceSummary::MAX_GROUPS => known.push(image.clone()),
                None => {}
            }
        }
    }
}

/// What became of a stream's events.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct EventSummary {
    /// How many were symbolicated.
    pub read: u64,
    /// How many could not be read, and were passed on unchanged with a warning.
    pub unreadable: u64,
    /// How many were in the shape of Sentry's web API, which has no method ids.
    pub from_web_api: u64,
    /// How many frames they had.
    pub frames: u64,
    /// How many of those now have a location.
    pub resolved: u64,
    /// How many frames have no location, although their image's PDB was found.
    pub unresolved_with_symbols: u64,
}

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

/// The releases that match some traces, as found by their build ids or with `any_release`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct FittingReleases {
    /// The releases, newest first. There may be none.
    pub names: Vec<String>,
    /// How many traces match exactly these releases.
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
    /// How many of the resolved frames had nothing by which their build could be checked.
    #[doc(hidden)]
    pub resolved_unchecked: u64,
    /// How many frames have inferred lines.
    pub inferred: u64,
    /// How many inferred frames have neither a token nor an MVID, so that nothing checks their build.
    pub inferred_on_trust: u64,
    /// How many inferred frames got all their method's lines, since neither the assembly nor its call
    /// sites were available.
    pub inferred_without_code: u64,
    /// How many frames have no location, although there are symbols under their module's name.
    pub unresolved_with_symbols: u64,
    /// Why frames have no location, in order of appearance. Only the first 256 groups are kept.
    pub unresolved: Vec<UnresolvedFrames>,
    /// Whether there was a trace, but no frame had an offset: its lines can only be inferred.
    pub lacks_offsets: bool,
    /// Whether the trace is from a tool or a report that never prints offsets. This is set only
    /// together with `lacks_offsets`.
    pub cannot_have_offsets: bool,
    /// How many lines look like a frame, but are not understood. Native frames count only in a log
    /// that has no other.
    pub unrecognised: u64,
    /// The number of the first of those lines.
    pub first_unrecognised_line: Option<u64>,
    /// Which releases match the traces that have build ids, or with `StreamOptions::any_release` all
    /// traces. Only the first 256 sets are kept.
    pub fitting_releases: Vec<FittingReleases>,
    /// With `StreamOptions::release_from`, how many traces were in no record that has that field.
    pub without_release_field: u64,
    /// The same lists as in `fitting_releases`. Comparing their addresses is quicker than comparing
    /// thousands of names.
    fitting_lists: Vec<Arc<[String]>>,
    /// The lines that look like a .NET frame that was cut or changed.
    broken: Lookalikes,
    /// Those, and the lines that look like a native frame.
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

    pub(super) fn count(&mut self, site: &MethodRef, outcome: &Outcome, config: &Config) {
        self.frames += 1;
        self.lacks_offsets = false;
        match outcome.as_ref().map(|answer| (answer.inferred(), &answer.method)) {
            Ok((None, method)) => {
                self.resolved += 1;
                let lacks_id = || matches!(&site.module, ModuleRef::Name(name, _) if BuildId::split(name).is_none());
                self.resolved_unchecked +=
                    u64::from(method.symbols.names().is_none() && lacks_id());
            }
            Ok((Some(inferred), _)) => {
                self.inferred += 1;
                self.inferred_on_trust +=
                    u64::from(site.token.is_none() && !matches!(site.module, ModuleRef::Mvid(_)));
                self.inferred_without_code += u64::from(inferred.lacks_code);
            }
            Err(error) => self.count_unresolved(&site.module, error, config),
        }
    }

    fn count_unresolved(&mut self, module: &ModuleRef, error: &FrameError, config: &Config) {
        let (module, status) = (module.label(), error.status());
        self.unresolved_with_symbols += u64::from(status != Unresolved::NoSymbols);
        let mut groups = self.unresolved.iter_mut();
        if let Some(group) = groups.find(|group| group.status == status && group.module == module) {
            group.count += 1;
        } else if self.unresolved.len() < Self::MAX_GROUPS {
            let (module, reason) = (module.into_owned(), error.explain(config));
            self.unresolved.push(UnresolvedFrames { module, status, reason, count: 1 });
        }
    }

    /// Returns the index of these releases in `fitting_releases`, unless that is full.
    pub(crate) fn count_fitting(&mut self, names: &Arc<[String]>) -> Option<usize> {
        match self.fitting_lists.iter().position(|list| Arc::ptr_eq(list, names) || list == names) {
            Some(index) => {
                self.fitting_lists[index] = names.clone();
                self.fitting_releases[index].traces += 1;
                Some(index)
            }
            None if self.fitting_lists.len() < Self::MAX_GROUPS => {
                self.fitting_lists.push(names.clone());
                self.fitting_releases.push(FittingReleases { names: names.to_vec(), traces: 1 });
                Some(self.fitting_lists.len() - 1)
            }
            None => None,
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
