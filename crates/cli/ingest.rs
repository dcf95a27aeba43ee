//! `ilsym convert INPUT... --store DIR`

use std::io::{self, Write};
use std::path::Path;

use ilsym_files::{Error, Inventory, Module};
use ilsym_symbolicate::{IngestOptions, Ingested, Release, Store, Stored};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Value, json};

use crate::args::Convert;
use crate::output::{self, Outcome, shown};

struct Report<'a> {
    done: Vec<(&'a Module, Ingested)>,
    skipped: &'a [Error],
    failed: Vec<Error>,
}

pub(crate) fn run(args: &Convert, store: &Path) -> anyhow::Result<Outcome> {
    let store = Store::new(store);
    let mut options = IngestOptions::default();
    (options.sources, options.recheck, options.scan.threads) =
        (args.sources, args.strict, args.jobs);

    // indicatif draws only on a terminal.
    let bar = ProgressBar::new(0)
        .with_style(ProgressStyle::with_template("{msg:10} {wide_bar} {pos}/{len}")?)
        .with_message("scanning");
    let mut inventory = Inventory::scan(&args.inputs, &options.scan, |total| {
        bar.set_length(total as u64);
        bar.inc(1);
    });
    bar.reset();
    bar.set_length(inventory.modules.len() as u64);
    bar.set_message("converting");
    let results = store.ingest(&inventory, &options, || bar.inc(1));
    bar.finish_and_clear();

    let mut report = Report {
        done: Vec::new(),
        failed: std::mem::take(&mut inventory.failed),
        skipped: &inventory.skipped,
    };
    let mut release = Release::default();
    for (module, result) in inventory.modules.iter().zip(results) {
        match result {
            Ok(ingested) => {
                output::conversion_warnings(module.origin(), &ingested.warnings);
                release.add(module);
                report.done.push((module, ingested));
            }
            Err(error) => report.failed.push(error),
        }
    }
    if let Some(name) = args.release.as_ref().filter(|_| !report.done.is_empty()) {
        report.failed.extend(store.extend_release(name, &release).err());
    }

    report.failed.iter().for_each(output::error);
    let printed =
        if args.json { output::print_line(report.to_json(args)) } else { report.print(&store) };
    let is_imperfect = !report.skipped.is_empty()
        || report.done.iter().any(|(_, ingested)| !ingested.warnings.is_empty());
    if report.done.is_empty() && report.failed.is_empty() {
        let inputs: Vec<String> = args.inputs.iter().map(|input| shown(input)).collect();
        output::error(format_args!(
            "{}: nothing to convert, since no Portable PDB was found; build with \
             <DebugType>portable</DebugType>",
            inputs.join(", ")
        ));
    } else if args.strict && is_imperfect {
        output::error("--strict allows no skipped files and no warnings");
    }
    Outcome::failure_if(
        report.done.is_empty() || !report.failed.is_empty() || args.strict && is_imperfect,
    )
    .after(printed)
}

impl Report<'_> {
    fn unchanged(&self) -> usize {
        self.done.iter().filter(|(_, ingested)| ingested.stored == Stored::Unchanged).count()
    }

    fn print(&self, store: &Store) -> io::Result<()> {
        let mut out = output::stdout();
        self.skipped.iter().try_for_each(|skipped| {
            writeln!(out, "skipped {}", ilsym_files::printable(&skipped.to_string()))
        })?;
        let (unchanged, skipped, failed) =
            (self.unchanged(), self.skipped.len(), self.failed.len());
        let converted = self.done.len() - unchanged;
        writeln!(
            out,
            "{}: {converted} converted, {unchanged} already there, {skipped} skipped, {failed} \
             failed",
            shown(store.root())
        )?;
        out.flush()
    }

    fn to_json(&self, args: &Convert) -> Value {
        let modules = self.done.iter().map(|(module, ingested)| {
            json!({
                "input": module.origin().to_string(),
                "module": module.assemblies.first().map(|assembly| &assembly.module_name),
                "debug_id": module.debug_id.to_string(),
                "cache": ingested.path.to_string_lossy(),
                "status": match ingested.stored {
                    Stored::Added => "added",
                    Stored::Unchanged => "unchanged",
                    _ => "improved",
                },
                "warnings": ingested.warnings.messages().collect::<Vec<_>>(),
            })
        });
        let reasons = |errors: &[Error]| {
            errors
                .iter()
                .map(|error| {
                    json!({
                        "input": error.origin.to_string(),
                        "reason": error.cause.to_string(),
                    })
                })
                .collect::<Value>()
        };
        json!({
            "release": args.release,
            "counts": {
                "converted": self.done.len() - self.unchanged(),
                "unchanged": self.unchanged(),
                "skipped": self.skipped.len(),
                "failed": self.failed.len(),
            },
            "modules": modules.collect::<Value>(),
            "skipped": reasons(self.skipped),
            "failed": reasons(&self.failed),
        })
    }
}
