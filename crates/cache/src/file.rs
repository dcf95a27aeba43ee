//! A cache that owns its bytes.

use std::fmt;
use std::fs::File;
use std::path::Path;

use memmap2::Mmap;

use crate::{Cache, Error, Location, OpenError};

enum Bytes {
    Mapped(Mmap),
    InMemory(Vec<u8>),
}

self_cell::self_cell!(
    struct Parsed {
        owner: Bytes,
        #[covariant]
        dependent: Cache,
    }
);

/// A cache that owns its bytes, mapped or in memory. Any number of threads can share one.
pub struct CacheFile(Parsed);

impl CacheFile {
    /// Maps the file, so that only the pages that lookups touch are ever read.
    ///
    /// The file must not be changed or truncated in place while it is open; ilsym itself only
    /// ever replaces a cache by renaming another over it, which is harmless. If other programs
    /// might, use [`CacheFile::read`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self, OpenError> {
        let file = File::open(path)?;
        // SAFETY: the map is read-only, and sound as long as nobody changes the file in place.
        // No program can enforce that on others, so it is this function's documented condition.
        #[allow(unsafe_code)]
        let map = unsafe { Mmap::map(&file) }?;
        Ok(Self::new(Bytes::Mapped(map))?)
    }

    /// Reads the whole file into memory, after which nothing that happens to it matters.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, OpenError> {
        Ok(Self::from_bytes(std::fs::read(path)?)?)
    }

    /// Takes a cache that is in memory already.
    pub fn from_bytes(bytes: Vec<u8>) -> Result<Self, Error> {
        Self::new(Bytes::InMemory(bytes))
    }

    fn new(bytes: Bytes) -> Result<Self, Error> {
        let parsed = Parsed::try_new(bytes, |bytes| match bytes {
            Bytes::Mapped(map) => Cache::parse(map),
            Bytes::InMemory(vec) => Cache::parse(vec),
        });
        parsed.map(Self)
    }

    /// The cache, which was parsed once, on opening.
    #[inline]
    pub fn cache(&self) -> &Cache<'_> {
        self.0.borrow_dependent()
    }

    /// The same as [`Cache::lookup`], at the same cost.
    #[inline(always)]
    pub fn lookup(&self, method_index: u32, il_offset: u32) -> Option<Location<'_>> {
        self.cache().lookup(method_index, il_offset)
    }
}

impl fmt::Debug for CacheFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.cache().fmt(f)
    }
}
