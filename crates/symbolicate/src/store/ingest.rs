//! Converting all that a scan found into a store.

use std::path::PathBuf;

use ilsym_cache::Cache;
use ilsym_convert::{Options, Warnings};
use ilsym_files::{Error, Inventory, Module, Reader, ScanOptions, remove_leftovers};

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
        inventory.map_modules(&options.scan, |reader, module| {
            let result = self.ingest_module(reader, module, options);
            progress();
            result
        })
    }

    fn ingest_module(
        &self,
        reader: &mut Reader,
        module: &Module,
        options: &IngestOptions,
    ) -> Result<Ingested, Error> {
        let is_complete = |cache: &Cache<'_>| {
            !cache.is_partial()
                && (cache.names().is_some() || module.assemblies.is_empty())
                && (cache.has_sources() || !options.sources)
        };
        if !options.recheck
            && let (path, Ok(Some(file))) = self.locate(module.debug_id)
            && is_complete(file.cache())
        {
            return Ok(Ingested { path, stored: Stored::Unchanged, warnings: Warnings::default() });
        }
        let mut convert = Options::default();
        (convert.sources, convert.limits) = (options.sources, options.scan.limits);
        let conversion = module.convert(reader, &convert)?;
        let cache = Cache::parse(conversion.as_bytes())
            .map_err(|error| Error::new(module.origin().clone(), error))?;
        let (path, stored) = self.put(&cache)?;
        Ok(Ingested { path, stored, warnings: conversion.warnings().clone() })
    }
}
