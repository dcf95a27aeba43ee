//! `ilsym sources FILE`

use std::io::{self, IsTerminal, Write};
use std::path::Path;

use crate::SourceText;
use crate::convert::Limits;
use crate::files::{SymbolFile, printable};
use crate::inspect::{Error, SourceFile, Sources};
use serde_json::{Value, json};

use crate::cli::args;
use crate::cli::output::{self, Outcome, counted, shown};

pub(crate) fn run(args: &args::Sources) -> anyhow::Result<Outcome> {
    let limits = Limits::default();
    let file = SymbolFile::open(&args.file, &limits)?;
    let outcome = Sources::of(&file, &limits).and_then(|sources| {
        if let Some(problem) = &sources.link_problem {
            output::warning(format_args!("{}: {problem}", shown(&args.file)));
        }
        match (&args.print, &args.extract) {
            (Some(name), _) => print(sources.find(name)?, &limits),
            (_, Some(folder)) => extract(&sources, folder, args.json, &limits),
            (None, None) => list(&sources, args.json),
        }
    });
    outcome.map_err(|error| output::about(&args.file, error))
}

fn status(file: &SourceFile<'_>) -> &'static str {
    match &file.url {
        _ if file.is_embedded() => "embedded",
        Some(_) => "linked",
        None => "none",
    }
}

fn list(sources: &Sources<'_>, as_json: bool) -> Result<Outcome, Error> {
    let mut out = output::stdout();
    if as_json {
        let describe = |file: &SourceFile<'_>| {
            json!({
                "row": file.row.0,
                "path": file.path,
                "status": status(file),
                "size": file.size(),
                "url": file.url,
            })
        };
        let documents: Value = sources.files.iter().map(describe).collect();
        output::write_json(&mut out, &json!({"documents": documents}))?;
        writeln!(out)?;
    } else {
        for file in &sources.files {
            let url =
                file.url.as_deref().map_or(String::new(), |url| format!("  {}", printable(url)));
            writeln!(out, "{:>4}  {:8}  {}{url}", file.row, status(file), printable(&file.path))?;
        }
    }
    out.flush()?;
    Ok(Outcome::Success)
}

/// A pipe gets the exact bytes. A terminal gets decoded text without control characters.
fn print(file: &SourceFile<'_>, limits: &Limits) -> Result<Outcome, Error> {
    let (content, mut out) = (file.content(limits)?, output::stdout());
    if io::stdout().is_terminal() {
        let text = SourceText::decode(&content);
        text.around(1, u32::MAX).try_for_each(|(_, line)| {
            writeln!(out, "{}", printable(&line.replace('\t', "    ")))
        })?;
    } else {
        out.write_all(&content)?;
    }
    out.flush()?;
    Ok(Outcome::Success)
}

fn extract(
    sources: &Sources<'_>,
    folder: &Path,
    as_json: bool,
    limits: &Limits,
) -> Result<Outcome, Error> {
    let (mut written, mut failed) = (Vec::new(), Vec::new());
    sources.extract(folder, limits, |file, result| match result {
        Ok(path) => written.push(json!({"path": file.path, "file": path.to_string_lossy()})),
        Err(error) => {
            output::error(format_args!("{}: {error}", file.path));
            failed.push(json!({"path": file.path, "reason": error.to_string()}));
        }
    })?;
    if as_json {
        output::print_json(json!({"extracted": written, "failed": failed}))?;
    } else {
        let (count, total) = (written.len(), counted(sources.files.len(), "document"));
        output::print_line(format_args!("{}: {count} of {total} extracted", shown(folder)))?;
    }
    Ok(Outcome::failure_if(!failed.is_empty()))
}
