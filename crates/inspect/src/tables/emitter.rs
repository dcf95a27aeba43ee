//! Passing rows to the caller within a budget, and the row formats that PDBs and caches share.

use ilsym_pdb::{Budget, Limits};
use serde_json::{Value, json};

use crate::Error;

pub(crate) type OnRow<'a> = &'a mut dyn FnMut(Value) -> Result<(), Error>;

pub(super) struct Emitter<'a> {
    pub(super) limits: &'a Limits,
    pub(super) budget: &'a mut Budget,
    pub(super) on_row: OnRow<'a>,
}

impl Emitter<'_> {
    pub(super) fn emit(&mut self, row: Value) -> Result<(), Error> {
        self.budget.spend(printed_size(&row))?;
        (self.on_row)(row)
    }

    pub(super) fn emit_all(&mut self, mut rows: impl Iterator<Item = Value>) -> Result<(), Error> {
        rows.try_for_each(|row| self.emit(row))
    }

    /// Emits a row with the members of `key`, followed by either `values` or their error.
    pub(super) fn try_emit(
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

/// The approximate size of a value when printed.
fn printed_size(value: &Value) -> usize {
    const PUNCTUATION: usize = 8;
    PUNCTUATION
        + match value {
            Value::String(text) => text.len(),
            Value::Array(elements) => elements.iter().map(printed_size).sum(),
            Value::Object(members) => members.values().map(printed_size).sum(),
            _ => 0,
        }
}

pub(super) fn point_row(
    method: u32,
    il_offset: u32,
    document_row: u32,
    span: Option<[u32; 4]>,
) -> Value {
    let [line, column, end_line, end_column] = span.map_or([None; 4], |span| span.map(Some));
    json!({
        "method": method,
        "il_offset": il_offset,
        "document": document_row,
        "hidden": span.is_none(),
        "line": line, "column": column, "end_line": end_line, "end_column": end_column,
    })
}

pub(super) fn state_machine_row(move_next: u32, kickoff: u32) -> Value {
    json!({"move_next": move_next, "kickoff": kickoff})
}

pub(super) fn parameter_list<'p>(parameters: impl Iterator<Item = (String, &'p str)>) -> Value {
    parameters.map(|(ty, name)| json!({"type": ty, "name": name})).collect()
}

pub(super) fn hex(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 0xf]);
    digits.filter_map(|digit| char::from_digit(digit.into(), 16)).collect()
}
