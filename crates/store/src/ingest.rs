//! Converting all that a scan found into a store.

use std::io;
use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::mpsc::Receiver;

use ilsym_cache::Cache;
use ilsym_convert::internal::Pdb;
use ilsym_convert::{Options, Warnings};
use ilsym_files::internal::{BuildId, source_bundle_in};
use ilsym_files::{Error, FoundAssembly, Inventory, Module, Origin, Reader, ScanOptions};
use ilsym_pdb::{Guid, Limits};

use crate::contents::Contents;
use crate::index::entries_of;
use crate::provenance::Provenance;
use crate::put::Sources;
use crate::writers::with_writers;
use crate::{Release, Store, Stored};

/// How to fill a store.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct IngestOptions {
    /// The limits and the number of threads.
    pub scan: ScanOptions,
    /// Keep source files, both embedded ones and those of source bundles.
    pub sources: bool,
    /// Convert even what the store has already, in order to see its warnings.
    pub recheck: bool,
    /// Keep what inference needs of each assembly.
    pub call_sites: bool,
}

impl IngestOptions {
    pub(crate) fn conversion_options(&self) -> Options {
        let mut options = Options::default();
        options.sources = self.sources;
        options.call_sites = self.call_sites;
        options.limits = self.scan.limits;
        options
    }
}

/// One module, now in the store.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Ingested {
    /// Its cache.
    pub path: PathBuf,
    /// What changed.
    pub stored: Stored,
    /// The faults in its PDB, if it was converted this time.
    pub warnings: Warnings,
    /// Whether the store already had a different PDB with the same id, and kept that one's lines
    /// because nothing shows which of the two was altered.
    pub keeps_another_pdb: bool,
    /// What is wrong with its source bundle, if it has one.
    pub bundle_warning: Option<String>,
}

enum Job {
    Done(Result<Ingested, Error>),
    Writing(Receiver<Result<Ingested, Error>>),
}

impl Store {
    /// Converts and stores every module, in parallel. The results are in the modules' order,
    /// and one failure does not stop the rest. `progress` is called as each is done.
    pub fn ingest(
        &self,
        inventory: &Inventory,
        options: &IngestOptions,
        progress: impl Fn() + Sync,
    ) -> Vec<Result<Ingested, Error>> {
        if inventory.modules.is_empty() {
            return Vec::new();
        }
        let _hold = self.hold();
        let guids: Vec<Guid> =
            inventory.modules.iter().map(|module| module.debug_id.guid).collect();
        let run = Ingestion { store: self, inventory, options, outage: OnceLock::new() };
        let note = run.unless_down(|| self.prepare_for(&guids));
        let mut results = run.convert_all(&progress);
        run.index_build_ids(&mut results);
        if let Ok(note) = note
            && run.outage.get().is_none()
        {
            let mut ingested = results.iter().flatten();
            let was_any_found = ingested.any(|module| module.stored == Stored::Unchanged);
            self.remove_note_if_unneeded(note, was_any_found);
        }
        results
    }
}

/// One call of [`Store::ingest`].
struct Ingestion<'r> {
    store: &'r Store,
    inventory: &'r Inventory,
    options: &'r IngestOptions,
    /// Why the bucket is down, if it is. The remaining modules then fail at once, since waiting
    /// for a timeout for each could take hours.
    outage: OnceLock<String>,
}

impl Ingestion<'_> {
    fn unless_down<T>(&self, call: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        let cause = match self.outage.get() {
            Some(cause) => cause,
            None => match call() {
                Err(error) if self.store.is_unreachable(&error) => {
                    self.outage.get_or_init(|| error.cause.to_string())
                }
                result => return result,
            },
        };
        Err(Error::new(self.store.root(), io::Error::other(cause.as_str())))
    }

    fn convert_all(&self, progress: &(impl Fn() + Sync)) -> Vec<Result<Ingested, Error>> {
        let inventory = self.inventory;
        // Asking a bucket mostly waits, so it is done on more threads than converting is.
        let asked = if self.store.is_bucket() {
            self.store.map(&inventory.modules, |module| self.already_there(module))
        } else {
            Vec::new()
        };
        let done = |result: Result<Ingested, Error>| {
            progress();
            Job::Done(result)
        };
        let jobs = with_writers(|writers| {
            inventory.map_modules(&self.options.scan, |reader, module| {
                let index =
                    inventory.modules.partition_point(|other| other.debug_id < module.debug_id);
                let there = asked.get(index).cloned().unwrap_or_else(|| self.already_there(module));
                if let Some(there) = there {
                    return done(Ok(there));
                }
                match self.unless_down(|| self.convert(module, reader)) {
                    Err(error) => done(Err(error)),
                    Ok(converted) => Job::Writing(writers.start(move || {
                        let result = self.unless_down(|| self.put(converted));
                        progress();
                        result
                    })),
                }
            })
        });
        let result = |job: Job| match job {
            Job::Done(result) => result,
            Job::Writing(result) => result.recv().expect("every writer has finished"),
        };
        jobs.into_iter().map(result).collect()
    }

    /// A module whose build id could not be indexed fails, since its frames would not be found.
    fn index_build_ids(&self, results: &mut [Result<Ingested, Error>]) {
        let entries = entries_of(&Release::of_build(self.inventory, results), None);
        if entries.is_empty() || self.outage.get().is_some() {
            return;
        }
        let failures: Vec<(Option<BuildId>, Error)> = match self.store.backend.lock() {
            Ok(_lock) => {
                let failures = self.store.add_to_index(entries).into_iter();
                failures.map(|(id, error)| (Some(id), error)).collect()
            }
            Err(error) => vec![(None, error)],
        };
        for (id, error) in failures {
            let has_id = |assembly: &FoundAssembly| {
                let own = BuildId::split(&assembly.module_name).map(|(_, id)| id);
                own.is_some() && (id.is_none() || id == own)
            };
            for (module, result) in self.inventory.modules.iter().zip(&mut *results) {
                if result.is_ok() && module.assemblies.iter().any(has_id) {
                    let cause = io::Error::other(error.cause.to_string());
                    *result = Err(Error::new(error.origin.clone(), cause));
                }
            }
        }
    }

    /// The module's cache, if its assembly's checksum shows that converting would add nothing.
    fn already_there(&self, module: &Module) -> Option<Ingested> {
        let Self { store, options, .. } = self;
        let checksum = module.assemblies.first()?.pdb.as_ref()?.checksum.as_ref()?;
        if options.recheck || self.source_bundle(module).is_some() {
            return None;
        }
        let find = || {
            let (key, found) = store.locate(module.debug_id)?;
            Ok(found.content?.map(|file| (key, file)))
        };
        let (key, file) = self.unless_down(find).ok()??;
        let cache = file.cache();
        let mut wanted = Contents::NAMES | Contents::VERIFIED;
        wanted.set(Contents::PDB_SOURCES, options.sources);
        wanted.set(Contents::CALL_SITES, options.call_sites);
        let is_complete = Provenance::of(cache)?.matches(checksum)?
            && wanted.are_in(cache)
            && !cache.is_partial();
        (is_complete && store.backend.renew(&key)).then(|| Ingested {
            path: store.backend.path(&key),
            stored: Stored::Unchanged,
            warnings: Warnings::default(),
            keeps_another_pdb: false,
            bundle_warning: None,
        })
    }

    fn source_bundle(&self, module: &Module) -> Option<&Origin> {
        source_bundle_in(self.inventory, module.debug_id).filter(|_| self.options.sources)
    }

    fn convert(&self, module: &Module, reader: &mut Reader) -> Result<Converted, Error> {
        let options = self.options.conversion_options();
        let bundle = self.source_bundle(module);
        let bundle =
            bundle.map(|origin| Ok::<_, Error>((origin, reader.read(origin)?))).transpose()?;
        module.with_build(reader, &options.limits, |pdb, assembly, origin| {
            let (cache, warnings) = Provenance::convert(pdb, assembly, None, &options)
                .map_err(|error| Error::new(origin.clone(), error))?;
            let mut converted = Converted { cache, warnings, bundle_warning: None };
            if let Some((origin, bundle)) = &bundle {
                let warning = converted.add_bundle(bundle, pdb, &options.limits);
                converted.bundle_warning = warning.map(|warning| format!("{origin}: {warning}"));
            }
            Ok(converted)
        })
    }

    fn put(&self, converted: Converted) -> Result<Ingested, Error> {
        let cache = Cache::parse(&converted.cache).expect("a fresh cache parses");
        let plan = self.store.put_with(&cache, Sources::Always)?;
        let has_warned_before =
            plan.stored == Stored::Unchanged && !self.options.recheck && !cache.is_partial();
        Ok(Ingested {
            path: self.store.backend.path(&plan.key),
            stored: plan.stored,
            warnings: if has_warned_before { Warnings::default() } else { converted.warnings },
            keeps_another_pdb: plan.keeps_another_pdb,
            bundle_warning: converted.bundle_warning,
        })
    }
}

struct Converted {
    cache: Vec<u8>,
    warnings: Warnings,
    bundle_warning: Option<String>,
}

impl Converted {
    /// Returns a warning if the bundle is bad. The cache is kept all the same.
    fn add_bundle(&mut self, bundle: &[u8], pdb: &Pdb<'_>, limits: &Limits) -> Option<String> {
        let cache = Cache::parse(&self.cache).expect("a fresh cache parses");
        let bundled = match Provenance::add_bundle(bundle, &cache, Some(pdb), limits) {
            Ok(bundled) => bundled,
            Err(cause) => return Some(cause.to_string()),
        };
        let warning = bundled.warning();
        if let Some(cache) = bundled.cache {
            self.cache = cache;
        }
        warning
    }
}
