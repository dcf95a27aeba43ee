//! The files that a check covers: those that were named, and those in folders and archives.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;
use std::path::{Path, PathBuf};

use ilsym_files::internal::is_container;
use ilsym_files::{
    Cause, Error, FoundAssembly, Inventory, Origin, Reader, ScanOptions, SymbolFile,
};
use ilsym_pdb::{FileKind, Limits};

pub(crate) enum CheckInput {
    Named(PathBuf),
    Scanned {
        origin: Origin,
        is_assembly: bool,
    },
    /// An assembly that needs no PDB, so it passes without being opened.
    Exempt(FoundAssembly),
    Unusable(Origin, String),
}

impl CheckInput {
    fn origin(&self) -> Origin {
        match self {
            Self::Named(path) => path.into(),
            Self::Scanned { origin, .. } | Self::Unusable(origin, _) => origin.clone(),
            Self::Exempt(assembly) => assembly.origin.clone(),
        }
    }

    pub(crate) fn path(&self) -> PathBuf {
        let origin = self.origin();
        let is_on_disk = origin == Origin::from(origin.path());
        if is_on_disk { origin.path().to_owned() } else { origin.to_string().into() }
    }

    /// Only a named assembly looks for its PDB in its folder. The scan has found all other PDBs.
    pub(crate) fn open(&self, reader: &mut Reader, limits: &Limits) -> Result<SymbolFile, Error> {
        if let Self::Named(path) = self {
            return SymbolFile::open(path, limits);
        }
        let bytes = reader.read(&self.origin())?;
        SymbolFile::from_bytes(&self.path().to_string_lossy(), bytes, limits)
    }

    pub(crate) fn is_assembly(&self) -> bool {
        match self {
            Self::Named(path) => has_assembly_magic(path),
            Self::Scanned { is_assembly, .. } => *is_assembly,
            Self::Exempt(_) | Self::Unusable(..) => false,
        }
    }
}

fn has_assembly_magic(path: &Path) -> bool {
    let mut prefix = [0; 4];
    let was_read = path.is_file()
        && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut prefix)).is_ok();
    was_read && matches!(FileKind::of(&prefix), FileKind::Pe | FileKind::WebAssembly)
}

/// Lists the named files in their order, and then the files inside folders and archives.
pub(crate) fn list(paths: &[impl AsRef<Path>], limits: &Limits) -> Vec<CheckInput> {
    let (containers, files): (Vec<&Path>, Vec<&Path>) =
        paths.iter().map(AsRef::as_ref).partition(|path| is_container(path));
    let mut inputs: Vec<CheckInput> =
        files.into_iter().map(|path| CheckInput::Named(path.to_owned())).collect();
    if containers.is_empty() {
        return inputs;
    }
    let mut options = ScanOptions::default();
    options.limits = *limits;
    let scanned = inputs_in(Inventory::scan(&containers, &options, |_| ()));
    let covered: BTreeSet<PathBuf> =
        scanned.iter().map(|input| input.origin().path().to_owned()).collect();
    inputs.extend(scanned);
    for container in containers {
        if !covered.iter().any(|path| path.starts_with(container)) {
            let problem = "it holds no assembly, PDB or cache".to_owned();
            inputs.push(CheckInput::Unusable(container.into(), problem));
        }
    }
    inputs
}

fn inputs_in(inventory: Inventory) -> Vec<CheckInput> {
    let scanned = |origin: &Origin, is_assembly: bool| CheckInput::Scanned {
        origin: origin.clone(),
        is_assembly,
    };
    let mut inputs = Vec::new();
    for error in inventory.failed.iter().chain(&inventory.skipped) {
        // A missing PDB may be among the named files, and a native PDB is not a problem.
        if !matches!(error.cause, Cause::NoPdb(_) | Cause::Input(ilsym_pdb::Error::NativePdb)) {
            inputs.push(CheckInput::Unusable(error.origin.clone(), error.cause.to_string()));
        }
    }
    for module in &inventory.modules {
        inputs.extend(module.origins().iter().map(|origin| scanned(origin, false)));
        inputs.extend(module.assemblies.iter().map(|assembly| scanned(&assembly.origin, true)));
    }
    inputs.extend(inventory.caches.iter().map(|cache| scanned(&cache.origin, false)));
    for orphan in inventory.orphans {
        inputs.push(if orphan.exemption.is_some() {
            CheckInput::Exempt(orphan)
        } else {
            scanned(&orphan.origin, true)
        });
    }
    // An assembly that embeds its PDB is listed twice, and the map keeps the later entry.
    let by_origin: BTreeMap<Origin, CheckInput> =
        inputs.into_iter().map(|input| (input.origin(), input)).collect();
    by_origin.into_values().collect()
}
