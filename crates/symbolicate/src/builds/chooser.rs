//! Chooses the builds of each trace of a log, and notices when the stores or the folders change.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Instant;

use foldhash::{HashMap, HashSet};
use ilsym_files::internal::{BuildId, module_key};
use ilsym_store::internal::{CompactRelease, Contents};
use ilsym_trace::{Memo, MethodRef, Site, Trace};

use super::candidates::Builds;
use super::catalog::Catalog;
use super::choice::{Choice, choose};
use super::chosen::{ChoiceId, Chosen};
use super::evidence::{ModuleWithId, module_name, shows_build_id};
use super::folders::Folders;
use super::loader::Loader;
use super::projects::ProjectSearch;
use super::recent::{MIN_TTL, RecentAnswers};
use super::release_groups::remembered;
use super::releases::{self, Releases};
use crate::StreamOptions;
use crate::allowance::Allowance;
use crate::supply::{ReleaseError, Supply, Urgency};

/// What decides the candidate builds of a trace.
#[derive(PartialEq, Eq, Hash)]
struct BuildsKey {
    /// The release that the trace's record names.
    release: Option<Rc<str>>,
    /// The names of its modules that end like a build id.
    names_with_id: Vec<String>,
    /// The keys of its modules that have no build id, although a build on disk has one.
    keys_without_id: Vec<String>,
    projects: ProjectSearch,
}

/// A frame's site, and whether the frame may be cut.
type FrameKey = (Site, bool);

/// The release that a trace's record names, and the trace's frames.
type ChoiceKey = (Option<Rc<str>>, Vec<FrameKey>);

/// The names of a catalog's releases.
type CatalogKey = Vec<Vec<String>>;

pub(crate) struct Chooser<'s> {
    loader: Rc<Loader<'s>>,
    options: &'s StreamOptions,
    store: RecentAnswers<'s>,
    /// This is made when the first trace arrives, because making it scans every source on disk.
    on_disk: Option<Arc<Catalog>>,
    /// How often the folders and the stores had changed when the memos below were last emptied.
    disk_changes: u64,
    store_changes: u64,
    catalogs: RefCell<HashMap<CatalogKey, Arc<Catalog>>>,
    /// Each has the time at which the stores were last asked about it.
    builds: HashMap<BuildsKey, (Rc<Builds<'s>>, Instant)>,
    /// Each choice, with the time at which the stores were last asked about it.
    choices: Memo<ChoiceKey, (Rc<Chosen<'s>>, Instant)>,
    last_id: ChoiceId,
    /// How often `choices` has been emptied because the builds may have changed.
    generation: u64,
    batch_time: Instant,
    /// The frames of the last trace that were written already.
    written: HashSet<FrameKey>,
}

impl<'s> Chooser<'s> {
    /// Fails if the named release is missing, or if `any_release` is set and there are no releases.
    pub(crate) fn new(
        supply: &'s Supply,
        options: &'s StreamOptions,
        allowance: &'s dyn Allowance,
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
        let (loader, batch_time) = (Rc::new(Loader::new(supply, allowance, wants)), Instant::now());
        Ok(Self {
            loader,
            options,
            store,
            on_disk,
            disk_changes,
            store_changes,
            catalogs,
            builds,
            choices: Memo::new(options.memo_size),
            last_id: ChoiceId::default(),
            generation: 0,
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
        let bytes = self.builds.values().map(|(builds, _)| builds.remembered_bytes());
        if bytes.sum::<usize>() > 2 * self.options.memo_size.0 {
            self.builds.clear();
            self.forget_choices();
        }
    }

    fn forget(&mut self) {
        self.loader.forget();
        self.catalogs.get_mut().clear();
        self.builds.clear();
        self.forget_choices();
    }

    fn forget_choices(&mut self) {
        self.choices.clear();
        self.generation += 1;
    }

    /// Notes a trace that may go on in the next batch, as when a pipe pauses. What its frames prove
    /// then holds for the frames still to come.
    pub(crate) fn note_unfinished(&mut self, trace: &Trace<'_>) {
        const MAX_FRAMES: usize = 8192;
        let room = MAX_FRAMES.saturating_sub(self.written.len());
        self.written.extend(frame_keys(trace).take(room));
    }

    /// `release` is the one that the trace's record names. `is_continued` says whether the trace is
    /// the one that was last given to [`Self::note_unfinished`].
    pub(crate) fn choose(
        &mut self,
        trace: &Trace<'_>,
        release: Option<Rc<str>>,
        is_continued: bool,
    ) -> Rc<Chosen<'s>> {
        if !is_continued {
            self.written.clear();
        }
        let mut key: ChoiceKey = (release, frame_keys(trace).collect());
        if !self.written.is_empty() {
            key.1.extend(self.written.iter().cloned());
            let (mut choice, builds, _) = self.choose_anew(&key);
            choice.alternatives.iter_mut().for_each(|methods| methods.truncate(trace.frames.len()));
            return self.with_new_id(choice, builds);
        }
        if let Some((chosen, asked)) = self.choices.get(&key)
            && self.batch_time - *asked < MIN_TTL
        {
            return chosen.clone();
        }
        let (choice, builds, asked) = self.choose_anew(&key);
        // An unchanged choice keeps its id, so that the verdicts on its traces are kept too.
        let chosen = match self.choices.get(&key) {
            Some((old, _)) if old.is_same_as(&choice, &builds) => old.clone(),
            _ => self.with_new_id(choice, builds),
        };
        // Inference is costly, so with it a trace is remembered the first time.
        if self.options.infer || self.choices.should_insert(&key) {
            let bytes = chosen.heap_bytes(key.1.iter().map(|(site, _)| site));
            self.choices.insert(key, (chosen.clone(), asked), bytes);
        }
        chosen
    }

    /// Also returns when the stores were last asked about the builds.
    fn choose_anew(&mut self, (release, frames): &ChoiceKey) -> (Choice, Rc<Builds<'s>>, Instant) {
        let key = self.key_of(frames.iter().map(|(site, _)| &**site), release.clone());
        let (builds, asked) = self.builds_for(key);
        (choose(&builds, frames), builds, asked)
    }

    fn with_new_id(&mut self, choice: Choice, builds: Rc<Builds<'s>>) -> Rc<Chosen<'s>> {
        self.last_id.0 += 1;
        Rc::new(Chosen::new(self.last_id, self.generation, choice, builds))
    }

    fn key_of<'t>(
        &mut self,
        sites: impl Iterator<Item = &'t MethodRef> + Clone,
        release: Option<Rc<str>>,
    ) -> BuildsKey {
        let on_disk = self.on_disk();
        let projects = match self.loader.supply.config().project_stores[..] {
            [] => ProjectSearch::None,
            _ => ProjectSearch::of(sites.clone(), &on_disk),
        };
        let (mut names_with_id, mut keys_without_id) = (BTreeSet::new(), BTreeSet::new());
        let mut previous = None;
        for (site, name) in sites.filter_map(|site| Some((site, module_name(site)?))) {
            // Most frames are in the module of the frame before.
            if previous.replace((site.form, name)) == Some((site.form, name)) {
                continue;
            }
            if BuildId::split(name).is_some() {
                names_with_id.insert(name);
            } else if on_disk.has_build_ids && shows_build_id(site) {
                let key = module_key(name);
                let has_id = on_disk.with_key(&key).iter().any(|build| build.has_build_id());
                keys_without_id.extend(has_id.then_some(key));
            }
        }
        BuildsKey {
            release,
            names_with_id: names_with_id.into_iter().map(str::to_owned).collect(),
            keys_without_id: keys_without_id.into_iter().collect(),
            projects,
        }
    }

    fn builds_for(&mut self, key: BuildsKey) -> (Rc<Builds<'s>>, Instant) {
        const REMEMBERED: usize = 1024;
        if let Some((builds, asked)) = self.builds.get(&key)
            && self.batch_time - *asked < MIN_TTL
        {
            return (builds.clone(), *asked);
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
                let loader = (self.loader.clone(), self.options.memo_size);
                Rc::new(Builds::new(loader, (releases, catalog), folders, ids, indexed))
            }
        };
        if builds.forget_misses() {
            self.forget_choices();
        }
        self.builds.insert(key, (builds.clone(), self.batch_time));
        (builds, self.batch_time)
    }

    fn on_disk(&mut self) -> Arc<Catalog> {
        let scan = || {
            let mut catalog = Catalog::default();
            let scans = self.loader.supply.suppliers.scans();
            scans.iter().for_each(|scan| catalog.add_inventory(&scan.inventory));
            Arc::new(catalog)
        };
        self.on_disk.get_or_insert_with(scan).clone()
    }

    fn catalog_of(&self, releases: &Releases) -> Arc<Catalog> {
        let listed = match releases {
            Releases::None | Releases::Unavailable(_) => Vec::new(),
            Releases::Named(name, release) => vec![(vec![name.clone()], release.clone())],
            Releases::OfIds(releases) => releases.clone(),
            Releases::Newest(stores) => stores.iter().map(|store| store.release.clone()).collect(),
            Releases::Any(all) => {
                let listed = all.releases.iter().map(|it| (vec![it.name.clone()], &*it.contents));
                return all.catalog.get_or_init(|| Arc::new(Catalog::of_releases(listed))).clone();
            }
        };
        remembered(
            &self.catalogs,
            listed.iter().map(|(names, _)| names.clone()).collect(),
            |names| {
                let compact = Vec::from_iter(listed.iter().map(|(_, it)| CompactRelease::of(it)));
                Arc::new(Catalog::of_releases(names.iter().cloned().zip(&compact)))
            },
        )
    }
}

fn frame_keys<'t>(trace: &Trace<'t>) -> impl Iterator<Item = FrameKey> + use<'t> {
    trace.frames.iter().map(|frame| (frame.site.clone(), frame.may_be_cut))
}
