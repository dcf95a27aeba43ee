//! `cargo xtask api`: every line of a release's API must be a line of this workspace's.
//!
//! The `public-api` crate writes the lines, from rustdoc's JSON. It reads one crate, so `docs` joins
//! ours into one. `lines` then leaves out what is no promise, and adds what must not grow.

mod docs;
mod lines;

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::ensure;

use self::docs::Docs;
use crate::build::workspace;

/// The crates whose API is promised, with all that they re-export.
const PROMISED: [&str; 7] = [
    "ilsym_cache",
    "ilsym_convert",
    "ilsym_files",
    "ilsym_inspect",
    "ilsym_pdb",
    "ilsym_store",
    "ilsym_symbolicate",
];

/// The packages that no promised crate depends on.
const UNRELATED: [&str; 5] = ["ilsym", "ilsym-benches", "ilsym-serve", "ilsym-testkit", "xtask"];

pub(crate) fn check(released: &Path) -> anyhow::Result<()> {
    let mut broken = BTreeSet::new();
    for features in ["--no-default-features", "--all-features"] {
        let (old, new) = (Docs::of(released, features)?, Docs::of(&workspace(), features)?);
        let shared_paths =
            &old.paths.keys().filter(|path| new.paths.contains_key(*path)).cloned().collect();
        let (old, new) = (lines::of(old, shared_paths)?, lines::of(new, shared_paths)?);
        println!("{features}: {} released lines, and {} now", old.len(), new.len());
        broken.extend(old.difference(&new).cloned());
    }
    for line in &broken {
        println!("gone or changed: {line}");
    }
    ensure!(
        broken.is_empty(),
        "the released API is broken; keep the old items, and add new ones beside them"
    );
    Ok(())
}
