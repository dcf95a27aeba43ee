//! A symbolicator's settings.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use ilsym_pdb::Limits;
use ilsym_store::Store;

use super::{Remedy, Server, Source, SymbolSupplier};

/// Receives each warning: a problem that is worth logging, but that does not fail the call.
pub type WarningHandler = Arc<dyn Fn(&str) + Send + Sync>;

/// Where a [`Symbolicator`](crate::Symbolicator) looks, and how long it remembers.
#[derive(Clone)]
#[non_exhaustive]
pub struct Config {
    /// The store that is searched first, and that keeps every conversion. Without one,
    /// conversions stay in memory.
    pub store: Option<Store>,
    /// The stores that the NuGet package has written for projects. They are searched next, and never
    /// written to. If nothing else identifies a trace's build, a store's only release is used.
    pub project_stores: Vec<Store>,
    /// A bucket that is searched next. It also keeps every conversion, but never source code.
    /// If it is set, releases are read from it and not from `store`.
    pub shared_store: Option<Server>,
    /// A store in a bucket or on a web server, which is searched next and never written to.
    pub remote_store: Option<Server>,
    /// The folders, packages and symbol servers that are searched next, in order.
    pub sources: Vec<Source>,
    /// Your own suppliers, such as a database. They are searched last, in order.
    pub suppliers: Vec<Arc<dyn SymbolSupplier>>,
    /// Whether a cache that is new to the store keeps its embedded source files. On by default.
    /// Without them, context lines need the PDB each time.
    pub keep_sources: bool,
    /// How many caches stay open. The default is 512. With `any_release`, a trace is slow to
    /// resolve if its modules have more builds than this.
    pub max_open_caches: u64,
    /// If set, the open caches are bounded by their memory, and not by their number.
    pub(crate) max_cache_bytes: Option<u64>,
    /// How long a miss is remembered. A folder is also scanned again after this long. The default
    /// is 10 minutes.
    pub miss_ttl: Duration,
    /// If set, the stores are asked again for a remembered miss once it is this old, so that a
    /// service soon finds what a pipeline adds.
    pub store_miss_ttl: Option<Duration>,
    /// How long a timeout, a 5xx or an I/O error is remembered. The default is 30 seconds.
    pub failure_ttl: Duration,
    /// The most that one download may take, retries included, and also all the downloads of one
    /// event together. The default is 60 seconds.
    pub timeout: Duration,
    /// How often a download is tried again after a 429, a 5xx or a reset. The default is 2.
    pub retries: u32,
    /// Whether `HTTPS_PROXY`, `NO_PROXY` and their like are honoured. On by default.
    pub proxy_from_environment: bool,
    /// A `.netrc` file, with a login and a password for each host. By default none is read.
    pub netrc: Option<PathBuf>,
    /// The bounds on memory and work.
    pub limits: Limits,
    /// Called with warnings of damaged PDBs, unreadable input, and a store that cannot be written.
    pub on_warning: Option<WarningHandler>,
    /// A function that supplies the advice in messages, so that they can mention your own settings.
    pub advice: fn(Remedy) -> Option<&'static str>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            store: None,
            project_stores: Vec::new(),
            shared_store: None,
            remote_store: None,
            sources: Vec::new(),
            suppliers: Vec::new(),
            keep_sources: true,
            max_open_caches: 512,
            max_cache_bytes: None,
            miss_ttl: Duration::from_secs(600),
            store_miss_ttl: None,
            failure_ttl: Duration::from_secs(30),
            timeout: Duration::from_secs(60),
            retries: 2,
            proxy_from_environment: true,
            netrc: None,
            limits: Limits::default(),
            on_warning: None,
            advice: Remedy::plain_advice,
        }
    }
}

impl Config {
    /// The message, followed by the advice for this remedy if there is any.
    pub(crate) fn with_advice(&self, message: impl fmt::Display, remedy: Remedy) -> String {
        match (self.advice)(remedy) {
            Some(advice) => format!("{message}; {advice}"),
            None => message.to_string(),
        }
    }

    pub(crate) fn warn(&self, message: impl fmt::Display) {
        if let Some(on_warning) = &self.on_warning {
            on_warning(&message.to_string());
        }
    }
}

impl fmt::Debug for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Config")
            .field("store", &self.store)
            .field("project_stores", &self.project_stores)
            .field("shared_store", &self.shared_store)
            .field("remote_store", &self.remote_store)
            .field("sources", &self.sources)
            .finish_non_exhaustive()
    }
}
