//! The `ilsym store` commands on 100,000 caches and 10,000 releases, compared with a plain `find`.

use std::path::Path;
use std::process::{Command, Stdio};

use ilsym_pdb::DebugId;
use serde_json::{Value, json};

use crate::command::{folder, ilsym, succeed};
use crate::report::{OURS, Report, Side};

const CACHES: usize = 100_000;
const RELEASES: usize = 10_000;
const MODULES_IN_RELEASE: usize = 8;

fn add_releases(root: &Path, ids: &[DebugId]) {
    std::fs::create_dir(root.join("releases")).unwrap();
    for (number, ids) in ids.chunks(MODULES_IN_RELEASE).take(RELEASES).enumerate() {
        let module = |(index, id): (usize, &DebugId)| json!({"name": format!("Shop{index}.pdb"), "debug_id": id.to_string()});
        let release = json!({"modules": ids.iter().enumerate().map(module).collect::<Value>()});
        std::fs::write(root.join(format!("releases/r-1.{number}.json")), release.to_string())
            .unwrap();
    }
}

pub fn run(report: &mut Report) {
    if !report.wants("upkeep") || cfg!(windows) {
        return;
    }
    let store = folder();
    add_releases(store.path(), &crate::store::fill(store.path(), CACHES));
    let find = || {
        succeed(Command::new("find").arg(store.path()).args(["-size", "+0"]).stdout(Stdio::null()))
    };
    for (name, args) in [
        ("list", &["list"][..]),
        ("list-one", &["list", "1.5000"]),
        ("check", &["check"]),
        ("prune-dry-run", &["prune", "--older-than", "0s", "--dry-run"]),
    ] {
        let run = || succeed(ilsym().arg("store").args(args).arg("--store").arg(store.path()));
        report.compare("upkeep", name, 1, [Side::new(OURS, run), Side::new("find", find)]);
    }
}
