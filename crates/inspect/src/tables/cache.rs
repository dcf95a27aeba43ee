//! The tables that a cache has.

use ilsym_cache::{Cache, Document, Names, Point};
use serde_json::{Value, json};

use super::emitter::{Emitter, parameter_list, point_row, state_machine_row};
use crate::{Error, Table};

impl Emitter<'_> {
    pub(super) fn cache_table(&mut self, cache: &Cache<'_>, table: Table) -> Result<(), Error> {
        match table {
            Table::Documents => self.emit_all(cache.documents().map(describe_document)),
            Table::Methods => cache.names().map_or(Ok(()), |names| self.cached_methods(names)),
            Table::Points => self.emit_all(cache.points().map(describe_point)),
            Table::StateMachines => self.emit_all(
                cache.state_machines().map(|pair| state_machine_row(pair.move_next, pair.kickoff)),
            ),
            _ => Ok(()),
        }
    }

    fn cached_methods(&mut self, names: Names<'_>) -> Result<(), Error> {
        for row in 1..=names.method_count() {
            let Some(method) = names.method(row) else {
                // Failing to read a name may have cost as much as reading the longest allowed name.
                self.budget.spend(self.limits.name_bytes as usize)?;
                continue;
            };
            let parameters =
                method.format_parameters().into_iter().map(|(ty, name)| (ty.into_owned(), name));
            self.emit(json!({
                "row": row,
                "type": method.declaring_type(),
                "name": method.name(),
                "parameters": parameter_list(parameters),
                "function": method.format_function(),
            }))?;
        }
        Ok(())
    }
}

fn describe_document(document: Document<'_>) -> Value {
    json!({
        "row": document.index().0 + 1,
        "path": document.path(),
        "language": document.language().name(),
    })
}

fn describe_point(point: Point<'_>) -> Value {
    let (document, span) = (point.location.document(), point.location.span());
    let corners = [span.line, span.column.into(), span.end_line, span.end_column.into()];
    point_row(point.method, point.il_offset, document.index().0 + 1, Some(corners))
}
