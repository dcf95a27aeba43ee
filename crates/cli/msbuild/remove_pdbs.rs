//! `IlsymRemovePdbs`: deleting the published PDBs that the store replaces.

use std::path::Path;

use crate::files::Origin;
use crate::store::internal::makes_redundant;

use super::{is_inside, message, warning};
use crate::cli::ingest::{Job, Report};
use crate::cli::output::{counted, shown};

pub(super) fn remove_pdbs(job: &Job<'_>, report: &Report, folder: &Path) {
    let mut removed = 0;
    for (module, _) in &report.done {
        let is_published_pdb = |origin: &&Origin| {
            origin.path().starts_with(folder)
                && **origin == Origin::from(origin.path())
                && module.assemblies.iter().all(|assembly| assembly.origin != **origin)
        };
        for path in module.origins().iter().filter(is_published_pdb).map(Origin::path) {
            let is_in_folder = path.parent().is_some_and(|parent| is_inside(parent, folder));
            let is_redundant = |file: Vec<u8>| makes_redundant(&job.store, &file, &job.options);
            let name = shown(path);
            if !is_in_folder {
                message(format_args!(
                    "kept {name}, because a link leads out of the publish folder to it"
                ));
            } else if !std::fs::read(path).is_ok_and(is_redundant) {
                message(format_args!("kept {name}, because the store lacks some of its data"));
            } else if let Err(cause) = std::fs::remove_file(path) {
                warning(format_args!("{name}: it could not be removed, and will ship: {cause}"));
            } else {
                removed += 1;
            }
        }
    }
    message(format_args!("removed {} from the publish folder", counted(removed, "PDB")));
}
