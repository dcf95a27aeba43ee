//! Whether the store has all that a PDB's file gives, so that a build may ship without it.

use ilsym_cache::Cache;
use ilsym_convert::Options;
use ilsym_convert::internal::Pdb;

use crate::improve::is_same_pdb;
use crate::provenance::Provenance;
use crate::{IngestOptions, Store};

impl Store {
    /// Whether `file` is a sound PDB, wholly managed, whose very lines can be read back from here.
    #[doc(hidden)]
    pub fn makes_redundant(&self, file: &[u8], ingested_with: &IngestOptions) -> bool {
        let mut options = Options::default();
        options.limits = ingested_with.scan.limits;
        options.sources = ingested_with.sources;
        let is_stored = || {
            let pdb = Pdb::parse(file, &options.limits).ok()?;
            let (own, warnings) = Provenance::convert(&pdb, None, None, &options).ok()?;
            let own = Cache::parse(&own).ok()?;
            let stored = self.get(pdb.id()).ok()??;
            let has_sources = stored.cache().has_sources() || !own.has_sources();
            Some(
                warnings.is_empty()
                    && !pdb.has_native_code()
                    && is_same_pdb(stored.cache(), &own)
                    && has_sources,
            )
        };
        is_stored() == Some(true)
    }
}
