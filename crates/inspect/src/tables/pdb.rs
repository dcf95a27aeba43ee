//! The tables of a PDB, and an assembly's methods.

use ilsym_convert::internal::{Document, Pdb};
use ilsym_pdb::{
    Assembly, Damage, DocumentRow, HashAlgorithm, Import, ImportKind, ImportScope, LocalScope,
    LocalVariable, MethodName, MethodRow, PortablePdb, SequencePoint, Span,
};
use serde_json::{Value, json};

use super::emitter::{Emitter, hex, parameter_list, point_row, state_machine_row};
use super::{constants, custom};
use crate::{Error, Table};

impl Emitter<'_> {
    pub(super) fn methods(&mut self, assembly: &Assembly<'_>) -> Result<(), Error> {
        let names = match assembly.method_names(self.limits) {
            Ok(names) => names,
            Err(error) => return self.try_emit(json!({}), Err(error)),
        };
        (1..=assembly.method_count()).try_for_each(|row| {
            let values = names.get(MethodRow(row), self.budget).map(describe_method);
            self.try_emit(json!({"row": row}), values)
        })
    }

    pub(super) fn pdb_table(&mut self, pdb: &Pdb<'_>, table: Table) -> Result<(), Error> {
        match table {
            Table::Documents => {
                pdb.documents().try_for_each(|(row, document)| self.document(row, &document))
            }
            Table::Points => self.points(pdb),
            Table::StateMachines => pdb.state_machine_methods().iter().try_for_each(|pair| {
                self.emit(state_machine_row(pair.move_next.0, pair.kickoff.0))
            }),
            _ => pdb.as_portable().map_or(Ok(()), |pdb| self.portable_table(pdb, table)),
        }
    }

    fn portable_table(&mut self, pdb: &PortablePdb<'_>, table: Table) -> Result<(), Error> {
        match table {
            Table::Documents | Table::Methods | Table::Points | Table::StateMachines => Ok(()),
            Table::Scopes => self.emit_all(pdb.local_scopes().map(describe_scope)),
            Table::Variables => {
                pdb.local_scopes().try_for_each(|scope| self.variables(pdb, &scope))
            }
            Table::Constants => {
                pdb.local_scopes().try_for_each(|scope| self.constants(pdb, &scope))
            }
            Table::ImportScopes => pdb.import_scopes().try_for_each(|scope| {
                let parent = scope.parent().map(|row| row.0);
                self.emit(json!({"row": scope.row().0, "parent": parent}))
            }),
            Table::Imports => pdb.import_scopes().try_for_each(|scope| self.imports(&scope)),
            Table::Custom => self.custom_records(pdb),
            Table::References => match pdb.metadata_references() {
                Ok(references) => self.emit_all(references.iter().map(custom::describe_reference)),
                Err(error) => self.try_emit(json!({}), Err(error)),
            },
        }
    }

    fn variables(&mut self, pdb: &PortablePdb<'_>, scope: &LocalScope) -> Result<(), Error> {
        pdb.local_variables(scope).try_for_each(|variable| {
            self.try_emit(json!({"scope": scope.token.row()}), variable.map(describe_variable))
        })
    }

    fn constants(&mut self, pdb: &PortablePdb<'_>, scope: &LocalScope) -> Result<(), Error> {
        pdb.local_constants(scope).try_for_each(|constant| {
            let signature = constant.as_ref().ok().map(|constant| hex(constant.signature));
            let key = json!({"scope": scope.token.row(), "signature": signature});
            self.try_emit(key, constant.and_then(|constant| constants::describe(&constant)))
        })
    }

    fn imports(&mut self, scope: &ImportScope<'_>) -> Result<(), Error> {
        scope.imports().try_for_each(|import| {
            self.try_emit(json!({"scope": scope.row().0}), import.map(describe_import))
        })
    }

    fn custom_records(&mut self, pdb: &PortablePdb<'_>) -> Result<(), Error> {
        pdb.custom_debug_information().zip(1_u32..).try_for_each(|(record, row)| {
            self.budget.spend(custom::cost(&record))?;
            self.try_emit(json!({"row": row}), custom::describe(&record, self.limits))
        })
    }

    fn document(&mut self, row: DocumentRow, document: &Document<'_, '_>) -> Result<(), Error> {
        let values = || {
            let hash = document.hash()?;
            Ok(json!({
                "path": document.name(self.limits)?,
                "language": document.language().name(),
                "language_guid": document.language_guid()?.to_string(),
                "hash_algorithm": HashAlgorithm::from_guid(hash.algorithm).map(HashAlgorithm::name),
                "hash_algorithm_guid": hash.algorithm.to_string(),
                "hash": hex(&hash.digest),
            }))
        };
        let values = values();
        let longest_name = self.limits.name_bytes as usize;
        self.budget.spend(if values.is_ok() { document.name_overhead() } else { longest_name })?;
        self.try_emit(json!({"row": row.0}), values)
    }

    fn points(&mut self, pdb: &Pdb<'_>) -> Result<(), Error> {
        let mut decoding_budget = self.budget.clone();
        pdb.for_each_point(&mut decoding_budget, |method, point| {
            self.emit(describe_point(method, point))
        })
    }
}

fn describe_point(method: MethodRow, point: Result<SequencePoint, Damage>) -> Value {
    let corners = |s: Span| [s.start_line, s.start_column.into(), s.end_line, s.end_column.into()];
    match point {
        Ok(point) => {
            point_row(method.0, point.il_offset, point.document.0, point.span.map(corners))
        }
        Err(damage) => {
            json!({"method": method.0, "il_offset": damage.il_offset, "error": damage.to_string()})
        }
    }
}

fn describe_method(method: MethodName) -> Value {
    let parameters = method.parameters.iter();
    let parameters =
        parameters.map(|parameter| (parameter.type_name.to_string(), &*parameter.name));
    json!({
        "type": method.declaring_type,
        "name": method.name,
        "parameters": parameter_list(parameters),
    })
}

fn describe_scope(scope: LocalScope) -> Value {
    json!({
        "row": scope.token.row(),
        "method": scope.method.0,
        "import_scope": scope.import_scope.map(|row| row.0),
        "start_offset": scope.start_offset,
        "length": scope.length,
    })
}

fn describe_variable(variable: LocalVariable<'_>) -> Value {
    json!({
        "row": variable.token.row(),
        "slot": variable.slot,
        "attributes": variable.attributes,
        "name": variable.name,
    })
}

fn describe_import(import: Import<'_>) -> Value {
    let kind = match import.kind {
        ImportKind::Namespace => "namespace",
        ImportKind::AssemblyNamespace => "assembly_namespace",
        ImportKind::Type => "type",
        ImportKind::XmlNamespace => "xml_namespace",
        ImportKind::AssemblyAlias => "assembly_alias",
        ImportKind::AliasAssembly => "alias_assembly",
        ImportKind::AliasNamespace => "alias_namespace",
        ImportKind::AliasAssemblyNamespace => "alias_assembly_namespace",
        ImportKind::AliasType => "alias_type",
        _ => "unknown",
    };
    json!({
        "kind": kind,
        "kind_number": import.kind as u8,
        "alias": import.alias,
        "assembly": import.assembly.map(|row| row.0),
        "namespace": import.namespace,
        "type": import.type_token.map(|token| token.to_string()),
    })
}
