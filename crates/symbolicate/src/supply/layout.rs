//! The keys under which symbol servers file one PDB.
//!
//! NuGet's and Microsoft's servers get one request for a PDB. A static server minds letter case, so
//! any other server is asked for each of these keys in turn:
//!
//! | Written by | Key |
//! | --- | --- |
//! | The protocol (SSQP) | `shop.pdb/guidFFFFFFFF/shop.pdb` |
//! | `symstore.exe` | `Shop.pdb/GUIDFFFFFFFF/Shop.pdb` |
//! | Sentry | `Shop.pdb/GUIDffffffff/Shop.pdb` |
//! | A tool that lowers all | `shop.pdb/guidffffffff/shop.pdb` |
//!
//! Next come the same four ending in `.pd_`. If the server has `index2.txt`, all eight are then
//! tried below the name's first two characters. A Windows PDB has its age, in hex, in place of the
//! eight `F`s. An image with an age and no checksum may be from iOS, so the Portable PDB's key is
//! tried for it too. A source bundle's key is its PDB's, ending in `.src.zip`.

use ilsym_pdb::Guid;

use super::DebugImage;

/// The id in a key: a GUID, and a Windows PDB's age or `FFFFFFFF` for a Portable PDB.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct KeyId {
    guid: Guid,
    age: u32,
}

impl KeyId {
    const PORTABLE_AGE: u32 = 0xffff_ffff;

    /// The ids that the image's PDB may be filed under, the likeliest first.
    ///
    /// An age usually means a Windows PDB, but an iOS assembly gives one for its Portable PDB too.
    /// A checksum settles it, since only Portable PDBs have one.
    pub(super) fn all_of(image: &DebugImage) -> Vec<Self> {
        let portable = Self { guid: image.id.guid, age: Self::PORTABLE_AGE };
        if image.id.has_age() && image.checksum.is_none() {
            return vec![Self { age: image.id.stamp, ..portable }, portable];
        }
        vec![portable]
    }

    /// The id as the Simple Symbol Query Protocol (SSQP) spells it.
    pub(super) fn in_ssqp(self) -> String {
        match self.age {
            Self::PORTABLE_AGE => format!("{}FFFFFFFF", self.guid.to_compact()),
            age => format!("{}{age:x}", self.guid.to_compact()),
        }
    }
}

/// The letter case of a key, by the tool that wrote it. The protocol says that case is ignored, but
/// a plain web server does not ignore it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Spelling {
    Ssqp,
    SymstoreExe,
    Sentry,
    LowerCase,
}

/// How one server files its PDBs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Layout {
    spelling: Spelling,
    tiers: Tiers,
    /// Whether the file is a cabinet, whose name ends in an underscore.
    is_compressed: bool,
}

/// Microsoft's term for how many levels of folders a symbol store has above its keys.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Tiers {
    One,
    /// Each key is in a folder named after its first two characters. `index2.txt` marks such a server.
    Two,
}

impl Layout {
    pub(super) const SSQP: Self =
        Self { spelling: Spelling::Ssqp, tiers: Tiers::One, is_compressed: false };

    /// The layouts with this number of tiers, the likeliest first.
    pub(super) fn all(tiers: Tiers) -> impl Iterator<Item = Self> {
        use Spelling::*;
        let spellings = [Ssqp, SymstoreExe, Sentry, LowerCase];
        let each =
            |is_compressed| spellings.map(|spelling| Self { spelling, tiers, is_compressed });
        each(false).into_iter().chain(each(true))
    }

    /// `name` is the PDB's file name, as its assembly spells it.
    pub(super) fn pdb_key(self, name: &str, id: KeyId) -> String {
        let key = self.plain_key(name, id);
        if self.is_compressed { compressed_name(&key) } else { key }
    }

    pub(super) fn source_bundle_key(self, name: &str, id: KeyId) -> String {
        source_bundle_name(&self.plain_key(name, id))
    }

    fn plain_key(self, name: &str, id: KeyId) -> String {
        let guid = id.guid.to_compact();
        let upper = guid.to_uppercase();
        let (name, id) = match self.spelling {
            Spelling::Ssqp => (name.to_lowercase(), id.in_ssqp()),
            Spelling::SymstoreExe => (name.to_owned(), format!("{upper}{:X}", id.age)),
            Spelling::Sentry => (name.to_owned(), format!("{upper}{:x}", id.age)),
            Spelling::LowerCase => (name.to_lowercase(), format!("{guid}{:x}", id.age)),
        };
        let prefix = match (self.tiers, self.spelling) {
            (Tiers::One, _) => return format!("{name}/{id}/{name}"),
            (Tiers::Two, Spelling::Sentry) => tier_prefix(&name).trim_end_matches('.'),
            // A folder called `..` would lead out of the store.
            (Tiers::Two, _) if name.starts_with("..") => "",
            (Tiers::Two, _) => tier_prefix(&name),
        };
        format!("{prefix}/{name}/{id}/{name}")
    }
}

/// The upper folder of a store with two tiers. Sentry drops its second character if that is a dot.
pub(super) fn tier_prefix(name: &str) -> &str {
    &name[..name.char_indices().nth(2).map_or(name.len(), |(at, _)| at)]
}

/// `Shop.pd_` for `Shop.pdb`.
pub(super) fn compressed_name(name: &str) -> String {
    let mut compressed = name.to_owned();
    compressed.pop();
    compressed + "_"
}

/// `Shop.src.zip` for `Shop.pdb`.
pub(super) fn source_bundle_name(name: &str) -> String {
    let stem = name.rsplit_once('.').filter(|(_, extension)| extension.eq_ignore_ascii_case("pdb"));
    format!("{}.src.zip", stem.map_or(name, |(stem, _)| stem))
}
