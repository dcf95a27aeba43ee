//! A release's file. Older versions of ilsym ignore the members that they do not know.

use std::collections::BTreeSet;
use std::io;
use std::time::{Duration, UNIX_EPOCH};

use ilsym_pdb::Guid;
use serde::{Deserialize, Serialize};

use crate::release::{BuildNote, Release, ReleaseModule, note_on};

#[derive(Serialize, Deserialize)]
struct ReleaseJson {
    /// It is present only if the file's own name cannot hold it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    modules: Vec<ModuleJson>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    without_pdb: Vec<ModuleJson>,
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    without_symbols: BTreeSet<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    folders: Vec<Vec<String>>,
    /// In seconds since 1970.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    recorded: Option<u64>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ModuleJson {
    name: String,
    debug_id: String,
    mvid: Option<String>,
    timestamp: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    debug_checksum: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    debug_file: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    stale_pdb: Option<String>,
}

pub(crate) type Failure = Box<dyn std::error::Error>;

impl ModuleJson {
    pub(crate) fn new(module: &ReleaseModule, note: Option<&BuildNote>) -> Self {
        let note = note.cloned().unwrap_or_default();
        Self {
            name: module.name.clone(),
            debug_id: module.debug_id.to_string(),
            mvid: module.mvid.map(|mvid| mvid.to_string()),
            timestamp: module.timestamp,
            debug_checksum: note.checksum.map(|checksum| checksum.to_string()),
            debug_file: note.debug_file,
            stale_pdb: note.stale_pdb.map(|id| id.to_string()),
        }
    }

    pub(crate) fn read(self) -> Result<(ReleaseModule, BuildNote), Failure> {
        let note = BuildNote {
            checksum: self.debug_checksum.map(|checksum| checksum.parse()).transpose()?,
            debug_file: self.debug_file,
            stale_pdb: self.stale_pdb.map(|id| id.parse()).transpose()?,
        };
        let module = ReleaseModule {
            name: self.name,
            debug_id: self.debug_id.parse()?,
            mvid: self.mvid.map(|mvid| mvid.parse()).transpose()?,
            timestamp: self.timestamp,
        };
        Ok((module, note))
    }
}

/// Returns the release, and its name if the file has one.
pub(crate) fn parse(json: &[u8]) -> io::Result<(Release, Option<String>)> {
    let parse = || -> Result<(Release, Option<String>), Failure> {
        let json: ReleaseJson = serde_json::from_slice(json)?;
        let mut release = Release::default();
        release.modules = read_modules(json.modules, &mut release)?;
        release.without_pdb = read_modules(json.without_pdb, &mut release)?;
        release.without_symbols = json.without_symbols;
        let read_folder = |guids: &Vec<String>| guids.iter().map(|guid| guid.parse()).collect();
        release.folders = json.folders.iter().map(read_folder).collect::<Result<_, _>>()?;
        release.recorded =
            json.recorded.and_then(|seconds| UNIX_EPOCH.checked_add(Duration::from_secs(seconds)));
        Ok((release, json.name))
    };
    parse().map_err(|error| io::Error::other(format!("this is not a release file: {error}")))
}

fn read_modules(
    list: Vec<ModuleJson>,
    release: &mut Release,
) -> Result<BTreeSet<ReleaseModule>, Failure> {
    let mut modules = BTreeSet::new();
    for json in list {
        let (module, note) = json.read()?;
        if note != BuildNote::default() {
            release.notes.insert(module.debug_id, note);
        }
        modules.insert(module);
    }
    Ok(modules)
}

pub(crate) fn write(release: &Release, name: Option<&str>) -> Vec<u8> {
    let module_json = |module: &ReleaseModule| ModuleJson::new(module, note_on(release, module));
    let folder_json = |guids: &BTreeSet<Guid>| guids.iter().map(Guid::to_string).collect();
    let since_1970 = release.recorded.and_then(|time| time.duration_since(UNIX_EPOCH).ok());
    pretty(&ReleaseJson {
        name: name.map(str::to_owned),
        modules: release.modules.iter().map(module_json).collect(),
        without_pdb: release.without_pdb.iter().map(module_json).collect(),
        without_symbols: release.without_symbols.clone(),
        folders: release.folders.iter().map(folder_json).collect(),
        recorded: since_1970.map(|time| time.as_secs()),
    })
}

pub(crate) fn pretty(json: &impl Serialize) -> Vec<u8> {
    let mut bytes = serde_json::to_vec_pretty(json).expect("strings and numbers always serialise");
    bytes.push(b'\n');
    bytes
}
