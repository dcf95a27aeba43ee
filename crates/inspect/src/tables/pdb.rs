//! The tables of a PDB, and an assembly's methods.

use ilsym_pdb::{
    Assembly, Document, HashAlgorithm, Import, ImportKind, MetadataReference, MethodRow,
    PortablePdb,
};
use serde_json::{Value, json};

use super::{Emitter, constants, custom, parameter_list, point_row};
use crate::{Error, Table, hex};

impl Emitter<'_> {
    pub(super) fn methods(&mut self, assembly: &Assembly<'_>) -> Result<(), Error> {
        let names = match assembly.method_names(self.limits) {
            Ok(names) => names,
            Err(error) => return self.try_emit(json!({}), Err(error)),
        };
        (1..=assembly.method_count()).try_for_each(|row| {
            let values = names.get(MethodRow(row), self.budget).map(|method| {
                let parameters = method.parameters.iter().map(|parameter| (parameter.type_name.to_string(), parameter.name.as_str()));
                json!({"type": method.declaring_type, "name": method.name, "parameters": parameter_list(parameters)})
            });
            self.try_emit(json!({"row": row}), values)
        })
    }

    pub(super) fn pdb_table(&mut self, pdb: &PortablePdb<'_>, table: Table) -> Result<(), Error> {
        match table {
            Table::Methods => Ok(()),
            Table::Documents => pdb.documents().try_for_each(|document| self.document(&document)),
            Table::Points => self.points(pdb),
            Table::StateMachines => pdb.state_machine_methods().try_for_each(|pair| self.emit(json!({"move_next": pair.move_next.0, "kickoff": pair.kickoff.0}))),
            Table::Scopes => pdb.local_scopes().try_for_each(|scope| {
                self.emit(json!({
                    "row": scope.token.row(), "method": scope.method.0, "import_scope": scope.import_scope.map(|row| row.0),
                    "start_offset": scope.start_offset, "length": scope.length,
                }))
            }),
            Table::Variables => pdb.local_scopes().try_for_each(|scope| {
                pdb.local_variables(&scope).try_for_each(|variable| {
                    let values = variable.map(|it| json!({"row": it.token.row(), "slot": it.slot, "attributes": it.attributes, "name": it.name}));
                    self.try_emit(json!({"scope": scope.token.row()}), values)
                })
            }),
            Table::Constants => pdb.local_scopes().try_for_each(|scope| {
                pdb.local_constants(&scope).try_for_each(|constant| {
                    let key = json!({"scope": scope.token.row(), "signature": constant.as_ref().ok().map(|constant| hex(constant.signature))});
                    self.try_emit(key, constant.and_then(|constant| constants::describe(&constant)))
                })
            }),
            Table::ImportScopes => pdb.import_scopes().try_for_each(|scope| self.emit(json!({"row": scope.row().0, "parent": scope.parent().map(|row| row.0)}))),
            Table::Imports => pdb.import_scopes().try_for_each(|scope| {
                scope.imports().try_for_each(|import| self.try_emit(json!({"scope": scope.row().0}), import.map(describe_import)))
            }),
            Table::Custom => pdb.custom_debug_information().zip(1_u32..).try_for_each(|(record, row)| {
                // Each byte can become a value of its own, so it is paid for before it is decoded.
                self.budget.spend(custom::cost(&record))?;
                self.try_emit(json!({"row": row}), custom::describe(&record, self.limits))
            }),
            Table::References => match pdb.metadata_references() {
                Ok(references) => references.iter().try_for_each(|reference| self.emit(describe_reference(reference))),
                Err(error) => self.try_emit(json!({}), Err(error)),
            },
        }
    }

    fn document(&mut self, document: &Document<'_>) -> Result<(), Error> {
        let values = || {
            let hash = document.hash()?;
            Ok(json!({
                "path": document.name(self.limits)?,
                "language": ilsym_convert::language_of(document).name(),
                "language_guid": document.language()?.to_string(),
                "hash_algorithm": HashAlgorithm::from_guid(hash.algorithm).map(HashAlgorithm::name),
                "hash_algorithm_guid": hash.algorithm.to_string(),
                "hash": hex(hash.digest),
            }))
        };
        let values = values();
        self.budget.spend(if values.is_ok() {
            document.encoded_name_len()
        } else {
            self.limits.name_bytes as usize
        })?;
        self.try_emit(json!({"row": document.row().0}), values)
    }

    fn points(&mut self, pdb: &PortablePdb<'_>) -> Result<(), Error> {
        for (method, points) in pdb.methods() {
            self.budget.spend(points.encoded_len())?;
            for point in points {
                self.emit(match point {
                    Ok(point) => {
                        let span = point.span.map(|span| [span.start_line, span.start_column.into(), span.end_line, span.end_column.into()]);
                        point_row(method.0, point.il_offset, point.document.0, span)
                    }
                    Err(damage) => json!({"method": method.0, "il_offset": damage.il_offset, "error": damage.to_string()}),
                })?;
            }
        }
        Ok(())
    }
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
        "kind": kind, "kind_number": import.kind as u8, "alias": import.alias, "assembly": import.assembly.map(|row| row.0),
        "namespace": import.namespace, "type": import.type_token.map(|token| token.to_string()),
    })
}

pub(super) fn describe_reference(reference: &MetadataReference<'_>) -> Value {
    json!({
        "file_name": reference.file_name,
        "aliases": reference.aliases,
        "is_assembly": reference.is_assembly,
        "embeds_interop_types": reference.embeds_interop_types,
        "mvid": reference.mvid.to_string(),
        "code_id": reference.code_id.to_string(),
        "symbol_server_key": reference.symbol_server_key(),
    })
}
