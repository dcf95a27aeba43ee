//! The section that holds what only the assembly knows: the module's identity and method names.

use std::collections::HashMap;

use zerocopy::{FromBytes, IntoBytes};

use crate::cache::method_row;
use crate::layout::{Extent, NameRecord, NamesHeader, tag};
use crate::verify::require;
use crate::{Cache, Error, Writer};

/// Ends each parameter's type and each parameter's name. No name in metadata can hold it.
const TERMINATOR: char = '\0';

/// The identity of an assembly's module.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ModuleIdentity<'a> {
    /// The name that stack traces print, such as `Shop.dll`.
    pub name: &'a str,
    /// The module version id, as stored.
    pub mvid: [u8; 16],
    /// The PE file's COFF time stamp.
    pub timestamp: u32,
    /// The PE file's `SizeOfImage`, or 0 for WebCIL, which has no time stamp either.
    pub image_size: u32,
}

/// A method's name. It prints as the metadata spells it: `Shop.Cart+<Total>d__0.MoveNext`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct MethodName<'a> {
    declaring_type: &'a str,
    name: &'a str,
    parameters: &'a str,
    function: &'a str,
}

impl<'a> MethodName<'a> {
    /// The declaring type with its namespace and the types around it: ``Shop.Cart`1+Line``.
    pub fn declaring_type(&self) -> &'a str {
        self.declaring_type
    }

    /// The method's own name.
    pub fn name(&self) -> &'a str {
        self.name
    }

    /// Each parameter's type, as reflection prints it, and name.
    pub fn parameters(&self) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
        let mut fields = self.parameters.split_terminator(TERMINATOR);
        std::iter::from_fn(move || Some((fields.next()?, fields.next()?)))
    }

    /// The function as its author wrote it: `Shop.Cart.Total(int count)`.
    pub fn function(&self) -> &'a str {
        self.function
    }
}

impl std::fmt::Display for MethodName<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}.{}", self.declaring_type, self.name)
    }
}

/// The names in a cache that was converted with its assembly at hand.
#[derive(Debug, Clone, Copy)]
pub struct Names<'a> {
    module: ModuleIdentity<'a>,
    records: &'a [NameRecord],
    pool: &'a [u8],
}

impl<'a> Names<'a> {
    /// The module's name and ids.
    pub fn module(&self) -> ModuleIdentity<'a> {
        self.module
    }

    /// How many methods the assembly defines.
    pub fn method_count(&self) -> u32 {
        self.records.len() as u32
    }

    /// The name of a method, given as a row or a token, unless the assembly's was unreadable.
    pub fn method(&self, method: u32) -> Option<MethodName<'a>> {
        let record = self.records.get(method_row(method)? as usize - 1)?;
        self.resolve(record).filter(|method| !method.name.is_empty())
    }

    fn resolve(&self, record: &NameRecord) -> Option<MethodName<'a>> {
        Some(MethodName {
            declaring_type: record.declaring_type.text(self.pool)?,
            name: record.name.text(self.pool)?,
            parameters: record.parameters.text(self.pool)?,
            function: record.function.text(self.pool)?,
        })
    }
}

impl<'a> Cache<'a> {
    /// The module's identity and method names, if the assembly was at hand in the conversion.
    pub fn names(&self) -> Option<Names<'a>> {
        let (header, rest) =
            NamesHeader::ref_from_prefix(self.container.section(tag::NAMES)?).ok()?;
        let (records, pool) =
            <[NameRecord]>::ref_from_prefix_with_elems(rest, header.method_count.get() as usize)
                .ok()?;
        let module = ModuleIdentity {
            name: header.module_name.text(pool)?,
            mvid: header.mvid,
            timestamp: header.timestamp.get(),
            image_size: header.image_size.get(),
        };
        Some(Names { module, records, pool })
    }

    pub(crate) fn verify_names(&self) -> Result<(), Error> {
        // The pool is checked once, since any number of records may share one long text.
        let is_whole = |names: Names<'_>| {
            str::from_utf8(names.pool).is_ok_and(|pool| {
                let is_text = |extent: Extent| {
                    pool.get(extent.start.get() as usize..)
                        .is_some_and(|rest| rest.is_char_boundary(extent.length.get() as usize))
                };
                names.records.iter().all(|r| {
                    [r.declaring_type, r.name, r.parameters, r.function].into_iter().all(is_text)
                })
            })
        };
        require(
            self.container.section(tag::NAMES).is_none() || self.names().is_some_and(is_whole),
            "its names are unreadable",
        )
    }
}

/// Collects method names for [`Writer::set_names`].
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
        let mut fields = String::new();
        for field in parameters.into_iter().flat_map(<[&str; 2]>::from) {
            fields.push_str(field);
            fields.push(TERMINATOR);
        }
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
        self.set_section(
            tag::NAMES,
            [header.as_bytes(), names.records.as_bytes(), &names.pool].concat(),
        );
    }
}
