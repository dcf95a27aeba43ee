//! Writing a summary and tables, as text or as JSON, one row at a time.

use std::io::{self, Write};

use ilsym_files::{SymbolFile, printable};
use ilsym_pdb::Limits;
use ilsym_pdb::internal::printable_json;
use serde_json::Value;

use crate::summary::summary;
use crate::tables::TableReader;
use crate::{Error, Table};

/// How to write a report.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Text for people to read. Its layout may change.
    Text,
    /// One JSON object, with an array for each table. Members may be added, but none will change.
    Json,
}

/// Writes a summary of the file, and then the chosen tables. A table that this kind of file
/// does not have is empty, and a corrupt row has an `error` in place of its values.
pub fn inspect(
    file: &SymbolFile,
    tables: &[Table],
    format: Format,
    limits: &Limits,
    mut out: impl Write,
) -> Result<(), Error> {
    let summary = summary(file, limits)?;
    let mut reader = TableReader::new(file, limits);
    if format == Format::Json {
        // The summary's closing brace is left off, so that the tables join the same object.
        let opening = printable_json(&summary.to_string()).into_owned();
        write!(out, "{}", &opening[..opening.len() - 1])?;
        for &table in tables {
            write!(out, ",\n\"{}\":[", table.name())?;
            let mut separator = "";
            reader.for_each_row(table, &mut |row| {
                let row = row.to_string();
                let row = printable_json(&row);
                Ok(write!(out, "{}\n{row}", std::mem::replace(&mut separator, ","))?)
            })?;
            write!(out, "]")?;
        }
        return Ok(writeln!(out, "}}")?);
    }
    write_members(&summary, "", &mut out)?;
    for &table in tables {
        writeln!(out, "\n{}:", table.name())?;
        if !reader.shows(table) {
            writeln!(out, "  not shown for a Windows PDB")?;
        }
        let mut columns: Vec<String> = Vec::new();
        reader.for_each_row(table, &mut |row| {
            let Value::Object(row) = row else { return Ok(()) };
            if !row.keys().eq(&columns) {
                columns = row.keys().cloned().collect();
                writeln!(out, "  {}", columns.join("\t"))?;
            }
            Ok(writeln!(out, "  {}", row.values().map(cell).collect::<Vec<_>>().join("\t"))?)
        })?;
    }
    Ok(())
}

fn write_members(object: &Value, indent: &str, out: &mut dyn Write) -> io::Result<()> {
    const WIDEST_ALIGNED_KEY: usize = 24;
    let is_present = |value: &Value| {
        !value.is_null()
            && value.as_array().is_none_or(|list| !list.is_empty())
            && value.as_object().is_none_or(|map| !map.is_empty())
    };
    let members =
        || object.as_object().into_iter().flatten().filter(|(_, value)| is_present(value));
    let width = members().map(|(key, _)| key.len()).max().unwrap_or(0).min(WIDEST_ALIGNED_KEY) + 1;
    for (key, value) in members() {
        let label = format!("{}:", printable(key));
        let values = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        if !values[0].is_object() {
            let cells: Vec<String> = values.iter().map(cell).collect();
            writeln!(out, "{indent}{label:width$} {}", cells.join(", "))?;
            continue;
        }
        for object in values {
            writeln!(out, "{indent}{label}")?;
            write_members(object, &format!("{indent}  "), out)?;
        }
    }
    Ok(())
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => "-".to_owned(),
        Value::String(text) => printable(text).into_owned(),
        other => printable(&other.to_string()).into_owned(),
    }
}
