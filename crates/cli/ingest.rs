//! `ilsym convert INPUT... --store DIR`

use std::collections::HashSet;
use std::path::Path;

use crate::files::internal::is_windows_pdb_failure;
use crate::files::{Error, Exemption, FoundAssembly, Inventory, Module, printable};
use crate::store::internal::conflicting_build;
use crate::store::{IngestOptions, Ingested, OnReuse, Release, Store, Stored};
use serde_json::{Value, json};

use crate::cli::args::Convert;
use crate::cli::framework::FrameworkAssemblies;
use crate::cli::output::{self, Outcome, shown};
use crate::cli::progress;

/// Which builds go into the release.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Recorded {
    /// All that were found, provided that some PDB was converted.
    All,
    /// Only those whose assembly was found, since a lone PDB may be left from an earlier publish.
    Assemblies,
}

/// One conversion into a store.
pub(crate) struct Job<'a> {
    pub(crate) store: Store,
    pub(crate) release: Option<&'a str>,
    pub(crate) recorded: Recorded,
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
    framework: FrameworkAssemblies,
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
        store: Store::open(store)?,
        release: args.release.as_deref(),
        recorded: Recorded::All,
        options,
        on_reuse: if args.strict { OnReuse::Refuse } else { OnReuse::Record },
        naming_advice: "give each build its own name, or first run `ilsym store remove`",
    };
    let report =
        job.run(Inventory::scan(&args.inputs, &job.options.scan, progress::bar("scanning")));

    let warnings = report.all_warnings();
    warnings.iter().for_each(output::warning);
    let printed = if args.json {
        output::print_json(report.to_json(args))
    } else {
        output::print_line(report.lines(&job.store).join("\n"))
    };
    let mut errors = report.failures();
    if report.done.is_empty() && errors.is_empty() {
        let inputs: Vec<String> = args.inputs.iter().map(|input| shown(input)).collect();
        errors.push(format!(
            "{}: nothing to convert, since no usable PDB was found; convert before you delete the \
             PDBs, or build with <DebugType>portable</DebugType>",
            inputs.join(", ")
        ));
    }
    let is_clean = report.skipped.is_empty() && warnings.is_empty();
    if args.strict && !report.done.is_empty() && !is_clean {
        errors.push("--strict allows no skipped files and no warnings".to_owned());
    }
    errors.iter().for_each(output::error);
    Outcome::failure_if(!errors.is_empty()).after(printed)
}

impl Job<'_> {
    pub(crate) fn run(&self, mut inventory: Inventory) -> Report {
        let Self { store, options, .. } = self;
        let _hold = (!inventory.modules.is_empty()).then(|| store.hold());
        let (step, total) = (progress::bar("converting"), inventory.modules.len());
        let results = store.ingest(&inventory, options, move || step(total));

        let modules = std::mem::take(&mut inventory.modules).into_iter().zip(results);
        let (recorded, others): (Vec<_>, Vec<_>) = modules.partition(|(module, _)| {
            self.recorded == Recorded::All || !module.assemblies.is_empty()
        });
        let results: Vec<Result<Ingested, Error>>;
        (inventory.modules, results) = recorded.into_iter().unzip();
        let release = Release::of_build(&inventory, &results);
        let has_builds = !(inventory.modules.is_empty() && inventory.orphans.is_empty());

        let is_framework = |orphan: &&FoundAssembly| orphan.exemption == Some(Exemption::Framework);
        let framework = inventory.orphans.iter().filter(is_framework);
        let mut report = Report {
            framework: framework.map(|assembly| assembly.pdb.is_some()).collect(),
            failed: inventory.failed,
            skipped: inventory.skipped,
            ..Report::default()
        };
        for (module, result) in inventory.modules.into_iter().zip(results).chain(others) {
            match result {
                Ok(ingested) => report.add(module, ingested),
                Err(error) if is_windows_pdb_failure(&module, &error) => report.skipped.push(error),
                Err(error) => report.failed.push(error),
            }
        }
        let has_content = match self.recorded {
            Recorded::All => !report.done.is_empty(),
            Recorded::Assemblies => has_builds,
        };
        let is_store_down = report.failed.iter().any(|error| store.is_unreachable(error));
        if let Some(name) = self.release.filter(|_| has_content && !is_store_down) {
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
        let mut reused = match job.store.record_release(name, release, job.on_reuse) {
            Ok(reused) => reused,
            Err(error) => return self.failed.push(error),
        };
        self.is_recorded = job.on_reuse == OnReuse::Record || reused.is_empty();
        if self.is_recorded
            && !reused.is_empty()
            && let Ok(Some(whole)) = job.store.release(name)
        {
            reused.retain_mut(|reuse| {
                let conflict = conflicting_build(&job.store, &whole, &reuse.added);
                conflict.inspect(|&build| reuse.recorded = build.clone()).is_some()
            });
        }
        let outcome = if self.is_recorded {
            "frames whose lines differ between the two stay unresolved"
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

    pub(crate) fn failures(&self) -> Vec<String> {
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
        lines.extend(self.framework.lines());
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
            "framework_assemblies": self.framework.count(),
        })
    }
}
