//! Module names, and the build id that one may end in, as `Shop_3f9a2c1b04de.dll` does.

use std::fmt;

use ilsym_pdb::Guid;

const EXTENSIONS: [&str; 6] = [".dll", ".exe", ".pdb", ".ilsym", ".netmodule", ".ni"];
const ID_DIGITS: usize = 12;

/// The first 12 hex digits of the debug id that the compiler gave a build. Trimming and weaving
/// change the debug id and keep the module's name, so several builds can share a build id.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BuildId(u64);

impl BuildId {
    /// Reads exactly 12 hex digits.
    pub fn parse(digits: &str) -> Option<Self> {
        let is_hex = digits.len() == ID_DIGITS && digits.bytes().all(|b| b.is_ascii_hexdigit());
        is_hex.then(|| u64::from_str_radix(digits, 16).ok().map(Self))?
    }

    /// Splits a name that ends like a build id into its plain name and that id. An ordinary name can
    /// end like this too; [`BuildId::of_assembly`] tells the two apart.
    pub fn split(module: &str) -> Option<(&str, Self)> {
        let stem = module_stem(module);
        let (plain, digits) = stem.split_at_checked(stem.len().checked_sub(ID_DIGITS)?)?;
        Some((plain.strip_suffix('_').filter(|plain| !plain.is_empty())?, Self::parse(digits)?))
    }

    /// The build id of an assembly, given the GUID and the file name of the PDB that it refers to.
    ///
    /// Rewriting an assembly changes its GUID. `Shop_ID.dll` then has an id only if its PDB is `Shop.pdb`.
    pub fn of_assembly(module: &str, guid: Guid, pdb_name: Option<&str>) -> Option<Self> {
        let (plain, id) = Self::split(module)?;
        let is_named_plainly = |pdb: &str| module_key(pdb) == plain.to_lowercase();
        (id.is_start_of(guid) || pdb_name.is_some_and(is_named_plainly)).then_some(id)
    }

    /// The id of a build to which the compiler gave a debug id with this GUID.
    pub(crate) fn from_debug_guid(guid: Guid) -> Self {
        Self::parse(&guid.to_compact()[..ID_DIGITS]).expect("a GUID is written in hex digits")
    }

    /// Whether a debug id with this GUID starts with this build id.
    pub fn is_start_of(self, guid: Guid) -> bool {
        Self::from_debug_guid(guid) == self
    }
}

impl fmt::Display for BuildId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:0ID_DIGITS$x}", self.0)
    }
}

/// A module's name without its extensions.
pub fn module_stem(name: &str) -> &str {
    EXTENSIONS.iter().fold(name, |name, extension| {
        let dot = name.len().saturating_sub(extension.len());
        let end = &name.as_bytes()[dot..];
        let has_it = end.starts_with(b".") && end.eq_ignore_ascii_case(extension.as_bytes());
        if has_it { &name[..dot] } else { name }
    })
}

/// The lowercase name without extensions, which a module shares with its PDB and its cache. Traces
/// print a module's name with or without the extension.
pub fn module_key(name: &str) -> String {
    module_stem(name).to_lowercase()
}

#[cfg(test)]
mod tests {
    use super::*;

    const AS_COMPILED: Guid = Guid::from_u128(0x3f9a2c1b_04de_4000_8000_000000000000);
    const REWRITTEN: Guid = Guid::from_u128(0x11111111_2222_4000_8000_000000000000);

    #[test]
    fn an_id_is_exactly_twelve_hex_digits_after_an_underscore() {
        let split = |name| BuildId::split(name).map(|(plain, id)| (plain, id.to_string()));
        assert_eq!(split("My_Shop_00002c1b04de.exe"), Some(("My_Shop", "00002c1b04de".into())));
        for name in ["Shop3f9a2c1b04de.dll", "Shop_3f9a2c1b04d.dll", "Shop_+f9a2c1b04de.dll"] {
            assert_eq!(split(name), None, "{name}");
        }
        for name in ["Shop_unstamped~~~.dll", "_3f9a2c1b04de.dll", "Shop_éf9a2c1b04de.dll", ""] {
            assert_eq!(split(name), None, "{name}");
        }
    }

    #[test]
    fn an_ordinary_name_that_ends_like_an_id_has_none() {
        let has_id = |guid, pdb| BuildId::of_assembly("Shop_3f9a2c1b04de.dll", guid, pdb).is_some();
        assert!(has_id(AS_COMPILED, None));
        assert!(has_id(REWRITTEN, Some("shop.pdb")));
        assert!(!has_id(REWRITTEN, Some("Shop_3f9a2c1b04de.pdb")));
        assert!(!has_id(REWRITTEN, None));
    }
}
