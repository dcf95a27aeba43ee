//! What a caller wants of a cache, and how one that was found falls short.

use ilsym_cache::Cache;
use ilsym_store::internal::Provenance;

use super::finder::Tier;
use super::request::Request;

/// What a caller needs besides lines.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Wants {
    /// Names decide whether a frame is resolved at all, so they are always worth a download.
    pub(crate) name_check: bool,
    pub(crate) sources: bool,
    pub(crate) call_sites: bool,
}

/// How a cache falls short of the best that there may be.
pub(super) struct Shortfall {
    pub(super) names: bool,
    /// They are wanted, and the PDB has them or may have.
    pub(super) sources: bool,
    /// It is from a store, and no checksum shows that its PDB was not altered.
    trust: bool,
    /// The cache says which PDB it is from, so the above are more than guesses.
    pub(super) is_known: bool,
}

impl Shortfall {
    pub(super) fn of(
        cache: &Cache<'_>,
        found_in: Tier,
        request: &Request<'_>,
        wants: Wants,
    ) -> Self {
        let provenance = Provenance::of(cache);
        let is_trusted = match request.image.checksum {
            Some(_) => request.checksum_matches(cache) == Some(true),
            None => provenance.as_ref().is_some_and(|provenance| provenance.is_verified),
        };
        let may_embed_sources =
            provenance.as_ref().is_none_or(|provenance| provenance.embeds_sources);
        let may_have_bundle =
            provenance.as_ref().is_some_and(|provenance| provenance.may_have_bundle);
        Self {
            names: cache.names().is_none(),
            sources: wants.sources
                && (may_have_bundle || may_embed_sources && !cache.has_sources()),
            trust: !is_trusted && matches!(found_in, Tier::Store | Tier::RemoteStore),
            is_known: provenance.is_some(),
        }
    }

    pub(super) fn is_any(&self) -> bool {
        self.names || self.sources || self.trust
    }
}
