//! Converting all that a scan found into a store.

use std::path::PathBuf;
use std::sync::mpsc::Receiver;

use ilsym_cache::Cache;
use ilsym_convert::{Options, Warnings};
use ilsym_files::{Error, Inventory, Module, Reader, ScanOptions, remove_leftovers};

use crate::provenance::Provenance;
use crate::store::Sources;
use crate::writers::with_writers;
use crate::{Release, Store, Stored};

/// How to fill a store.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct IngestOptions {
    /// The limits and the number of threads.
    pub scan: ScanOptions,
    /// Keep embedded source files.
    pub sources: bool,
    /// Convert even what the store has already, in order to see its warnings.
    pub recheck: bool,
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
    /// The store keeps the lines of a PDB with the same id and other content, which it has no
    /// reason to trust less.
    pub keeps_another_pdb: bool,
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
        let _hold = self.hold();
        remove_leftovers(&self.folder.staging());
        let progress = &progress;
        let done = |result: Result<Ingested, Error>| {
            progress();
            Job::Done(result)
        };
        let jobs = with_writers(|writers| {
            inventory.map_modules(&options.scan, |reader, module| {
                if let Some(there) = self.already_there(module, options) {
                    return done(Ok(there));
                }
                match convert(module, reader, options) {
                    Err(error) => done(Err(error)),
                    Ok((bytes, warnings)) => Job::Writing(writers.start(move || {
                        let result = self.put_conversion(&bytes, warnings, options);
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

    /// The module's cache, if its assembly's checksum shows that converting would add nothing.
    fn already_there(&self, module: &Module, options: &IngestOptions) -> Option<Ingested> {
        let checksum = module.assemblies.first()?.pdb.as_ref()?.checksum.as_ref()?;
        if options.recheck {
            return None;
        }
        let (key, file) = self.locate(module.debug_id);
        let file = file.ok()??;
        let cache = file.cache();
        let provenance = Provenance::of(cache)?;
        let lacks_sources = options.sources && provenance.embeds_sources && !cache.has_sources();
        let is_complete = provenance.is_verified
            && provenance.matches(checksum)?
            && cache.names().is_some()
            && !cache.is_partial()
            && !lacks_sources;
        (is_complete && self.folder.renew(&key)).then(|| Ingested {
            path: self.folder.path(&key),
            stored: Stored::Unchanged,
            warnings: Warnings::default(),
            keeps_another_pdb: false,
        })
    }

    fn put_conversion(
        &self,
        bytes: &[u8],
        warnings: Warnings,
        options: &IngestOptions,
    ) -> Result<Ingested, Error> {
        let cache = Cache::parse(bytes).expect("a fresh cache parses");
        let plan = self.put_with(&cache, Sources::Always)?;
        let were_given =
            plan.stored == Stored::Unchanged && !options.recheck && !cache.is_partial();
        Ok(Ingested {
            path: self.folder.path(&plan.key),
            stored: plan.stored,
            warnings: if were_given { Warnings::default() } else { warnings },
            keeps_another_pdb: plan.keeps_another_pdb,
        })
    }
}

fn convert(
    module: &Module,
    reader: &mut Reader,
    options: &IngestOptions,
) -> Result<(Vec<u8>, Warnings), Error> {
    let mut conversion = Options::default();
    conversion.sources = options.sources;
    conversion.limits = options.scan.limits;
    module.with_build(reader, &conversion.limits, |pdb, assembly, origin| {
        Provenance::convert(pdb, assembly, None, &conversion)
            .map_err(|error| Error::new(origin.clone(), error))
    })
}

impl Release {
    /// The release of a build, given the results of [`Store::ingest`] for its inventory.
    ///
    /// The assemblies say which builds were shipped, so a stale PDB is never recorded in the
    /// place of an assembly's own.
    pub fn of_build(inventory: &Inventory, results: &[Result<Ingested, Error>]) -> Self {
        let mut release = Self::default();
        for (module, result) in inventory.modules.iter().zip(results) {
            match result {
                Ok(_) => release.add(module),
                Err(_) => module.assemblies.iter().for_each(|it| release.add_without_pdb(it)),
            }
        }
        inventory.orphans.iter().for_each(|orphan| release.add_without_pdb(orphan));
        release.pair_up();
        release
    }
}
