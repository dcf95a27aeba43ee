use ilsym_symbolicate::{
    Config, DebugId, DebugImage, Event, EventError, EventOptions, EventSummary, IngestOptions,
    Ingested, Input, Limits, Output, PdbChecksum, Problem, Reason, Release, ReleaseModule,
    Resolved, Server, Source, SourceError, SourceText, Store, Stored, StreamError, StreamOptions,
    StreamSummary, Symbolicator, Symbols, TraceSummary, Unavailable, Unresolved, UnresolvedFrames,
    WarningHandler,
};

use super::*;

fn fields_of_config(it: Config) {
    let _: &Option<Store> = &it.store;
    let _: &Option<Server> = &it.remote_store;
    let _: &Vec<Source> = &it.sources;
    let _: &bool = &it.keep_sources;
    let _: &u64 = &it.max_open_caches;
    let _: &Duration = &it.miss_ttl;
    let _: &Duration = &it.failure_ttl;
    let _: &Duration = &it.timeout;
    let _: &u32 = &it.retries;
    let _: &bool = &it.proxy_from_environment;
    let _: &ilsym_pdb::Limits = &it.limits;
    let _: &Option<WarningHandler> = &it.on_warning;
}

implements!(Config: Clone + Debug + Default + Send + Sync + Unpin);

fn warning_handler(it: Arc<dyn Fn(&str) + Send + Sync>) -> WarningHandler {
    it
}

fn fields_of_event(it: Event) {
    let _: &String = &it.json;
    let _: &bool = &it.has_debug_meta;
    let _: &u64 = &it.frames;
    let _: &u64 = &it.resolved;
    let _: &u64 = &it.unresolved_with_symbols;
}

implements!(Event: Clone + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn variants_of_event_error(it: EventError) {
    match it {
        EventError::Invalid(a) => {
            is::<String>(a);
        }
        EventError::Limit(a) => {
            is::<ilsym_pdb::LimitExceeded>(a);
        }
        _ => {}
    }
}

implements!(EventError: Clone + Debug + Display + Eq + From<ilsym_pdb::LimitExceeded> + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe + std::error::Error);

fn fields_of_event_options(it: EventOptions) {
    let _: &Option<u32> = &it.context_lines;
}

implements!(EventOptions: Clone + Debug + Default + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn debug_image_new(id: ilsym_pdb::DebugId) -> DebugImage {
    DebugImage::new(id)
}

fn debug_image_with_debug_file(this: DebugImage, path: &str) -> DebugImage {
    DebugImage::with_debug_file(this, path)
}

fn debug_image_with_checksum(this: DebugImage, checksum: ilsym_pdb::PdbChecksum) -> DebugImage {
    DebugImage::with_checksum(this, checksum)
}

fn debug_image_id(this: &DebugImage) -> ilsym_pdb::DebugId {
    DebugImage::id(this)
}

implements!(DebugImage: Clone + Debug + Eq + Hash + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn server_new(url: &str) -> Result<Server, SourceError> {
    Server::new(url)
}

fn server_with_token(this: Server, token: &str) -> Server {
    Server::with_token(this, token)
}

implements!(Server: Clone + Debug + Display + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn variants_of_source(it: Source) {
    match it {
        Source::Path(a) => {
            is::<PathBuf>(a);
        }
        Source::Server(a) => {
            is::<Server>(a);
        }
        _ => {}
    }
}

fn source_parse(text: &str) -> Result<Vec<Source>, SourceError> {
    Source::parse(text)
}

implements!(Source: Clone + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn variants_of_source_error(it: SourceError) {
    match it {
        SourceError::NoSuchPath(a) => {
            is::<PathBuf>(a);
        }
        SourceError::InvalidUrl => {}
        _ => {}
    }
}

implements!(SourceError: Clone + Debug + Display + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe + std::error::Error);

fn source_text_decode(bytes: &[u8]) -> SourceText {
    SourceText::decode(bytes)
}

fn source_text_line<'s>(this: &'s SourceText, number: u32) -> Option<&'s str> {
    SourceText::line(this, number)
}

fn source_text_around<'s>(
    this: &'s SourceText,
    number: u32,
    radius: u32,
) -> impl Iterator<Item = (u32, &'s str)> {
    SourceText::around(this, number, radius)
}

implements!(SourceText: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_ingest_options(it: IngestOptions) {
    let _: &ilsym_files::ScanOptions = &it.scan;
    let _: &bool = &it.sources;
    let _: &bool = &it.recheck;
}

implements!(IngestOptions: Clone + Debug + Default + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_ingested(it: Ingested) {
    let _: &PathBuf = &it.path;
    let _: &Stored = &it.stored;
    let _: &ilsym_convert::Warnings = &it.warnings;
}

implements!(Ingested: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_release(it: Release) {
    let _: &std::collections::BTreeSet<ReleaseModule> = &it.modules;
}

fn release_add(this: &mut Release, module: &ilsym_files::Module) {
    Release::add(this, module)
}

implements!(Release: Clone + Debug + Default + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_release_module(it: ReleaseModule) {
    let _: &String = &it.name;
    let _: &ilsym_pdb::DebugId = &it.debug_id;
    let _: &Option<ilsym_pdb::Guid> = &it.mvid;
    let _: &Option<u32> = &it.timestamp;
}

implements!(ReleaseModule: Clone + Debug + Eq + Ord + PartialEq + PartialOrd + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn store_ingest(
    this: &Store,
    inventory: &ilsym_files::Inventory,
    options: &IngestOptions,
    progress: impl Fn() + Sync,
) -> Vec<Result<Ingested, ilsym_files::Error>> {
    Store::ingest(this, inventory, options, progress)
}

fn store_release(this: &Store, name: &str) -> Result<Option<Release>, ilsym_files::Error> {
    Store::release(this, name)
}

fn store_extend_release(
    this: &Store,
    name: &str,
    release: &Release,
) -> Result<(), ilsym_files::Error> {
    Store::extend_release(this, name, release)
}

fn store_new(root: impl Into<PathBuf>) -> Store {
    Store::new(root)
}

fn store_without_mapping(this: Store) -> Store {
    Store::without_mapping(this)
}

fn store_root<'s>(this: &'s Store) -> &'s Path {
    Store::root(this)
}

fn store_get(
    this: &Store,
    id: ilsym_pdb::DebugId,
) -> Result<Option<ilsym_cache::CacheFile>, ilsym_files::Error> {
    Store::get(this, id)
}

fn store_get_by_guid(
    this: &Store,
    guid: ilsym_pdb::Guid,
) -> Result<Option<ilsym_cache::CacheFile>, ilsym_files::Error> {
    Store::get_by_guid(this, guid)
}

fn store_put(
    this: &Store,
    cache: &ilsym_cache::Cache<'_>,
) -> Result<(PathBuf, Stored), ilsym_files::Error> {
    Store::put(this, cache)
}

implements!(Store: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn variants_of_stored(it: Stored) {
    match it {
        Stored::Added => {}
        Stored::Improved => {}
        Stored::Unchanged => {}
        _ => {}
    }
}

implements!(Stored: Clone + Copy + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_event_summary(it: EventSummary) {
    let _: &u64 = &it.read;
    let _: &u64 = &it.unreadable;
    let _: &u64 = &it.frames;
    let _: &u64 = &it.resolved;
    let _: &u64 = &it.unresolved_with_symbols;
}

implements!(EventSummary: Clone + Copy + Debug + Default + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn variants_of_input(it: Input) {
    match it {
        Input::Detect => {}
        Input::Events => {}
        Input::Text => {}
        _ => {}
    }
}

implements!(Input: Clone + Copy + Debug + Default + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn variants_of_output(it: Output) {
    match it {
        Output::Same => {}
        Output::Readable => {}
        Output::FrameList => {}
        _ => {}
    }
}

implements!(Output: Clone + Copy + Debug + Default + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn variants_of_stream_error(it: StreamError) {
    match it {
        StreamError::Read(a) => {
            is::<io::Error>(a);
        }
        StreamError::Write(a) => {
            is::<io::Error>(a);
        }
        StreamError::Release(a, b) => {
            is::<String>(a);
            is::<String>(b);
        }
        _ => {}
    }
}

implements!(StreamError: Debug + Display + From<io::Error> + Send + Sync + Unpin + std::error::Error);

fn fields_of_stream_options(it: StreamOptions) {
    let _: &Input = &it.input;
    let _: &Output = &it.output;
    let _: &Option<String> = &it.release;
    let _: &Option<u32> = &it.context_lines;
    let _: &bool = &it.color;
}

implements!(StreamOptions: Clone + Debug + Default + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_stream_summary(it: StreamSummary) {
    let _: &TraceSummary = &it.traces;
    let _: &EventSummary = &it.events;
}

implements!(StreamSummary: Clone + Debug + Default + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_resolved(it: Resolved) {
    let _: &String = &it.path;
    let _: &ilsym_cache::Span = &it.span;
    let _: &ilsym_cache::Language = &it.language;
    let _: &Option<String> = &it.function;
    let _: &Option<String> = &it.source_url;
    let _: &bool = &it.matched_by_guid;
}

implements!(Resolved: Clone + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn symbolicator_symbolicate_event(
    this: &Symbolicator,
    json: &str,
    options: &EventOptions,
) -> Result<Event, EventError> {
    Symbolicator::symbolicate_event(this, json, options)
}

fn symbolicator_symbolicate_stream(
    this: &Symbolicator,
    input: impl io::Read,
    output: impl io::Write,
    options: &StreamOptions,
) -> Result<StreamSummary, StreamError> {
    Symbolicator::symbolicate_stream(this, input, output, options)
}

fn symbolicator_new(config: Config) -> Symbolicator {
    Symbolicator::new(config)
}

fn symbolicator_resolve(
    this: &Symbolicator,
    image: &DebugImage,
    method: u32,
    il_offset: u32,
) -> Result<Resolved, Reason> {
    Symbolicator::resolve(this, image, method, il_offset)
}

fn symbolicator_symbols(
    this: &Symbolicator,
    image: &DebugImage,
) -> Result<Arc<Symbols>, Unavailable> {
    Symbolicator::symbols(this, image)
}

fn symbolicator_source_text(
    this: &Symbolicator,
    symbols: &Symbols,
    document: ilsym_cache::Document<'_>,
) -> Option<Arc<SourceText>> {
    Symbolicator::source_text(this, symbols, document)
}

fn symbolicator_open_caches(this: &Symbolicator) -> u64 {
    Symbolicator::open_caches(this)
}

fn symbolicator_config<'s>(this: &'s Symbolicator) -> &'s Config {
    Symbolicator::config(this)
}

implements!(Symbolicator: Debug + Send + Sync + Unpin);

fn symbols_new(file: ilsym_cache::CacheFile) -> Symbols {
    Symbols::new(file)
}

fn symbols_cache<'s>(this: &'s Symbols) -> &'s ilsym_cache::Cache<'s> {
    Symbols::cache(this)
}

fn symbols_debug_id(this: &Symbols) -> ilsym_pdb::DebugId {
    Symbols::debug_id(this)
}

fn symbols_method_name<'s>(this: &'s Symbols, method: u32) -> Option<ilsym_cache::MethodName<'s>> {
    Symbols::method_name(this, method)
}

fn symbols_source_url(this: &Symbols, path: &str) -> Option<String> {
    Symbols::source_url(this, path)
}

fn symbols_source_text(
    this: &Symbols,
    document: ilsym_cache::Document<'_>,
    limits: &ilsym_pdb::Limits,
) -> Option<SourceText> {
    Symbols::source_text(this, document, limits)
}

implements!(Symbols: Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_trace_summary(it: TraceSummary) {
    let _: &u64 = &it.frames;
    let _: &u64 = &it.resolved;
    let _: &u64 = &it.unresolved_with_symbols;
    let _: &Vec<UnresolvedFrames> = &it.unresolved;
    let _: &bool = &it.lacks_offsets;
}

implements!(TraceSummary: Clone + Debug + Default + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn variants_of_unresolved(it: Unresolved) {
    match it {
        Unresolved::NoSymbols => {}
        Unresolved::UnusableSymbols => {}
        Unresolved::OtherBuild => {}
        Unresolved::AmbiguousBuild => {}
        Unresolved::AmbiguousMethod => {}
        Unresolved::NoNames => {}
        Unresolved::NoLine => {}
        _ => {}
    }
}

fn unresolved_code(this: Unresolved) -> &'static str {
    Unresolved::code(this)
}

implements!(Unresolved: Clone + Copy + Debug + Eq + Ord + PartialEq + PartialOrd + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_unresolved_frames(it: UnresolvedFrames) {
    let _: &String = &it.module;
    let _: &Unresolved = &it.status;
    let _: &String = &it.reason;
    let _: &u64 = &it.count;
}

implements!(UnresolvedFrames: Clone + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn variants_of_problem(it: Problem) {
    match it {
        Problem::NotFound => {}
        Problem::NoFileName => {}
        Problem::OtherBuild(a) => {
            is::<ilsym_pdb::DebugId>(a);
        }
        Problem::SharedGuid => {}
        Problem::ForbiddenWithoutChecksum => {}
        Problem::Denied(a) => {
            is::<u16>(a);
        }
        Problem::Failed(a) => {
            is::<String>(a);
        }
        Problem::TimedOut => {}
        Problem::WindowsPdb => {}
        Problem::ChecksumMismatch => {}
        Problem::Malformed(a) => {
            is::<String>(a);
        }
        _ => {}
    }
}

implements!(Problem: Clone + Debug + Display + Eq + From<ilsym_files::Error> + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe + std::error::Error);

fn variants_of_reason(it: Reason) {
    match it {
        Reason::Unavailable(a) => {
            is::<Unavailable>(a);
        }
        Reason::Miss(a) => {
            is::<ilsym_cache::Miss>(a);
        }
        _ => {}
    }
}

fn reason_status(this: &Reason) -> &'static str {
    Reason::status(this)
}

implements!(Reason: Clone + Debug + Display + Eq + From<Unavailable> + From<ilsym_cache::Miss> + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe + std::error::Error);

fn unavailable_attempts<'s>(this: &'s Unavailable) -> impl Iterator<Item = (&'s str, &'s Problem)> {
    Unavailable::attempts(this)
}

fn unavailable_status(this: &Unavailable) -> &'static str {
    Unavailable::status(this)
}

fn unavailable_is_transient(this: &Unavailable) -> bool {
    Unavailable::is_transient(this)
}

implements!(Unavailable: Clone + Debug + Display + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe + std::error::Error);
