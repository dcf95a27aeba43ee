//! The tables that a cache has.

use ilsym_cache::Cache;
use serde_json::json;

use super::{Emitter, parameter_list, point_row};
use crate::{Error, Table};

impl Emitter<'_> {
    pub(super) fn cache_table(&mut self, cache: &Cache<'_>, table: Table) -> Result<(), Error> {
        match table {
            Table::Documents => cache.documents().try_for_each(|document| {
                self.emit(json!({"row": document.index().0 + 1, "path": document.path(), "language": document.language().name()}))
            }),
            Table::Methods => {
                let methods = cache.names().into_iter().flat_map(|names| (1..=names.method_count()).map(move |row| (row, names.method(row))));
                methods.into_iter().try_for_each(|(row, method)| match method {
                    Some(method) => self.emit(json!({
                        "row": row,
                        "type": method.declaring_type(),
                        "name": method.name(),
                        "parameters": parameter_list(method.parameters().map(|(ty, name)| (ty.to_owned(), name))),
                        "function": method.function(),
                    })),
                    // An unreadable name may have been a long one.
                    None => Ok(self.budget.spend(self.limits.name_bytes as usize)?),
                })
            }
            Table::Points => cache.points().try_for_each(|point| {
                let (at, span) = (point.location, point.location.span());
                let span = [span.line, span.column.into(), span.end_line, span.end_column.into()];
                self.emit(point_row(point.method, point.il_offset, at.document().index().0 + 1, Some(span)))
            }),
            Table::StateMachines => cache.state_machines().try_for_each(|machine| self.emit(json!({"move_next": machine.move_next, "kickoff": machine.kickoff}))),
            _ => Ok(()),
        }
    }
}
