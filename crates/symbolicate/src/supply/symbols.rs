//! One module's cache, with the data that is derived from it on demand.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use ilsym_cache::{Cache, CacheFile, Document, MethodName, Names};
use ilsym_infer::Code;
use ilsym_pdb::{DebugId, EmbeddedSource, Limits, SourceLink};
use ilsym_store::internal::id_of;

use super::functions::Functions;
use super::source_text::SourceText;
use crate::builds::NameIndex;

type OptionalNames<'a> = Option<Names<'a>>;

self_cell::self_cell! {
    /// Every frame of a log needs the names, so their section is parsed only once.
    struct FileWithNames {
        owner: CacheFile,
        #[covariant]
        dependent: OptionalNames,
    }
    impl {Debug}
}

/// The symbols of one module.
#[derive(Debug)]
pub struct Symbols {
    file: FileWithNames,
    /// Tells these symbols from all others. The debug id cannot, since an altered PDB keeps its id.
    pub(super) serial: u64,
    source_link: OnceLock<SourceLink>,
    functions: OnceLock<Functions>,
    name_index: OnceLock<NameIndex>,
    /// It is set if these symbols lack something because of a failure that may pass.
    pub(super) search_again_at: OnceLock<Instant>,
    /// The module's code, which is read when a line is first inferred.
    pub(super) code: OnceLock<Option<Arc<Code>>>,
}

impl Symbols {
    /// Wraps an open cache.
    pub fn new(file: CacheFile) -> Self {
        static OPENED: AtomicU64 = AtomicU64::new(0);
        Self {
            serial: OPENED.fetch_add(1, Ordering::Relaxed),
            file: FileWithNames::new(file, |file| file.cache().names()),
            source_link: OnceLock::new(),
            functions: OnceLock::new(),
            name_index: OnceLock::new(),
            search_again_at: OnceLock::new(),
            code: OnceLock::new(),
        }
    }

    /// The cache, for lookups.
    #[inline]
    pub fn cache(&self) -> &Cache<'_> {
        self.file.borrow_owner().cache()
    }

    pub(crate) fn names(&self) -> Option<&Names<'_>> {
        self.file.borrow_dependent().as_ref()
    }

    pub(crate) fn name_index(&self) -> Option<&NameIndex> {
        self.names().map(|names| self.name_index.get_or_init(|| NameIndex::new(names)))
    }

    /// The id of the PDB.
    pub fn debug_id(&self) -> DebugId {
        id_of(self.cache())
    }

    /// A method's name, if the cache was made with the assembly available.
    pub fn method_name(&self, method: u32) -> Option<MethodName<'_>> {
        self.names()?.method(method)
    }

    /// A method as its author wrote it, if the cache has names. It is composed once, and then
    /// kept for as long as these symbols are.
    pub fn function(&self, method: u32) -> Option<&str> {
        let method_count = || self.names().map_or(0, |names| names.method_count());
        let functions = self.functions.get_or_init(|| Functions::new(method_count()));
        functions
            .get_or_compose(method, || Some(self.method_name(method)?.format_function().into()))
    }

    /// A document's URL, if the build has Source Link. ilsym never fetches it.
    pub fn source_url(&self, path: &str) -> Option<String> {
        let parse = || SourceLink::from_rules(self.cache().source_link_rules()).unwrap_or_default();
        self.source_link.get_or_init(parse).url(path)
    }

    /// A document's text, if the cache keeps it and it inflates.
    pub fn source_text(&self, document: Document<'_>, limits: &Limits) -> Option<SourceText> {
        let stored = self.cache().source(document.index())?;
        let source = EmbeddedSource { deflated_from: stored.deflated_from, data: stored.data };
        Some(SourceText::decode(&source.content(limits).ok()?))
    }
}
