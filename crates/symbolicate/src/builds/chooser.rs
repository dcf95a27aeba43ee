//! Chooses the builds of each trace of a log, and notices when the stores or the folders change.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::rc::Rc;
use std::time::Instant;

use ilsym_files::internal::{BuildId, module_key};
use ilsym_store::internal::Contents;
use ilsym_trace::{MethodRef, Trace};

use super::build::Loader;
use super::candidates::Builds;
use super::catalog::Catalog;
use super::choice::{Choice, TraceFrame, choose};
use super::evidence::{ModuleWithId, module_name, shows_build_id};
use super::folders::Folders;
use super::projects::ProjectSearch;
use super::recent::{MIN_TTL, RecentAnswers};
use super::release_groups::remembered;
use super::releases::{self, Releases};
use crate::StreamOptions;
use crate::supply::{ReleaseError, Supply, Urgency};

/// What decides the candidate builds of a trace.
#[derive(PartialEq, Eq, Hash)]
struct TraceKey {
    /// The release that the trace's record names.
    release: Option<Rc<str>>,
    /// The names of its modules that end like a build id.
    names_with_id: Vec<String>,
    /// The keys of its modules that have no build id, although a build on disk has one.
    keys_without_id: Vec<String>,
    projects: ProjectSearch,
}

/// The names of a catalog's releases, or `None` if it has all the releases.
type CatalogKey = Option<Vec<Vec<String>>>;

pub(crate) struct Chooser<'s> {
    loader: Loader<'s>,
    options: &'s StreamOptions,
    store: RecentAnswers<'s>,
    /// This is made when the first trace arrives, because making it scans every source on disk.
    on_disk: Option<Rc<Catalog>>,
    /// How often the folders and the stores had changed when the memos below were last emptied.
    disk_changes: u64,
    store_changes: u64,
    catalogs: RefCell<HashMap<CatalogKey, Rc<Catalog>>>,
    /// Each has the time at which the stores were last asked about it.
    builds: HashMap<TraceKey, (Rc<Builds<'s>>, Instant)>,
    batch_time: Instant,
    /// The frames of the last trace that were written already, each with whether it may be cut.
    written: HashSet<(MethodRef, bool)>,
}

impl<'s> Chooser<'s> {
    /// Fails if the named release is missing, or if `any_release` is set and there are no releases.
    pub(crate) fn new(
        supply: &'s Supply,
        options: &'s StreamOptions,
    ) -> Result<Self, ReleaseError> {
        let finder = &supply.suppliers.releases;
        let mut store = RecentAnswers::new(finder);
        match &options.release {
            Some(name) => _ = store.named(name)?.ok_or_else(|| finder.unknown(name))?,
            None if options.any_release => _ = store.all()?,
            None => {}
        }
        let mut wants = Contents::NAMES;
        wants.set(Contents::SOURCES, options.context_lines.is_some());
        wants.set(Contents::CALL_SITES, options.infer);
        let (on_disk, disk_changes, store_changes, catalogs, builds, written) = Default::default();
        let (loader, batch_time) = (Loader { supply, wants }, Instant::now());
        Ok(Self {
            loader,
            options,
            store,
            on_disk,
            disk_changes,
            store_changes,
            catalogs,
            builds,
            batch_time,
            written,
        })
    }

    /// Call this before the traces of each batch.
    pub(crate) fn start_batch(&mut self) {
        self.batch_time = Instant::now();
        let on_disk = self.loader.supply.notice_changes(Urgency::High);
        if std::mem::replace(&mut self.disk_changes, on_disk) != on_disk {
            self.on_disk = None;
            self.forget();
        }
        let frames = self.builds.values().map(|(builds, _)| builds.frames_remembered());
        if frames.sum::<usize>() > 2 * Builds::REMEMBERED {
            self.builds.clear();
        }
    }

    fn forget(&mut self) {
        self.catalogs.get_mut().clear();
        self.builds.clear();
    }

    /// Notes a trace that may go on in the next batch, as when a pipe pauses. What its frames prove
    /// then holds for the frames still to come.
    pub(crate) fn remember(&mut self, trace: &Trace<'_>) {
        let room = Builds::REMEMBERED.saturating_sub(self.written.len());
        let frames = trace.frames.iter().map(|frame| (frame.site.clone(), frame.may_be_cut));
        self.written.extend(frames.take(room));
    }

    /// `release` is the one that the trace's record names. `is_continued` says whether the trace is
    /// the one that was last given to [`Self::remember`].
    pub(crate) fn choose(
        &mut self,
        trace: &Trace<'_>,
        release: Option<Rc<str>>,
        is_continued: bool,
    ) -> (Choice, Rc<Builds<'s>>) {
        let mut written = std::mem::take(&mut self.written);
        if !is_continued {
            written.clear();
        }
        let sites = trace.frames.iter().map(|frame| (&frame.site, frame.may_be_cut));
        let sites = sites.chain(written.iter().map(|(site, may_be_cut)| (site, *may_be_cut)));
        let key = self.key_of(sites.clone().map(|(site, _)| site), release);
        let builds = self.builds_for(key);

        let frame = |(site, may_be_cut)| TraceFrame {
            site,
            may_be_cut,
            candidates: builds.candidates_of(site),
        };
        let mut choice = choose(&builds, &Vec::from_iter(sites.map(frame)));
        choice.alternatives.iter_mut().for_each(|methods| methods.truncate(trace.frames.len()));
        self.written = written;
        (choice, builds)
    }

    fn key_of<'t>(
        &mut self,
        sites: impl Iterator<Item = &'t MethodRef> + Clone,
        release: Option<Rc<str>>,
    ) -> TraceKey {
        let on_disk = self.on_disk();
        let projects = match self.loader.supply.config().project_stores[..] {
            [] => ProjectSearch::None,
            _ => ProjectSearch::of(sites.clone(), &on_disk),
        };
        let (mut names_with_id, mut keys_without_id) = (BTreeSet::new(), BTreeSet::new());
        for (site, name) in sites.filter_map(|site| Some((site, module_name(site)?))) {
            if BuildId::split(name).is_some() {
                names_with_id.insert(name);
            } else if on_disk.has_build_ids && shows_build_id(site) {
                let key = module_key(name);
                let has_id = on_disk.with_key(&key).iter().any(|build| build.has_build_id());
                keys_without_id.extend(has_id.then_some(key));
            }
        }
        TraceKey {
            release,
            names_with_id: names_with_id.into_iter().map(str::to_owned).collect(),
            keys_without_id: keys_without_id.into_iter().collect(),
            projects,
        }
    }

    fn builds_for(&mut self, key: TraceKey) -> Rc<Builds<'s>> {
        const REMEMBERED: usize = 1024;
        if let Some((builds, asked)) = self.builds.get(&key)
            && self.batch_time - *asked < MIN_TTL
        {
            return builds.clone();
        }
        let on_disk = self.on_disk();
        let mut ids =
            Vec::from_iter(key.names_with_id.iter().filter_map(|name| ModuleWithId::parse(name)));
        ids.retain(|id| !id.is_ordinary_in(&on_disk));
        let name = key.release.as_deref().or(self.options.release.as_deref());
        let (releases, indexed) =
            releases::find(&mut self.store, name, self.options.any_release, key.projects, &ids);
        let in_store = self.store.changes();
        if std::mem::replace(&mut self.store_changes, in_store) != in_store
            || self.builds.len() == REMEMBERED
        {
            self.forget();
        }
        let builds = match self.builds.remove(&key) {
            Some((builds, _)) => builds,
            None => {
                let catalog = self.catalog_of(&releases);
                let folders = Folders::new(on_disk, &ids, &key.keys_without_id);
                Rc::new(Builds::new(self.loader, (releases, catalog), folders, ids, indexed))
            }
        };
        builds.forget_misses();
        self.builds.insert(key, (builds.clone(), self.batch_time));
        builds
    }

    fn on_disk(&mut self) -> Rc<Catalog> {
        let scan = || {
            let mut catalog = Catalog::default();
            let scans = self.loader.supply.suppliers.scans();
            scans.iter().for_each(|scan| catalog.add_inventory(&scan.inventory));
            Rc::new(catalog)
        };
        self.on_disk.get_or_insert_with(scan).clone()
    }

    fn catalog_of(&self, releases: &Releases) -> Rc<Catalog> {
        let listed = match releases {
            Releases::None | Releases::Unavailable(_) => Vec::new(),
            Releases::Named(name, release) => vec![(vec![name.clone()], release.clone())],
            Releases::OfIds(releases) => releases.clone(),
            Releases::Newest(stores) => stores.iter().map(|store| store.release.clone()).collect(),
            Releases::Any(all) => {
                let all = all.iter().map(|listed| (vec![listed.name.clone()], &listed.release));
                return remembered(&self.catalogs, None, |_| Rc::new(Catalog::of_releases(all)));
            }
        };
        let key = Some(listed.iter().map(|(names, _)| names.clone()).collect());
        let listed = listed.iter().map(|(names, release)| (names.clone(), &**release));
        remembered(&self.catalogs, key, |_| Rc::new(Catalog::of_releases(listed)))
    }
}
