use ilsym_convert::{Conversion, Error, Limits, Options, Summary, Warning, Warnings};

use super::*;

fn call_language_of(document: &ilsym_pdb::Document<'_>) -> ilsym_cache::Language {
    ilsym_convert::language_of(document)
}

fn variants_of_warning(it: Warning) {
    match it {
        Warning::DamagedMethod(a, b) => {
            is::<ilsym_pdb::MethodRow>(a);
            is::<ilsym_pdb::Damage>(b);
        }
        Warning::ColumnDropped(a) => {
            is::<ilsym_pdb::MethodRow>(a);
        }
        Warning::CecilDeltaRepaired(a) => {
            is::<ilsym_pdb::MethodRow>(a);
        }
        Warning::DocumentNameNotUtf8(a) => {
            is::<ilsym_pdb::DocumentRow>(a);
        }
        Warning::DocumentNameLost(a, b) => {
            is::<ilsym_pdb::DocumentRow>(a);
            is::<ilsym_pdb::Error>(b);
        }
        Warning::SourceLost(a, b) => {
            is::<ilsym_pdb::DocumentRow>(a);
            is::<ilsym_pdb::Error>(b);
        }
        Warning::SourceLinkLost(a) => {
            is::<ilsym_pdb::Error>(a);
        }
        Warning::MethodCountMismatch { pdb, assembly } => {
            is::<u32>(pdb);
            is::<u32>(assembly);
        }
        Warning::StateMachineLost(a) => {
            is::<ilsym_pdb::MethodRow>(a);
        }
        Warning::TablesLost => {}
        Warning::MethodNameLost(a, b) => {
            is::<ilsym_pdb::MethodRow>(a);
            is::<ilsym_pdb::Error>(b);
        }
        Warning::NamesLost(a) => {
            is::<ilsym_pdb::Error>(a);
        }
        _ => {}
    }
}

implements!(Warning: Clone + Debug + Display + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe + std::error::Error);

fn warnings_is_empty(this: &Warnings) -> bool {
    Warnings::is_empty(this)
}

fn warnings_len(this: &Warnings) -> usize {
    Warnings::len(this)
}

fn warnings_listed<'s>(this: &'s Warnings) -> &'s [Warning] {
    Warnings::listed(this)
}

fn warnings_messages(this: &Warnings) -> impl Iterator<Item = String> {
    Warnings::messages(this)
}

implements!(Warnings: Clone + Debug + Default + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn variants_of_error(it: Error) {
    match it {
        Error::Input(a) => {
            is::<ilsym_pdb::Error>(a);
        }
        Error::NoEmbeddedPdb => {}
        Error::Mismatch(a) => {
            is::<ilsym_pdb::Mismatch>(a);
        }
        Error::TooLarge(a) => {
            is::<ilsym_cache::TooLarge>(a);
        }
        _ => {}
    }
}

implements!(Error: Clone + Debug + Display + Eq + From<ilsym_cache::TooLarge> + From<ilsym_pdb::Error> + From<ilsym_pdb::LimitExceeded> + From<ilsym_pdb::Mismatch> + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe + std::error::Error);

fn fields_of_options(it: Options) {
    let _: &bool = &it.sources;
    let _: &ilsym_pdb::Limits = &it.limits;
}

implements!(Options: Clone + Debug + Default + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn conversion_as_bytes<'s>(this: &'s Conversion) -> &'s [u8] {
    Conversion::as_bytes(this)
}

fn conversion_into_bytes(this: Conversion) -> Vec<u8> {
    Conversion::into_bytes(this)
}

fn conversion_summary(this: &Conversion) -> Summary {
    Conversion::summary(this)
}

fn conversion_warnings<'s>(this: &'s Conversion) -> &'s Warnings {
    Conversion::warnings(this)
}

implements!(Conversion: Clone + Debug + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn fields_of_summary(it: Summary) {
    let _: &ilsym_pdb::DebugId = &it.debug_id;
    let _: &usize = &it.methods;
    let _: &usize = &it.points;
    let _: &usize = &it.documents;
}

implements!(Summary: Clone + Copy + Debug + Eq + PartialEq + RefUnwindSafe + Send + Sync + Unpin + UnwindSafe);

fn call_convert(input: &[u8]) -> Result<Conversion, Error> {
    ilsym_convert::convert(input)
}

fn call_convert_with(input: &[u8], options: &Options) -> Result<Conversion, Error> {
    ilsym_convert::convert_with(input, options)
}

fn call_convert_parsed(
    pdb: &ilsym_pdb::PortablePdb<'_>,
    assembly: Option<&ilsym_pdb::Assembly<'_>>,
    options: &Options,
) -> Result<Conversion, Error> {
    ilsym_convert::convert_parsed(pdb, assembly, options)
}
