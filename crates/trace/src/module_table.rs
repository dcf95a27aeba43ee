//! Reads the table of modules that follows a ProductionStackTrace trace or a crash report's frames.

use memchr::{memchr_iter, memrchr};

use crate::frame::{Frame, ModuleRef};
use crate::text::{head, lossy, parse_guid};

/// One module of a table, and the label by which frames refer to that module.
pub(crate) struct ModuleEntry {
    label: String,
    module: ModuleRef,
}

impl ModuleEntry {
    /// Reads `MODULE: Shop => Shop, Version=…; G:<guid>; A:1; F:Other.pdb`.
    pub(crate) fn of_production_stack_trace(text: &[u8]) -> Option<Self> {
        const MAX_ENTRY_BYTES: usize = 1024;
        const KEYWORD: &str = "MODULE: ";
        let entry = lossy(head(&text[KEYWORD.len()..], MAX_ENTRY_BYTES));
        let (name, rest) = entry.split(KEYWORD).next()?.split_once(" => ")?;
        let field = |key: &str| {
            rest.split(';').find_map(|field| field.trim_start().strip_prefix(key)).map(str::trim)
        };
        let guid = parse_guid(field("G:")?.as_bytes().get(..32)?)?;
        let assembly = rest.split([',', ';']).next()?;
        let file = field("F:").map_or_else(|| format!("{assembly}.pdb"), str::to_owned);
        Some(Self { label: name.to_owned(), module: ModuleRef::Pdb(name.into(), guid, file) })
    }

    /// Reads `[1] Shop.dll {<mvid>}`. `brace` is the index of the `{`.
    pub(crate) fn of_crash_report(line: &[u8], brace: usize) -> Option<Self> {
        let entry = lossy(&line[memrchr(b'[', &line[..brace])?..brace]);
        let (label, name) = entry.trim_end().split_once(' ')?;
        let module = ModuleRef::NameAndMvid(name.into(), mvid_at(line, brace)?);
        Some(Self { label: label.to_owned(), module })
    }

    /// Sets the module of the frames above the entry. Later frames may come from another build.
    pub(crate) fn apply(&self, waiting: &mut [Frame]) {
        for frame in waiting {
            if matches!(&frame.site.module, ModuleRef::TableLabel(label) if *label == self.label) {
                frame.site.change(|method| method.module = self.module.clone());
            }
        }
    }
}

fn mvid_at(text: &[u8], brace: usize) -> Option<u128> {
    const MVID_LENGTH: usize = 36;
    let (digits, rest) = text[brace + 1..].split_at_checked(MVID_LENGTH)?;
    parse_guid(digits).filter(|_| rest.starts_with(b"}"))
}

/// The index of the first brace that opens an MVID.
pub(crate) fn next_crash_module(text: &[u8]) -> Option<usize> {
    memchr_iter(b'{', text).find(|&brace| mvid_at(text, brace).is_some())
}
