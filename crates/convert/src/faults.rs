//! The faults of a PDB as a whole, as opposed to those of one method or document.

use ilsym_pdb::{Assembly, MethodRow, PortablePdb};
use ilsym_winpdb::{Fault, WindowsPdb};

use crate::pdb::Pdb;
use crate::{Converter, Warning};

impl Converter<'_> {
    pub(crate) fn check_tables(&mut self, assembly: Option<&Assembly<'_>>) {
        match self.pdb {
            Pdb::Portable(pdb) => self.check_portable(pdb, assembly),
            Pdb::Windows(pdb) => self.check_windows(pdb, assembly),
        }
    }

    fn check_portable(&mut self, pdb: &PortablePdb<'_>, assembly: Option<&Assembly<'_>>) {
        let rows = pdb.methods().len() as u32;
        let assembly = assembly.map_or(pdb.assembly_method_count(), Assembly::method_count);
        if rows != 0 && assembly != 0 && rows != assembly {
            self.warnings.push(Warning::MethodCountMismatch { pdb: rows, assembly });
        }
        if pdb.has_unreadable_tables() {
            self.warnings.push(Warning::TablesLost);
        }
    }

    fn check_windows(&mut self, pdb: &WindowsPdb<'_>, assembly: Option<&Assembly<'_>>) {
        ilsym_cache::internal::set_windows_pdb(&mut self.writer, !pdb.faults().is_empty());
        for fault in pdb.faults() {
            self.warnings.push(match fault.clone() {
                Fault::Module(name, error) => Warning::ModuleLost(name.into(), error),
                Fault::ModuleList(error) => Warning::ModulesLost(error),
                Fault::Token(token) => Warning::NoSuchMethod(token),
            });
        }
        if assembly.is_some_and(|assembly| pdb.method_count() > assembly.method_count()) {
            self.warnings.push(Warning::NoSuchMethod(MethodRow(pdb.method_count()).token()));
        }
    }
}
