//! What is remembered in front of the suppliers: open caches, misses and decoded source files.

use std::fmt::Display;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use ilsym_cache::{Document, DocumentIndex};
use ilsym_files::{Cause, Reader};
use ilsym_infer::Code;
use ilsym_store::internal::Contents;
use moka::policy::EvictionPolicy;
use moka::sync::Cache as Memory;
use parking_lot::Mutex;

use super::search::{Found, Kind, Suppliers};
use super::{Config, Deadline, DebugImage, SourceText, Symbols, Unavailable, Urgency};

const REMEMBERED_MISSES: u64 = 10_000;

/// Gives the symbols of an image. Threads that ask for the same one at once share one search.
pub(crate) struct Supply {
    pub(crate) suppliers: Suppliers,
    open: Memory<DebugImage, OpenCache>,
    /// Misses are kept apart from `open`, so that a flood of unknown images cannot close a cache.
    misses: Memory<DebugImage, RememberedMiss>,
    /// The key is the serial number of the symbols, and the document.
    source_texts: Memory<(u64, DocumentIndex), Option<Arc<SourceText>>>,
    /// The count of changes on disk when `open` and `misses` were last emptied.
    changes_seen: AtomicU64,
}

#[derive(Clone)]
struct OpenCache {
    symbols: Arc<Symbols>,
    /// The contents that need no new search, because the cache has them or no supplier did.
    searched_for: Contents,
}

impl OpenCache {
    fn satisfies(&self, wants: Contents) -> bool {
        let is_due = |time: &Instant| *time <= Instant::now();
        self.searched_for.contains(wants) && !self.symbols.search_again_at.get().is_some_and(is_due)
    }

    /// About how much memory it takes, with the indexes and the decoded code that lookups add.
    fn kibibytes(&self) -> u32 {
        const FIXED: usize = 16;
        u32::try_from(3 * self.symbols.cache().as_bytes().len() / 1024 + FIXED).unwrap_or(u32::MAX)
    }
}

#[derive(Clone)]
struct RememberedMiss {
    why: Unavailable,
    stores_asked: Arc<Mutex<Instant>>,
}

impl RememberedMiss {
    /// After a failure the stores are not asked early, or every request would wait for them.
    fn should_ask_stores(&self, config: &Config) -> bool {
        let is_old = |ttl: Duration| self.stores_asked.lock().elapsed() >= ttl;
        config.store_miss_ttl.is_some_and(is_old) && !self.why.is_transient()
    }
}

struct MissExpiry(Arc<Config>);

impl moka::Expiry<DebugImage, RememberedMiss> for MissExpiry {
    fn expire_after_create(
        &self,
        _: &DebugImage,
        miss: &RememberedMiss,
        _: Instant,
    ) -> Option<Duration> {
        Some(if miss.why.is_transient() { self.0.failure_ttl } else { self.0.miss_ttl })
    }

    fn expire_after_update(
        &self,
        image: &DebugImage,
        miss: &RememberedMiss,
        now: Instant,
        _: Option<Duration>,
    ) -> Option<Duration> {
        self.expire_after_create(image, miss, now)
    }
}

impl Supply {
    pub(crate) fn new(config: Config) -> Self {
        let config = Arc::new(config);
        let weigh = |_: &(u64, DocumentIndex), text: &Option<Arc<SourceText>>| {
            let bytes = text.as_ref().map_or(0, |text| text.size_in_memory()) + 256;
            u32::try_from(bytes).unwrap_or(u32::MAX)
        };
        let open = Memory::builder().eviction_policy(EvictionPolicy::lru());
        let open = match config.max_cache_bytes.map(|bytes| bytes / 1024) {
            // A cache that is over the whole bound must still stay open while it is in use.
            Some(most) => open.max_capacity(most).weigher(move |_, open: &OpenCache| {
                open.kibibytes().min(u32::try_from(most / 2).unwrap_or(u32::MAX))
            }),
            None => open.max_capacity(config.max_open_caches),
        };
        Self {
            open: open.build(),
            misses: Memory::builder()
                .max_capacity(REMEMBERED_MISSES)
                .eviction_policy(EvictionPolicy::lru())
                .expire_after(MissExpiry(config.clone()))
                .build(),
            // Any one file that the limits allow must fit, or it would be inflated for every frame.
            source_texts: Memory::builder()
                .max_capacity(config.limits.source_bytes.saturating_mul(5))
                .eviction_policy(EvictionPolicy::lru())
                .weigher(weigh)
                .build(),
            changes_seen: AtomicU64::new(0),
            suppliers: Suppliers::new(config),
        }
    }

    pub(crate) fn config(&self) -> &Config {
        &self.suppliers.config
    }

    /// Whether [`Self::symbols`] would answer without asking any supplier.
    pub(crate) fn remembers(&self, image: &DebugImage, wants: Contents) -> bool {
        match self.open.get(image) {
            Some(open) => open.satisfies(wants),
            None => {
                self.misses.get(image).is_some_and(|miss| !miss.should_ask_stores(self.config()))
            }
        }
    }

    /// The symbols of an image, with as much of what is wanted as any supplier has.
    pub(crate) fn symbols(
        &self,
        image: &DebugImage,
        mut wants: Contents,
        deadline: Option<Deadline>,
    ) -> Result<Arc<Symbols>, Unavailable> {
        match self.open.get(image) {
            Some(open) if open.satisfies(wants) => return Ok(open.symbols),
            Some(open) => {
                wants |= open.searched_for;
                self.open.invalidate(image);
            }
            None => {
                self.notice_changes(Urgency::Low);
                if let Some(miss) = self.misses.get(image)
                    && !self.has_been_stored(image, &miss, deadline)
                {
                    return Err(miss.why);
                }
            }
        }
        let search = || {
            // A search that starts after the deadline asks no server, so its miss is not remembered.
            let is_late = deadline.is_some_and(|deadline| deadline.has_passed());
            let warn = |message: &dyn Display| self.config().warn(message);
            let found = self.suppliers.find(image, wants, deadline, Kind::ALL, &warn);
            if !is_late && let Err(why) = &found {
                self.remember_miss(image, why);
            }
            let Found { file, is_provisional } = found?;
            let from_assembly = Contents::NAMES | Contents::CALL_SITES;
            let searched_for =
                wants | (from_assembly - from_assembly.missing_from(file.cache(), None));
            let symbols = Arc::new(Symbols::new(file));
            if is_provisional {
                self.search_again_soon(&symbols);
            }
            Ok(OpenCache { symbols, searched_for })
        };
        let open = self.open.try_get_with_by_ref(image, search).map_err(Arc::unwrap_or_clone)?;
        // The search may have been another thread's, which wanted less.
        if !open.searched_for.contains(wants) {
            return self.symbols(image, wants, deadline);
        }
        Ok(open.symbols)
    }

    fn search_again_soon(&self, symbols: &Symbols) {
        if let Some(time) = Instant::now().checked_add(self.config().failure_ttl) {
            let _ = symbols.search_again_at.set(time);
        }
    }

    fn remember_miss(&self, image: &DebugImage, why: &Unavailable) {
        let stores_asked = Arc::new(Mutex::new(Instant::now()));
        self.misses.insert(image.clone(), RememberedMiss { why: why.clone(), stores_asked });
    }

    /// Whether an image has arrived in a store since it was missed. If so, the miss is forgotten.
    fn has_been_stored(
        &self,
        image: &DebugImage,
        miss: &RememberedMiss,
        deadline: Option<Deadline>,
    ) -> bool {
        if !miss.should_ask_stores(self.config()) {
            return false;
        }
        *miss.stores_asked.lock() = Instant::now();
        // The first search has already warned of a damaged cache.
        let found = self.suppliers.find(image, Contents::empty(), deadline, Kind::STORES, &|_| ());
        match &found {
            Ok(_) => self.misses.invalidate(image),
            Err(why) if why.is_transient() => self.remember_miss(image, why),
            Err(_) => {}
        }
        found.is_ok()
    }

    /// Forgets what was found and missed if a source on disk has changed. Returns a number that
    /// grows with each change.
    pub(crate) fn notice_changes(&self, urgency: Urgency) -> u64 {
        let changes = self.suppliers.count_changes(urgency);
        if self.changes_seen.fetch_max(changes, Ordering::Relaxed) < changes {
            self.open.invalidate_all();
            self.misses.invalidate_all();
        }
        changes
    }

    pub(crate) fn source_text(
        &self,
        symbols: &Symbols,
        document: Document<'_>,
    ) -> Option<Arc<SourceText>> {
        symbols.cache().source(document.index())?;
        let decode = || symbols.source_text(document, &self.config().limits).map(Arc::new);
        self.source_texts.get_with((symbols.serial, document.index()), decode)
    }

    /// A module's code, for inference. The assembly is preferred to the cache's call sites, which an
    /// older version of ilsym may have written.
    pub(crate) fn code(&self, symbols: &Symbols) -> Option<Arc<Code>> {
        let (config, id) = (self.config(), symbols.debug_id());
        let from_assembly = || {
            let origin = self.suppliers.assembly_of(id)?;
            let file = Reader::new(&config.limits).read(&origin);
            if file.as_ref().is_err_and(|error| matches!(error.cause, Cause::Io(_))) {
                self.search_again_soon(symbols);
            }
            let file = file.inspect_err(|error| config.warn(error)).ok()?;
            let code = Code::of_assembly(file, symbols.cache(), &config.limits);
            code.inspect_err(|error| config.warn(format_args!("{origin}: {error}"))).ok()?
        };
        let from_cache = || {
            let code = Code::of_cache(symbols.cache(), &config.limits);
            code.inspect_err(|error| config.warn(format_args!("the cache of {id}: {error}")))
                .ok()?
        };
        symbols.code.get_or_init(|| from_assembly().or_else(from_cache).map(Arc::new)).clone()
    }

    pub(crate) fn open_caches(&self) -> u64 {
        self.open.run_pending_tasks();
        self.open.entry_count()
    }
}
