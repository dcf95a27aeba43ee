use ilsym_pdb::{
    Assembly, AssemblyRefRow, AsyncStepping, Await, Budget, CodeId, CodeView, CompilationOption,
    Constant, ConstantValue, CustomDebugInformation, CustomModifier, CustomRecord, Damage,
    DamageCause, DateTime, DebugDirectory, DebugId, Decimal, Document, DocumentHash, DocumentRow,
    EmbeddedPdb, EmbeddedSource, Error, FileKind, Guid, HashAlgorithm, HoistedScope, Import,
    ImportKind, ImportScope, ImportScopeRow, Lambda, LambdaClosure, LambdaMap, LimitExceeded,
    Limits, LocalConstant, LocalScope, LocalSlot, LocalVariable, MetadataReference, MethodName,
    MethodNames, MethodRow, Mismatch, Parameter, ParseChecksumError, ParseIdError, PdbChecksum,
    PortablePdb, Repairs, SequencePoint, SequencePoints, SourceLink, Span, StateMachineMethod,
    StateMachineState, Token, TypeName,
};

use super::*;

fn assembly_parse<'a>(bytes: &'a [u8]) -> Result<Assembly<'a>, Error> {
    Assembly::parse(bytes)
}

fn assembly_module_name<'s, 'a>(this: &'s Assembly<'a>) -> &'s str {
    Assembly::module_name(this)
}

fn assembly_mvid<'a>(this: &Assembly<'a>) -> Guid {
    Assembly::mvid(this)
}

fn assembly_code_id<'a>(this: &Assembly<'a>) -> Option<CodeId> {
    Assembly::code_id(this)
}

fn assembly_debug_directory<'s, 'a>(this: &'s Assembly<'a>) -> &'s DebugDirectory<'a> {
    Assembly::debug_directory(this)
}

fn assembly_debug_id<'a>(this: &Assembly<'a>) -> Option<DebugId> {
    Assembly::debug_id(this)
}

fn assembly_metadata_size<'a>(this: &Assembly<'a>) -> usize {
    Assembly::metadata_size(this)
}

fn assembly_method_count<'a>(this: &Assembly<'a>) -> u32 {
    Assembly::method_count(this)
}

fn assembly_method_names<'s, 'a>(
    this: &'s Assembly<'a>,
    limits: &Limits,
) -> Result<MethodNames<'s>, Error> {
    Assembly::method_names(this, limits)
}

fn assembly_inline_pdb<'a>(this: &Assembly<'a>) -> Option<PortablePdb<'a>> {
    Assembly::inline_pdb(this)
}

fn assembly_own_pdb<'a, 'b>(
    this: &Assembly<'a>,
    buffer: &'b mut Vec<u8>,
    limits: &Limits,
) -> Result<Option<PortablePdb<'b>>, Error>
where
    'a: 'b,
{
    Assembly::own_pdb(this, buffer, limits)
}

fn assembly_check_pdb<'a>(this: &Assembly<'a>, pdb: &PortablePdb<'_>) -> Result<(), Mismatch> {
    Assembly::check_pdb(this, pdb)
}

implements!(Assembly<'static>: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_code_view<'a>(it: CodeView<'a>) {
    let _: &bool = &it.is_portable;
    let _: &Guid = &it.guid;
    let _: &u32 = &it.stamp;
    let _: &u32 = &it.age;
    let _: &Cow<'a, str> = &it.path;
}

fn code_view_debug_id<'t>(this: &CodeView<'t>) -> DebugId {
    CodeView::debug_id(this)
}

fn code_view_names<'t>(this: &CodeView<'t>, id: DebugId) -> bool {
    CodeView::names(this, id)
}

implements!(CodeView<'static>: Clone + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_debug_directory<'a>(it: DebugDirectory<'a>) {
    let _: &Vec<CodeView<'a>> = &it.code_views;
    let _: &Vec<PdbChecksum> = &it.checksums;
    let _: &Option<EmbeddedPdb<'a>> = &it.embedded_pdb;
}

fn debug_directory_code_view<'s, 'a>(this: &'s DebugDirectory<'a>) -> Option<&'s CodeView<'a>> {
    DebugDirectory::code_view(this)
}

implements!(DebugDirectory<'static>: Clone + Debug + Default + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn embedded_pdb_stored_size<'t>(this: &EmbeddedPdb<'t>) -> usize {
    EmbeddedPdb::stored_size(this)
}

fn embedded_pdb_inflate<'t>(this: &EmbeddedPdb<'t>, limits: &Limits) -> Result<Vec<u8>, Error> {
    EmbeddedPdb::inflate(this, limits)
}

implements!(EmbeddedPdb<'static>: Clone + Copy + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_method_name(it: MethodName) {
    let _: &String = &it.declaring_type;
    let _: &Vec<String> = &it.type_parameters;
    let _: &String = &it.name;
    let _: &Vec<String> = &it.generic_parameters;
    let _: &Vec<Parameter> = &it.parameters;
}

implements!(MethodName: Clone + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn method_names_get<'a>(
    this: &MethodNames<'a>,
    method: MethodRow,
    budget: &mut Budget,
) -> Result<MethodName, Error> {
    MethodNames::get(this, method, budget)
}

implements!(MethodNames<'static>: Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn variants_of_mismatch(it: Mismatch) {
    match it {
        Mismatch::NoReference => {}
        Mismatch::Id { wanted, found } => {
            is::<DebugId>(wanted);
            is::<DebugId>(found);
        }
        Mismatch::Checksum => {}
        _ => {}
    }
}

implements!(Mismatch: Clone + Debug + Display + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe + std::error::Error);

fn fields_of_parameter(it: Parameter) {
    let _: &TypeName = &it.type_name;
    let _: &String = &it.name;
    let _: &bool = &it.is_out;
}

implements!(Parameter: Clone + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn variants_of_type_name(it: TypeName) {
    match it {
        TypeName::Named(a, b) => {
            is::<String>(a);
            is::<Vec<TypeName>>(b);
        }
        TypeName::GenericParameter(a) => {
            is::<String>(a);
        }
        TypeName::Array(a, b) => {
            is::<Box<TypeName>>(a);
            is::<u32>(b);
        }
        TypeName::Pointer(a) => {
            is::<Box<TypeName>>(a);
        }
        TypeName::Reference(a) => {
            is::<Box<TypeName>>(a);
        }
        TypeName::FunctionPointer(a) => {
            is::<Vec<TypeName>>(a);
        }
        _ => {}
    }
}

implements!(TypeName: Clone + Debug + Display + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn variants_of_hash_algorithm(it: HashAlgorithm) {
    match it {
        HashAlgorithm::Sha1 => {}
        HashAlgorithm::Sha256 => {}
        HashAlgorithm::Sha384 => {}
        HashAlgorithm::Sha512 => {}
        _ => {}
    }
}

fn hash_algorithm_from_guid(guid: Guid) -> Option<HashAlgorithm> {
    HashAlgorithm::from_guid(guid)
}

fn hash_algorithm_name(this: HashAlgorithm) -> &'static str {
    HashAlgorithm::name(this)
}

implements!(HashAlgorithm: Clone + Copy + Debug + Eq + Hash + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

implements!(ParseChecksumError: Clone + Debug + Display + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe + std::error::Error);

fn pdb_checksum_algorithm(this: &PdbChecksum) -> HashAlgorithm {
    PdbChecksum::algorithm(this)
}

fn pdb_checksum_digest<'s>(this: &'s PdbChecksum) -> &'s [u8] {
    PdbChecksum::digest(this)
}

implements!(PdbChecksum: Clone + Debug + Display + Eq + Hash + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe + std::str::FromStr);

fn fields_of_constant<'a>(it: Constant<'a>) {
    let _: &Vec<CustomModifier> = &it.modifiers;
    let _: &Option<Token> = &it.type_token;
    let _: &ConstantValue<'a> = &it.value;
}

implements!(Constant<'static>: Clone + Debug + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn variants_of_constant_value<'a>(it: ConstantValue<'a>) {
    match it {
        ConstantValue::Boolean(a) => {
            is::<bool>(a);
        }
        ConstantValue::Char(a) => {
            is::<u16>(a);
        }
        ConstantValue::SByte(a) => {
            is::<i8>(a);
        }
        ConstantValue::Byte(a) => {
            is::<u8>(a);
        }
        ConstantValue::Int16(a) => {
            is::<i16>(a);
        }
        ConstantValue::UInt16(a) => {
            is::<u16>(a);
        }
        ConstantValue::Int32(a) => {
            is::<i32>(a);
        }
        ConstantValue::UInt32(a) => {
            is::<u32>(a);
        }
        ConstantValue::Int64(a) => {
            is::<i64>(a);
        }
        ConstantValue::UInt64(a) => {
            is::<u64>(a);
        }
        ConstantValue::Single(a) => {
            is::<f32>(a);
        }
        ConstantValue::Double(a) => {
            is::<f64>(a);
        }
        ConstantValue::String(a) => {
            is::<Option<String>>(a);
        }
        ConstantValue::Decimal(a) => {
            is::<Decimal>(a);
        }
        ConstantValue::DateTime(a) => {
            is::<DateTime>(a);
        }
        ConstantValue::Null => {}
        ConstantValue::Default => {}
        ConstantValue::Other(a) => {
            is::<&'a [u8]>(a);
        }
        _ => {}
    }
}

implements!(ConstantValue<'static>: Clone + Debug + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_custom_modifier(it: CustomModifier) {
    let _: &bool = &it.is_required;
    let _: &Token = &it.type_token;
}

implements!(CustomModifier: Clone + Copy + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_date_time(it: DateTime) {
    let DateTime { ticks: _ } = it;
    let _: &i64 = &it.ticks;
}

implements!(DateTime: Clone + Copy + Debug + Display + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_decimal(it: Decimal) {
    let Decimal { is_negative: _, scale: _, digits: _ } = it;
    let _: &bool = &it.is_negative;
    let _: &u8 = &it.scale;
    let _: &u128 = &it.digits;
}

implements!(Decimal: Clone + Copy + Debug + Display + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_async_stepping(it: AsyncStepping) {
    let _: &Option<u32> = &it.catch_handler_offset;
    let _: &Vec<Await> = &it.awaits;
}

implements!(AsyncStepping: Clone + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_await(it: Await) {
    let _: &u32 = &it.yield_offset;
    let _: &u32 = &it.resume_offset;
    let _: &MethodRow = &it.resume_method;
}

implements!(Await: Clone + Copy + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_compilation_option<'a>(it: CompilationOption<'a>) {
    let _: &Cow<'a, str> = &it.key;
    let _: &Cow<'a, str> = &it.value;
}

implements!(CompilationOption<'static>: Clone + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn custom_debug_information_parent<'a>(this: &CustomDebugInformation<'a>) -> Result<Token, Error> {
    CustomDebugInformation::parent(this)
}

fn custom_debug_information_kind<'a>(this: &CustomDebugInformation<'a>) -> Result<Guid, Error> {
    CustomDebugInformation::kind(this)
}

fn custom_debug_information_bytes<'a>(
    this: &CustomDebugInformation<'a>,
) -> Result<&'a [u8], Error> {
    CustomDebugInformation::bytes(this)
}

fn custom_debug_information_decode<'a>(
    this: &CustomDebugInformation<'a>,
) -> Result<CustomRecord<'a>, Error> {
    CustomDebugInformation::decode(this)
}

fn custom_debug_information_is_embedded_source<'a>(this: &CustomDebugInformation<'a>) -> bool {
    CustomDebugInformation::is_embedded_source(this)
}

implements!(CustomDebugInformation<'static>: Clone + Copy + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn variants_of_custom_record<'a>(it: CustomRecord<'a>) {
    match it {
        CustomRecord::AsyncStepping(a) => {
            is::<AsyncStepping>(a);
        }
        CustomRecord::HoistedScopes(a) => {
            is::<Vec<HoistedScope>>(a);
        }
        CustomRecord::DynamicLocals(a) => {
            is::<Vec<bool>>(a);
        }
        CustomRecord::TupleNames(a) => {
            is::<Vec<Cow<'a, str>>>(a);
        }
        CustomRecord::DefaultNamespace(a) => {
            is::<Cow<'a, str>>(a);
        }
        CustomRecord::EncLocalSlots(a) => {
            is::<Vec<Option<LocalSlot>>>(a);
        }
        CustomRecord::EncLambdas(a) => {
            is::<LambdaMap>(a);
        }
        CustomRecord::EncStates(a) => {
            is::<Vec<StateMachineState>>(a);
        }
        CustomRecord::SourceLink(a) => {
            is::<&'a [u8]>(a);
        }
        CustomRecord::EmbeddedSource(a) => {
            is::<EmbeddedSource<'a>>(a);
        }
        CustomRecord::MetadataReferences(a) => {
            is::<Vec<MetadataReference<'a>>>(a);
        }
        CustomRecord::CompilationOptions(a) => {
            is::<Vec<CompilationOption<'a>>>(a);
        }
        CustomRecord::TypeDocuments(a) => {
            is::<Vec<DocumentRow>>(a);
        }
        CustomRecord::PrimaryConstructor => {}
        CustomRecord::Unknown(a) => {
            is::<&'a [u8]>(a);
        }
        _ => {}
    }
}

implements!(CustomRecord<'static>: Clone + Debug + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_hoisted_scope(it: HoistedScope) {
    let _: &u32 = &it.start_offset;
    let _: &u32 = &it.length;
}

implements!(HoistedScope: Clone + Copy + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_lambda(it: Lambda) {
    let _: &i32 = &it.syntax_offset;
    let _: &LambdaClosure = &it.closure;
}

implements!(Lambda: Clone + Copy + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn variants_of_lambda_closure(it: LambdaClosure) {
    match it {
        LambdaClosure::ThisOnly => {}
        LambdaClosure::Static => {}
        LambdaClosure::Index(a) => {
            is::<u32>(a);
        }
        _ => {}
    }
}

implements!(LambdaClosure: Clone + Copy + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_lambda_map(it: LambdaMap) {
    let _: &Option<u32> = &it.method_ordinal;
    let _: &Vec<i32> = &it.closure_syntax_offsets;
    let _: &Vec<Lambda> = &it.lambdas;
}

implements!(LambdaMap: Clone + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_local_slot(it: LocalSlot) {
    let _: &i8 = &it.kind;
    let _: &i32 = &it.syntax_offset;
    let _: &u32 = &it.ordinal;
}

implements!(LocalSlot: Clone + Copy + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_metadata_reference<'a>(it: MetadataReference<'a>) {
    let _: &Cow<'a, str> = &it.file_name;
    let _: &Vec<String> = &it.aliases;
    let _: &bool = &it.is_assembly;
    let _: &bool = &it.embeds_interop_types;
    let _: &CodeId = &it.code_id;
    let _: &Guid = &it.mvid;
}

fn metadata_reference_symbol_server_key<'a>(this: &MetadataReference<'a>) -> String {
    MetadataReference::symbol_server_key(this)
}

implements!(MetadataReference<'static>: Clone + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_state_machine_state(it: StateMachineState) {
    let _: &i32 = &it.state;
    let _: &i32 = &it.syntax_offset;
}

implements!(StateMachineState: Clone + Copy + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn document_row<'a>(this: &Document<'a>) -> DocumentRow {
    Document::row(this)
}

fn document_name<'a>(this: &Document<'a>, limits: &Limits) -> Result<String, Error> {
    Document::name(this, limits)
}

fn document_append_name<'a>(
    this: &Document<'a>,
    out: &mut Vec<u8>,
    limits: &Limits,
) -> Result<(), Error> {
    Document::append_name(this, out, limits)
}

fn document_encoded_name_len<'a>(this: &Document<'a>) -> usize {
    Document::encoded_name_len(this)
}

fn document_hash<'a>(this: &Document<'a>) -> Result<DocumentHash<'a>, Error> {
    Document::hash(this)
}

fn document_language<'a>(this: &Document<'a>) -> Result<Guid, Error> {
    Document::language(this)
}

implements!(Document<'static>: Clone + Copy + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_document_hash<'a>(it: DocumentHash<'a>) {
    let DocumentHash { algorithm: _, digest: _ } = it;
    let _: &Guid = &it.algorithm;
    let _: &&'a [u8] = &it.digest;
}

fn document_hash_matches<'t>(this: &DocumentHash<'t>, content: &[u8]) -> Option<bool> {
    DocumentHash::matches(this, content)
}

implements!(DocumentHash<'static>: Clone + Copy + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_embedded_source<'a>(it: EmbeddedSource<'a>) {
    let EmbeddedSource { deflated_from: _, data: _ } = it;
    let _: &u32 = &it.deflated_from;
    let _: &&'a [u8] = &it.data;
}

fn embedded_source_size<'a>(this: &EmbeddedSource<'a>) -> usize {
    EmbeddedSource::size(this)
}

fn embedded_source_content<'a>(
    this: &EmbeddedSource<'a>,
    limits: &Limits,
) -> Result<Cow<'a, [u8]>, Error> {
    EmbeddedSource::content(this, limits)
}

implements!(EmbeddedSource<'static>: Clone + Copy + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn variants_of_error(it: Error) {
    match it {
        Error::Empty => {}
        Error::WindowsPdb => {}
        Error::HotReloadDelta => {}
        Error::NotPortablePdb(a) => {
            is::<FileKind>(a);
        }
        Error::NotAssembly(a) => {
            is::<FileKind>(a);
        }
        Error::Truncated(a) => {
            is::<&'static str>(a);
        }
        Error::Malformed(a, b) => {
            is::<&'static str>(a);
            is::<&'static str>(b);
        }
        Error::NoSuchRow { table, row } => {
            is::<&'static str>(table);
            is::<u32>(row);
        }
        Error::SourceLink(a) => {
            is::<Box<str>>(a);
        }
        Error::Limit(a) => {
            is::<LimitExceeded>(a);
        }
        _ => {}
    }
}

implements!(Error: Clone + Debug + Display + Eq + From<LimitExceeded> + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe + std::error::Error);

fn variants_of_file_kind(it: FileKind) {
    match it {
        FileKind::Empty => {}
        FileKind::PortablePdb => {}
        FileKind::WindowsPdb => {}
        FileKind::Pe => {}
        FileKind::WebAssembly => {}
        FileKind::NativeProgram => {}
        FileKind::Zip => {}
        FileKind::Cache => {}
        FileKind::Unknown => {}
        _ => {}
    }
}

const _: usize = FileKind::PREFIX_BYTES;

fn file_kind_of(bytes: &[u8]) -> FileKind {
    FileKind::of(bytes)
}

implements!(FileKind: Clone + Copy + Debug + Display + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_code_id(it: CodeId) {
    let CodeId { timestamp: _, image_size: _ } = it;
    let _: &u32 = &it.timestamp;
    let _: &u32 = &it.image_size;
}

fn code_id_symbol_server_key(this: CodeId, path: &str) -> String {
    CodeId::symbol_server_key(this, path)
}

implements!(CodeId: Clone + Copy + Debug + Display + Eq + Hash + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_debug_id(it: DebugId) {
    let DebugId { guid: _, stamp: _ } = it;
    let _: &Guid = &it.guid;
    let _: &u32 = &it.stamp;
}

fn debug_id_from_bytes(stored: [u8; 20]) -> DebugId {
    DebugId::from_bytes(stored)
}

fn debug_id_to_bytes(this: DebugId) -> [u8; 20] {
    DebugId::to_bytes(this)
}

fn debug_id_symbol_server_key(this: DebugId, pdb_path: &str) -> String {
    DebugId::symbol_server_key(this, pdb_path)
}

implements!(DebugId: Clone + Copy + Debug + Default + Display + Eq + Hash + Ord + PartialEq + PartialOrd + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe + std::str::FromStr);

const _: Guid = Guid::CSHARP;

const _: Guid = Guid::VISUAL_BASIC;

const _: Guid = Guid::FSHARP;

const _: Guid = Guid::NIL;

const fn guid_from_u128(value: u128) -> Guid {
    Guid::from_u128(value)
}

fn guid_from_bytes(stored: [u8; 16]) -> Guid {
    Guid::from_bytes(stored)
}

fn guid_to_bytes(this: Guid) -> [u8; 16] {
    Guid::to_bytes(this)
}

fn guid_to_compact(this: Guid) -> String {
    Guid::to_compact(this)
}

implements!(Guid: Clone + Copy + Debug + Default + Display + Eq + Hash + Ord + PartialEq + PartialOrd + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe + std::str::FromStr);

implements!(ParseIdError: Clone + Debug + Display + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe + std::error::Error);

fn call_file_name(path: &str) -> &str {
    ilsym_pdb::file_name(path)
}

fn fields_of_import<'a>(it: Import<'a>) {
    let _: &ImportKind = &it.kind;
    let _: &Option<Cow<'a, str>> = &it.alias;
    let _: &Option<AssemblyRefRow> = &it.assembly;
    let _: &Option<Cow<'a, str>> = &it.namespace;
    let _: &Option<Token> = &it.type_token;
}

implements!(Import<'static>: Clone + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn variants_of_import_kind(it: ImportKind) {
    match it {
        ImportKind::Namespace => {}
        ImportKind::AssemblyNamespace => {}
        ImportKind::Type => {}
        ImportKind::XmlNamespace => {}
        ImportKind::AssemblyAlias => {}
        ImportKind::AliasAssembly => {}
        ImportKind::AliasNamespace => {}
        ImportKind::AliasAssemblyNamespace => {}
        ImportKind::AliasType => {}
        _ => {}
    }
}

implements!(ImportKind: Clone + Copy + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn import_scope_row<'a>(this: &ImportScope<'a>) -> ImportScopeRow {
    ImportScope::row(this)
}

fn import_scope_parent<'a>(this: &ImportScope<'a>) -> Option<ImportScopeRow> {
    ImportScope::parent(this)
}

fn import_scope_imports<'a>(
    this: &ImportScope<'a>,
) -> impl Iterator<Item = Result<Import<'a>, Error>> + use<'a> {
    ImportScope::imports(this)
}

implements!(ImportScope<'static>: Clone + Copy + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn call_inflate(deflated: &[u8], size: u64, limit: u64) -> Result<Vec<u8>, Error> {
    ilsym_pdb::inflate(deflated, size, limit)
}

fn budget_spend(this: &mut Budget, bytes: usize) -> Result<(), LimitExceeded> {
    Budget::spend(this, bytes)
}

implements!(Budget: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_limit_exceeded(it: LimitExceeded) {
    let _: &&'static str = &it.what;
    let _: &u64 = &it.limit;
}

fn limit_exceeded_check(what: &'static str, actual: u64, limit: u64) -> Result<(), LimitExceeded> {
    LimitExceeded::check(what, actual, limit)
}

implements!(LimitExceeded: Clone + Copy + Debug + Display + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe + std::error::Error);

fn fields_of_limits(it: Limits) {
    let _: &u64 = &it.input_bytes;
    let _: &u64 = &it.inflated_bytes;
    let _: &u64 = &it.source_bytes;
    let _: &u64 = &it.name_bytes;
    let _: &u64 = &it.expansion;
    let _: &u64 = &it.expansion_floor_bytes;
    let _: &u64 = &it.archive_entries;
    let _: &u64 = &it.archive_depth;
    let _: &u64 = &it.type_depth;
    let _: &u64 = &it.json_depth;
    let _: &u64 = &it.line_bytes;
}

fn limits_budget(this: &Limits, input_bytes: usize) -> Budget {
    Limits::budget(this, input_bytes)
}

implements!(Limits: Clone + Copy + Debug + Default + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_local_constant<'a>(it: LocalConstant<'a>) {
    let _: &Token = &it.token;
    let _: &Cow<'a, str> = &it.name;
    let _: &&'a [u8] = &it.signature;
}

fn local_constant_decode<'a>(this: &LocalConstant<'a>) -> Result<Constant<'a>, Error> {
    LocalConstant::decode(this)
}

implements!(LocalConstant<'static>: Clone + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_local_scope(it: LocalScope) {
    let _: &Token = &it.token;
    let _: &MethodRow = &it.method;
    let _: &Option<ImportScopeRow> = &it.import_scope;
    let _: &u32 = &it.start_offset;
    let _: &u32 = &it.length;
}

implements!(LocalScope: Clone + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_local_variable<'a>(it: LocalVariable<'a>) {
    let _: &Token = &it.token;
    let _: &u16 = &it.attributes;
    let _: &u16 = &it.slot;
    let _: &Cow<'a, str> = &it.name;
}

implements!(LocalVariable<'static>: Clone + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn portable_pdb_custom_debug_information<'a>(
    this: &PortablePdb<'a>,
) -> impl ExactSizeIterator<Item = CustomDebugInformation<'a>> + use<'a> {
    PortablePdb::custom_debug_information(this)
}

fn portable_pdb_source_link<'a>(
    this: &PortablePdb<'a>,
    limits: &Limits,
) -> Result<Option<SourceLink>, Error> {
    PortablePdb::source_link(this, limits)
}

fn portable_pdb_compilation_options<'a>(
    this: &PortablePdb<'a>,
) -> Result<Vec<CompilationOption<'a>>, Error> {
    PortablePdb::compilation_options(this)
}

fn portable_pdb_metadata_references<'a>(
    this: &PortablePdb<'a>,
) -> Result<Vec<MetadataReference<'a>>, Error> {
    PortablePdb::metadata_references(this)
}

fn portable_pdb_embedded_sources<'a>(
    this: &PortablePdb<'a>,
) -> impl Iterator<Item = (DocumentRow, Result<EmbeddedSource<'a>, Error>)> + use<'a> {
    PortablePdb::embedded_sources(this)
}

fn portable_pdb_import_scopes<'a>(
    this: &PortablePdb<'a>,
) -> impl ExactSizeIterator<Item = ImportScope<'a>> + use<'a> {
    PortablePdb::import_scopes(this)
}

fn portable_pdb_import_scope_chain<'a>(
    this: &PortablePdb<'a>,
    innermost: ImportScopeRow,
) -> impl Iterator<Item = ImportScope<'a>> {
    PortablePdb::import_scope_chain(this, innermost)
}

fn portable_pdb_local_scopes<'a>(
    this: &PortablePdb<'a>,
) -> impl ExactSizeIterator<Item = LocalScope> {
    PortablePdb::local_scopes(this)
}

fn portable_pdb_local_variables<'s, 'a>(
    this: &'s PortablePdb<'a>,
    scope: &LocalScope,
) -> impl ExactSizeIterator<Item = Result<LocalVariable<'a>, Error>> + use<'s, 'a> {
    PortablePdb::local_variables(this, scope)
}

fn portable_pdb_local_constants<'s, 'a>(
    this: &'s PortablePdb<'a>,
    scope: &LocalScope,
) -> impl ExactSizeIterator<Item = Result<LocalConstant<'a>, Error>> + use<'s, 'a> {
    PortablePdb::local_constants(this, scope)
}

fn portable_pdb_parse<'a>(bytes: &'a [u8]) -> Result<PortablePdb<'a>, Error> {
    PortablePdb::parse(bytes)
}

fn portable_pdb_as_bytes<'a>(this: &PortablePdb<'a>) -> &'a [u8] {
    PortablePdb::as_bytes(this)
}

fn portable_pdb_inflated_from<'a>(this: PortablePdb<'a>, stored_size: usize) -> PortablePdb<'a> {
    PortablePdb::inflated_from(this, stored_size)
}

fn portable_pdb_stored_size<'a>(this: &PortablePdb<'a>) -> usize {
    PortablePdb::stored_size(this)
}

fn portable_pdb_id<'a>(this: &PortablePdb<'a>) -> DebugId {
    PortablePdb::id(this)
}

fn portable_pdb_entry_point<'a>(this: &PortablePdb<'a>) -> Option<MethodRow> {
    PortablePdb::entry_point(this)
}

fn portable_pdb_checksum<'a>(this: &PortablePdb<'a>, algorithm: HashAlgorithm) -> PdbChecksum {
    PortablePdb::checksum(this, algorithm)
}

fn portable_pdb_documents<'a>(
    this: &PortablePdb<'a>,
) -> impl ExactSizeIterator<Item = Document<'a>> + use<'a> {
    PortablePdb::documents(this)
}

fn portable_pdb_document<'a>(
    this: &PortablePdb<'a>,
    row: DocumentRow,
) -> Result<Document<'a>, Error> {
    PortablePdb::document(this, row)
}

fn portable_pdb_methods<'a>(
    this: &PortablePdb<'a>,
) -> impl ExactSizeIterator<Item = (MethodRow, SequencePoints<'a>)> + use<'a> {
    PortablePdb::methods(this)
}

fn portable_pdb_sequence_points<'a>(
    this: &PortablePdb<'a>,
    method: MethodRow,
) -> Result<SequencePoints<'a>, Error> {
    PortablePdb::sequence_points(this, method)
}

fn portable_pdb_estimated_point_count<'a>(this: &PortablePdb<'a>) -> usize {
    PortablePdb::estimated_point_count(this)
}

fn portable_pdb_assembly_method_count<'a>(this: &PortablePdb<'a>) -> u32 {
    PortablePdb::assembly_method_count(this)
}

fn portable_pdb_state_machine_methods<'a>(
    this: &PortablePdb<'a>,
) -> impl ExactSizeIterator<Item = StateMachineMethod> + use<'a> {
    PortablePdb::state_machine_methods(this)
}

fn portable_pdb_has_unreadable_tables<'a>(this: &PortablePdb<'a>) -> bool {
    PortablePdb::has_unreadable_tables(this)
}

implements!(PortablePdb<'static>: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_state_machine_method(it: StateMachineMethod) {
    let StateMachineMethod { move_next: _, kickoff: _ } = it;
    let _: &MethodRow = &it.move_next;
    let _: &MethodRow = &it.kickoff;
}

implements!(StateMachineMethod: Clone + Copy + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_assembly_ref_row(it: AssemblyRefRow) {
    let AssemblyRefRow { 0: _ } = it;
    let _: &u32 = &it.0;
}

implements!(AssemblyRefRow: Clone + Copy + Debug + Display + Eq + Hash + Ord + PartialEq + PartialOrd + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_document_row(it: DocumentRow) {
    let DocumentRow { 0: _ } = it;
    let _: &u32 = &it.0;
}

implements!(DocumentRow: Clone + Copy + Debug + Display + Eq + Hash + Ord + PartialEq + PartialOrd + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_import_scope_row(it: ImportScopeRow) {
    let ImportScopeRow { 0: _ } = it;
    let _: &u32 = &it.0;
}

implements!(ImportScopeRow: Clone + Copy + Debug + Display + Eq + Hash + Ord + PartialEq + PartialOrd + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_method_row(it: MethodRow) {
    let MethodRow { 0: _ } = it;
    let _: &u32 = &it.0;
}

fn method_row_token(this: MethodRow) -> Token {
    MethodRow::token(this)
}

implements!(MethodRow: Clone + Copy + Debug + Display + Eq + Hash + Ord + PartialEq + PartialOrd + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_token(it: Token) {
    let Token { 0: _ } = it;
    let _: &u32 = &it.0;
}

fn token_table(this: Token) -> u8 {
    Token::table(this)
}

fn token_row(this: Token) -> u32 {
    Token::row(this)
}

implements!(Token: Clone + Copy + Debug + Display + Eq + Hash + Ord + PartialEq + PartialOrd + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_damage(it: Damage) {
    let _: &u32 = &it.il_offset;
    let _: &DamageCause = &it.cause;
}

implements!(Damage: Clone + Copy + Debug + Display + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe + std::error::Error);

fn variants_of_damage_cause(it: DamageCause) {
    match it {
        DamageCause::OutsideHeap => {}
        DamageCause::InvalidInteger => {}
        DamageCause::NoSuchDocument(a) => {
            is::<DocumentRow>(a);
        }
        DamageCause::LineOutOfRange => {}
        DamageCause::OffsetOutOfRange => {}
        _ => {}
    }
}

implements!(DamageCause: Clone + Copy + Debug + Display + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe + std::error::Error);

fn fields_of_repairs(it: Repairs) {
    let _: &bool = &it.column_dropped;
    let _: &bool = &it.cecil_delta;
}

implements!(Repairs: Clone + Copy + Debug + Default + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_sequence_point(it: SequencePoint) {
    let _: &u32 = &it.il_offset;
    let _: &DocumentRow = &it.document;
    let _: &Option<Span> = &it.span;
}

implements!(SequencePoint: Clone + Copy + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn sequence_points_encoded_len<'a>(this: &SequencePoints<'a>) -> usize {
    SequencePoints::encoded_len(this)
}

fn sequence_points_repairs<'a>(this: &SequencePoints<'a>) -> Repairs {
    SequencePoints::repairs(this)
}

fn sequence_points_for_each_visible<'a>(
    this: &mut SequencePoints<'a>,
    visit: impl FnMut(u32, DocumentRow, Span),
) -> Result<(), Damage> {
    SequencePoints::for_each_visible(this, visit)
}

implements!(SequencePoints<'static>: Clone + Debug + Iterator + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_span(it: Span) {
    let Span { start_line: _, start_column: _, end_line: _, end_column: _ } = it;
    let _: &u32 = &it.start_line;
    let _: &u16 = &it.start_column;
    let _: &u32 = &it.end_line;
    let _: &u16 = &it.end_column;
}

implements!(Span: Clone + Copy + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn source_link_parse(json: &[u8], limits: &Limits) -> Result<SourceLink, Error> {
    SourceLink::parse(json, limits)
}

fn source_link_from_rules<S: Into<String>>(
    rules: impl IntoIterator<Item = (S, S)>,
) -> Result<SourceLink, Error> {
    SourceLink::from_rules(rules)
}

fn source_link_rules<'s>(
    this: &'s SourceLink,
) -> impl ExactSizeIterator<Item = (&'s str, &'s str)> {
    SourceLink::rules(this)
}

fn source_link_url(this: &SourceLink, path: &str) -> Option<String> {
    SourceLink::url(this, path)
}

implements!(SourceLink: Clone + Debug + Default + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
