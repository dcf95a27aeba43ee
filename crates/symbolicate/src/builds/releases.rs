//! Finding the releases that a trace may be from: the one that is named, those of its build ids, or
//! any in the store.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;
use std::sync::Arc;

use ilsym_files::internal::module_key;
use ilsym_pdb::DebugId;
use ilsym_store::Release;
use ilsym_store::internal::{Fingerprint, IndexedBuild, modules_without_pdb};

use super::evidence::ModuleWithId;
use super::projects::{NewestRelease, ProjectSearch};
use super::recent::RecentAnswers;
use crate::frame_error::FrameError;
use crate::supply::Snapshot;

/// At most this many releases are read for one trace, so that its cost does not grow with the store.
const MOST_RELEASES: usize = 16;

pub(super) enum Releases {
    /// Nothing names a release, so builds without an id come from the sources on disk.
    None,
    /// The trace is from some release, which is not available for this reason.
    Unavailable(FrameError),
    Named(String, Rc<Release>),
    OfIds(Vec<EquivalentReleases>),
    Any(Arc<Snapshot>),
    /// The newest release in the store of each project.
    Newest(Vec<NewestRelease>),
}

/// The names of all the releases that have one fingerprint, and the one release that was read for them.
pub(super) type EquivalentReleases = (Vec<String>, Rc<Release>);

/// What the index says of one build id.
pub(super) type IndexLookup = Result<Vec<IndexedBuild>, FrameError>;

/// Returns the releases, and what the index says of each id.
pub(super) fn find(
    store: &mut RecentAnswers<'_>,
    name: Option<&str>,
    any_release: bool,
    projects: ProjectSearch,
    ids: &[ModuleWithId],
) -> (Releases, Vec<IndexLookup>) {
    let named = name.map(|name| {
        let release = store.named(name)?.ok_or_else(|| FrameError::UnknownRelease(name.into()))?;
        Ok((name.to_owned(), release))
    });
    let look_up = |id: &ModuleWithId| match &named {
        Some(Ok((_, release))) if has_build(release, id) => Ok(Vec::new()),
        _ => {
            let mut builds = store.with_id(id.id)?;
            builds.retain(|build| module_key(&build.module.name) == id.key);
            Ok(builds)
        }
    };
    let mut indexed: Vec<IndexLookup> = ids.iter().map(look_up).collect();
    let why_none = match named {
        Some(Ok((name, release))) => return (Releases::Named(name, release), indexed),
        Some(Err(error)) => Some(error),
        None => None,
    };
    let releases = match (of_ids(store, ids, &mut indexed), why_none) {
        (Ok(releases), _) if !releases.is_empty() => Ok(Releases::OfIds(releases)),
        (_, Some(error)) => Err(error),
        _ if any_release => store.all().map(Releases::Any).map_err(FrameError::from),
        _ if ids.is_empty() => of_projects(store, projects),
        (of_ids, None) => of_ids.map(|_| Releases::None),
    };
    (releases.unwrap_or_else(Releases::Unavailable), indexed)
}

fn of_projects(
    store: &mut RecentAnswers<'_>,
    search: ProjectSearch,
) -> Result<Releases, FrameError> {
    if search == ProjectSearch::None {
        return Ok(Releases::None);
    }
    Ok(match &*store.of_projects()? {
        [] => Releases::None,
        _ if search == ProjectSearch::All => Releases::Any(store.all()?),
        stores => Releases::Newest(stores.iter().map(NewestRelease::of).collect()),
    })
}

fn has_build(release: &Release, id: &ModuleWithId) -> bool {
    let mut modules = release.modules.iter().chain(modules_without_pdb(release));
    modules.any(|module| module_key(&module.name) == id.key)
}

/// Reads the releases that the index names. Where the index is out of date, `indexed` is corrected.
fn of_ids(
    store: &mut RecentAnswers<'_>,
    ids: &[ModuleWithId],
    indexed: &mut [IndexLookup],
) -> Result<Vec<EquivalentReleases>, FrameError> {
    'attempts: for _ in 0..MOST_RELEASES {
        let groups = equivalent_releases(indexed);
        if groups.len() > MOST_RELEASES {
            break;
        }
        let mut releases = Vec::new();
        for (fingerprint, names) in groups {
            let has_an_id = |release: &Rc<Release>| ids.iter().any(|id| has_build(release, id));
            match store.named(&names[0])?.filter(has_an_id) {
                Some(release) if names.len() == 1 || Fingerprint::of(&release) == fingerprint => {
                    releases.push((names, release));
                }
                release => {
                    fix_stale_entry(indexed, &names[0], release.as_deref());
                    continue 'attempts;
                }
            }
        }
        return Ok(releases);
    }
    Err(FrameError::TooManyReleases)
}

/// Gives a release its true fingerprint, or removes it if it does not exist.
fn fix_stale_entry(indexed: &mut [IndexLookup], name: &str, release: Option<&Release>) {
    let fingerprint = release.map(Fingerprint::of);
    for build in indexed.iter_mut().flatten().flatten() {
        build.releases.retain(|listed| listed.name != name || fingerprint.is_some());
        let listed = build.releases.iter_mut().find(|listed| listed.name == name);
        if let Some((listed, fingerprint)) = listed.zip(fingerprint.clone()) {
            listed.fingerprint = fingerprint;
        }
    }
}

/// What the index says of one release.
struct Listed<'i> {
    name: &'i str,
    fingerprint: &'i Fingerprint,
    /// The positions of the trace's ids that it has, and its builds of them.
    ids: BTreeSet<usize>,
    builds: BTreeSet<DebugId>,
}

/// Groups the releases that have the same fingerprint and the same builds of the ids. A release is left
/// out if another has all of its ids and more. In each group the newest comes first.
fn equivalent_releases(indexed: &[IndexLookup]) -> Vec<(Fingerprint, Vec<String>)> {
    let mut releases: Vec<Listed<'_>> = Vec::new();
    let mut positions: HashMap<&str, usize> = HashMap::new();
    for (id, builds) in indexed.iter().enumerate() {
        for build in builds.iter().flatten().rev() {
            for release in build.releases.iter().rev() {
                let (name, fingerprint) = (release.name.as_str(), &release.fingerprint);
                let position = *positions.entry(name).or_insert(releases.len());
                if position == releases.len() {
                    let (ids, builds) = Default::default();
                    releases.push(Listed { name, fingerprint, ids, builds });
                }
                releases[position].ids.insert(id);
                releases[position].builds.insert(build.module.debug_id);
            }
        }
    }
    let id_sets: BTreeSet<&BTreeSet<usize>> = releases.iter().map(|release| &release.ids).collect();
    let has_most_ids = |release: &&Listed<'_>| {
        !id_sets.iter().any(|&other| *other != release.ids && other.is_superset(&release.ids))
    };
    let mut groups: Vec<(Fingerprint, Vec<String>)> = Vec::new();
    let mut positions: HashMap<(&Fingerprint, &BTreeSet<DebugId>), usize> = HashMap::new();
    for Listed { name, fingerprint, builds, .. } in releases.iter().filter(has_most_ids) {
        let position = *positions.entry((fingerprint, builds)).or_insert(groups.len());
        if position == groups.len() {
            groups.push(((*fingerprint).clone(), Vec::new()));
        }
        groups[position].1.push((*name).to_owned());
    }
    groups
}
