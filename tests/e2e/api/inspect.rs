use ilsym_inspect::{Error, Format, SourceFile, Sources, Table, Verdict};

use super::*;

fn fields_of_verdict(it: Verdict) {
    let _: &PathBuf = &it.path;
    let _: &Option<&'static str> = &it.kind;
    let _: &Option<ilsym_pdb::DebugId> = &it.debug_id;
    let _: &Vec<String> = &it.problems;
}

implements!(Verdict: Clone + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn call_check(paths: &[impl AsRef<Path>], limits: &ilsym_pdb::Limits) -> Vec<Verdict> {
    ilsym_inspect::check(paths, limits)
}

fn variants_of_format(it: Format) {
    match it {
        Format::Text => {}
        Format::Json => {}
        _ => {}
    }
}

implements!(Format: Clone + Copy + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn call_inspect(
    file: &ilsym_files::SymbolFile,
    tables: &[Table],
    format: Format,
    limits: &ilsym_pdb::Limits,
    out: impl io::Write,
) -> Result<(), Error> {
    ilsym_inspect::inspect(file, tables, format, limits, out)
}

fn fields_of_source_file<'a>(it: SourceFile<'a>) {
    let _: &ilsym_pdb::DocumentRow = &it.row;
    let _: &String = &it.path;
    let _: &Option<String> = &it.url;
}

fn source_file_is_embedded<'a>(this: &SourceFile<'a>) -> bool {
    SourceFile::is_embedded(this)
}

fn source_file_size<'a>(this: &SourceFile<'a>) -> Option<usize> {
    SourceFile::size(this)
}

fn source_file_content<'a>(
    this: &SourceFile<'a>,
    limits: &ilsym_pdb::Limits,
) -> Result<Cow<'a, [u8]>, Error> {
    SourceFile::content(this, limits)
}

implements!(SourceFile<'static>: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_sources<'a>(it: Sources<'a>) {
    let _: &Vec<SourceFile<'a>> = &it.files;
    let _: &Option<ilsym_pdb::Error> = &it.link_problem;
}

fn sources_extract<'a>(
    this: &Sources<'a>,
    folder: &Path,
    limits: &ilsym_pdb::Limits,
    done: impl FnMut(&SourceFile<'a>, Result<PathBuf, Error>),
) -> Result<(), Error> {
    Sources::extract(this, folder, limits, done)
}

fn sources_of<'a>(
    file: &'a ilsym_files::SymbolFile,
    limits: &ilsym_pdb::Limits,
) -> Result<Sources<'a>, Error> {
    Sources::of(file, limits)
}

fn sources_find<'s, 'a>(this: &'s Sources<'a>, name: &str) -> Result<&'s SourceFile<'a>, Error> {
    Sources::find(this, name)
}

implements!(Sources<'static>: Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn variants_of_table(it: Table) {
    match it {
        Table::Documents => {}
        Table::Methods => {}
        Table::Points => {}
        Table::StateMachines => {}
        Table::Scopes => {}
        Table::Variables => {}
        Table::Constants => {}
        Table::ImportScopes => {}
        Table::Imports => {}
        Table::Custom => {}
        Table::References => {}
        _ => {}
    }
}

const _: &[Table] = Table::ALL;

fn table_name(this: Table) -> &'static str {
    Table::name(this)
}

implements!(Table: Clone + Copy + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn variants_of_error(it: Error) {
    match it {
        Error::File(a) => {
            is::<ilsym_files::Error>(a);
        }
        Error::Input(a) => {
            is::<ilsym_pdb::Error>(a);
        }
        Error::Write(a) => {
            is::<io::Error>(a);
        }
        Error::NotEmbedded => {}
        Error::HashMismatch => {}
        Error::NotOneDocument(a) => {
            is::<usize>(a);
        }
        _ => {}
    }
}

implements!(Error: Debug + Display + From<ilsym_files::Error> + From<ilsym_pdb::Error> + From<ilsym_pdb::LimitExceeded> + From<io::Error> + Send + Sync + Unpin + std::error::Error);
