//! The tables that define an assembly's types and methods, with their text left in the heaps.

use std::borrow::Cow;

use super::signature::{Allowance, PartSink, SignatureReader, check_depth};
use crate::Assembly;
use crate::error::{Error, Result};
use crate::metadata::schema::{RESOLUTION_SCOPE, TYPE_OR_METHOD_DEF};
use crate::metadata::{Metadata, TableId};
use crate::{Limits, MethodRow, Token};

/// An offset in the `#Strings` heap.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct StringOffset(pub u32);

/// An offset in the `#Blob` heap.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct BlobOffset(pub u32);

/// Columns of MethodDef, each with a cell for every row.
#[derive(Debug)]
pub struct MethodColumns {
    /// Offsets in the `#Strings` heap.
    pub names: Vec<u32>,
    /// Offsets in the `#Blob` heap.
    pub signatures: Vec<u32>,
    /// The first of the [`ParameterColumns`]' rows, counted from 1, or 0 for none. A method's rows
    /// end at the next method's first.
    pub first_parameters: Vec<u32>,
}

/// Columns of Param, in the order in which methods list them.
#[derive(Debug)]
pub struct ParameterColumns {
    /// Offsets in the `#Strings` heap.
    pub names: Vec<u32>,
    /// The parameter's position, counted from 1, or 0 for the result.
    pub sequences: Vec<u32>,
    /// The attributes, among them [`Self::OUT`].
    pub flags: Vec<u32>,
}

impl ParameterColumns {
    /// The flag of an `out` parameter.
    pub const OUT: u32 = 0x0002;
}

/// A row of GenericParam. They sort by owner, and then by number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct GenericParameter {
    coded_owner: u32,
    number: u32,
    name: StringOffset,
}

/// An index of an assembly's types and methods.
#[derive(Debug)]
pub struct Definitions<'a> {
    pub(super) metadata: &'a Metadata<'a>,
    limits: Limits,
    /// The `#Strings` heap if it is all UTF-8, which spares a check of each string.
    text: Option<&'a str>,
    /// The TypeDef row that declares each method, by method row.
    owners: Vec<u32>,
    /// The TypeDef row around each nested one, by row; otherwise 0.
    enclosing: Vec<u32>,
    generics: Vec<GenericParameter>,
    /// One more than the index of an owner's first entry in `generics`, by coded owner.
    first_generics: Vec<u32>,
}

impl<'a> Definitions<'a> {
    /// Indexes an assembly's types and methods.
    pub fn of(assembly: &'a Assembly<'a>, limits: &Limits) -> Result<Self> {
        let metadata = &assembly.metadata;
        let tables = &metadata.tables;
        let mut definitions = Self {
            metadata,
            limits: *limits,
            text: str::from_utf8(metadata.strings.as_bytes()).ok(),
            owners: vec![0; tables.count(TableId::MethodDef) as usize + 1],
            enclosing: vec![0; tables.count(TableId::TypeDef) as usize + 1],
            generics: Vec::new(),
            first_generics: Vec::new(),
        };
        for (_, [nested, around]) in tables.rows(TableId::NestedClass) {
            if let Some(enclosing) = definitions.enclosing.get_mut(nested as usize) {
                *enclosing = around;
            }
        }
        definitions.index_owners()?;
        definitions.index_generics();
        Ok(definitions)
    }

    fn index_owners(&mut self) -> Result<()> {
        let tables = &self.metadata.tables;
        let is_indirect = tables.count(TableId::MethodPtr) > 0;
        let list = if is_indirect { TableId::MethodPtr } else { TableId::MethodDef };
        let mut starts =
            tables.rows::<6>(TableId::TypeDef).map(|(ty, [.., start])| (ty, start)).peekable();
        let mut previous_start = 0;
        while let Some((ty, start)) = starts.next() {
            if start == 0 {
                continue;
            }
            if start < std::mem::replace(&mut previous_start, start) {
                return Err(Error::Malformed("the TypeDef table", "its method lists overlap"));
            }
            let run = tables.run(list, start, starts.peek().map(|&(_, next)| next));
            if !is_indirect {
                let owners = self.owners.get_mut(run.start as usize..run.end as usize);
                owners.unwrap_or_default().fill(ty);
                continue;
            }
            for row in run {
                let [method] = tables.row(TableId::MethodPtr, row)?;
                if let Some(owner) = self.owners.get_mut(method as usize) {
                    *owner = ty;
                }
            }
        }
        Ok(())
    }

    fn index_generics(&mut self) {
        let rows = self.metadata.tables.rows(TableId::GenericParam);
        self.generics.extend(rows.map(|(_, [number, _flags, coded_owner, name])| {
            GenericParameter { coded_owner, number, name: StringOffset(name) }
        }));
        self.generics.sort_unstable();
        let past_last_owner = self.generics.last().map_or(0, |last| last.coded_owner as usize + 1);
        let possible_owners = 2 * self.owners.len().max(self.enclosing.len());
        self.first_generics = vec![0; past_last_owner.min(possible_owners)];
        for (index, parameter) in self.generics.iter().enumerate().rev() {
            if let Some(first) = self.first_generics.get_mut(parameter.coded_owner as usize) {
                *first = index as u32 + 1;
            }
        }
    }

    /// The limits that it reads within.
    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// How many rows TypeDef has, and how many TypeRef has.
    pub fn type_counts(&self) -> [u32; 2] {
        [TableId::TypeDef, TableId::TypeRef].map(|table| self.metadata.tables.count(table))
    }

    /// The size of the `#Strings` heap.
    #[inline]
    pub fn string_heap_size(&self) -> usize {
        self.metadata.strings.as_bytes().len()
    }

    /// The size of the `#Blob` heap.
    pub fn blob_heap_size(&self) -> usize {
        self.metadata.blobs.len()
    }

    /// A string, with U+FFFD for bytes that are not UTF-8.
    #[inline(always)]
    pub fn string(&self, offset: StringOffset) -> Result<Cow<'a, str>> {
        match self.text.and_then(|text| text.get(offset.0 as usize..)) {
            Some(rest) if offset.0 != 0 => {
                let length = memchr::memchr(0, rest.as_bytes()).unwrap_or(rest.len());
                Ok(rest[..length].into())
            }
            _ => self.metadata.strings.get(offset.0),
        }
    }

    /// The TypeDef that declares each run of methods, with the run's length, in row order.
    pub fn owners(&self) -> impl Iterator<Item = (Token, usize)> {
        let runs = self.owners[1..].chunk_by(|a, b| a == b);
        runs.map(|run| (Token::new(TableId::TypeDef as u8, run[0]), run.len()))
    }

    /// The TypeDef that declares a method.
    pub(super) fn owner(&self, method: MethodRow) -> Option<Token> {
        let row = self.owners.get(method.0 as usize).filter(|&&row| row != 0)?;
        Some(Token::new(TableId::TypeDef as u8, *row))
    }

    /// All methods at once.
    pub fn method_columns(&self) -> MethodColumns {
        let [names, signatures, first_parameters] =
            [3, 4, 5].map(|column| self.metadata.tables.column(TableId::MethodDef, column));
        MethodColumns { names, signatures, first_parameters }
    }

    /// All parameters at once. A pointer to no row reads as a result without a name.
    pub fn parameter_columns(&self) -> ParameterColumns {
        let tables = &self.metadata.tables;
        let pointers = tables.column(TableId::ParamPtr, 0);
        let [flags, sequences, names] = [0, 1, 2].map(|column| {
            let cells = tables.column(TableId::Param, column);
            let follow = |&row: &u32| *cells.get((row as usize).wrapping_sub(1)).unwrap_or(&0);
            if pointers.is_empty() { cells } else { pointers.iter().map(follow).collect() }
        });
        ParameterColumns { names, sequences, flags }
    }

    /// The name of every generic parameter of a method, in order of method and number.
    pub fn generic_parameters_of_methods(&self) -> impl Iterator<Item = (MethodRow, StringOffset)> {
        self.generics.iter().filter_map(|parameter| {
            let owner = TYPE_OR_METHOD_DEF.decode(parameter.coded_owner)?;
            let is_method = owner.table() == TableId::MethodDef as u8;
            is_method.then_some((MethodRow(owner.row()), parameter.name))
        })
    }

    /// The names of a TypeDef's or a MethodDef's generic parameters, in order.
    #[inline]
    pub fn generic_parameters(&self, owner: Token) -> impl Iterator<Item = StringOffset> {
        let coded_owner = TYPE_OR_METHOD_DEF.encode(owner);
        let first = coded_owner.and_then(|coded| self.first_generics.get(coded as usize));
        let from_first = match first {
            Some(&first) if first > 0 => &self.generics[first as usize - 1..],
            _ => &[],
        };
        from_first
            .iter()
            .take_while(move |parameter| Some(parameter.coded_owner) == coded_owner)
            .map(|parameter| parameter.name)
    }

    /// Gives `sink` the types of a signature's parameters, and returns how many
    /// parameters there are.
    #[inline]
    pub fn parameter_types(
        &self,
        signature: BlobOffset,
        sink: &mut impl PartSink,
        allowance: &mut Allowance,
    ) -> Result<u32> {
        let mut reader =
            SignatureReader { metadata: self.metadata, limits: &self.limits, allowance, sink };
        reader.parameters(self.metadata.blobs.get(signature.0)?)
    }

    /// Appends the full name of a TypeDef or a TypeRef: ``Shop.Cart`1+Line``.
    pub fn append_type_name(
        &self,
        ty: Token,
        out: &mut String,
        allowance: &mut Allowance,
    ) -> Result<()> {
        self.append_nested_name(ty, 0, out, allowance)
    }

    /// The depth limit also ends cycles.
    fn append_nested_name(
        &self,
        ty: Token,
        depth: u64,
        out: &mut String,
        allowance: &mut Allowance,
    ) -> Result<()> {
        check_depth(depth, &self.limits)?;
        allowance.spend(0)?;
        let is_definition = ty.table() == TableId::TypeDef as u8;
        let table = if is_definition { TableId::TypeDef } else { TableId::TypeRef };
        let [scope, name, namespace] = self.metadata.tables.row(table, ty.row())?;
        let around = if is_definition {
            let row = self.enclosing[ty.row() as usize];
            (row != 0).then(|| Token::new(table as u8, row))
        } else {
            RESOLUTION_SCOPE.decode(scope).filter(|scope| scope.table() == table as u8)
        };
        if let Some(around) = around {
            self.append_nested_name(around, depth + 1, out, allowance)?;
            out.push('+');
        } else {
            let namespace = self.string(StringOffset(namespace))?;
            allowance.spend(namespace.len())?;
            if !namespace.is_empty() {
                out.push_str(&namespace);
                out.push('.');
            }
        }
        let name = self.string(StringOffset(name))?;
        allowance.spend(name.len())?;
        out.push_str(&name);
        Ok(())
    }
}
