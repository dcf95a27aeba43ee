//! Writing a summary and tables, as text or as JSON, one row at a time.

use std::io::{self, Write};

use ilsym_files::{SymbolFile, printable};
use ilsym_pdb::Limits;
use serde_json::Value;

use crate::summary::summary;
use crate::tables::Rows;
use crate::{Error, Table};

/// How to write a report.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// For people. Its layout may change.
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
    let mut rows = Rows::new(file, limits);
    if format == Format::Json {
        let opening = summary.to_string();
        write!(out, "{}", &opening[..opening.len() - 1])?;
        for &table in tables {
            write!(out, ",\n\"{}\":[", table.name())?;
            let mut separator = "";
            rows.each(table, &mut |row| {
                Ok(write!(out, "{}\n{row}", std::mem::replace(&mut separator, ","))?)
            })?;
            write!(out, "]")?;
        }
        return Ok(writeln!(out, "}}")?);
    }
    write_members(&summary, "", &mut out)?;
    for &table in tables {
        writeln!(out, "\n{}:", table.name())?;
        if !rows.shows(table) {
            writeln!(out, "  not shown for a Windows PDB")?;
        }
        let mut columns: Vec<String> = Vec::new();
        rows.each(table, &mut |row| {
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
        let nested = match value {
            Value::Array(list) if list[0].is_object() => list.as_slice(),
            Value::Object(_) => std::slice::from_ref(value),
            Value::Array(list) => {
                writeln!(
                    out,
                    "{indent}{label:width$} {}",
                    list.iter().map(cell).collect::<Vec<_>>().join(", ")
                )?;
                continue;
            }
            _ => {
                writeln!(out, "{indent}{label:width$} {}", cell(value))?;
                continue;
            }
        };
        for object in nested {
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
