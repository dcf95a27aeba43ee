//! The names of a store's files. docs/store.md has the layout.

use ilsym_cache::Cache;
use ilsym_files::internal::BuildId;
use ilsym_pdb::{DebugId, Guid};
use sha2::{Digest, Sha256};

pub(crate) const RELEASES: &str = "releases";
pub(crate) const INDEX: &str = "builds";

/// Where the first cache with this GUID goes, so that the GUID alone finds it.
pub(crate) fn first_key(guid: Guid) -> String {
    format!("{}.ilsym", stem(guid))
}

/// Where a cache goes if one with the same GUID and another stamp came first.
pub(crate) fn later_key(id: DebugId) -> String {
    format!("{}-{:08x}.ilsym", stem(id.guid), id.stamp)
}

/// An empty file, which says that this GUID alone no longer names one build.
pub(crate) fn shared_key(guid: Guid) -> String {
    format!("{}.shared", stem(guid))
}

fn stem(guid: Guid) -> String {
    let digits = guid.to_compact();
    format!("{}/{digits}", &digits[..2])
}

/// A release's key is valid on every file system and in a URL. Capital letters are escaped too, or
/// two releases could share a file on a system that ignores case.
pub(crate) fn release_key(name: &str) -> String {
    const LONGEST_FILE_NAME: usize = 255;
    let key = spelled_out_key(name);
    if key.len() <= RELEASES.len() + "/".len() + LONGEST_FILE_NAME {
        return key;
    }
    let hash: String = Sha256::digest(name).iter().map(|byte| format!("{byte:02x}")).collect();
    format!("{RELEASES}/h-{hash}.json")
}

/// Whether a key is that of a release whose name is too long for a file's name. The name is then
/// in the file.
pub(crate) fn is_hashed_release_key(key: &str) -> bool {
    let hash = || key.strip_prefix(RELEASES)?.strip_prefix("/h-")?.strip_suffix(".json");
    hash().is_some_and(|hash| hash.len() == 64 && hash.bytes().all(|byte| byte.is_ascii_hexdigit()))
}

/// The key that has the whole name in it. A bucket may have one that is too long for a folder.
pub(crate) fn spelled_out_key(name: &str) -> String {
    let escape = |byte: u8| match byte {
        b'a'..=b'z' | b'0'..=b'9' | b'.' | b'-' => char::from(byte).to_string(),
        _ => format!("_{byte:02x}"),
    };
    format!("{RELEASES}/r-{}.json", name.bytes().map(escape).collect::<String>())
}

/// The file that lists the builds with this id.
pub(crate) fn index_key(id: BuildId) -> String {
    format!("{INDEX}/{id}.json")
}

/// The build id whose file has this key, if it is such a file's.
pub(crate) fn indexed_id(key: &str) -> Option<BuildId> {
    let digits = key.strip_prefix(INDEX)?.strip_prefix('/')?.strip_suffix(".json")?;
    BuildId::parse(digits).filter(|&id| index_key(id) == key)
}

/// The id of the PDB that a cache was made from.
pub fn id_of(cache: &Cache<'_>) -> DebugId {
    DebugId::from_bytes(cache.pdb_id())
}

/// The name of the release that has this key, if the key spells one out.
pub(crate) fn release_name(key: &str) -> Option<String> {
    let escaped = key.strip_prefix(RELEASES)?.strip_prefix("/r-")?.strip_suffix(".json")?;
    let mut parts = escaped.split('_');
    let mut name = Vec::from(parts.next()?);
    for part in parts {
        let (digits, plain) = part.split_at_checked(2)?;
        name.push(u8::from_str_radix(digits, 16).ok()?);
        name.extend(plain.bytes());
    }
    String::from_utf8(name).ok().filter(|name| spelled_out_key(name) == key)
}

/// A key under a GUID. They sort so that one GUID's keys are together, its first key first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct CacheKey {
    pub(crate) guid: Guid,
    pub(crate) role: Role,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Role {
    First,
    Later { stamp: u32 },
    SharedMark,
}

impl CacheKey {
    /// `None` for a file that the store did not write.
    pub(crate) fn parse(key: &str) -> Option<Self> {
        let (stem, extension) = key.split_once('/')?.1.split_once('.')?;
        let id: DebugId = stem.parse().ok()?;
        let role = match extension {
            "shared" => Role::SharedMark,
            _ if stem.contains('-') => Role::Later { stamp: id.stamp },
            _ => Role::First,
        };
        Some(Self { guid: id.guid, role }).filter(|parsed| parsed.text() == key)
    }

    pub(crate) fn text(self) -> String {
        match self.role {
            Role::First => first_key(self.guid),
            Role::Later { stamp } => later_key(DebugId { guid: self.guid, stamp }),
            Role::SharedMark => shared_key(self.guid),
        }
    }
}
