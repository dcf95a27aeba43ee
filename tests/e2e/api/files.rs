use ilsym_files::{
    Build, Cause, Error, Existing, FoundAssembly, FoundCache, Inventory, Module, NoPdb, Origin,
    PdbReference, Reader, ScanOptions, SymbolFile, TRIMMING_HINT,
};

use super::*;

fn variants_of_existing(it: Existing) {
    match it {
        Existing::Replace => {}
        Existing::Keep => {}
        _ => {}
    }
}

implements!(Existing: Clone + Copy + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn call_remove_leftovers(staging: &Path) {
    ilsym_files::remove_leftovers(staging)
}

fn call_write_atomically(
    path: &Path,
    bytes: &[u8],
    staging: &Path,
    existing: Existing,
) -> io::Result<()> {
    ilsym_files::write_atomically(path, bytes, staging, existing)
}

fn call_write_output(path: &Path, bytes: &[u8], inputs: &[&Path]) -> Result<(), Error> {
    ilsym_files::write_output(path, bytes, inputs)
}

fn build_path<'s>(this: &'s Build) -> &'s Path {
    Build::path(this)
}

fn build_assembly<'s>(this: &'s Build) -> Option<ilsym_pdb::Assembly<'s>> {
    Build::assembly(this)
}

fn build_pdb_path<'s>(this: &'s Build) -> Option<&'s Path> {
    Build::pdb_path(this)
}

fn build_pdb<'s>(this: &'s Build) -> Result<ilsym_pdb::PortablePdb<'s>, Error> {
    Build::pdb(this)
}

fn build_convert(
    this: &Build,
    options: &ilsym_convert::Options,
) -> Result<ilsym_convert::Conversion, Error> {
    Build::convert(this, options)
}

fn build_find_assembly(this: &mut Build, limits: &ilsym_pdb::Limits) {
    Build::find_assembly(this, limits)
}

implements!(Build: Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn variants_of_symbol_file(it: SymbolFile) {
    match it {
        SymbolFile::Cache(a) => {
            is::<ilsym_cache::CacheFile>(a);
        }
        SymbolFile::Build(a) => {
            is::<Build>(a);
        }
    }
}

fn symbol_file_open(path: &Path, limits: &ilsym_pdb::Limits) -> Result<SymbolFile, Error> {
    SymbolFile::open(path, limits)
}

fn symbol_file_from_bytes(
    name: &str,
    bytes: Vec<u8>,
    limits: &ilsym_pdb::Limits,
) -> Result<SymbolFile, Error> {
    SymbolFile::from_bytes(name, bytes, limits)
}

implements!(SymbolFile: Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn variants_of_cause(it: Cause) {
    match it {
        Cause::Io(a) => {
            is::<io::Error>(a);
        }
        Cause::Input(a) => {
            is::<ilsym_pdb::Error>(a);
        }
        Cause::Convert(a) => {
            is::<ilsym_convert::Error>(a);
        }
        Cause::Cache(a) => {
            is::<ilsym_cache::Error>(a);
        }
        Cause::Archive(a) => {
            is::<Box<str>>(a);
        }
        Cause::Unrecognised(a) => {
            is::<ilsym_pdb::FileKind>(a);
        }
        Cause::Container => {}
        Cause::AlreadyCache => {}
        Cause::Misnamed(a) => {
            is::<ilsym_pdb::FileKind>(a);
        }
        Cause::NoPdb(a) => {
            is::<NoPdb>(a);
        }
        Cause::Changed => {}
        Cause::OverwritesInput => {}
        _ => {}
    }
}

implements!(Cause: Debug + Display + From<NoPdb> + From<ilsym_cache::Error> + From<ilsym_cache::OpenError> + From<ilsym_convert::Error> + From<ilsym_pdb::Error> + From<ilsym_pdb::LimitExceeded> + From<io::Error> + Send + Sync + Unpin + std::error::Error);

fn fields_of_error(it: Error) {
    let _: &Origin = &it.origin;
    let _: &Cause = &it.cause;
}

fn error_new(origin: impl Into<Origin>, cause: impl Into<Cause>) -> Error {
    Error::new(origin, cause)
}

implements!(Error: Debug + Display + Send + Sync + Unpin + std::error::Error);

fn variants_of_no_pdb(it: NoPdb) {
    match it {
        NoPdb::NotBuilt => {}
        NoPdb::Windows => {}
        NoPdb::Absent { name, id } => {
            is::<Box<str>>(name);
            is::<ilsym_pdb::DebugId>(id);
        }
        NoPdb::OtherBuild(a) => {
            is::<Origin>(a);
        }
        _ => {}
    }
}

implements!(NoPdb: Clone + Debug + Display + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe + std::error::Error);

const _: &str = TRIMMING_HINT;

fn fields_of_found_cache(it: FoundCache) {
    let _: &Origin = &it.origin;
    let _: &ilsym_pdb::DebugId = &it.debug_id;
    let _: &Option<FoundAssembly> = &it.assembly;
}

implements!(FoundCache: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_inventory(it: Inventory) {
    let _: &Vec<Module> = &it.modules;
    let _: &Vec<FoundCache> = &it.caches;
    let _: &Vec<FoundAssembly> = &it.orphans;
    let _: &Vec<Error> = &it.skipped;
    let _: &Vec<Error> = &it.failed;
}

fn inventory_scan(
    paths: &[impl AsRef<Path>],
    options: &ScanOptions,
    progress: impl Fn(usize) + Sync,
) -> Inventory {
    Inventory::scan(paths, options, progress)
}

fn inventory_scan_bytes(name: &str, bytes: &[u8], limits: &ilsym_pdb::Limits) -> Inventory {
    Inventory::scan_bytes(name, bytes, limits)
}

fn inventory_modules_with<'s>(this: &'s Inventory, guid: ilsym_pdb::Guid) -> &'s [Module] {
    Inventory::modules_with(this, guid)
}

fn inventory_map_modules<R: Send>(
    this: &Inventory,
    options: &ScanOptions,
    work: impl Fn(&mut Reader, &Module) -> R + Sync,
) -> Vec<R> {
    Inventory::map_modules(this, options, work)
}

implements!(Inventory: Debug + Default + Send + Sync + Unpin);

fn fields_of_scan_options(it: ScanOptions) {
    let _: &ilsym_pdb::Limits = &it.limits;
    let _: &Option<std::num::NonZeroUsize> = &it.threads;
}

implements!(ScanOptions: Clone + Debug + Default + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_module(it: Module) {
    let _: &ilsym_pdb::DebugId = &it.debug_id;
    let _: &Vec<FoundAssembly> = &it.assemblies;
}

fn module_origin<'s>(this: &'s Module) -> &'s Origin {
    Module::origin(this)
}

fn module_origins<'s>(this: &'s Module) -> &'s [Origin] {
    Module::origins(this)
}

fn module_convert(
    this: &Module,
    reader: &mut Reader,
    options: &ilsym_convert::Options,
) -> Result<ilsym_convert::Conversion, Error> {
    Module::convert(this, reader, options)
}

fn module_with_pdb<R, E: From<Error>>(
    this: &Module,
    reader: &mut Reader,
    limits: &ilsym_pdb::Limits,
    work: impl Fn(&ilsym_pdb::PortablePdb<'_>, &Origin) -> Result<R, E>,
) -> Result<R, E> {
    Module::with_pdb(this, reader, limits, work)
}

implements!(Module: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn origin_path<'s>(this: &'s Origin) -> &'s Path {
    Origin::path(this)
}

fn origin_file_name(this: &Origin) -> String {
    Origin::file_name(this)
}

implements!(Origin: Clone + Debug + Display + Eq + Ord + PartialEq + PartialOrd + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe + for<'p> From<&'p Path>);

fn reader_new(limits: &ilsym_pdb::Limits) -> Reader {
    Reader::new(limits)
}

fn reader_read(this: &mut Reader, origin: &Origin) -> Result<Vec<u8>, Error> {
    Reader::read(this, origin)
}

implements!(Reader: Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn call_printable(text: &str) -> Cow<'_, str> {
    ilsym_files::printable(text)
}

fn fields_of_found_assembly(it: FoundAssembly) {
    let _: &Origin = &it.origin;
    let _: &String = &it.module_name;
    let _: &ilsym_pdb::Guid = &it.mvid;
    let _: &Option<u32> = &it.timestamp;
    let _: &Option<PdbReference> = &it.pdb;
}

fn found_assembly_names(this: &FoundAssembly, id: ilsym_pdb::DebugId) -> bool {
    FoundAssembly::names(this, id)
}

implements!(FoundAssembly: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_pdb_reference(it: PdbReference) {
    let _: &ilsym_pdb::DebugId = &it.debug_id;
    let _: &bool = &it.is_portable;
    let _: &String = &it.file_name;
    let _: &Option<ilsym_pdb::PdbChecksum> = &it.checksum;
}

implements!(PdbReference: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);
