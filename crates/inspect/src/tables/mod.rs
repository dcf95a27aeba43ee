//! Every table of a file, as rows of JSON values.

mod cache;
mod constants;
mod custom;
mod pdb;

use ilsym_convert::internal::Pdb;
use ilsym_files::SymbolFile;
use ilsym_pdb::{Budget, Limits};
use serde_json::{Value, json};

use crate::Error;

/// A table that [`inspect`](crate::inspect) can list.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Table {
    /// Source files, with their languages and hashes.
    Documents,
    /// Method names, from an assembly or a cache that has them.
    Methods,
    /// Sequence points.
    Points,
    /// Async and iterator methods with their `MoveNext`.
    StateMachines,
    /// Local scopes.
    Scopes,
    /// Local variables.
    Variables,
    /// Local constants.
    Constants,
    /// Import scopes.
    ImportScopes,
    /// The imports of those scopes.
    Imports,
    /// Custom debug information.
    Custom,
    /// The assemblies that the compilation referred to.
    References,
}

impl Table {
    /// Every table.
    pub const ALL: &[Self] = &[
        Self::Documents,
        Self::Methods,
        Self::Points,
        Self::StateMachines,
        Self::Scopes,
        Self::Variables,
        Self::Constants,
        Self::ImportScopes,
        Self::Imports,
        Self::Custom,
        Self::References,
    ];

    /// Its key in a JSON report.
    pub fn name(self) -> &'static str {
        match self {
            Self::Documents => "documents",
            Self::Methods => "methods",
            Self::Points => "points",
            Self::StateMachines => "state_machines",
            Self::Scopes => "scopes",
            Self::Variables => "variables",
            Self::Constants => "constants",
            Self::ImportScopes => "import_scopes",
            Self::Imports => "imports",
            Self::Custom => "custom",
            Self::References => "references",
        }
    }

    /// Of a Windows PDB, only what a cache needs is read.
    pub(crate) fn is_shown_for(self, pdb: &Pdb<'_>) -> bool {
        pdb.as_portable().is_ok()
            || matches!(self, Self::Documents | Self::Methods | Self::Points | Self::StateMachines)
    }
}

pub(crate) type OnRow<'a> = &'a mut dyn FnMut(Value) -> Result<(), Error>;

/// The tables of one file, which share one budget.
pub(crate) struct Rows<'a> {
    file: &'a SymbolFile,
    pdb: Option<Pdb<'a>>,
    limits: &'a Limits,
    budget: Budget,
}

/// Takes the rows of one table.
struct Emitter<'a> {
    limits: &'a Limits,
    budget: &'a mut Budget,
    on_row: OnRow<'a>,
}

impl<'a> Rows<'a> {
    pub(crate) fn new(file: &'a SymbolFile, limits: &'a Limits) -> Self {
        let pdb = match file {
            SymbolFile::Cache(_) => None,
            SymbolFile::Build(build) => build.any_pdb().ok(),
        };
        let size = match file {
            SymbolFile::Cache(file) => file.cache().as_bytes().len(),
            SymbolFile::Build(build) => {
                pdb.as_ref().map_or(0, Pdb::stored_size)
                    + build.assembly().map_or(0, |assembly| assembly.metadata_size())
            }
        };
        Self { file, pdb, limits, budget: limits.budget(size) }
    }

    pub(crate) fn shows(&self, table: Table) -> bool {
        self.pdb.as_ref().is_none_or(|pdb| table.is_shown_for(pdb))
    }

    pub(crate) fn each(&mut self, table: Table, on_row: OnRow<'_>) -> Result<(), Error> {
        let mut emitter = Emitter { limits: self.limits, budget: &mut self.budget, on_row };
        match self.file {
            SymbolFile::Cache(file) => emitter.cache_table(file.cache(), table),
            SymbolFile::Build(build) if table == Table::Methods => {
                build.assembly().map_or(Ok(()), |assembly| emitter.methods(&assembly))
            }
            SymbolFile::Build(_) => {
                self.pdb.as_ref().map_or(Ok(()), |pdb| emitter.pdb_table(pdb, table))
            }
        }
    }
}

impl Emitter<'_> {
    fn emit(&mut self, row: Value) -> Result<(), Error> {
        self.budget.spend(weight(&row))?;
        (self.on_row)(row)
    }

    /// Emits a row that starts with `key`, and goes on with its values or with why it has none.
    fn try_emit(
        &mut self,
        mut key: Value,
        values: Result<Value, ilsym_pdb::Error>,
    ) -> Result<(), Error> {
        let values = values.unwrap_or_else(|error| json!({"error": error.to_string()}));
        if let (Value::Object(row), Value::Object(values)) = (&mut key, values) {
            row.extend(values);
        }
        self.emit(key)
    }
}

/// Roughly the bytes that a value prints as.
fn weight(value: &Value) -> usize {
    const PUNCTUATION: usize = 8;
    PUNCTUATION
        + match value {
            Value::String(text) => text.len(),
            Value::Array(elements) => elements.iter().map(weight).sum(),
            Value::Object(members) => members.values().map(weight).sum(),
            _ => 0,
        }
}

fn point_row(method: u32, il_offset: u32, document_row: u32, span: Option<[u32; 4]>) -> Value {
    let [line, column, end_line, end_column] = span.map_or([None; 4], |span| span.map(Some));
    json!({
        "method": method,
        "il_offset": il_offset,
        "document": document_row,
        "hidden": span.is_none(),
        "line": line, "column": column, "end_line": end_line, "end_column": end_column,
    })
}

fn state_machine_row(move_next: u32, kickoff: u32) -> Value {
    json!({"move_next": move_next, "kickoff": kickoff})
}

fn parameter_list<'p>(parameters: impl Iterator<Item = (String, &'p str)>) -> Value {
    parameters.map(|(ty, name)| json!({"type": ty, "name": name})).collect()
}
