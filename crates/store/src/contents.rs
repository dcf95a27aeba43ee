//! Deciding whether a cache is good enough, by finding which of the wanted contents it lacks.

use ilsym_cache::Cache;
use ilsym_cache::internal::{section, tag};
use ilsym_pdb::PdbChecksum;

use crate::provenance::Provenance;

bitflags::bitflags! {
    /// What a cache can have besides lines.
    #[derive(Debug, Clone, Copy, PartialEq, Eq)]
    pub struct Contents: u8 {
        /// The module's identity and its methods' names.
        const NAMES = 1;
        /// The call sites, from which lines are inferred.
        const CALL_SITES = 1 << 1;
        /// Proof, from a checksum, that its PDB was not altered after the build.
        const VERIFIED = 1 << 2;
        /// The source files that came with its PDB, if any did.
        const PDB_SOURCES = 1 << 3;
        /// The source bundle on the server that its PDB came from, if there is one.
        const SERVER_BUNDLE = 1 << 4;
        /// The source of every document.
        const ALL_SOURCES = 1 << 5;
        /// As much source code as can be found.
        const SOURCES = Self::PDB_SOURCES.bits() | Self::SERVER_BUNDLE.bits() | Self::ALL_SOURCES.bits();
    }
}

impl Contents {
    /// The part of these contents that a cache lacks. If the PDB's `checksum` is given, the cache
    /// counts as verified only if it records that checksum.
    pub fn missing_from(self, cache: &Cache<'_>, checksum: Option<&PdbChecksum>) -> Self {
        let provenance = Provenance::of(cache);
        let provenance = provenance.as_ref();
        let is_verified = provenance.is_some_and(|provenance| match checksum {
            Some(checksum) => provenance.matches(checksum) == Some(true),
            None => provenance.is_verified,
        });
        let had_no_sources = provenance.is_some_and(|provenance| !provenance.embeds_sources);
        let awaits_bundle = provenance.is_some_and(|provenance| provenance.may_have_bundle);
        let has_all_sources = self.contains(Self::ALL_SOURCES)
            && cache.documents().all(|document| cache.source(document.index()).is_some());

        let mut present = Self::empty();
        present.set(Self::NAMES, cache.names().is_some());
        present.set(Self::CALL_SITES, section(cache, tag::CALL_SITES).is_some());
        present.set(Self::VERIFIED, is_verified);
        present.set(Self::PDB_SOURCES, cache.has_sources() || had_no_sources);
        present.set(Self::SERVER_BUNDLE, !awaits_bundle);
        present.set(Self::ALL_SOURCES, has_all_sources);
        self - present
    }

    /// Whether a cache has all of these contents.
    pub fn are_in(self, cache: &Cache<'_>) -> bool {
        self.missing_from(cache, None).is_empty()
    }
}
