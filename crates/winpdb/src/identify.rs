//! Telling a Windows PDB's id, and whether it has managed code, from a few of its pages.

use ilsym_pdb::{Budget, DebugId, Error, Limits};

use crate::dbi::{self, Module};
use crate::msf::{Directory, Pages, ReadAt};
use crate::symbols::{self, Kind, RecordHeader};
use crate::{Result, info};

/// The id of a managed or mixed PDB: its GUID, with its age as the stamp.
///
/// A native PDB gives [`Error::NativePdb`], after a look at the start of each of its modules.
pub fn identify<F: ReadAt>(file: &mut F, limits: &Limits) -> Result<DebugId, F::Error> {
    let directory = Directory::read(file)?;
    let (id, header) = read_headers(file, &directory)?;
    if header.is_purely_managed {
        return Ok(id);
    }
    let list = directory.pages(dbi::STREAM, dbi::WHAT)?.fetch(file, header.modules)?;
    let modules = dbi::modules(&list).map_while(Result::ok);
    let mut modules: Vec<(Pages<'_>, Module<'_>)> = modules
        .filter_map(|module| Some((directory.pages(module.stream, Module::WHAT).ok()?, module)))
        .filter(|(pages, module)| pages.check(&module.symbols).is_ok())
        .collect();
    modules.sort_by_key(|(pages, module)| pages.first_run(&module.symbols).file_offset);
    let mut budget = limits.budget(file.size().try_into().unwrap_or(usize::MAX));
    for (pages, module) in modules {
        if has_managed_procedure(file, pages, &module, &mut budget)? {
            return Ok(id);
        }
    }
    Err(Error::NativePdb.into())
}

pub(crate) fn read_headers<F: ReadAt>(
    file: &mut F,
    directory: &Directory,
) -> Result<(DebugId, dbi::Header), F::Error> {
    let info = directory.pages(info::STREAM, info::WHAT)?.fetch(file, 0..info::Header::BYTES)?;
    let info = info::Header::parse(&info)?;
    let dbi_pages = directory.pages(dbi::STREAM, dbi::WHAT)?;
    // The C++ compiler's `vc140.pdb` has types and nothing else.
    if dbi_pages.size == 0 {
        return Err(Error::NativePdb.into());
    }
    let dbi = dbi::Header::parse(&dbi_pages.fetch(file, 0..dbi::Header::BYTES)?)?;
    let age = if dbi.age == 0 { info.age } else { dbi.age };
    Ok((DebugId { guid: info.guid, stamp: age }, dbi))
}

/// The C++ compiler says in its first records whether a module has any, which spares the rest.
fn has_managed_procedure<F: ReadAt>(
    file: &mut F,
    pages: Pages<'_>,
    module: &Module<'_>,
    budget: &mut Budget,
) -> Result<bool, F::Error> {
    /// A record's header, and the flags that open a compiler's record.
    const LOOKED_AT: usize = 8;
    let mut position = module.symbols.start;
    while position + LOOKED_AT <= module.symbols.end {
        // To the page's end, since the next page may be anywhere.
        let window_end =
            (position + LOOKED_AT).next_multiple_of(1 << pages.shift).min(module.symbols.end);
        budget.spend(window_end - position).map_err(Error::from)?;
        let window = pages.fetch(file, position..window_end)?;
        let mut offset = 0;
        while let Some(&[a, b, c, d, flags @ ..]) =
            window.get(offset..).and_then(<[u8]>::first_chunk::<LOOKED_AT>)
        {
            let header = RecordHeader::parse([a, b, c, d]);
            match header.kind {
                Kind::ManagedProcedure => return Ok(true),
                Kind::Compiler if symbols::is_native_only(flags) => return Ok(false),
                _ if header.size < RecordHeader::BYTES => return Ok(false),
                _ => offset += header.size,
            }
        }
        position += offset;
    }
    Ok(false)
}
