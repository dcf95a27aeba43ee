//! Storing the symbols of a published app.

use std::path::{Path, PathBuf};

use crate::files::internal::Publish;
use crate::files::{Cause, Error};
use crate::store::{IngestOptions, OnReuse, Store};
use anyhow::{Context, bail};

use super::remove_pdbs::remove_pdbs;
use super::{error, is_inside, is_on, message, setting, warning, warnings};
use crate::cli::ingest::{Job, Recorded};
use crate::cli::output::{Outcome, shown};

pub(super) fn run() -> anyhow::Result<Outcome> {
    let folder = PathBuf::from(setting("ILSYM_MSBUILD_FOLDER")?);
    let release = setting("ILSYM_MSBUILD_RELEASE")?;
    let mut options = IngestOptions::default();
    options.sources = is_on("ILSYM_MSBUILD_SOURCES");
    options.call_sites = is_on("ILSYM_MSBUILD_CALL_SITES");
    let job = Job {
        store: store_outside(&folder)?,
        release: Some(&release),
        recorded: Recorded::Assemblies,
        options,
        on_reuse: OnReuse::Record,
        naming_advice: "set IlsymBuildIds to true, raise the version, or set IlsymRelease to a name for each build",
    };
    let publish = files_of_publish(&folder)?;
    let (mut inventory, missing_pdbs) = publish.scan(&job.options.scan);
    warnings::for_publish(&publish, &inventory, &missing_pdbs).iter().for_each(warning);
    // The projects' missing PDBs were reported above, and packages often come without PDBs.
    inventory.skipped.retain(|Error { cause, .. }| !matches!(cause, Cause::NoPdb(_)));

    let report = job.run(inventory);
    report.all_warnings().iter().for_each(warning);
    report.lines(&job.store).iter().for_each(message);
    if report.is_recorded {
        message(format_args!("recorded the release {release:?}"));
        if is_on("ILSYM_MSBUILD_REMOVE_PDBS") {
            remove_pdbs(&job, &report, &folder);
        }
    }
    let failures = report.failures();
    failures.iter().for_each(error);
    Ok(Outcome::failure_if(!failures.is_empty()))
}

fn store_outside(folder: &Path) -> anyhow::Result<Store> {
    let store = Store::open(setting("ILSYM_MSBUILD_STORE")?)?;
    if store.is_bucket() {
        return Ok(store);
    }
    let root = std::path::absolute(store.root())?;
    if is_inside(&root, folder) {
        bail!(
            "the store, {}, is in the publish folder and would ship with the app; set IlsymStore \
             to a folder outside it",
            shown(&root)
        );
    }
    Ok(Store::new(root))
}

/// Reads the package's list, whose lines are `KIND=PATH`. It is a file because it may not fit
/// in an environment variable.
fn files_of_publish(folder: &Path) -> anyhow::Result<Publish> {
    let list = match setting("ILSYM_MSBUILD_LIST") {
        Ok(path) => std::fs::read_to_string(&path).context(path)?,
        Err(_) => String::new(),
    };
    let paths = |kind: &str| -> Vec<PathBuf> {
        list.lines().filter_map(|line| line.strip_prefix(kind)).map(PathBuf::from).collect()
    };
    let mut publish = Publish {
        shipped: paths("shipped="),
        projects: paths("project="),
        references: paths("reference="),
        pdb_folders: paths("pdbs="),
    };
    if publish.shipped.is_empty() {
        publish.shipped.push(folder.to_owned());
    } else {
        publish.pdb_folders.push(folder.to_owned());
    }
    Ok(publish)
}
