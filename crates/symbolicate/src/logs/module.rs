//! A build of a module, as inference sees it.

use std::sync::Arc;

use ilsym_cache::Cache;
use ilsym_files::Reader;
use ilsym_infer::Code;

use super::resolver::Resolver;
use crate::{Symbolicator, Symbols};

#[derive(Clone)]
pub(super) struct Module<'m> {
    pub(super) symbols: Arc<Symbols>,
    pub(super) resolver: &'m Resolver<'m>,
}

impl ilsym_infer::Module for Module<'_> {
    fn cache(&self) -> &Cache<'_> {
        self.symbols.cache()
    }

    fn code(&self) -> Option<Arc<Code>> {
        self.symbols
            .code
            .get_or_init(|| self.resolver.symbolicator.read_code(&self.symbols))
            .clone()
    }

    fn referenced(&self, assembly: &str) -> Option<Self> {
        Some(Self {
            symbols: self.resolver.symbols_of_assembly(assembly)?,
            resolver: self.resolver,
        })
    }
}

impl Symbolicator {
    /// From the assembly if that is at hand, since a cache's sites may be an older release's work.
    fn read_code(&self, symbols: &Symbols) -> Option<Arc<Code>> {
        let config = self.config();
        let from_assembly = || {
            let origin = self.finder.assembly_of(symbols.debug_id())?;
            let file =
                Reader::new(&config.limits).read(&origin).inspect_err(|error| config.warn(error));
            let code = Code::of_assembly(file.ok()?, symbols.cache(), &config.limits);
            code.inspect_err(|error| config.warn(format_args!("{origin}: {error}"))).ok()?
        };
        let from_cache = || {
            let code = Code::of_cache(symbols.cache(), &config.limits);
            let id = symbols.debug_id();
            code.inspect_err(|error| config.warn(format_args!("the cache of {id}: {error}")))
                .ok()?
        };
        from_assembly().or_else(from_cache).map(Arc::new)
    }
}
