//! The files that a check covers: those that were named, and those in folders and archives.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;
use std::path::{Path, PathBuf};

use ilsym_files::internal::is_container;
use ilsym_files::{
    Cause, Error, FoundAssembly, Inventory, Origin, Reader, ScanOptions, SymbolFile,
};
use ilsym_pdb::{FileKind, Limits};

pub(crate) enum Input {
    Named(PathBuf),
    Found {
        origin: Origin,
        is_assembly: bool,
    },
    /// A scan has shown all that there is to say of it.
    Exempt(FoundAssembly),
    Unusable(Origin, String),
}

impl Input {
    fn origin(&self) -> Origin {
        match self {
            Self::Named(path) => path.into(),
            Self::Found { origin, .. } | Self::Unusable(origin, _) => origin.clone(),
            Self::Exempt(assembly) => assembly.origin.clone(),
        }
    }

    pub(crate) fn path(&self) -> PathBuf {
        let origin = self.origin();
        let is_on_disk = origin == Origin::from(origin.path());
        if is_on_disk { origin.path().to_owned() } else { origin.to_string().into() }
    }

    pub(crate) fn is_assembly(&self) -> bool {
        match self {
            Self::Named(path) => starts_as_assembly(path),
            Self::Found { is_assembly, .. } => *is_assembly,
            Self::Exempt(_) | Self::Unusable(..) => false,
        }
    }
}

fn starts_as_assembly(path: &Path) -> bool {
    let mut prefix = [0; 4];
    let was_read = path.is_file()
        && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut prefix)).is_ok();
    was_read && matches!(FileKind::of(&prefix), FileKind::Pe | FileKind::WebAssembly)
}

/// The named files in their order, and then what the containers hold.
pub(crate) fn list(paths: &[impl AsRef<Path>], limits: &Limits) -> Vec<Input> {
    let (containers, files): (Vec<&Path>, Vec<&Path>) =
        paths.iter().map(AsRef::as_ref).partition(|path| is_container(path));
    let mut inputs: Vec<Input> =
        files.into_iter().map(|path| Input::Named(path.to_owned())).collect();
    if containers.is_empty() {
        return inputs;
    }
    let mut options = ScanOptions::default();
    options.limits = *limits;
    let found = found_in(Inventory::scan(&containers, &options, |_| ()));
    let covered: BTreeSet<PathBuf> =
        found.iter().map(|input| input.origin().path().to_owned()).collect();
    inputs.extend(found);
    for container in containers
        .into_iter()
        .filter(|container| !covered.iter().any(|path| path.starts_with(container)))
    {
        inputs.push(Input::Unusable(
            container.into(),
            "it holds no assembly, PDB or cache".to_owned(),
        ));
    }
    inputs
}

fn found_in(inventory: Inventory) -> Vec<Input> {
    let found =
        |origin: &Origin, is_assembly: bool| Input::Found { origin: origin.clone(), is_assembly };
    let mut inputs = Vec::new();
    for error in inventory.failed.iter().chain(&inventory.skipped) {
        // An assembly's PDB may be among the named files, and a native PDB is no fault.
        if !matches!(error.cause, Cause::NoPdb(_) | Cause::Input(ilsym_pdb::Error::NativePdb)) {
            inputs.push(Input::Unusable(error.origin.clone(), error.cause.to_string()));
        }
    }
    for module in &inventory.modules {
        inputs.extend(module.origins().iter().map(|origin| found(origin, false)));
        inputs.extend(module.assemblies.iter().map(|assembly| found(&assembly.origin, true)));
    }
    inputs.extend(inventory.caches.iter().map(|cache| found(&cache.origin, false)));
    for orphan in inventory.orphans {
        inputs.push(if orphan.exemption.is_some() {
            Input::Exempt(orphan)
        } else {
            found(&orphan.origin, true)
        });
    }
    // An assembly that carries its PDB came twice, and the later entry wins.
    let by_origin: BTreeMap<Origin, Input> =
        inputs.into_iter().map(|input| (input.origin(), input)).collect();
    by_origin.into_values().collect()
}

pub(crate) struct Opener<'a> {
    reader: Reader,
    limits: &'a Limits,
}

impl<'a> Opener<'a> {
    pub(crate) fn new(limits: &'a Limits) -> Self {
        Self { reader: Reader::new(limits), limits }
    }

    /// Only a named assembly looks for the PDB beside it. A scan has found the others' already.
    pub(crate) fn open(&mut self, input: &Input) -> Result<SymbolFile, Error> {
        if let Input::Named(path) = input {
            return SymbolFile::open(path, self.limits);
        }
        let bytes = self.reader.read(&input.origin())?;
        SymbolFile::from_bytes(&input.path().to_string_lossy(), bytes, self.limits)
    }
}
