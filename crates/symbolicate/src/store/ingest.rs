//! Converting all that a scan found into a store.

use std::path::PathBuf;
use std::sync::mpsc::Receiver;

use ilsym_cache::Cache;
use ilsym_convert::{Conversion, Options, Warnings};
use ilsym_files::{Error, Inventory, Module, Origin, ScanOptions, remove_leftovers};

use super::writers::with_writers;
use super::{Store, Stored};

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
        remove_leftovers(&self.staging());
        let progress = &progress;
        let jobs = with_writers(|writers| {
            inventory.map_modules(&options.scan, |reader, module| {
                if let Some(there) = self.already_there(module, options) {
                    progress();
                    return Job::Done(there);
                }
                let mut convert = Options::default();
                convert.sources = options.sources;
                convert.limits = options.scan.limits;
                let conversion = module.convert(reader, &convert);
                let origin = module.origin().clone();
                Job::Writing(writers.start(move || {
                    let result = conversion.and_then(|it| self.put_conversion(&it, origin));
                    progress();
                    result
                }))
            })
        });
        let result = |job: Job| match job {
            Job::Done(ingested) => Ok(ingested),
            Job::Writing(result) => result.recv().expect("every writer has finished"),
        };
        jobs.into_iter().map(result).collect()
    }

    fn already_there(&self, module: &Module, options: &IngestOptions) -> Option<Ingested> {
        if options.recheck {
            return None;
        }
        let (path, file) = self.locate(module.debug_id);
        let file = file.ok()??;
        let cache = file.cache();
        let is_complete = !cache.is_partial()
            && (cache.names().is_some() || module.assemblies.is_empty())
            && (cache.has_sources() || !options.sources);
        is_complete.then(|| Ingested {
            path,
            stored: Stored::Unchanged,
            warnings: Warnings::default(),
        })
    }

    fn put_conversion(&self, conversion: &Conversion, origin: Origin) -> Result<Ingested, Error> {
        let cache =
            Cache::parse(conversion.as_bytes()).map_err(|error| Error::new(origin, error))?;
        let (path, stored) = self.put_without_cleaning(&cache)?;
        Ok(Ingested { path, stored, warnings: conversion.warnings().clone() })
    }
}

enum Job {
    Done(Ingested),
    Writing(Receiver<Result<Ingested, Error>>),
}
