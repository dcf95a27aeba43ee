//! The shared front of the library: it remembers what was found, and what was not.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use ilsym_cache::{Document, DocumentIndex, Language, Span};
use moka::policy::EvictionPolicy;
use moka::sync::Cache as Memory;

use crate::supply::{Deadline, Finder, Freshness, Reach, Wants};
use crate::{Config, DebugImage, Reason, SourceText, Symbols, Unavailable};

const REMEMBERED_MISSES: u64 = 10_000;

/// Turns frames into locations. One serves any number of threads.
///
/// Threads that ask for the same image at once wait for one download and one conversion.
pub struct Symbolicator {
    pub(crate) finder: Finder,
    open: Memory<DebugImage, Open>,
    /// Apart from `open`, so that a flood of unknown images cannot close a cache.
    misses: Memory<DebugImage, Missed>,
    sources: Memory<SourceKey, Option<Arc<SourceText>>>,
    /// The finder's count of changes on disk, when the memories above were last emptied.
    changes_seen: AtomicU64,
}

/// A PDB and its altered copy share an id, so the key has the symbols' serial number.
type SourceKey = (u64, DocumentIndex);

#[derive(Clone)]
struct Open {
    symbols: Arc<Symbols>,
    /// What was wanted when they were sought. Wanting more may find more.
    sought: Wants,
}

impl Open {
    fn satisfies(&self, wants: Wants) -> bool {
        let cache = self.symbols.cache();
        (!wants.sources || self.sought.sources)
            && (!wants.name_check || self.sought.name_check || cache.names().is_some())
            && (!wants.call_sites
                || self.sought.call_sites
                || ilsym_cache::internal::section(cache, ilsym_cache::internal::tag::CALL_SITES)
                    .is_some())
    }
}

/// Where a frame is in the source.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Resolved {
    /// The source file's name as the compiler recorded it.
    pub path: String,
    /// The statement.
    pub span: Span,
    /// The source file's language.
    pub language: Language,
    /// The function as its author wrote it, if the cache has names.
    pub function: Option<String>,
    /// The source file's URL, if the build has Source Link.
    pub source_url: Option<String>,
    /// Whether the image had no stamp, so that only its GUID was matched.
    pub matched_by_guid: bool,
}

#[derive(Clone)]
struct Missed {
    why: Unavailable,
    stores_asked: Arc<Mutex<Instant>>,
}

impl Missed {
    fn new(why: Unavailable) -> Self {
        Self { why, stores_asked: Arc::new(Mutex::new(Instant::now())) }
    }

    fn stores_asked(&self) -> MutexGuard<'_, Instant> {
        self.stores_asked.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A store that failed is left alone, or every request would wait for it.
    fn is_due(&self, config: &Config) -> bool {
        let is_old = |ttl: Duration| self.stores_asked().elapsed() >= ttl;
        config.store_miss_ttl.is_some_and(is_old) && !self.why.is_transient()
    }
}

struct MissExpiry {
    miss: Duration,
    failure: Duration,
}

impl moka::Expiry<DebugImage, Missed> for MissExpiry {
    fn expire_after_create(&self, _: &DebugImage, missed: &Missed, _: Instant) -> Option<Duration> {
        Some(if missed.why.is_transient() { self.failure } else { self.miss })
    }

    fn expire_after_update(
        &self,
        image: &DebugImage,
        missed: &Missed,
        now: Instant,
        _: Option<Duration>,
    ) -> Option<Duration> {
        self.expire_after_create(image, missed, now)
    }
}

impl Symbolicator {
    /// Makes one. Nothing is read or fetched until a frame needs it.
    pub fn new(config: Config) -> Self {
        let weigh = |_: &_, text: &Option<Arc<SourceText>>| {
            (text.as_ref().map_or(0, |text| text.size_in_memory()) + 256)
                .try_into()
                .unwrap_or(u32::MAX)
        };
        Self {
            open: Memory::builder()
                .max_capacity(config.max_open_caches)
                .eviction_policy(EvictionPolicy::lru())
                .build(),
            misses: Memory::builder()
                .max_capacity(REMEMBERED_MISSES)
                .eviction_policy(EvictionPolicy::lru())
                .expire_after(MissExpiry { miss: config.miss_ttl, failure: config.failure_ttl })
                .build(),
            // Any one file that the limits allow must fit, or it would be inflated for every frame.
            sources: Memory::builder()
                .max_capacity(config.limits.source_bytes.saturating_mul(5))
                .eviction_policy(EvictionPolicy::lru())
                .weigher(weigh)
                .build(),
            changes_seen: AtomicU64::new(0),
            finder: Finder::new(config),
        }
    }

    /// The location of one frame. `method` is a row or a `0x06` token.
    pub fn resolve(
        &self,
        image: &DebugImage,
        method: u32,
        il_offset: u32,
    ) -> Result<Resolved, Reason> {
        let symbols = self.find(image, Wants::default())?;
        let at = symbols.cache().try_lookup(method, il_offset)?;
        Ok(Resolved {
            path: at.path().to_owned(),
            span: at.span(),
            language: at.language(),
            function: symbols.function(method).map(str::to_owned),
            source_url: symbols.source_url(at.path()),
            matched_by_guid: symbols.debug_id() != image.id(),
        })
    }

    /// An image's symbols, for any number of lookups that allocate nothing.
    pub fn symbols(&self, image: &DebugImage) -> Result<Arc<Symbols>, Unavailable> {
        self.find(image, Wants { sources: self.config().keep_sources, ..Wants::default() })
    }

    pub(crate) fn find(
        &self,
        image: &DebugImage,
        wants: Wants,
    ) -> Result<Arc<Symbols>, Unavailable> {
        self.find_before(None, image, wants)
    }

    /// Whether an image can be answered from memory.
    pub(crate) fn remembers(&self, image: &DebugImage, wants: Wants) -> bool {
        let is_missed = || self.misses.get(image).is_some_and(|it| !it.is_due(self.config()));
        self.open.get(image).map_or_else(is_missed, |open| open.satisfies(wants))
    }

    pub(crate) fn find_before(
        &self,
        deadline: Option<Deadline>,
        image: &DebugImage,
        wants: Wants,
    ) -> Result<Arc<Symbols>, Unavailable> {
        let known = self.open.get(image);
        let mut sought = wants;
        match known {
            Some(open) if open.satisfies(wants) => return Ok(open.symbols),
            Some(open) => {
                sought.sources |= open.sought.sources;
                sought.call_sites |= open.sought.call_sites;
                sought.name_check |= open.sought.name_check;
                self.open.invalidate(image);
            }
            None => {
                self.notice_changes(Freshness::Thrifty);
                if let Some(missed) = self.misses.get(image)
                    && !self.has_been_stored(image, &missed, deadline)
                {
                    return Err(missed.why);
                }
            }
        }
        let load = || {
            // No server is asked after the deadline, so such a miss says nothing for the next event.
            let is_late = deadline.is_some_and(|deadline| deadline.has_passed());
            let file = self.finder.find(image, sought, deadline, Reach::Everywhere);
            if let Err(why) = &file
                && !is_late
            {
                self.misses.insert(image.clone(), Missed::new(why.clone()));
            }
            let file = file?;
            Ok(Open { symbols: Arc::new(Symbols::new(file)), sought })
        };
        let open = self.open.try_get_with_by_ref(image, load).map_err(Arc::unwrap_or_clone)?;
        // The load may have been another thread's, which wanted less.
        if open.satisfies(wants) {
            Ok(open.symbols)
        } else {
            self.find_before(deadline, image, wants)
        }
    }

    /// Whether a store has got an image since it was missed. If so, the miss is forgotten.
    fn has_been_stored(
        &self,
        image: &DebugImage,
        missed: &Missed,
        deadline: Option<Deadline>,
    ) -> bool {
        if !missed.is_due(self.config()) {
            return false;
        }
        *missed.stores_asked() = Instant::now();
        let found = self.finder.find(image, Wants::default(), deadline, Reach::Stores);
        match &found {
            Ok(_) => self.misses.invalidate(image),
            Err(why) if why.is_transient() => {
                self.misses.insert(image.clone(), Missed::new(why.clone()))
            }
            Err(_) => {}
        }
        found.is_ok()
    }

    /// Forgets what was found and missed if a source on disk has changed. Returns a number that
    /// grows with each change.
    pub(crate) fn notice_changes(&self, freshness: Freshness) -> u64 {
        let changes = self.finder.count_changes(freshness);
        if self.changes_seen.fetch_max(changes, Ordering::Relaxed) < changes {
            self.open.invalidate_all();
            self.misses.invalidate_all();
        }
        changes
    }

    /// A document's text, if the cache keeps it. Recent ones stay decoded.
    pub fn source_text(
        &self,
        symbols: &Symbols,
        document: Document<'_>,
    ) -> Option<Arc<SourceText>> {
        symbols.cache().source(document.index())?;
        let decode = || symbols.source_text(document, &self.config().limits).map(Arc::new);
        self.sources.get_with((symbols.serial, document.index()), decode)
    }

    /// How many caches are open, once those over the bound have been closed.
    pub fn open_caches(&self) -> u64 {
        self.open.run_pending_tasks();
        self.open.entry_count()
    }

    /// What it was made with.
    pub fn config(&self) -> &Config {
        &self.finder.config
    }
}

impl std::fmt::Debug for Symbolicator {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Symbolicator").field(self.config()).finish()
    }
}
