//! `ilsym store`

mod list;

use crate::store::{PruneOptions, Store};
use anyhow::Context;
use serde_json::{Value, json};

use crate::cli::args::{StoreCommand, StoreFlags};
use crate::cli::output::{self, Outcome, counted, shown, size};
use crate::cli::progress;

pub(crate) fn run(command: &StoreCommand) -> anyhow::Result<Outcome> {
    match command {
        StoreCommand::List { release, flags } => {
            list::run(&open(flags)?, release.as_deref(), flags.json)
        }
        StoreCommand::Check { flags } => check(&open(flags)?, flags.json),
        StoreCommand::Remove { release, flags } => remove(&open(flags)?, release, flags.json),
        StoreCommand::Prune { older_than, dry_run, flags } => {
            let mut options = PruneOptions::older_than(*older_than);
            options.dry_run = *dry_run;
            prune(&open(flags)?, &options, flags.json)
        }
    }
}

/// The store of `symbolicate` and of `store` when none is named.
pub(crate) fn default_folder() -> Option<std::path::PathBuf> {
    use etcetera::BaseStrategy;
    Some(etcetera::base_strategy::choose_native_strategy().ok()?.cache_dir().join("ilsym"))
}

fn open(flags: &StoreFlags) -> anyhow::Result<Store> {
    let root = flags.store.clone().or_else(default_folder).context("name a store with --store")?;
    let store = Store::open(&root)?;
    if !store.is_bucket() {
        root.read_dir().with_context(|| format!("{}: this is not a store", shown(&root)))?;
    }
    Ok(store)
}

fn check(store: &Store, as_json: bool) -> anyhow::Result<Outcome> {
    let checked = store.check(progress::bar("checking"))?;
    for fault in &checked.faults {
        output::error(format_args!("{}: {fault}", shown(fault.path())));
    }
    let printed = if as_json {
        let problems = checked.faults.iter().map(
            |fault| json!({"path": fault.path().to_string_lossy(), "reason": fault.to_string()}),
        );
        output::print_json(json!({
            "ok": checked.faults.is_empty(),
            "caches": checked.caches,
            "releases": checked.releases,
            "problems": problems.collect::<Value>(),
        }))
    } else {
        output::print_line(format_args!(
            "{}: {}, {}, {}",
            shown(store.root()),
            counted(checked.caches, "cache"),
            counted(checked.releases, "release"),
            counted(checked.faults.len(), "problem"),
        ))
    };
    Outcome::failure_if(!checked.faults.is_empty()).after(printed)
}

fn remove(store: &Store, name: &str, as_json: bool) -> anyhow::Result<Outcome> {
    if !store.remove_release(name)? {
        return Err(list::unknown_release(store, name));
    }
    Outcome::Success.after(if as_json {
        output::print_json(json!({"removed": name}))
    } else {
        output::print_line(format_args!(
            "removed release {name:?}; `ilsym store prune` removes the caches that only it named"
        ))
    })
}

fn prune(store: &Store, options: &PruneOptions, as_json: bool) -> anyhow::Result<Outcome> {
    let pruned = store.prune(options, progress::bar("pruning")).context("nothing was removed")?;
    pruned.failed.iter().for_each(output::error);
    let printed = if as_json {
        let removed = pruned.removed.iter().map(|path| path.to_string_lossy());
        output::print_json(json!({
            "dry_run": options.dry_run,
            "removed": removed.collect::<Value>(),
            "bytes": pruned.bytes,
            "kept": pruned.kept,
            "failed": output::failures_json(&pruned.failed),
        }))
    } else {
        let verb = if options.dry_run { "would remove" } else { "removed" };
        let listed = pruned.removed.iter().filter(|_| options.dry_run);
        let mut lines: Vec<String> = listed.map(|path| format!("{verb} {}", shown(path))).collect();
        let (root, removed) = (shown(store.root()), counted(pruned.removed.len(), "cache"));
        lines.push(format!(
            "{root}: {verb} {removed}, {}; {} kept",
            size(pruned.bytes),
            pruned.kept
        ));
        output::print_line(lines.join("\n"))
    };
    Outcome::failure_if(!pruned.failed.is_empty()).after(printed)
}
