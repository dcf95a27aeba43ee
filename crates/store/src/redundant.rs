//! Whether a store can replace a PDB, so that the app may ship without it.

use ilsym_cache::Cache;
use ilsym_convert::internal::Pdb;

use crate::contents::Contents;
use crate::improve::is_same_pdb;
use crate::provenance::Provenance;
use crate::{IngestOptions, Store};

/// Whether the PDB in `file` can be deleted without loss: it is sound, it describes no native code,
/// and the store has a cache of exactly this PDB.
pub fn makes_redundant(store: &Store, file: &[u8], ingested_with: &IngestOptions) -> bool {
    let options = ingested_with.conversion_options();
    let is_stored = || {
        let pdb = Pdb::parse(file, &options.limits).ok()?;
        let (own, warnings) = Provenance::convert(&pdb, None, None, &options).ok()?;
        let stored = store.get(pdb.id()).ok()??;
        let is_same = is_same_pdb(stored.cache(), &Cache::parse(&own).ok()?);
        let has_sources = !options.sources || Contents::PDB_SOURCES.are_in(stored.cache());
        Some(warnings.is_empty() && !pdb.has_native_code() && is_same && has_sources)
    };
    is_stored() == Some(true)
}
