//! Releases: which builds of which modules were shipped together. Logged traces carry no id.

use std::collections::BTreeSet;
use std::io;

use ilsym_files::{Error, Existing, Module};
use ilsym_pdb::{DebugId, Guid};
use serde::{Deserialize, Serialize};

use super::Store;

/// The modules of one release.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Release {
    /// The modules, sorted by name.
    pub modules: BTreeSet<ReleaseModule>,
}

/// One build of one module.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct ReleaseModule {
    /// The module's name, such as `Shop.dll`, or the PDB's if there was no assembly.
    pub name: String,
    /// The id of its PDB.
    pub debug_id: DebugId,
    /// The module version id, if there was an assembly.
    pub mvid: Option<Guid>,
    /// The assembly's COFF time stamp.
    pub timestamp: Option<u32>,
}

#[derive(Serialize, Deserialize)]
struct ReleaseJson {
    modules: Vec<ModuleJson>,
}

#[derive(Serialize, Deserialize)]
struct ModuleJson {
    name: String,
    debug_id: String,
    mvid: Option<String>,
    timestamp: Option<u32>,
}

impl Release {
    /// Adds a module under the name of each of its assemblies or, without any, of its PDB.
    pub fn add(&mut self, module: &Module) {
        let entry = |name: String, mvid: Option<Guid>, timestamp: Option<u32>| ReleaseModule {
            name,
            debug_id: module.debug_id,
            mvid,
            timestamp,
        };
        self.modules.extend(module.assemblies.iter().map(|assembly| {
            entry(assembly.module_name.clone(), Some(assembly.mvid), assembly.timestamp)
        }));
        if module.assemblies.is_empty() {
            self.modules.extend(
                module.origins().iter().map(|origin| entry(origin.file_name(), None, None)),
            );
        }
    }

    /// The key is the same on every file system and needs no escaping in a URL. Upper case is
    /// escaped, or two releases could share a file where case is ignored.
    pub(crate) fn key(name: &str) -> String {
        let escape = |byte: u8| match byte {
            b'a'..=b'z' | b'0'..=b'9' | b'.' | b'-' => char::from(byte).to_string(),
            _ => format!("_{byte:02x}"),
        };
        format!("releases/r-{}.json", name.bytes().map(escape).collect::<String>())
    }

    pub(crate) fn parse(json: &[u8]) -> io::Result<Self> {
        let parse = || -> Result<Self, Box<dyn std::error::Error>> {
            let mut release = Self::default();
            for ModuleJson { name, debug_id, mvid, timestamp } in
                serde_json::from_slice::<ReleaseJson>(json)?.modules
            {
                release.modules.insert(ReleaseModule {
                    name,
                    debug_id: debug_id.parse()?,
                    mvid: mvid.map(|mvid| mvid.parse()).transpose()?,
                    timestamp,
                });
            }
            Ok(release)
        };
        parse().map_err(|error| io::Error::other(format!("this is not a release file: {error}")))
    }

    fn to_json(&self) -> io::Result<Vec<u8>> {
        let json = |module: &ReleaseModule| ModuleJson {
            name: module.name.clone(),
            debug_id: module.debug_id.to_string(),
            mvid: module.mvid.map(|mvid| mvid.to_string()),
            timestamp: module.timestamp,
        };
        let mut bytes = serde_json::to_vec_pretty(&ReleaseJson {
            modules: self.modules.iter().map(json).collect(),
        })?;
        bytes.push(b'\n');
        Ok(bytes)
    }
}

impl Store {
    /// The release of this name, if one was recorded.
    pub fn release(&self, name: &str) -> Result<Option<Release>, Error> {
        let path = self.path(&Release::key(name));
        match std::fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            json => json
                .and_then(|json| Release::parse(&json))
                .map(Some)
                .map_err(|error| Error::new(&path, error)),
        }
    }

    /// Adds modules to a release, which several pipelines may be doing at once.
    pub fn extend_release(&self, name: &str, release: &Release) -> Result<(), Error> {
        let _lock = self.lock()?;
        let mut merged = self.release(name)?.unwrap_or_default();
        if release.modules.is_subset(&merged.modules) {
            return Ok(());
        }
        merged.modules.extend(release.modules.iter().cloned());
        let path = self.path(&Release::key(name));
        self.write(
            &path,
            &merged.to_json().map_err(|error| Error::new(&path, error))?,
            Existing::Replace,
        )
    }
}
