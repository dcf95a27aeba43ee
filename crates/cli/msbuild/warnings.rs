//! The warnings about a publish, each with the MSBuild property that fixes it.

use crate::files::internal::{BuildId, MissingPdb, Publish, WhyMissing};
use crate::files::{FoundAssembly, Inventory};

use super::is_on;
use crate::cli::output::shown;

const SENTRY: &str = "build ids stop Sentry's SDK from sending debug images in a single-file app, so \
    its events will get no lines; set IlsymBuildIds to false, or publish without PublishSingleFile";

pub(super) fn for_publish(
    publish: &Publish,
    inventory: &Inventory,
    missing: &[MissingPdb],
) -> Vec<String> {
    let mut warnings: Vec<String> = missing.iter().map(missing_pdb).collect();
    let paired = inventory.modules.iter().flat_map(|module| &module.assemblies);
    let assemblies: Vec<&FoundAssembly> = paired.chain(&inventory.orphans).collect();
    if assemblies.is_empty() {
        warnings.push(format!(
            "no .NET assembly was found in {}, so no release is recorded; set IlsymEnabled to false \
             if this project ships none",
            shown(&publish.shipped[0])
        ));
    }
    let has_id = |assembly: &&FoundAssembly| BuildId::split(&assembly.module_name).is_some();
    if is_on("ILSYM_MSBUILD_SENTRY_IN_SINGLE_FILE") && assemblies.iter().any(has_id) {
        warnings.push(SENTRY.to_owned());
    }
    warnings
}

fn missing_pdb(MissingPdb { assembly, cause }: &MissingPdb) -> String {
    let cause_and_advice = match cause {
        WhyMissing::NotCompiled => {
            "it was compiled without one. Remove DebugType=none or DebugSymbols=false from its \
             project, and set IlsymRemovePdbs=true to keep PDBs out of the publish folder"
        }
        WhyMissing::Rewritten if is_on("ILSYM_MSBUILD_TRIMMED") => {
            "the trimmer removed its symbols. Set TrimmerRemoveSymbols=false"
        }
        WhyMissing::Rewritten => {
            "a tool rewrote it after the compiler, and no PDB was found for the result. Make that \
             tool write one; for the trimmer, set TrimmerRemoveSymbols=false"
        }
        WhyMissing::NotFound => {
            "the one that the compiler wrote was not found. If DebugType was changed, clean \
             the project and build it again. To keep PDBs out of the publish folder, set \
             IlsymRemovePdbs=true rather than DebugType=none"
        }
    };
    format!("{assembly} has no PDB, so its frames will get no lines: {cause_and_advice}.")
}
