//! Every table of a file, as rows of JSON values.

mod cache;
mod constants;
mod custom;
mod emitter;
mod pdb;
mod table;

use ilsym_convert::internal::Pdb;
use ilsym_files::SymbolFile;
use ilsym_pdb::{Budget, Limits};

use crate::Error;
use emitter::{Emitter, OnRow};
pub use table::Table;

/// Reads the tables of one file, which share one budget.
pub(crate) struct TableReader<'a> {
    file: &'a SymbolFile,
    pdb: Option<Pdb<'a>>,
    limits: &'a Limits,
    budget: Budget,
}

impl<'a> TableReader<'a> {
    pub(crate) fn new(file: &'a SymbolFile, limits: &'a Limits) -> Self {
        let (size, pdb) = match file {
            SymbolFile::Cache(file) => (file.cache().as_bytes().len(), None),
            SymbolFile::Build(build) => {
                let pdb = build.any_pdb().ok();
                let metadata_size = build.assembly().map_or(0, |assembly| assembly.metadata_size());
                (pdb.as_ref().map_or(0, Pdb::stored_size) + metadata_size, pdb)
            }
        };
        Self { file, pdb, limits, budget: limits.budget(size) }
    }

    pub(crate) fn shows(&self, table: Table) -> bool {
        self.pdb.as_ref().is_none_or(|pdb| table.is_shown_for(pdb))
    }

    pub(crate) fn for_each_row(&mut self, table: Table, on_row: OnRow<'_>) -> Result<(), Error> {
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
