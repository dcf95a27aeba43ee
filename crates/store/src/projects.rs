//! Finding the stores that the NuGet package has left in the folders of projects.

use std::collections::{HashSet, VecDeque};
use std::fs::DirEntry;
use std::path::{Path, PathBuf};

use crate::Store;

const STORE_NAME: &str = ".ilsym";
/// The search may start in a home folder or at the root, so it is bounded.
const MAX_DEPTH: usize = 6;
const MAX_FOLDERS: usize = 10_000;

/// The `.ilsym` stores in, below and above a folder, and those of the solution or the repository that
/// it is in. A log may be from another of the solution's apps, with other builds of the same libraries.
pub fn project_stores(folder: &Path) -> Vec<Store> {
    let levels = folder.canonicalize().map_or(0, |path| path.ancestors().count() - 1);
    let parents = std::iter::successors(Some(folder.join("..")), |path| Some(path.join("..")));
    let parents: Vec<PathBuf> = parents.take(levels).collect();
    let mut roots = stores_below(folder);
    roots.extend(parents.iter().map(|parent| parent.join(STORE_NAME)).filter(|root| root.is_dir()));
    if !is_solution_root(folder) {
        let solution = parents.iter().find(|parent| is_solution_root(parent));
        roots.extend(solution.into_iter().flat_map(|solution| stores_below(solution)));
    }
    let mut seen = HashSet::new();
    roots.retain(|root| seen.insert(root.canonicalize().ok()));
    roots.iter().map(|root| Store::new(root.strip_prefix(".").unwrap_or(root))).collect()
}

/// Searches the nearest folders first, and follows a symbolic link only if it is named `.ilsym`.
fn stores_below(top: &Path) -> Vec<PathBuf> {
    let mut roots = Vec::new();
    let mut queue = VecDeque::from([(top.to_owned(), 0)]);
    for _ in 0..MAX_FOLDERS {
        let Some((folder, depth)) = queue.pop_front() else { break };
        for entry in entries(&folder) {
            if entry.file_name() == STORE_NAME && entry.path().is_dir() {
                roots.push(entry.path());
            } else if depth < MAX_DEPTH && may_hold_projects(&entry) {
                queue.push_back((entry.path(), depth + 1));
            }
        }
    }
    roots.sort();
    roots
}

fn entries(folder: &Path) -> impl Iterator<Item = DirEntry> + use<> {
    folder.read_dir().into_iter().flatten().flatten()
}

fn may_hold_projects(entry: &DirEntry) -> bool {
    let name = entry.file_name();
    entry.file_type().is_ok_and(|kind| kind.is_dir())
        && !name.as_encoded_bytes().starts_with(b".")
        && ["bin", "obj", "node_modules"].iter().all(|&skipped| name != skipped)
}

fn is_solution_root(folder: &Path) -> bool {
    entries(folder).any(|entry| {
        let name = entry.file_name().to_string_lossy().to_lowercase();
        [".git", "directory.build.props"].contains(&name.as_str())
            || name.ends_with(".sln")
            || name.ends_with(".slnx")
    })
}
