//! Chooses a release from the projects' stores, for a trace without build ids or a named release.
//! A store is used only if it has exactly one release.

use std::rc::Rc;

use ilsym_files::internal::module_key;
use ilsym_trace::{MethodRef, ModuleRef};

use super::catalog::Catalog;
use super::evidence::module_name;
use super::releases::EquivalentReleases;
use crate::frame_error::{Candidates, FrameError};
use crate::supply::ProjectReleases;

/// Which releases of the projects' stores a trace may be from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum ProjectSearch {
    /// A folder has the trace's modules, or there are no such stores.
    None,
    /// Each store's newest release shows whether the trace is from that project.
    Newest,
    /// Every frame has an MVID, which chooses among all the releases.
    All,
}

impl ProjectSearch {
    pub(super) fn of<'t>(
        mut sites: impl Iterator<Item = &'t MethodRef> + Clone,
        on_disk: &Catalog,
    ) -> Self {
        let has_mvid = |site: &MethodRef| {
            matches!(site.module, ModuleRef::Mvid(_) | ModuleRef::NameAndMvid(..))
        };
        let may_be_on_disk = |site: &MethodRef| match module_name(site) {
            Some(name) => !on_disk.with_key(&module_key(name)).is_empty(),
            None => on_disk.has_assemblies(),
        };
        if sites.clone().all(has_mvid) {
            Self::All
        } else if sites.any(may_be_on_disk) {
            Self::None
        } else {
            Self::Newest
        }
    }
}

/// The newest release of one project's store.
pub(super) struct NewestRelease {
    pub(super) release: EquivalentReleases,
    /// The error for its frames, if the store has other releases too.
    pub(super) ambiguity: Option<FrameError>,
}

impl NewestRelease {
    pub(super) fn of(store: &ProjectReleases) -> Self {
        let names = Candidates::new(store.names.iter().map(|name| format!("{name:?}")));
        let ambiguity = FrameError::SeveralReleases { store: store.root.as_str().into(), names };
        Self {
            release: (vec![store.newest.name.clone()], Rc::new(store.newest.contents.to_release())),
            ambiguity: (store.names.len() > 1).then_some(ambiguity),
        }
    }
}
