use ilsym_cache::{
    Cache, CacheFile, Document, DocumentIndex, Error, FORMAT_VERSION, Language, Location,
    MethodName, MethodWriter, Miss, ModuleIdentity, Names, NamesWriter, OpenError, Point, Span,
    StateMachine, StoredSource, TooLarge, Writer,
};

use super::*;

fn cache_lookup_many<'a>(
    this: &Cache<'a>,
    queries: &[(u32, u32)],
    answer: impl FnMut(Option<Location<'a>>),
) {
    Cache::lookup_many(this, queries, answer)
}

fn cache_parse<'a>(bytes: &'a [u8]) -> Result<Cache<'a>, Error> {
    Cache::parse(bytes)
}

fn cache_as_bytes<'a>(this: &Cache<'a>) -> &'a [u8] {
    Cache::as_bytes(this)
}

fn cache_pdb_id<'a>(this: &Cache<'a>) -> [u8; 20] {
    Cache::pdb_id(this)
}

fn cache_format_version<'a>(this: &Cache<'a>) -> u32 {
    Cache::format_version(this)
}

fn cache_sections<'a>(this: &Cache<'a>) -> impl Iterator<Item = ([u8; 4], &'a [u8])> + use<'a> {
    Cache::sections(this)
}

fn cache_method_count<'a>(this: &Cache<'a>) -> u32 {
    Cache::method_count(this)
}

fn cache_is_partial<'a>(this: &Cache<'a>) -> bool {
    Cache::is_partial(this)
}

fn cache_documents<'a>(this: &Cache<'a>) -> impl ExactSizeIterator<Item = Document<'a>> {
    Cache::documents(this)
}

fn cache_document<'a>(this: &Cache<'a>, index: DocumentIndex) -> Option<Document<'a>> {
    Cache::document(this, index)
}

fn cache_points<'a>(this: &Cache<'a>) -> impl Iterator<Item = Point<'a>> {
    Cache::points(this)
}

fn cache_method_points<'a>(this: &Cache<'a>, method: u32) -> impl Iterator<Item = Point<'a>> {
    Cache::method_points(this, method)
}

fn cache_lookup<'a>(this: &Cache<'a>, method_index: u32, il_offset: u32) -> Option<Location<'a>> {
    Cache::lookup(this, method_index, il_offset)
}

fn cache_try_lookup<'a>(
    this: &Cache<'a>,
    method_index: u32,
    il_offset: u32,
) -> Result<Location<'a>, Miss> {
    Cache::try_lookup(this, method_index, il_offset)
}

fn cache_names<'a>(this: &Cache<'a>) -> Option<Names<'a>> {
    Cache::names(this)
}

fn cache_source_link_rules<'a>(
    this: &Cache<'a>,
) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
    Cache::source_link_rules(this)
}

fn cache_has_sources<'a>(this: &Cache<'a>) -> bool {
    Cache::has_sources(this)
}

fn cache_source<'a>(this: &Cache<'a>, document: DocumentIndex) -> Option<StoredSource<'a>> {
    Cache::source(this, document)
}

fn cache_state_machines<'a>(
    this: &Cache<'a>,
) -> impl ExactSizeIterator<Item = StateMachine> + use<'a> {
    Cache::state_machines(this)
}

fn cache_move_next_of<'a>(this: &Cache<'a>, kickoff: u32) -> Option<u32> {
    Cache::move_next_of(this, kickoff)
}

fn cache_kickoff_of<'a>(this: &Cache<'a>, move_next: u32) -> Option<u32> {
    Cache::kickoff_of(this, move_next)
}

fn cache_verify<'t>(this: &Cache<'t>) -> Result<(), Error> {
    Cache::verify(this)
}

fn cache_merged_with<'t>(this: &Cache<'t>, other: &Cache<'_>) -> Result<Option<Vec<u8>>, TooLarge> {
    Cache::merged_with(this, other)
}

implements!(Cache<'static>: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn variants_of_error(it: Error) {
    match it {
        Error::NotACache => {}
        Error::NewerVersion(a) => {
            is::<u32>(a);
        }
        Error::Truncated { expected, actual } => {
            is::<u64>(expected);
            is::<u64>(actual);
        }
        Error::Damaged(a) => {
            is::<&'static str>(a);
        }
        _ => {}
    }
}

implements!(Error: Clone + Debug + Display + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe + std::error::Error);

fn variants_of_open_error(it: OpenError) {
    match it {
        OpenError::Io(a) => {
            is::<io::Error>(a);
        }
        OpenError::Invalid(a) => {
            is::<Error>(a);
        }
        _ => {}
    }
}

implements!(OpenError: Debug + Display + From<Error> + From<io::Error> + Send + Sync + Unpin + std::error::Error);

implements!(TooLarge: Clone + Debug + Display + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe + std::error::Error);

fn cache_file_open(path: impl AsRef<Path>) -> Result<CacheFile, OpenError> {
    CacheFile::open(path)
}

fn cache_file_read(path: impl AsRef<Path>) -> Result<CacheFile, OpenError> {
    CacheFile::read(path)
}

fn cache_file_from_bytes(bytes: Vec<u8>) -> Result<CacheFile, Error> {
    CacheFile::from_bytes(bytes)
}

fn cache_file_cache<'s>(this: &'s CacheFile) -> &'s Cache<'s> {
    CacheFile::cache(this)
}

fn cache_file_lookup<'s>(
    this: &'s CacheFile,
    method_index: u32,
    il_offset: u32,
) -> Option<Location<'s>> {
    CacheFile::lookup(this, method_index, il_offset)
}

implements!(CacheFile: Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

const _: u32 = FORMAT_VERSION;

fn document_index<'a>(this: &Document<'a>) -> DocumentIndex {
    Document::index(this)
}

fn document_path<'a>(this: &Document<'a>) -> &'a str {
    Document::path(this)
}

fn document_language<'a>(this: &Document<'a>) -> Language {
    Document::language(this)
}

implements!(Document<'static>: Clone + Copy + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_document_index(it: DocumentIndex) {
    let DocumentIndex { 0: _ } = it;
    let _: &u32 = &it.0;
}

implements!(DocumentIndex: Clone + Copy + Debug + Eq + Hash + Ord + PartialEq + PartialOrd + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn variants_of_language(it: Language) {
    match it {
        Language::Unknown => {}
        Language::CSharp => {}
        Language::VisualBasic => {}
        Language::FSharp => {}
        _ => {}
    }
}

fn language_name(this: Language) -> &'static str {
    Language::name(this)
}

implements!(Language: Clone + Copy + Debug + Eq + Hash + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn location_path<'a>(this: &Location<'a>) -> &'a str {
    Location::path(this)
}

fn location_line<'a>(this: &Location<'a>) -> u32 {
    Location::line(this)
}

fn location_column<'a>(this: &Location<'a>) -> u32 {
    Location::column(this)
}

fn location_span<'a>(this: &Location<'a>) -> Span {
    Location::span(this)
}

fn location_document<'a>(this: &Location<'a>) -> Document<'a> {
    Location::document(this)
}

fn location_language<'a>(this: &Location<'a>) -> Language {
    Location::language(this)
}

implements!(Location<'static>: Clone + Copy + Debug + Display + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn variants_of_miss(it: Miss) {
    match it {
        Miss::NotAMethod => {}
        Miss::UnknownMethod => {}
        Miss::UnknownOffset => {}
        Miss::NoSequencePoints => {}
        Miss::BeforeFirstPoint => {}
        Miss::Damaged => {}
        _ => {}
    }
}

fn miss_code(this: Miss) -> &'static str {
    Miss::code(this)
}

implements!(Miss: Clone + Copy + Debug + Display + Eq + Hash + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe + std::error::Error);

fn fields_of_point<'a>(it: Point<'a>) {
    let _: &u32 = &it.method;
    let _: &u32 = &it.il_offset;
    let _: &Location<'a> = &it.location;
}

implements!(Point<'static>: Clone + Copy + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_span(it: Span) {
    let Span { line: _, column: _, end_line: _, end_column: _ } = it;
    let _: &u32 = &it.line;
    let _: &u16 = &it.column;
    let _: &u32 = &it.end_line;
    let _: &u16 = &it.end_column;
}

implements!(Span: Clone + Copy + Debug + Default + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn method_name_declaring_type<'a>(this: &MethodName<'a>) -> &'a str {
    MethodName::declaring_type(this)
}

fn method_name_name<'a>(this: &MethodName<'a>) -> &'a str {
    MethodName::name(this)
}

fn method_name_parameters<'a>(
    this: &MethodName<'a>,
) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
    MethodName::parameters(this)
}

fn method_name_function<'a>(this: &MethodName<'a>) -> &'a str {
    MethodName::function(this)
}

implements!(MethodName<'static>: Clone + Copy + Debug + Display + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_module_identity<'a>(it: ModuleIdentity<'a>) {
    let ModuleIdentity { name: _, mvid: _, timestamp: _, image_size: _ } = it;
    let _: &&'a str = &it.name;
    let _: &[u8; 16] = &it.mvid;
    let _: &u32 = &it.timestamp;
    let _: &u32 = &it.image_size;
}

implements!(ModuleIdentity<'static>: Clone + Copy + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn names_module<'a>(this: &Names<'a>) -> ModuleIdentity<'a> {
    Names::module(this)
}

fn names_method_count<'a>(this: &Names<'a>) -> u32 {
    Names::method_count(this)
}

fn names_method<'a>(this: &Names<'a>, method: u32) -> Option<MethodName<'a>> {
    Names::method(this, method)
}

implements!(Names<'static>: Clone + Copy + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn names_writer_add_method<'p>(
    this: &mut NamesWriter,
    declaring_type: &str,
    name: &str,
    parameters: impl IntoIterator<Item = (&'p str, &'p str)>,
    function: &str,
) {
    NamesWriter::add_method(this, declaring_type, name, parameters, function)
}

implements!(NamesWriter: Debug + Default + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_stored_source<'a>(it: StoredSource<'a>) {
    let StoredSource { document: _, deflated_from: _, data: _, hash_algorithm: _, hash: _ } = it;
    let _: &DocumentIndex = &it.document;
    let _: &u32 = &it.deflated_from;
    let _: &&'a [u8] = &it.data;
    let _: &[u8; 16] = &it.hash_algorithm;
    let _: &&'a [u8] = &it.hash;
}

implements!(StoredSource<'static>: Clone + Copy + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_state_machine(it: StateMachine) {
    let StateMachine { kickoff: _, move_next: _ } = it;
    let _: &u32 = &it.kickoff;
    let _: &u32 = &it.move_next;
}

implements!(StateMachine: Clone + Copy + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn method_writer_add_point<'t>(
    this: &mut MethodWriter<'t>,
    il_offset: u32,
    document: DocumentIndex,
    span: Span,
) {
    MethodWriter::add_point(this, il_offset, document, span)
}

fn method_writer_add_damage<'t>(this: &mut MethodWriter<'t>, il_offset: u32) {
    MethodWriter::add_damage(this, il_offset)
}

implements!(MethodWriter<'static>: RefUnwindSafe + Send + Sync + Unpin);

fn writer_set_names(this: &mut Writer, module: ModuleIdentity<'_>, names: NamesWriter) {
    Writer::set_names(this, module, names)
}

fn writer_set_source_link<'r>(
    this: &mut Writer,
    rules: impl IntoIterator<Item = (&'r str, &'r str)>,
) {
    Writer::set_source_link(this, rules)
}

fn writer_set_sources(this: &mut Writer, sources: &[StoredSource<'_>]) {
    Writer::set_sources(this, sources)
}

fn writer_set_state_machines(this: &mut Writer, machines: &[StateMachine]) {
    Writer::set_state_machines(this, machines)
}

fn writer_new(pdb_id: [u8; 20], expected_methods: usize, expected_points: usize) -> Writer {
    Writer::new(pdb_id, expected_methods, expected_points)
}

fn writer_add_document(this: &mut Writer, path: &str, language: Language) {
    Writer::add_document(this, path, language)
}

fn writer_add_method<'s>(this: &'s mut Writer) -> MethodWriter<'s> {
    Writer::add_method(this)
}

fn writer_point_count(this: &Writer) -> usize {
    Writer::point_count(this)
}

fn writer_wide_bytes(this: &Writer) -> usize {
    Writer::wide_bytes(this)
}

fn writer_finish(this: Writer) -> Result<Vec<u8>, TooLarge> {
    Writer::finish(this)
}

implements!(Writer: RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
