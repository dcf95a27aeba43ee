//! The ImportScope table: the `using` and `Imports` lines in force.

use std::borrow::Cow;

use crate::cursor::Cursor;
use crate::element_type::read_type_token;
use crate::error::Result;
use crate::metadata::{BlobHeap, TableId};
use crate::{AssemblyRefRow, ImportScopeRow, PortablePdb, Token};

/// A set of imports, which adds to those of its parent.
#[derive(Debug, Clone, Copy)]
pub struct ImportScope<'a> {
    row: ImportScopeRow,
    cells: [u32; 2],
    blobs: BlobHeap<'a>,
}

/// The nine kinds of import, with the specification's numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ImportKind {
    /// `using Namespace;`
    Namespace = 1,
    /// `using Alias::Namespace;`
    AssemblyNamespace = 2,
    /// `using static Type;`
    Type = 3,
    /// `Imports <xmlns:alias="namespace">`
    XmlNamespace = 4,
    /// `extern alias Alias;`
    AssemblyAlias = 5,
    /// The compiler option that gives an assembly an alias.
    AliasAssembly = 6,
    /// `using Alias = Namespace;`
    AliasNamespace = 7,
    /// `using Alias = Other::Namespace;`
    AliasAssemblyNamespace = 8,
    /// `using Alias = Type;`
    AliasType = 9,
}

/// One import. Its kind says which of the other fields it has.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Import<'a> {
    /// What kind of import it is.
    pub kind: ImportKind,
    /// The name that it introduces or uses.
    pub alias: Option<Cow<'a, str>>,
    /// The assembly that it reaches into.
    pub assembly: Option<AssemblyRefRow>,
    /// The namespace that it names.
    pub namespace: Option<Cow<'a, str>>,
    /// The type that it names.
    pub type_token: Option<Token>,
}

impl<'a> Import<'a> {
    fn read(blob: &mut Cursor<'a>, blobs: BlobHeap<'a>) -> Result<Self> {
        use ImportKind::*;
        let (kind, [alias, assembly, namespace, ty]) = match blob.unsigned()? {
            1 => (Namespace, [false, false, true, false]),
            2 => (AssemblyNamespace, [false, true, true, false]),
            3 => (Type, [false, false, false, true]),
            4 => (XmlNamespace, [true, false, true, false]),
            5 => (AssemblyAlias, [true, false, false, false]),
            6 => (AliasAssembly, [true, true, false, false]),
            7 => (AliasNamespace, [true, false, true, false]),
            8 => (AliasAssemblyNamespace, [true, true, true, false]),
            9 => (AliasType, [true, false, false, true]),
            _ => return Err(blob.malformed("its kind is unknown")),
        };
        Ok(Self {
            kind,
            alias: alias.then(|| blobs.text(blob.unsigned()?)).transpose()?,
            assembly: assembly.then(|| blob.unsigned().map(AssemblyRefRow)).transpose()?,
            namespace: namespace.then(|| blobs.text(blob.unsigned()?)).transpose()?,
            type_token: ty.then(|| read_type_token(blob)).transpose()?,
        })
    }
}

impl<'a> ImportScope<'a> {
    /// The scope's row.
    pub fn row(&self) -> ImportScopeRow {
        self.row
    }

    /// The scope around this one.
    pub fn parent(&self) -> Option<ImportScopeRow> {
        (self.cells[0] != 0).then_some(ImportScopeRow(self.cells[0]))
    }

    /// The scope's own imports. The iterator ends after an error.
    pub fn imports(&self) -> impl Iterator<Item = Result<Import<'a>>> + use<'a> {
        let blobs = self.blobs;
        let mut rest = Some(blobs.get(self.cells[1]).map(|bytes| Cursor::new(bytes, "an import")));
        std::iter::from_fn(move || match rest.take()? {
            Ok(blob) if blob.is_empty() => None,
            Ok(mut blob) => Some(Import::read(&mut blob, blobs).inspect(|_| rest = Some(Ok(blob)))),
            Err(error) => Some(Err(error)),
        })
    }
}

impl<'a> PortablePdb<'a> {
    /// Every import scope, in row order.
    pub fn import_scopes(&self) -> impl ExactSizeIterator<Item = ImportScope<'a>> + use<'a> {
        let blobs = self.metadata.blobs;
        let rows = self.metadata.tables.rows(TableId::ImportScope);
        rows.map(move |(row, cells)| ImportScope { row: ImportScopeRow(row), cells, blobs })
    }

    /// A scope and then those around it. It ends at a missing parent, and does not repeat a cycle.
    pub fn import_scope_chain(
        &self,
        innermost: ImportScopeRow,
    ) -> impl Iterator<Item = ImportScope<'a>> {
        let mut seen = std::collections::HashSet::new();
        let mut visit = move |row: ImportScopeRow| {
            let cells = self.metadata.tables.row(TableId::ImportScope, row.0).ok()?;
            seen.insert(row).then_some(ImportScope { row, cells, blobs: self.metadata.blobs })
        };
        std::iter::successors(visit(innermost), move |scope| visit(scope.parent()?))
    }
}
