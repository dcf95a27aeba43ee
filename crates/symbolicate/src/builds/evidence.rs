//! What a frame says of its build.

use std::borrow::Cow;
use std::sync::Arc;

use ilsym_files::internal::{BuildId, module_key};
use ilsym_pdb::{Guid, file_name};
use ilsym_trace::{Form, MethodRef, ModuleRef};

use super::build::Build;
use super::catalog::Catalog;
use crate::frame_error::{Contradiction, FrameError};

/// A module that a trace names with a build id, such as `Shop_3f9a2c1b04de.dll`.
#[derive(Debug, Clone)]
pub(super) struct ModuleWithId {
    /// The [`module_key`] of the whole name, and of the name without its id.
    pub(super) key: String,
    pub(super) key_without_id: String,
    pub(super) id: BuildId,
}

impl ModuleWithId {
    pub(super) fn parse(name: &str) -> Option<Self> {
        let (plain, id) = BuildId::split(name)?;
        Some(Self { key: module_key(name), key_without_id: plain.to_lowercase(), id })
    }

    /// Whether a build has this id. A PDB alone has no module name, so only its debug id can tell.
    pub(super) fn is_id_of(&self, build: &Build) -> bool {
        let is_its_pdb = build.mvid.is_none()
            && build.key == self.key_without_id
            && build.debug_id().is_some_and(|id| self.id.is_start_of(id.guid));
        build.key == self.key || is_its_pdb
    }

    /// Whether a build is of this module, with this id or another or none.
    pub(super) fn is_module_of(&self, build: &Build) -> bool {
        build.key == self.key || build.key_without_id == self.key_without_id
    }

    /// All the builds of this module in a catalog, in the catalog's order.
    pub(super) fn builds_in(&self, catalog: &Catalog) -> Vec<Arc<Build>> {
        let mut builds =
            [catalog.with_key(&self.key), catalog.with_key(&self.key_without_id)].concat();
        builds.sort_by_key(|build| build.serial);
        builds.dedup_by_key(|build| build.serial);
        builds
    }

    /// Whether a catalog shows that the name is an ordinary one, which its PDB has too.
    pub(super) fn is_ordinary_in(&self, catalog: &Catalog) -> bool {
        let pdb_name = |build: &Arc<Build>| build.image.as_ref()?.debug_file().map(module_key);
        catalog.with_key(&self.key).iter().filter_map(pdb_name).any(|key| key == self.key)
    }
}

/// The name of a frame's module, if the frame has one.
pub(super) fn module_name(site: &MethodRef) -> Option<&str> {
    match &site.module {
        ModuleRef::Name(name, _) => Some(name),
        ModuleRef::NameAndMvid(name, _) => Some(name),
        _ => None,
    }
}

/// Whether a frame of this form shows build ids. Crash reports print the assembly's name, which has none.
pub(super) fn shows_build_id(site: &MethodRef) -> bool {
    site.form == Form::DotNet
}

#[derive(Default)]
pub(super) struct Evidence<'s> {
    /// The GUID of the debug id, and the PDB's name.
    pub(super) pdb: Option<(Guid, &'s str)>,
    pub(super) mvid: Option<Guid>,
    pub(super) timestamp: Option<u32>,
    /// The [`module_key`] of the module's name.
    pub(super) key: Option<String>,
    pub(super) id: Option<&'s ModuleWithId>,
    pub(super) shows_build_id: bool,
}

impl<'s> Evidence<'s> {
    /// `ids` are those of the frame's trace.
    pub(super) fn of(site: &'s MethodRef, ids: &'s [ModuleWithId]) -> Result<Self, FrameError> {
        let key = module_name(site).map(module_key);
        let id = ids.iter().find(|id| Some(&id.key) == key.as_ref());
        let named = Self { key, id, shows_build_id: shows_build_id(site), ..Self::default() };
        Ok(match site.module {
            ModuleRef::Pdb(_, guid, ref name) => {
                Self { pdb: Some((Guid::from_u128(guid), file_name(name))), ..named }
            }
            ModuleRef::Mvid(mvid) | ModuleRef::NameAndMvid(_, mvid) => {
                Self { mvid: Some(Guid::from_u128(mvid)), ..named }
            }
            ModuleRef::Name(_, timestamp) => Self { timestamp, ..named },
            ModuleRef::TableLabel(_) => return Err(FrameError::NoModuleTable),
            ModuleRef::Unnamed => named,
        })
    }

    /// The builds in a catalog of the module that the frame names.
    pub(super) fn named_in<'c>(&self, catalog: &'c Catalog) -> Cow<'c, [Arc<Build>]> {
        match (self.id, &self.key) {
            (Some(id), _) => id.builds_in(catalog).into(),
            (None, Some(key)) => catalog.with_key(key).into(),
            (None, None) => Cow::default(),
        }
    }

    /// Whether the frame and a build of its module agree on the build id, or on having none.
    pub(super) fn allows_id_of(&self, build: &Build) -> bool {
        match (self.id, &self.key) {
            _ if self.mvid.is_some() && self.mvid == build.mvid => true,
            (Some(id), _) => id.is_id_of(build),
            (None, Some(key)) => *key == build.key || !self.shows_build_id,
            (None, None) => true,
        }
    }

    pub(super) fn check(&self, build: &Build) -> Result<(), FrameError> {
        if !self.allows_id_of(build) {
            return Err(FrameError::OtherBuildId);
        }
        if self.timestamp.zip(build.timestamp).is_some_and(|(frame, build)| frame != build) {
            return Err(Contradiction::Timestamp.into());
        }
        if self.mvid.zip(build.mvid).is_some_and(|(frame, build)| frame != build) {
            return Err(Contradiction::Mvid.into());
        }
        Ok(())
    }
}
