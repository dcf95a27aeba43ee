//! A release's file. Older versions of ilsym ignore the members that they do not know.

use std::collections::BTreeSet;
use std::io;
use std::time::{Duration, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use crate::release::{BuildNote, Release, ReleaseModule, note_on};

#[derive(Serialize, Deserialize)]
struct ReleaseJson {
    modules: Vec<ModuleJson>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    without_pdb: Vec<ModuleJson>,
    /// In seconds since 1970.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    recorded: Option<u64>,
}

#[derive(Serialize, Deserialize)]
struct ModuleJson {
    name: String,
    debug_id: String,
    mvid: Option<String>,
    timestamp: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    debug_checksum: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    stale_pdb: Option<String>,
}

type Failure = Box<dyn std::error::Error>;

pub(crate) fn parse(json: &[u8]) -> io::Result<Release> {
    let parse = || -> Result<Release, Failure> {
        let json: ReleaseJson = serde_json::from_slice(json)?;
        let mut release = Release::default();
        release.modules = read_modules(json.modules, &mut release)?;
        release.without_pdb = read_modules(json.without_pdb, &mut release)?;
        release.recorded =
            json.recorded.and_then(|seconds| UNIX_EPOCH.checked_add(Duration::from_secs(seconds)));
        Ok(release)
    };
    parse().map_err(|error| io::Error::other(format!("this is not a release file: {error}")))
}

fn read_modules(
    list: Vec<ModuleJson>,
    release: &mut Release,
) -> Result<BTreeSet<ReleaseModule>, Failure> {
    let mut modules = BTreeSet::new();
    for json in list {
        let debug_id = json.debug_id.parse()?;
        let note = BuildNote {
            checksum: json.debug_checksum.map(|checksum| checksum.parse()).transpose()?,
            stale_pdb: json.stale_pdb.map(|id| id.parse()).transpose()?,
        };
        if note != BuildNote::default() {
            release.notes.insert(debug_id, note);
        }
        let mvid = json.mvid.map(|mvid| mvid.parse()).transpose()?;
        let ModuleJson { name, timestamp, .. } = json;
        modules.insert(ReleaseModule { name, debug_id, mvid, timestamp });
    }
    Ok(modules)
}

pub(crate) fn write(release: &Release) -> Vec<u8> {
    let module_json = |module: &ReleaseModule| {
        let note = note_on(release, module).cloned().unwrap_or_default();
        ModuleJson {
            name: module.name.clone(),
            debug_id: module.debug_id.to_string(),
            mvid: module.mvid.map(|mvid| mvid.to_string()),
            timestamp: module.timestamp,
            debug_checksum: note.checksum.map(|checksum| checksum.to_string()),
            stale_pdb: note.stale_pdb.map(|id| id.to_string()),
        }
    };
    let since_1970 = release.recorded.and_then(|time| time.duration_since(UNIX_EPOCH).ok());
    let json = ReleaseJson {
        modules: release.modules.iter().map(module_json).collect(),
        without_pdb: release.without_pdb.iter().map(module_json).collect(),
        recorded: since_1970.map(|time| time.as_secs()),
    };
    let mut bytes = serde_json::to_vec_pretty(&json).expect("strings and numbers always serialise");
    bytes.push(b'\n');
    bytes
}
