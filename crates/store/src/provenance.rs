//! The `FROM` section: which PDB a cache was made from. The id is not enough, since a PDB that was
//! changed after its build keeps its id.

use ilsym_cache::internal::{assemble, tag};
use ilsym_cache::{Cache, TooLarge};
use ilsym_convert::Options;
use ilsym_convert::internal::Pdb;
use ilsym_files::Cause;
use ilsym_files::internal::{Bundled, add_source_bundle};
use ilsym_pdb::{Assembly, HashAlgorithm, Limits, PdbChecksum};

pub(crate) const TAG: [u8; 4] = *b"FROM";

const VERIFIED: u8 = 1;
const EMBEDS_SOURCES: u8 = 2;
const MAY_HAVE_BUNDLE: u8 = 4;

/// What is known of the PDB behind a cache.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Provenance {
    /// The SHA-256 first, and then any other that the PDB was verified with.
    checksums: Vec<PdbChecksum>,
    /// Whether the PDB matched a checksum that an assembly or a crash report gave.
    pub is_verified: bool,
    /// Whether the PDB embeds source files or came with a bundle. The cache may have left them out.
    pub embeds_sources: bool,
    /// Whether the PDB is from a server that has not been asked for its source bundle.
    pub may_have_bundle: bool,
}

impl Provenance {
    /// Converts a PDB into a cache that records it. `matched` is a checksum that the caller has
    /// already compared with the PDB. The assembly's checksums are compared during the conversion.
    pub fn convert(
        pdb: &Pdb<'_>,
        assembly: Option<&Assembly<'_>>,
        matched: Option<&PdbChecksum>,
        options: &Options,
    ) -> Result<(Vec<u8>, ilsym_convert::Warnings), ilsym_convert::Error> {
        let conversion = pdb.convert(assembly, options)?;
        let cache = Cache::parse(conversion.as_bytes()).expect("a fresh cache parses");
        let recorded = assembly.iter().flat_map(|assembly| &assembly.debug_directory().checksums);
        let sha256 = pdb.checksum(HashAlgorithm::Sha256);
        let has_checksum = sha256.is_some();
        let mut provenance = Self {
            checksums: vec![sha256.unwrap_or_else(|| checksum_of_lines(&cache))],
            is_verified: false,
            embeds_sources: pdb.embedded_source_count() > 0,
            may_have_bundle: false,
        };
        for expected in recorded.chain(matched).filter(|_| has_checksum) {
            provenance.is_verified = true;
            if provenance.matches(expected).is_none() {
                provenance.checksums.extend(pdb.checksum(expected.algorithm()));
            }
        }
        Ok((provenance.recorded_in(&cache)?, conversion.warnings().clone()))
    }

    /// As [`add_source_bundle`], and the new cache records that its PDB came with sources.
    pub fn add_bundle(
        bundle: &[u8],
        cache: &Cache<'_>,
        pdb: Option<&Pdb<'_>>,
        limits: &Limits,
    ) -> Result<Bundled, Cause> {
        let mut bundled = add_source_bundle(bundle, cache, pdb, limits)?;
        if let Some(bytes) = &mut bundled.cache
            && let Some(provenance) = Self::of(cache)
        {
            let provenance = Self { embeds_sources: true, ..provenance };
            let recorded = provenance.recorded_in(&Cache::parse(bytes)?);
            *bytes = recorded.map_err(ilsym_convert::Error::from)?;
        }
        Ok(bundled)
    }

    /// What a cache records. Only caches that were made for a store have a record, and those of
    /// ilsym's first version have none.
    pub fn of(cache: &Cache<'_>) -> Option<Self> {
        let (_, section) = cache.sections().find(|(tag, _)| *tag == TAG)?;
        let (flags, text) = section.split_first()?;
        let lines = str::from_utf8(text).ok()?.lines();
        let checksums: Vec<PdbChecksum> = lines.filter_map(|line| line.parse().ok()).collect();
        (!checksums.is_empty()).then_some(Self {
            checksums,
            is_verified: flags & VERIFIED != 0,
            embeds_sources: flags & EMBEDS_SOURCES != 0,
            may_have_bundle: flags & MAY_HAVE_BUNDLE != 0,
        })
    }

    /// Whether the PDB has this checksum, or `None` if none of its algorithm was recorded.
    pub fn matches(&self, expected: &PdbChecksum) -> Option<bool> {
        let own = self.checksums.iter().find(|own| own.algorithm() == expected.algorithm())?;
        Some(own == expected)
    }

    pub(crate) fn is_same_pdb(&self, other: &Self) -> bool {
        self.matches(&other.checksums[0]) == Some(true)
    }

    /// Merges two records of one PDB.
    pub(crate) fn joined_with(mut self, other: Self) -> Self {
        self.is_verified |= other.is_verified;
        self.embeds_sources |= other.embeds_sources;
        self.may_have_bundle &= other.may_have_bundle;
        for checksum in other.checksums {
            if self.matches(&checksum).is_none() {
                self.checksums.push(checksum);
            }
        }
        self
    }

    pub(crate) fn to_section(&self) -> Vec<u8> {
        let verified = if self.is_verified { VERIFIED } else { 0 };
        let embeds_sources = if self.embeds_sources { EMBEDS_SOURCES } else { 0 };
        let may_have_bundle = if self.may_have_bundle { MAY_HAVE_BUNDLE } else { 0 };
        let mut section = vec![verified | embeds_sources | may_have_bundle];
        for checksum in &self.checksums {
            section.extend(format!("{checksum}\n").bytes());
        }
        section
    }

    /// The cache with this record in place of its own.
    pub fn recorded_in(&self, cache: &Cache<'_>) -> Result<Vec<u8>, TooLarge> {
        let section = self.to_section();
        let mut sections: Vec<_> = cache.sections().filter(|(tag, _)| *tag != TAG).collect();
        sections.push((TAG, &section));
        assemble(cache.pdb_id(), &sections)
    }
}

/// A Windows PDB is identified by a hash of its lines, because source indexing changes the file's
/// bytes without making it another PDB.
fn checksum_of_lines(cache: &Cache<'_>) -> PdbChecksum {
    let lines = [tag::METHODS, tag::GROUPS, tag::WIDE_POINTS, tag::PATHS, tag::WINDOWS_PDB];
    let sections = cache.sections().filter(|(tag, _)| lines.contains(tag));
    HashAlgorithm::Sha256.checksum_of(sections.map(|(_, content)| content))
}
