//! What checking a store can find.

use std::path::PathBuf;

use ilsym_files::Error;

use crate::ReleaseModule;

/// Something wrong with one file of a store. It prints without the file's path.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// A cache or a release is damaged or unreadable.
    #[error("{}", .0.cause)]
    Unreadable(Error),
    /// A release names a cache that is gone, or that could not be written.
    #[error("release {release:?}: the cache of {}, {}, is gone or was never written; convert that build again", .module.name, .module.debug_id)]
    CacheGone {
        /// The release's file.
        path: PathBuf,
        /// The release's name.
        release: String,
        /// The module.
        module: ReleaseModule,
    },
    /// The cache's PDB does not match the checksum that a release records for it.
    #[error("release {release:?}: the cache of {}, {}, is from an altered PDB", .module.name, .module.debug_id)]
    OtherPdb {
        /// The release's file.
        path: PathBuf,
        /// The release's name.
        release: String,
        /// The module.
        module: ReleaseModule,
    },
    /// Several builds share a GUID, and the empty file that says so is gone.
    #[error("it is gone, so a frame without a stamp may get another build's line; create it empty")]
    SharedMarkGone(PathBuf),
    /// The index of build ids does not say that a release has a build.
    #[error("the index is missing release {release:?} of {}; convert that build again", .module.name)]
    NotIndexed {
        /// The file of the index.
        path: PathBuf,
        /// The release's name.
        release: String,
        /// The module.
        module: ReleaseModule,
    },
}

impl Fault {
    /// The file that is at fault.
    pub fn path(&self) -> &std::path::Path {
        match self {
            Self::Unreadable(error) => error.origin.path(),
            Self::CacheGone { path, .. }
            | Self::OtherPdb { path, .. }
            | Self::NotIndexed { path, .. }
            | Self::SharedMarkGone(path) => path,
        }
    }
}
