//! What a supplier is asked for. Nothing is used before its id and its checksum are checked.

use std::fmt::{self, Display};

use ilsym_cache::{Cache, CacheFile};
use ilsym_convert::Options;
use ilsym_convert::internal::Pdb;
use ilsym_pdb::{Assembly, DebugId, Limits};
use ilsym_store::internal::{Contents, Provenance, id_of};

use super::{Deadline, DebugImage, Problem};

/// A request to a [`SymbolSupplier`](crate::SymbolSupplier) for one image's symbols.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub(super) image: &'a DebugImage,
    pub(super) limits: &'a Limits,
    pub(super) warn: &'a (dyn Fn(&dyn Display) + Sync),
    /// Whether a PDB with the image's GUID and another stamp will do.
    pub(super) by_guid: bool,
    /// What the caller needs besides lines.
    pub(super) wants: Contents,
    /// Whether to convert embedded sources even if this caller does not need them.
    pub(super) keeps_sources: bool,
    /// The deadline of the event that the image belongs to, if there is one.
    pub(super) deadline: Option<Deadline>,
    /// Finds a PDB's assembly in any of the folders, since the two are often kept apart.
    pub(super) assembly_of: &'a (dyn Fn(DebugId) -> Option<Vec<u8>> + Sync),
}

/// Symbols that a [`Request`] has accepted.
#[derive(Debug)]
pub struct Supplied(pub(super) CacheFile);

impl Supplied {
    pub(super) fn cache(&self) -> &Cache<'_> {
        self.0.cache()
    }

    /// Records in the cache that its server has not been asked for a source bundle yet.
    pub(super) fn mark_bundle_not_requested(self) -> Self {
        let record = || {
            let mut provenance = Provenance::of(self.cache())?;
            provenance.may_have_bundle = true;
            CacheFile::from_bytes(provenance.recorded_in(self.cache()).ok()?).ok()
        };
        record().map_or(self, Self)
    }
}

fn malformed(error: impl Display) -> Problem {
    Problem::Malformed(error.to_string())
}

impl Request<'_> {
    /// The image whose symbols are wanted.
    pub fn image(&self) -> &DebugImage {
        self.image
    }

    /// Checks that a PDB is the image's, and converts it.
    pub fn accept_pdb(&self, pdb: &[u8]) -> Result<Supplied, Problem> {
        match Pdb::parse(pdb, self.limits) {
            Ok(pdb) => self.accept_build(&pdb, None),
            Err(ilsym_pdb::Error::NativePdb) => Err(Problem::WindowsPdb),
            Err(ilsym_pdb::Error::NotPortablePdb(_)) => Err(malformed(
                "what it gave is not a Portable PDB or a Windows PDB; a login page, perhaps",
            )),
            Err(error) => Err(malformed(error)),
        }
    }

    /// Checks that a cache is sound, and is the image's.
    pub fn accept_cache(&self, cache: Vec<u8>) -> Result<Supplied, Problem> {
        let file = CacheFile::from_bytes(cache).map_err(malformed)?;
        file.cache().verify().map_err(malformed)?;
        self.accept_verified(file)
    }

    pub(super) fn accepts_id(&self, id: DebugId) -> bool {
        id == self.image.id || self.by_guid && self.image.id.admits(id)
    }

    pub(super) fn accept_verified(&self, file: CacheFile) -> Result<Supplied, Problem> {
        let id = id_of(file.cache());
        if !self.accepts_id(id) {
            return Err(Problem::OtherBuild(id));
        }
        if self.checksum_matches(file.cache()) == Some(false) {
            return Err(Problem::ChecksumMismatch);
        }
        Ok(Supplied(file))
    }

    /// `None` if the image has no checksum, or the cache records none to compare it with.
    pub(super) fn checksum_matches(&self, cache: &Cache<'_>) -> Option<bool> {
        let expected = self.image.checksum.as_ref()?;
        Provenance::of(cache)?.matches(expected)
    }

    /// Checks and converts a PDB. If `assembly` is not given, it is looked for in the folders.
    pub(super) fn accept_build(
        &self,
        pdb: &Pdb<'_>,
        assembly: Option<&Assembly<'_>>,
    ) -> Result<Supplied, Problem> {
        if !self.accepts_id(pdb.id()) {
            return Err(Problem::OtherBuild(pdb.id()));
        }
        let checksum = self.image.checksum.as_ref();
        if let Some(expected) = checksum
            && pdb.checksum(expected.algorithm()).as_ref() != Some(expected)
        {
            return Err(Problem::ChecksumMismatch);
        }
        let sought = if assembly.is_none() { (self.assembly_of)(pdb.id()) } else { None };
        let sought = sought.as_deref().and_then(|bytes| Assembly::parse(bytes).ok());
        let mut options = Options::default();
        options.sources = self.wants.contains(Contents::SOURCES) || self.keeps_sources;
        options.limits = *self.limits;
        let converted = Provenance::convert(pdb, assembly.or(sought.as_ref()), checksum, &options);
        let (bytes, warnings) = converted.map_err(malformed)?;
        warnings.messages().for_each(|message| self.warn_of_pdb(message));
        CacheFile::from_bytes(bytes).map(Supplied).map_err(malformed)
    }

    /// Adds the files of a source bundle to a cache. Returns `None` if that adds nothing.
    pub(super) fn with_bundle(
        &self,
        found: &Supplied,
        bundle: &[u8],
        pdb: Option<&Pdb<'_>>,
    ) -> Option<Supplied> {
        let warn =
            |message: &dyn Display| self.warn_of_pdb(format_args!("its source bundle: {message}"));
        let bundled = Provenance::add_bundle(bundle, found.cache(), pdb, self.limits);
        let bundled = bundled.inspect_err(|cause| warn(cause)).ok()?;
        bundled.warning().inspect(|warning| warn(warning));
        CacheFile::from_bytes(bundled.cache?).ok().map(Supplied)
    }

    fn warn_of_pdb(&self, message: impl Display) {
        let name = self.image.file_name.clone().unwrap_or_else(|| self.image.id.to_string());
        (self.warn)(&format_args!("{name}: {message}"));
    }
}

impl fmt::Debug for Request<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Request").field("image", self.image).finish_non_exhaustive()
    }
}
