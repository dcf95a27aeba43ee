//! Choosing and merging between two caches that have the same id.
//!
//! A PDB that is altered after its build keeps its id, so each cache records its PDB's checksum. A
//! PDB is *verified* if it matched the checksum in its assembly or in an event. A Windows PDB has
//! no checksum, so it is known by its lines.
//!
//! | The store has | A new conversion |
//! | --- | --- |
//! | A cache of the same PDB | adds the sections that it lacks, such as names or sources, and removes none |
//! | A cache of another PDB with that id | replaces it if only the new PDB is verified, or else if only the new one is sound. Otherwise the caller is warned. |
//! | A cache of another PDB, with nothing but lines and no checksum | also replaces it if it brings sources |
//! | A damaged cache | replaces it |
//! | A cache of a newer format | fails, and leaves it |

use std::collections::HashSet;

use ilsym_cache::internal::{assemble, section, tag, with_sources};
use ilsym_cache::{Cache, TooLarge};

use crate::provenance::{self, Provenance};

/// The sections that every conversion of one PDB has alike.
const FROM_EVERY_PDB: [[u8; 4]; 7] = [
    tag::METHODS,
    tag::GROUPS,
    tag::WIDE_POINTS,
    tag::DOCUMENTS,
    tag::PATHS,
    tag::STATE_MACHINES,
    tag::SOURCE_LINK,
];

/// The sections that come from the assembly. They stay valid whichever of two PDBs is kept.
const FROM_THE_ASSEMBLY: [[u8; 4]; 4] =
    [tag::NAMES, tag::DEFINITIONS, tag::CALL_SITES, tag::OLDER_CALL_SITES];

/// Whether two caches were made from the same PDB. If either records no checksum, their sections
/// are compared.
pub fn is_same_pdb(a: &Cache<'_>, b: &Cache<'_>) -> bool {
    if let (Some(a), Some(b)) = (Provenance::of(a), Provenance::of(b)) {
        return a.is_same_pdb(&b);
    }
    let sources_agree = match (section(a, tag::SOURCES), section(b, tag::SOURCES)) {
        (Some(a), Some(b)) => a == b,
        _ => true,
    };
    sources_agree && FROM_EVERY_PDB.into_iter().all(|tag| section(a, tag) == section(b, tag))
}

/// Ranks PDBs that have the same id: a verified one first, and then an undamaged one.
fn trust(cache: &Cache<'_>) -> (bool, bool) {
    let is_verified = Provenance::of(cache).is_some_and(|provenance| provenance.is_verified);
    (is_verified, !cache.is_partial())
}

/// Combines two caches that have the same id. Returns `None` if `new` adds nothing to `old`.
pub fn improve(old: &Cache<'_>, new: &Cache<'_>) -> Result<Option<Vec<u8>>, TooLarge> {
    if is_same_pdb(old, new) {
        let united = union(old, new)?;
        // A source bundle may have given one of the two more files than the other.
        let sources: Vec<_> = new.documents().filter_map(|file| new.source(file.index())).collect();
        let parse = |bytes| Cache::parse(bytes).expect("a fresh cache parses");
        let best = united.as_deref().map_or(old.clone(), parse);
        return Ok(with_sources(&best, &sources)?.or(united));
    }
    // A cache with only lines and no checksum is not worth keeping in place of one with sources.
    let is_bare = Provenance::of(old).is_none() && old.names().is_none() && !old.has_sources();
    if trust(new) > trust(old) || trust(new) == trust(old) && is_bare && new.has_sources() {
        let replaced = with_names_of(new, old)?;
        return Ok(Some(replaced.unwrap_or_else(|| new.as_bytes().to_vec())));
    }
    with_names_of(old, new)
}

/// Merges two conversions of one PDB, which may have different sections, such as names.
fn union(old: &Cache<'_>, new: &Cache<'_>) -> Result<Option<Vec<u8>>, TooLarge> {
    let old_provenance = Provenance::of(old);
    let provenances = old_provenance.clone().into_iter().chain(Provenance::of(new));
    let provenance = provenances.reduce(Provenance::joined_with);
    let own: HashSet<[u8; 4]> = old.sections().map(|(tag, _)| tag).collect();
    let added: Vec<_> = new.sections().filter(|(tag, _)| !own.contains(tag)).collect();
    if added.is_empty() && provenance == old_provenance {
        return Ok(None);
    }
    let mut sections: Vec<_> = old.sections().chain(added).collect();
    let joined = provenance.map(|provenance| provenance.to_section());
    if let Some(joined) = &joined {
        sections.retain(|(tag, _)| *tag != provenance::TAG);
        sections.push((provenance::TAG, joined));
    }
    assemble(old.pdb_id(), &sections).map(Some)
}

/// Adds to `kept` the sections that `other` has from the assembly. Returns `None` if there are none.
fn with_names_of(kept: &Cache<'_>, other: &Cache<'_>) -> Result<Option<Vec<u8>>, TooLarge> {
    let Some(names) = other.names() else {
        return Ok(None);
    };
    let is_same_assembly = kept.names().is_none_or(|own| own.module() == names.module());
    let is_new = |tag: [u8; 4]| FROM_THE_ASSEMBLY.contains(&tag) && section(kept, tag).is_none();
    let added: Vec<_> = other.sections().filter(|&(tag, _)| is_new(tag)).collect();
    // If the assembly verified the other PDB, it does not belong to the PDB that is kept.
    let (other_is_verified, _) = trust(other);
    if added.is_empty() || !is_same_assembly || other_is_verified {
        return Ok(None);
    }
    assemble(kept.pdb_id(), &kept.sections().chain(added).collect::<Vec<_>>()).map(Some)
}

/// The cache without its source files, or `None` if it has none.
pub(crate) fn without_sources(cache: &Cache<'_>) -> Result<Option<Vec<u8>>, TooLarge> {
    let sections: Vec<_> = cache.sections().filter(|(tag, _)| *tag != tag::SOURCES).collect();
    cache.has_sources().then(|| assemble(cache.pdb_id(), &sections)).transpose()
}
