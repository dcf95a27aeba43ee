//! `ilsym convert INPUT... --store DIR`

use std::collections::HashSet;
use std::io::{self, Write};
use std::path::Path;

use ilsym_files::{Error, Inventory, Module};
use ilsym_store::{IngestOptions, Ingested, OnReuse, Release, Store, Stored};
use serde_json::{Value, json};

use crate::args::Convert;
use crate::output::{self, Outcome, shown};
use crate::progress::Progress;

struct Report<'a> {
    done: Vec<(&'a Module, Ingested)>,
    skipped: Vec<Error>,
    failed: Vec<Error>,
    /// About the store and the release, as opposed to the faults of one PDB.
    warnings: Vec<String>,
}

pub(crate) fn run(args: &Convert, store: &Path) -> anyhow::Result<Outcome> {
    let store = Store::open(store)?;
    let mut options = IngestOptions::default();
    options.sources = args.sources;
    options.recheck = args.strict;
    options.scan.threads = args.jobs;

    let progress = Progress::new("scanning");
    let mut inventory = Inventory::scan(&args.inputs, &options.scan, |total| progress.step(total));
    drop(progress);
    let _hold = (!inventory.modules.is_empty()).then(|| store.hold());
    let progress = Progress::new("converting");
    let results = store.ingest(&inventory, &options, || progress.step(inventory.modules.len()));
    drop(progress);
    let release = Release::of_build(&inventory, &results);

    let mut report = Report {
        done: Vec::new(),
        failed: std::mem::take(&mut inventory.failed),
        skipped: std::mem::take(&mut inventory.skipped),
        warnings: Vec::new(),
    };
    for (module, result) in inventory.modules.iter().zip(results) {
        match result {
            Ok(ingested) => report.add(module, ingested),
            Err(error) if module.is_skipped_for(&error) => report.skipped.push(error),
            Err(error) => report.failed.push(error),
        }
    }
    let is_cut_off = report.failed.iter().any(|error| store.is_unreachable(error));
    if let Some(name) = args.release.as_ref().filter(|_| !report.done.is_empty() && !is_cut_off) {
        report.record(&store, name, &release, args.strict);
    }

    report.warnings.iter().for_each(output::warning);
    // A bucket that is down fails every module with the same words.
    let mut said = HashSet::new();
    let failures = report.failed.iter().map(Error::to_string);
    failures.filter(|failure| said.insert(failure.clone())).for_each(output::error);
    let printed =
        if args.json { output::print_line(report.to_json(args)) } else { report.print(&store) };
    let is_imperfect = !report.skipped.is_empty()
        || !report.warnings.is_empty()
        || report.done.iter().any(|(_, ingested)| !ingested.warnings.is_empty());
    if report.done.is_empty() && report.failed.is_empty() {
        let inputs: Vec<String> = args.inputs.iter().map(|input| shown(input)).collect();
        output::error(format_args!(
            "{}: nothing to convert, since no usable PDB was found; build with \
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

impl<'a> Report<'a> {
    fn add(&mut self, module: &'a Module, ingested: Ingested) {
        output::conversion_warnings(module.origin(), &ingested.warnings);
        self.warnings.extend(ingested.bundle_warning.clone());
        if ingested.keeps_another_pdb {
            self.warnings.push(format!(
                "{}: the store keeps the lines of another PDB with the same id, so one of the two \
                 was altered; converting a PDB with its assembly shows which",
                module.origin()
            ));
        }
        self.done.push((module, ingested));
    }

    fn record(&mut self, store: &Store, name: &str, release: &Release, is_strict: bool) {
        for (module, stale) in release.stale_pdbs() {
            self.warnings.push(format!(
                "{}: its PDB is stale: it is {stale}, and the assembly wants {}; its frames stay \
                 unresolved until that one is converted",
                module.name, module.debug_id
            ));
        }
        let on_reuse = if is_strict { OnReuse::Refuse } else { OnReuse::Record };
        let outcome = if is_strict {
            "the release is left as it was"
        } else {
            "logs of both are now ambiguous"
        };
        match store.record_release(name, release, on_reuse) {
            Ok(reused) => self.warnings.extend(reused.iter().map(|reuse| {
                format!(
                    "release {name:?} already has another build of {}, {}, so {outcome}; give each \
                     build its own name, or first run `ilsym store remove`",
                    reuse.added.name, reuse.recorded.debug_id
                )
            })),
            Err(error) => self.failed.push(error),
        }
    }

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
        json!({
            "release": args.release,
            "counts": {
                "converted": self.done.len() - self.unchanged(),
                "unchanged": self.unchanged(),
                "skipped": self.skipped.len(),
                "failed": self.failed.len(),
            },
            "modules": modules.collect::<Value>(),
            "skipped": output::failures_json(&self.skipped),
            "failed": output::failures_json(&self.failed),
            "warnings": self.warnings,
        })
    }
}
