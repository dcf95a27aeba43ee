//! The `NAME` section, which holds each method's names as finished text.

use std::borrow::Cow;
use std::collections::HashMap;

use zerocopy::{FromBytes, IntoBytes};

use super::identity::ModuleIdentity;
use crate::Writer;
use crate::layout::{Extent, NameRecord, NamesHeader, tag};

/// Ends each parameter's type and each parameter's name. No name in metadata can hold it.
const TERMINATOR: &str = "\0";

#[derive(Debug, Clone, Copy)]
pub(super) struct TextNames<'a> {
    records: &'a [NameRecord],
    pool: &'a [u8],
}

impl<'a> TextNames<'a> {
    pub(super) fn parse(section: &'a [u8]) -> Option<(ModuleIdentity<'a>, Self)> {
        let (header, rest) = NamesHeader::ref_from_prefix(section).ok()?;
        let count = header.method_count.get() as usize;
        let (records, pool) = <[NameRecord]>::ref_from_prefix_with_elems(rest, count).ok()?;
        let module = ModuleIdentity {
            name: header.module_name.text(pool)?,
            mvid: header.mvid,
            timestamp: header.timestamp.get(),
            image_size: header.image_size.get(),
        };
        Some((module, Self { records, pool }))
    }

    pub(super) fn method_count(&self) -> u32 {
        self.records.len() as u32
    }

    /// A number that the methods of one type share.
    pub(super) fn owner(&self, row: u32) -> Option<u32> {
        Some(self.records.get(row as usize - 1)?.declaring_type.start.get())
    }

    /// The declaring type, the name, the parameters and the function.
    pub(super) fn method(&self, row: u32) -> Option<[&'a str; 4]> {
        let record = self.records.get(row as usize - 1)?;
        Some([
            record.declaring_type.text(self.pool)?,
            record.name.text(self.pool).filter(|name| !name.is_empty())?,
            record.parameters.text(self.pool)?,
            record.function.text(self.pool)?,
        ])
    }

    pub(super) fn is_whole(&self) -> bool {
        // The pool is checked once, since any number of records may share one long text.
        let Ok(pool) = str::from_utf8(self.pool) else {
            return false;
        };
        let is_text = |extent: Extent| {
            pool.get(extent.start.get() as usize..)
                .is_some_and(|rest| rest.is_char_boundary(extent.length.get() as usize))
        };
        self.records.iter().all(|record| {
            let extents = [record.declaring_type, record.name, record.parameters, record.function];
            extents.into_iter().all(is_text)
        })
    }
}

pub(super) fn split_parameters(parameters: &str) -> Vec<(Cow<'_, str>, &str)> {
    let mut fields = parameters.split_terminator(TERMINATOR);
    std::iter::from_fn(|| Some((fields.next()?.into(), fields.next()?))).collect()
}

/// Collects method names for [`Writer::set_names`]. They are stored as given, so they can be any
/// text, and take several times the room of those that `ilsym_convert` writes.
#[derive(Debug, Default)]
pub struct NamesWriter {
    records: Vec<NameRecord>,
    pool: Vec<u8>,
    shared: HashMap<String, Extent>,
}

impl NamesWriter {
    /// Adds the next method row. Each parameter is a type and a name. An empty `name` leaves
    /// the method unnamed.
    pub fn add_method<'p>(
        &mut self,
        declaring_type: &str,
        name: &str,
        parameters: impl IntoIterator<Item = (&'p str, &'p str)>,
        function: &str,
    ) {
        let fields: String = parameters
            .into_iter()
            .flat_map(|(ty, name)| [ty, TERMINATOR, name, TERMINATOR])
            .collect();
        let record = NameRecord {
            declaring_type: self.share(declaring_type),
            name: self.share(name),
            parameters: self.share(&fields),
            function: Extent::append(&mut self.pool, function.as_bytes()),
        };
        self.records.push(record);
    }

    fn share(&mut self, text: &str) -> Extent {
        if let Some(&extent) = self.shared.get(text) {
            return extent;
        }
        let extent = Extent::append(&mut self.pool, text.as_bytes());
        self.shared.insert(text.to_owned(), extent);
        extent
    }
}

impl Writer {
    /// Records the module's identity and its method names.
    pub fn set_names(&mut self, module: ModuleIdentity<'_>, mut names: NamesWriter) {
        let header = NamesHeader {
            mvid: module.mvid,
            timestamp: module.timestamp.into(),
            image_size: module.image_size.into(),
            module_name: names.share(module.name),
            method_count: (names.records.len() as u32).into(),
        };
        let section = [header.as_bytes(), names.records.as_bytes(), &names.pool].concat();
        self.set_section(tag::NAMES, section);
    }
}
