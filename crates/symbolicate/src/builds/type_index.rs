//! Which modules of a catalog have a type. A frame that names no module is looked up here.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use ilsym_cache::internal::type_runs;
use ilsym_files::Origin;
use ilsym_files::internal::map_top_level_types;
use ilsym_trace::{MethodRef, TypeKey};

use super::build::Build;
use super::loader::Loader;
use super::name_index::ByType;

/// The builds of a module have nearly the same types, so each type is listed once for its module.
pub(super) struct TypeIndex {
    /// The key of each module, without its build id.
    modules: Vec<String>,
    /// Positions in `modules`.
    by_type: ByType<usize>,
    /// The builds whose symbols could not be loaded. They may arrive later.
    unread: Vec<Arc<Build>>,
}

impl TypeIndex {
    /// Types are read from the assemblies where possible, which costs far less than converting PDBs.
    pub(super) fn of(builds: &[Arc<Build>], loader: &Loader<'_>) -> Self {
        let builds = builds.iter().filter(|build| build.has_types());
        let files: Vec<&Origin> = builds.clone().flat_map(|build| &build.assembly).collect();
        let limits = &loader.supply.config().limits;
        let mut from_files = map_top_level_types(&files, limits, TypeKey::of).into_iter();
        let from_cache = |build: &Build| {
            let symbols = loader.symbols(build).ok()?;
            let runs = type_runs(symbols.names()?);
            Some(runs.into_iter().map(|(name, _)| TypeKey::of("", name)).collect())
        };
        let (mut modules, mut unread) = (Vec::new(), Vec::new());
        let mut positions: HashMap<&str, usize> = HashMap::default();
        let mut entries: HashSet<(TypeKey, usize)> = HashSet::default();
        for build in builds {
            let position = *positions.entry(&build.key_without_id).or_insert(modules.len());
            if position == modules.len() {
                modules.push(build.key_without_id.clone());
            }
            let keys = build.assembly.as_ref().and_then(|_| from_files.next()?);
            match keys.or_else(|| from_cache(build)) {
                Some(keys) => entries.extend(keys.into_iter().map(|key| (key, position))),
                None => unread.push(build.clone()),
            }
        }
        Self { modules, by_type: ByType::new(entries.into_iter().collect()), unread }
    }

    /// The keys of the modules that may have the frame's method.
    pub(super) fn modules_of(&self, site: &MethodRef, loader: &Loader<'_>) -> BTreeSet<String> {
        let indexed = site.printed.iter().flat_map(|name| self.by_type.candidates(name));
        let has_arrived = |build: &&Arc<Build>| {
            loader.symbols(build).is_ok_and(|symbols| symbols.names().is_some())
        };
        let arrived = self.unread.iter().filter(has_arrived).map(|build| &build.key_without_id);
        indexed.map(|&position| &self.modules[position]).chain(arrived).cloned().collect()
    }
}
