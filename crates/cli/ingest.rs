//! `ilsym convert INPUT... --store DIR`

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use ilsym::files::internal::is_windows_pdb_failure;
use ilsym::files::{Error, Exemption, Inventory, Module, printable};
use ilsym::store::{IngestOptions, Ingested, OnReuse, Release, Store, Stored};
use serde_json::{Value, json};

use crate::args::Convert;
use crate::output::{self, Outcome, shown};
use crate::progress;

/// One conversion into a store.
pub(crate) struct Job<'a> {
    pub(crate) inputs: &'a [PathBuf],
    pub(crate) store: Store,
    pub(crate) release: Option<&'a str>,
    pub(crate) options: IngestOptions,
    pub(crate) on_reuse: OnReuse,
    /// The advice to print if the release already has another build of a module.
    pub(crate) naming_advice: &'static str,
}

#[derive(Default)]
pub(crate) struct Report {
    pub(crate) done: Vec<(Module, Ingested)>,
    skipped: Vec<Error>,
    failed: Vec<Error>,
    framework_assemblies: usize,
    /// Warnings about the store and the release. Those about one PDB are in `done`.
    warnings: Vec<String>,
    pub(crate) is_recorded: bool,
}

pub(crate) fn run(args: &Convert, store: &Path) -> anyhow::Result<Outcome> {
    let mut options = IngestOptions::default();
    options.sources = args.sources;
    options.call_sites = args.call_sites;
    options.recheck = args.strict;
    options.scan.threads = args.jobs;
    let job = Job {
        inputs: &args.inputs,
        store: Store::open(store)?,
        release: args.release.as_deref(),
        options,
        on_reuse: if args.strict { OnReuse::Refuse } else { OnReuse::Record },
        naming_advice: "give each build its own name, or first run `ilsym store remove`",
    };
    let report = job.run();

    let warnings = report.all_warnings();
    warnings.iter().for_each(output::warning);
    let printed = if args.json {
        output::print_line(report.to_json(args))
    } else {
        output::print_line(report.lines(&job.store).join("\n"))
    };
    let mut errors = report.errors(job.inputs);
    let is_clean = report.skipped.is_empty() && warnings.is_empty();
    if args.strict && !report.done.is_empty() && !is_clean {
        errors.push("--strict allows no skipped files and no warnings".to_owned());
    }
    errors.iter().for_each(output::error);
    Outcome::failure_if(!errors.is_empty()).after(printed)
}

impl Job<'_> {
    pub(crate) fn run(&self) -> Report {
        let Self { store, options, .. } = self;
        let inventory = Inventory::scan(self.inputs, &options.scan, progress::bar("scanning"));
        let _hold = (!inventory.modules.is_empty()).then(|| store.hold());
        let (step, total) = (progress::bar("converting"), inventory.modules.len());
        let results = store.ingest(&inventory, options, move || step(total));
        let release = Release::of_build(&inventory, &results);

        let exemptions = inventory.orphans.iter().filter_map(|orphan| orphan.exemption);
        let framework = exemptions.filter(|&exemption| exemption == Exemption::Framework);
        let mut report = Report {
            framework_assemblies: framework.count(),
            failed: inventory.failed,
            skipped: inventory.skipped,
            ..Report::default()
        };
        for (module, result) in inventory.modules.into_iter().zip(results) {
            match result {
                Ok(ingested) => report.add(module, ingested),
                Err(error) if is_windows_pdb_failure(&module, &error) => report.skipped.push(error),
                Err(error) => report.failed.push(error),
            }
        }
        let is_store_down = report.failed.iter().any(|error| store.is_unreachable(error));
        if let Some(name) = self.release.filter(|_| !report.done.is_empty() && !is_store_down) {
            report.record(self, name, &release);
        }
        report
    }
}

impl Report {
    fn add(&mut self, module: Module, ingested: Ingested) {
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

    fn record(&mut self, job: &Job<'_>, name: &str, release: &Release) {
        for (module, stale) in release.stale_pdbs() {
            self.warnings.push(format!(
                "{}: its PDB is stale: it has the id {stale}, but the assembly needs {}; its frames \
                 stay unresolved until the matching PDB is converted",
                module.name, module.debug_id
            ));
        }
        let reused = match job.store.record_release(name, release, job.on_reuse) {
            Ok(reused) => reused,
            Err(error) => return self.failed.push(error),
        };
        self.is_recorded = job.on_reuse == OnReuse::Record || reused.is_empty();
        let outcome = if self.is_recorded {
            "logs of both are now ambiguous where the two differ, unless they have build ids"
        } else {
            "the release is left as it was"
        };
        self.warnings.extend(reused.iter().map(|reuse| {
            format!(
                "release {name:?} already has another build of {}, {}, so {outcome}; {}",
                reuse.added.name, reuse.recorded.debug_id, job.naming_advice
            )
        }));
    }

    /// The warnings about each PDB, and then those about the store and the release.
    pub(crate) fn all_warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for (module, ingested) in &self.done {
            let messages = ingested.warnings.messages();
            warnings.extend(messages.map(|message| format!("{}: {message}", module.origin())));
        }
        warnings.extend_from_slice(&self.warnings);
        warnings
    }

    pub(crate) fn errors(&self, inputs: &[PathBuf]) -> Vec<String> {
        if self.done.is_empty() && self.failed.is_empty() {
            let inputs: Vec<String> = inputs.iter().map(|input| shown(input)).collect();
            return vec![format!(
                "{}: nothing to convert, since no usable PDB was found; build with \
                 <DebugType>portable</DebugType>",
                inputs.join(", ")
            )];
        }
        // If a bucket is down, every module fails with the same message, which is printed once.
        let mut seen = HashSet::new();
        let messages = self.failed.iter().map(Error::to_string);
        messages.filter(|message| seen.insert(message.clone())).collect()
    }

    fn unchanged(&self) -> usize {
        self.done.iter().filter(|(_, ingested)| ingested.stored == Stored::Unchanged).count()
    }

    /// The report's lines: what was skipped, and then the counts.
    pub(crate) fn lines(&self, store: &Store) -> Vec<String> {
        let skipped = |error: &Error| format!("skipped {}", printable(&error.to_string()));
        let mut lines: Vec<String> = self.skipped.iter().map(skipped).collect();
        lines.extend(output::framework_summary(self.framework_assemblies));
        lines.push(format!(
            "{}: {} converted, {} already there, {} skipped, {} failed",
            shown(store.root()),
            self.done.len() - self.unchanged(),
            self.unchanged(),
            self.skipped.len(),
            self.failed.len()
        ));
        lines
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
            "framework_assemblies": self.framework_assemblies,
        })
    }
}
