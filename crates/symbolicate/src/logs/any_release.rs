//! A trace whose release nobody knows: a frame gets a line only if all the releases that fit the
//! whole trace agree on it.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::rc::Rc;
use std::sync::Arc;

use ilsym_store::ListedRelease;
use ilsym_trace::Trace;

use super::catalog::{BuildIndex, Catalog};
use super::judge::{Outcome, Verdict, judge, judge_as_resolved};
use super::method::Method;
use super::refusal::{Refusal, Unresolved};
use super::resolver::{InEachBuild, Resolver};

const REMEMBERED: usize = 64;

/// Releases that have the same builds of a trace's modules, and so are judged once.
struct Group {
    builds: Vec<BuildIndex>,
    releases: Vec<usize>,
}

#[derive(Default)]
pub(super) struct AnyRelease {
    /// By all the builds that a trace's frames may be from.
    groupings: HashMap<Vec<BuildIndex>, Rc<Grouping>>,
}

struct Grouping {
    groups: Vec<Group>,
    /// The names of the releases in some groups, by each group's first release. There may be
    /// thousands, so they are not listed again for every trace.
    names: RefCell<HashMap<Vec<usize>, Arc<[String]>>>,
}

impl Grouping {
    fn names_of(&self, fitting: &[Fitting<'_>], releases: &[ListedRelease]) -> Arc<[String]> {
        let list = || {
            let mut indexes: Vec<usize> =
                fitting.iter().flat_map(|it| it.group.releases.iter().copied()).collect();
            indexes.sort_unstable();
            indexes.into_iter().map(|index| releases[index].name.clone()).collect()
        };
        let mut names = self.names.borrow_mut();
        if names.len() == REMEMBERED {
            names.clear();
        }
        let firsts = fitting.iter().map(|it| it.group.releases[0]).collect();
        names.entry(firsts).or_insert_with(list).clone()
    }
}

/// A group that nothing in the trace speaks against.
struct Fitting<'g> {
    group: &'g Group,
    /// For each frame, whether the group has its module.
    covers: Vec<bool>,
    outcomes: Vec<Outcome>,
}

impl AnyRelease {
    pub(super) fn judge(
        &mut self,
        trace: &Trace<'_>,
        resolver: &Resolver<'_>,
        releases: &[ListedRelease],
    ) -> Vec<Verdict> {
        let options: Vec<InEachBuild> =
            trace.frames.iter().map(|frame| resolver.in_each_release(&frame.site)).collect();
        let builds: BTreeSet<BuildIndex> =
            options.iter().flat_map(|it| it.keys().copied()).collect();
        if builds.is_empty() {
            return judge_as_resolved(trace, resolver);
        }
        let grouping = self.grouping_of(builds.into_iter().collect(), &resolver.catalog);
        let groups = grouping.groups.iter();
        let mut fitting: Vec<Fitting<'_>> =
            groups.filter_map(|group| try_group(group, trace, &options, resolver)).collect();
        drop_partial_fits(&mut fitting);

        let names = grouping.names_of(&fitting, releases);
        let outcome = |index: usize| match agreement(fitting.iter().map(|it| &it.outcomes[index])) {
            Some(outcome) => outcome,
            None if options[index].is_empty() => {
                let alone = resolver.resolve(&trace.frames[index].site).err();
                Err(alone.unwrap_or_else(no_release_fits))
            }
            None => Err(no_release_fits()),
        };
        Verdict::of_each((0..trace.frames.len()).map(outcome).collect(), Some(names))
    }

    fn grouping_of(&mut self, builds: Vec<BuildIndex>, catalog: &Catalog) -> Rc<Grouping> {
        if self.groupings.len() == REMEMBERED {
            self.groupings.clear();
        }
        let grouping = self.groupings.entry(builds).or_insert_with_key(|builds| {
            let mut by_release: BTreeMap<usize, Vec<BuildIndex>> = BTreeMap::new();
            for &build in builds {
                for &release in &catalog[build].releases {
                    by_release.entry(release).or_default().push(build);
                }
            }
            let mut by_builds: BTreeMap<Vec<BuildIndex>, Vec<usize>> = BTreeMap::new();
            for (release, builds) in by_release {
                by_builds.entry(builds).or_default().push(release);
            }
            let groups = by_builds.into_iter().map(|(builds, releases)| Group { builds, releases });
            Rc::new(Grouping { groups: groups.collect(), names: RefCell::default() })
        });
        grouping.clone()
    }
}

fn no_release_fits() -> Refusal {
    Unresolved::OtherBuild.because("no release in the store fits its whole trace")
}

fn try_group<'g>(
    group: &'g Group,
    trace: &Trace<'_>,
    options: &[InEachBuild],
    resolver: &Resolver<'_>,
) -> Option<Fitting<'g>> {
    let mut covers = Vec::new();
    let mut declared: Vec<Result<Method, Refusal>> = Vec::new();
    for (frame, options) in trace.frames.iter().zip(options) {
        let own: Vec<_> = group.builds.iter().filter_map(|build| options.get(build)).collect();
        if own.iter().all(|it| it.as_ref().is_err_and(|it| it.is_proof))
            && !own.is_empty()
            && !frame.may_be_cut
        {
            return None;
        }
        covers.push(!own.is_empty());
        declared.push(match own[..] {
            [] if options.is_empty() => resolver.resolve(&frame.site),
            [] => {
                Err(Unresolved::NoSymbols
                    .because("a release that fits its trace lacks this module"))
            }
            [only] => only.clone(),
            _ => Err(Unresolved::AmbiguousBuild
                .because("a release that fits its trace has several builds of it")),
        });
    }
    Some(Fitting { group, covers, outcomes: judge(trace, declared, resolver) })
}

/// Another app may share a library with the one that crashed. Its releases do not fit the whole
/// trace, if others have that library and more of the trace's modules.
fn drop_partial_fits(fitting: &mut Vec<Fitting<'_>>) {
    let coverages: BTreeSet<Vec<bool>> = fitting.iter().map(|it| it.covers.clone()).collect();
    let is_within = |part: &[bool], whole: &[bool]| {
        part != whole && part.iter().zip(whole).all(|(a, b)| a <= b)
    };
    fitting.retain(|it| !coverages.iter().any(|other| is_within(&it.covers, other)));
}

/// What all the outcomes say, or `None` if there are none.
fn agreement<'o>(mut outcomes: impl Iterator<Item = &'o Outcome>) -> Option<Outcome> {
    let line_of = |outcome: &'o Outcome| {
        let found = outcome.as_ref().ok()?;
        let answer = found.answer();
        Some((answer.document().path(), answer.line(), found.inferred().map(|it| &it.lines)))
    };
    let first = outcomes.next()?;
    Some(if outcomes.all(|other| line_of(other) == line_of(first)) {
        first.clone()
    } else {
        Err(Unresolved::AmbiguousBuild
            .because("the releases that fit its trace do not agree on its line"))
    })
}
