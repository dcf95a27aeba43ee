//! Finds assemblies and PDBs in whatever a .NET build produces, and writes files safely.
//!
//! [`Inventory`] searches folders, packages and single-file bundles, and pairs assemblies with PDBs
//! by debug id. [`SymbolFile`] opens one file. Both recognise files by content, not by name.
//!
//! ```
//! use ilsym_files::{Inventory, Reader, ScanOptions};
//!
//! # let publish = tempfile::tempdir()?;
//! # std::fs::write(publish.path().join("Shop.pdb"), ilsym_testkit::Pdb::one_point("A.cs", 1).build())?;
//! let options = ScanOptions::default();
//! let inventory = Inventory::scan(&[publish.path()], &options, |_| ());
//! let module = &inventory.modules[0];
//! let conversion = module.convert(&mut Reader::new(&options.limits), &Default::default())?;
//! assert_eq!(conversion.summary().debug_id, module.debug_id);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod archive;
mod atomic;
mod build;
mod content;
mod error;
mod found_assembly;
mod headers;
mod inventory;
mod module;
mod module_name;
mod origin;
mod parallel;
mod publish;
mod reader;
mod scan;
mod snapshot;
mod source_bundle;
mod stamp;
mod type_names;
mod walk;
mod windows_pdb;
mod zstandard;

pub use atomic::{Existing, remove_leftovers, write_atomically, write_output};
pub use build::{Build, SymbolFile};
pub use error::{Cause, Error, NoPdb, TRIMMING_HINT};
pub use found_assembly::{Exemption, FoundAssembly, PdbReference};
pub use ilsym_pdb::printable;
pub use inventory::{Inventory, ScanOptions};
pub use module::Module;
pub use origin::Origin;
pub use reader::Reader;
pub use scan::FoundCache;

/// Items for the other ilsym crates. They are not part of the API, and may change.
#[doc(hidden)]
pub mod internal {
    pub use ilsym_pdb::internal::printable_json;

    pub use crate::archive::cabinet::unpacked;
    pub use crate::atomic::{displaced_path, remove_even_if_mapped};
    pub use crate::build::is_container;
    pub use crate::found_assembly::exemption_of;
    pub use crate::inventory::source_bundle_in;
    pub use crate::module::is_windows_pdb_failure;
    pub use crate::module_name::{BuildId, module_key, module_stem};
    pub use crate::origin::folder_key;
    pub use crate::parallel::{map_in_parallel, map_on_threads};
    pub use crate::publish::{MissingPdb, Publish, WhyMissing};
    pub use crate::snapshot::Snapshot;
    pub use crate::source_bundle::{Bundled, add_source_bundle};
    pub use crate::stamp::{Stamp, stamp_build_id};
    pub use crate::type_names::map_top_level_types;
    pub use crate::zstandard::ZstandardReader;
}
