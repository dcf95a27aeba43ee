//! Finding builds of one module in a release that a trace cannot tell apart.

use std::collections::BTreeSet;

use ilsym_cache::{Cache, Point};
use ilsym_files::internal::{BuildId, module_key};
use ilsym_pdb::{Guid, file_name};

use crate::{Release, ReleaseModule, Store};

/// Another build of the same module in `release` whose frames could be taken for those of `added`: no
/// build ids tell the two apart, and their lines differ.
pub fn conflicting_build<'r>(
    store: &Store,
    release: &'r Release,
    added: &ReleaseModule,
) -> Option<&'r ReleaseModule> {
    let cache = |module: &ReleaseModule| store.get(module.debug_id).ok().flatten();
    let lines_agree =
        |other: &ReleaseModule| Some(have_same_lines(cache(other)?.cache(), cache(added)?.cache()));
    let key = module_key(&added.name);
    release.modules.iter().find(|&other| {
        other.debug_id != added.debug_id
            && module_key(&other.name) == key
            && !came_with_different_ids(release, other, added)
            && lines_agree(other) != Some(true)
    })
}

/// Whether the two builds always shipped beside different build ids.
fn came_with_different_ids(
    release: &Release,
    recorded: &ReleaseModule,
    added: &ReleaseModule,
) -> bool {
    let folders = release.all_folders();
    let ids_beside = |module: &ReleaseModule| {
        let own = folders.iter().filter(|folder| folder.contains(&module.debug_id.guid));
        Vec::from_iter(own.map(|folder| build_ids_in(release, folder)))
    };
    let differ = |a: &[(&str, BuildId)], b: &[(&str, BuildId)]| {
        a.iter().any(|own| !b.contains(own) && b.iter().any(|(name, _)| *name == own.0))
    };
    let (recorded, added) = (ids_beside(recorded), ids_beside(added));
    recorded.iter().all(|a| added.iter().all(|b| differ(a, b)))
}

fn build_ids_in<'r>(release: &'r Release, folder: &BTreeSet<Guid>) -> Vec<(&'r str, BuildId)> {
    let builds = release.builds().filter(|module| folder.contains(&module.debug_id.guid));
    builds
        .filter_map(|module| release.build_id_of(module).and(BuildId::split(&module.name)))
        .collect()
}

fn have_same_lines(a: &Cache<'_>, b: &Cache<'_>) -> bool {
    a.points().map(line_of).eq(b.points().map(line_of))
}

/// Generated sources lie under `obj/`, in a folder for each platform, so only their names are compared.
fn line_of(point: Point<'_>) -> (u32, u32, &str, u32) {
    let path = point.location.path();
    let is_generated = path.split(['/', '\\']).any(|folder| folder == "obj");
    let path = if is_generated { file_name(path) } else { path };
    (point.method, point.il_offset, path, point.location.line())
}
