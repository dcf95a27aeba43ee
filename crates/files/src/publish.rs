//! Finding the PDBs of a published app. Its assemblies say which builds it has, and their PDBs may
//! have stayed in the build's folders.

use std::path::{Path, PathBuf};

use ilsym_pdb::{Assembly, DebugId};

use crate::module_name::{BuildId, module_key};
use crate::{FoundAssembly, Inventory, ScanOptions};

/// The files of one publish, as the build system knows them.
#[derive(Debug, Clone, Default)]
pub struct Publish {
    /// The files and folders that hold the assemblies which run.
    pub shipped: Vec<PathBuf>,
    /// The assemblies of the user's own projects, as they were compiled.
    pub projects: Vec<PathBuf>,
    /// The assemblies that the app refers to. Their PDBs may be beside them.
    pub references: Vec<PathBuf>,
    /// Other folders that may hold PDBs.
    pub pdb_folders: Vec<PathBuf>,
}

/// One of the user's own projects, whose shipped assembly has no PDB.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct MissingPdb {
    /// The assembly's file name.
    pub assembly: String,
    /// Why it has none.
    pub cause: WhyMissing,
}

/// Why a project's shipped assembly has no PDB.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum WhyMissing {
    /// The compiler wrote none.
    NotCompiled,
    /// A tool rewrote the assembly, so the compiler's PDB no longer fits, and no other was found.
    Rewritten,
    /// The compiler's PDB would fit, but it was not found.
    NotFound,
}

/// A project's assembly as it was compiled.
struct Project {
    file_name: String,
    key: String,
    /// The PDB's id, and the path that the compiler wrote it to.
    pdb: Option<(DebugId, PathBuf)>,
}

impl Publish {
    /// Scans what is shipped, and adds the PDBs from elsewhere that its assemblies refer to.
    pub fn scan(&self, options: &ScanOptions) -> (Inventory, Vec<MissingPdb>) {
        let projects: Vec<Project> =
            self.projects.iter().filter_map(|p| Project::read(p)).collect();
        let assemblies = self.projects.iter().chain(&self.references);
        let mut places: Vec<PathBuf> = assemblies.map(|path| path.with_extension("pdb")).collect();
        places.extend_from_slice(&self.pdb_folders);
        for (_, path) in projects.iter().flat_map(|project| &project.pdb) {
            // A Blazor client is trimmed in its own project, and published by its server's.
            places.extend([path.clone(), path.with_file_name("linked")]);
        }
        let shipped: Vec<&PathBuf> = self.shipped.iter().filter(|path| path.exists()).collect();
        let inventory = Inventory::scan_with_pdbs_from(&shipped, &places, options);
        let missing =
            projects.iter().filter_map(|project| project.missing_pdb(&inventory)).collect();
        (inventory, missing)
    }
}

impl Project {
    /// Returns `None` for a file that is no assembly, such as a referenced app's native launcher.
    fn read(path: &Path) -> Option<Self> {
        let file = std::fs::read(path).ok()?;
        let assembly = Assembly::parse(&file).ok()?;
        let code_view = assembly.debug_directory().code_view();
        Some(Self {
            file_name: path.file_name()?.to_string_lossy().into_owned(),
            key: key_without_id(assembly.module_name()),
            pdb: code_view.map(|entry| (entry.debug_id(), PathBuf::from(&*entry.path))),
        })
    }

    fn missing_pdb(&self, inventory: &Inventory) -> Option<MissingPdb> {
        let is_shipped_copy = |assembly: &&FoundAssembly| {
            assembly.exemption.is_none() && key_without_id(&assembly.module_name) == self.key
        };
        let shipped = inventory.orphans.iter().find(is_shipped_copy)?;
        let cause = match self.pdb {
            None => WhyMissing::NotCompiled,
            Some((id, _)) if shipped.names(id) => WhyMissing::NotFound,
            Some(_) => WhyMissing::Rewritten,
        };
        Some(MissingPdb { assembly: self.file_name.clone(), cause })
    }
}

fn key_without_id(module: &str) -> String {
    BuildId::split(module).map_or_else(|| module_key(module), |(name, _)| name.to_lowercase())
}
