//! Choosing the builds of a whole trace. A build is dropped if any frame contradicts it, and a release
//! if all its builds of some module are dropped.

use std::collections::{BTreeSet, HashSet};
use std::mem::discriminant;
use std::rc::Rc;
use std::sync::Arc;

use ilsym_trace::{MethodRef, ModuleRef, Site};

use super::build::Serial;
use super::candidates::{Builds, Candidate, CandidateList, FrameCandidates};
use super::loader::FoundResult;
use super::release_groups::{Grouping, ReleaseGroup};
use super::releases::Releases;
use crate::allowance::Purpose;
use crate::frame_error::{FrameError, Whereabouts};

/// The builds that a trace may be from.
pub(crate) struct Choice {
    /// For each possible set of builds, the method of every frame.
    pub(crate) alternatives: Vec<Vec<FoundResult>>,
    /// Why a frame gets no line if the alternatives differ on it.
    pub(crate) disagreement: FrameError,
    /// The names of the releases that fit the trace, unless its release was named.
    pub(crate) releases: Option<Arc<[String]>>,
}

/// A frame of the trace, with the candidates that it has on its own.
struct TraceFrame<'t> {
    site: &'t MethodRef,
    may_be_cut: bool,
    candidates: Rc<FrameCandidates>,
}

/// How one group of releases fits the trace.
struct Fit {
    /// For each frame, the candidates that are left. There is at least one.
    candidates: Vec<CandidateList>,
    /// For each frame, whether these candidates are the group's own.
    covers: Vec<bool>,
    /// Whether the trace contradicts all the group's builds of some module.
    is_contradicted: bool,
}

/// `sites` has each frame of the trace, and whether that frame may be cut.
pub(super) fn choose(builds: &Builds<'_>, sites: &[(Site, bool)]) -> Choice {
    // Each candidate is kept for its frame, and is copied for its group and for an alternative.
    const BYTES: usize = Candidate::BYTES + 2 * size_of::<Candidate>();
    let reserve = |candidates: usize| {
        builds.loader.allowance.reserve(Purpose::Builds, candidates * BYTES);
        !builds.must_stop()
    };
    let (mut frames, mut count) = (Vec::with_capacity(sites.len()), 0);
    for (site, may_be_cut) in sites {
        let candidates = builds.candidates_of(site);
        count += candidates.released.len();
        if !reserve(count) {
            return Choice::stopped(sites.len());
        }
        frames.push(TraceFrame { site, may_be_cut: *may_be_cut, candidates });
    }
    let grouping = builds.grouping(frames.iter().map(|frame| &*frame.candidates));
    if !reserve(frames.iter().map(|frame| frame.most_candidates_in(&grouping)).sum()) {
        return Choice::stopped(sites.len());
    }
    choose_group(builds, &grouping, &frames)
}

fn choose_group(builds: &Builds<'_>, grouping: &Grouping, frames: &[TraceFrame<'_>]) -> Choice {
    let fit = |group: &ReleaseGroup| Fit::of_group(group, builds, frames);
    let only = |fit: Fit| Choice::of(vec![fit], None);
    let choose_among = |groups: &mut dyn Iterator<Item = &ReleaseGroup>| {
        let fits = groups.filter_map(|group| Some((group, fit(group).ok()?)));
        let (groups, mut fits): (Vec<_>, Vec<_>) = best_fits(fits, frames).into_iter().unzip();
        let outside = Fit::in_no_release(builds, frames);
        fits.extend(outside.filter(|fit| !fit.is_contradicted));
        if fits.is_empty() {
            fits.push(Fit::of_ids_alone(builds, frames));
        }
        Choice::of(fits, Some(grouping.release_names(&groups, &builds.catalog)))
    };
    match (&grouping.groups[..], &builds.releases) {
        ([], _) => only(Fit::without_release(builds, frames)),
        ([group], Releases::Named(release, _)) => only(fit(group).unwrap_or_else(|frame| {
            let error = FrameError::OtherRelease {
                release: release.as_str().into(),
                module: frame.site.module.label().into(),
                whereabouts: (frame.candidates.id_index)
                    .map_or(Whereabouts::NoBuildId, |id| builds.with_id[id].whereabouts()),
            };
            Fit::new(frames, |_| (Candidate::only(Err(error.clone())), false))
        })),
        (groups, Releases::Newest(stores)) => {
            let ambiguity = |group: &ReleaseGroup| {
                group.releases.iter().find_map(|release| stores[release.0].ambiguity.as_ref())
            };
            match groups_with_most_frames(groups, frames).find_map(ambiguity) {
                Some(ambiguity) => only(Fit::refusing(ambiguity, builds, frames)),
                None => choose_among(&mut groups.iter().filter(|group| ambiguity(group).is_none())),
            }
        }
        _ if builds.may_be_of_other_app() => choose_among(&mut std::iter::empty()),
        (groups, _) => choose_among(&mut groups.iter()),
    }
}

/// Drops each group if another has the modules of all its frames, and of more frames too.
fn groups_with_most_frames<'g>(
    groups: &'g [ReleaseGroup],
    frames: &[TraceFrame<'_>],
) -> impl Iterator<Item = &'g ReleaseGroup> {
    let covered = move |group: &ReleaseGroup| -> BTreeSet<usize> {
        (0..frames.len()).filter(|&at| frames[at].candidates_in(group).next().is_some()).collect()
    };
    let all: Vec<BTreeSet<usize>> = groups.iter().map(covered).collect();
    groups.iter().filter(move |group| {
        let own = covered(group);
        !all.iter().any(|other| *other != own && other.is_superset(&own))
    })
}

impl Choice {
    fn stopped(frames: usize) -> Self {
        let alternatives = vec![vec![Err(FrameError::Stopped); frames]];
        Self { alternatives, disagreement: FrameError::Stopped, releases: None }
    }

    /// Each candidate of a frame appears in at least one alternative. The other combinations are
    /// skipped, since a frame's line hardly depends on its neighbour's build.
    fn of(fits: Vec<Fit>, releases: Option<Arc<[String]>>) -> Self {
        let disagreement =
            if fits.len() > 1 { FrameError::ReleasesDisagree } else { FrameError::BuildsDisagree };
        // Groups of releases share many builds, so they can give the same alternative.
        let (mut alternatives, mut seen, may_repeat) = (Vec::new(), HashSet::new(), fits.len() > 1);
        let identity =
            |found: &Candidate| (found.serial(), found.method.as_ref().err().map(discriminant));
        for Fit { candidates, .. } in fits {
            for nth in 0..candidates.iter().map(CandidateList::len).max().unwrap_or(0) {
                let chosen = candidates.iter().map(|found| &found[nth % found.len()]);
                if !may_repeat || seen.insert(Vec::from_iter(chosen.clone().map(identity))) {
                    alternatives.push(chosen.map(|found| found.method.clone()).collect());
                }
            }
        }
        Self { alternatives, disagreement, releases }
    }
}

impl Fit {
    /// `find` gives a frame's candidates, and whether they are the group's own.
    fn new(
        frames: &[TraceFrame<'_>],
        find: impl FnMut(&TraceFrame<'_>) -> (CandidateList, bool),
    ) -> Self {
        let (candidates, covers) = frames.iter().map(find).unzip();
        let mut fit = Self { candidates, covers, is_contradicted: false };
        fit.drop_contradicted_builds(frames);
        fit
    }

    /// If a frame's build id, or its lack of one, rules out the group, that frame is the error.
    fn of_group<'f>(
        group: &ReleaseGroup,
        builds: &Builds<'_>,
        frames: &'f [TraceFrame<'f>],
    ) -> Result<Self, &'f TraceFrame<'f>> {
        let has_other_id =
            |found: &Candidate| matches!(found.method, Err(FrameError::OtherBuildId));
        let rules_out = |frame: &&TraceFrame<'_>| {
            let mut own = frame.candidates_in(group).peekable();
            own.peek().is_some() && own.all(has_other_id)
        };
        if let Some(frame) = frames.iter().find(rules_out) {
            return Err(frame);
        }
        Ok(Self::new(frames, |frame| {
            let own = frame.candidates_in(group).filter(|found| !has_other_id(found));
            let mut own: CandidateList = own.cloned().collect();
            if own.is_empty() {
                return (frame.fallback_candidates(builds), false);
            }
            // A folder with the same ids may have a newer package, and is as likely to have run.
            own.extend(frame.candidates.beside_ids.iter().cloned());
            (own, true)
        }))
    }

    /// Gives this error to each frame whose module some release has.
    fn refusing(error: &FrameError, builds: &Builds<'_>, frames: &[TraceFrame<'_>]) -> Self {
        Self::new(frames, |frame| match frame.candidates.released[..] {
            [] => (frame.fallback_candidates(builds), false),
            _ => (Candidate::only(Err(error.clone())), false),
        })
    }

    fn without_release(builds: &Builds<'_>, frames: &[TraceFrame<'_>]) -> Self {
        Self::new(frames, |frame| (frame.fallback_candidates(builds), false))
    }

    /// A build that is in no release may share its id with one that is, and may be the one that ran.
    /// This is `None` if there is no such build.
    fn in_no_release(builds: &Builds<'_>, frames: &[TraceFrame<'_>]) -> Option<Self> {
        let outside = |frame: &TraceFrame<'_>| {
            frame.candidates.id_index.map_or(&[][..], |id| &builds.with_id[id].in_no_release)
        };
        frames.iter().find(|frame| !outside(frame).is_empty())?;
        Some(Self::new(frames, |frame| {
            let (own, others): (CandidateList, CandidateList) =
                frame.fallback_candidates(builds).into_iter().partition(|found| {
                    found.serial().is_some_and(|serial| outside(frame).contains(&serial))
                });
            if own.is_empty() { (others, false) } else { (own, true) }
        }))
    }

    /// If no release fits, a frame can still be resolved by its own build id, or from a folder that has
    /// the trace's ids.
    fn of_ids_alone(builds: &Builds<'_>, frames: &[TraceFrame<'_>]) -> Self {
        Self::new(frames, |frame| {
            if !frame.candidates.beside_ids.is_empty() {
                return (frame.candidates.beside_ids[..].into(), false);
            }
            let mut candidates = frame.fallback_candidates(builds);
            for found in candidates.iter_mut().filter(|_| frame.candidates.id_index.is_none()) {
                if found.method.is_ok() || !frame.candidates.released.is_empty() {
                    found.method = Err(FrameError::NoReleaseMatches);
                }
            }
            (candidates, false)
        })
    }

    /// If one frame proves that a build is not the one that ran, no frame of that module uses it.
    fn drop_contradicted_builds(&mut self, frames: &[TraceFrame<'_>]) {
        let mut contradicted: HashSet<(&ModuleRef, Option<Serial>)> = HashSet::new();
        for (frame, candidates) in frames.iter().zip(&self.candidates) {
            let is_proof = |found: &&Candidate| {
                !frame.may_be_cut && matches!(found.method, Err(FrameError::Contradicted(_)))
            };
            let proofs = candidates.iter().filter(is_proof);
            contradicted.extend(proofs.map(|found| (&frame.site.module, found.serial())));
        }
        if contradicted.is_empty() {
            return;
        }
        for ((frame, candidates), covers) in
            frames.iter().zip(&mut self.candidates).zip(&self.covers)
        {
            let fits =
                |found: &Candidate| !contradicted.contains(&(&frame.site.module, found.serial()));
            if candidates.iter().any(fits) {
                candidates.retain(|found| fits(found));
                continue;
            }
            self.is_contradicted |= covers;
            for found in candidates.iter_mut().filter(|found| found.method.is_ok()) {
                found.method = Err(FrameError::ContradictedByTrace);
            }
        }
    }

    /// The group's own builds of the frames that have build ids.
    fn builds_with_ids(&self, frames: &[TraceFrame<'_>]) -> BTreeSet<Serial> {
        let with_ids = (0..frames.len())
            .filter(|&at| self.covers[at] && frames[at].candidates.id_index.is_some());
        with_ids.flat_map(|at| &self.candidates[at]).filter_map(Candidate::serial).collect()
    }
}

impl TraceFrame<'_> {
    /// A bound on the number of this frame's candidates in all the groups together.
    fn most_candidates_in(&self, grouping: &Grouping) -> usize {
        let groups = grouping.groups.len();
        let builds = self.candidates.released.iter().flat_map(|found| &found.build);
        builds.map(|build| build.releases.len().min(groups)).sum::<usize>().max(groups)
    }

    fn candidates_in<'c>(&'c self, group: &'c ReleaseGroup) -> impl Iterator<Item = &'c Candidate> {
        let released = &self.candidates.released;
        let position =
            |&build: &Serial| released.binary_search_by_key(&Some(build), Candidate::serial).ok();
        group.builds.iter().filter_map(position).map(|at| &released[at])
    }

    /// The candidates if the release lacks the frame's module. If another release has that module, a
    /// build on disk would be a guess, so it is used only if the frame has its id.
    fn fallback_candidates(&self, builds: &Builds<'_>) -> CandidateList {
        if self.candidates.released.is_empty() || self.candidates.id_index.is_some() {
            builds.fallback(self.site, &self.candidates).into()
        } else {
            Candidate::only(Err(FrameError::ReleaseLacksModule))
        }
    }
}

/// The groups that no frame contradicts, and that have the most of the trace's modules.
///
/// Another app may share a library with the one that crashed. So a group is dropped if it has none of
/// the trace's ids, or if it covers a strict subset of another group's frames.
fn best_fits<'g>(
    fits: impl Iterator<Item = (&'g ReleaseGroup, Fit)>,
    frames: &[TraceFrame<'_>],
) -> Vec<(&'g ReleaseGroup, Fit)> {
    type Coverage = (Vec<bool>, BTreeSet<Serial>);
    let coverage = |fit: &Fit| (fit.covers.clone(), fit.builds_with_ids(frames));
    let is_strict_subset = |(part, part_ids): &Coverage, (whole, whole_ids): &Coverage| {
        part != whole
            && part.iter().zip(whole).all(|(a, b)| a <= b)
            && part_ids.is_subset(whole_ids)
    };
    let needs_an_id = frames
        .iter()
        .any(|frame| frame.candidates.id_index.is_some() && !frame.candidates.released.is_empty());
    let mut fits: Vec<(&ReleaseGroup, Fit)> =
        fits.filter(|(_, fit)| !fit.is_contradicted).collect();
    let coverages: BTreeSet<Coverage> = fits.iter().map(|(_, fit)| coverage(fit)).collect();
    fits.retain(|(_, fit)| {
        let own = coverage(fit);
        !(needs_an_id && own.1.is_empty()
            || coverages.iter().any(|other| is_strict_subset(&own, other)))
    });
    fits
}
