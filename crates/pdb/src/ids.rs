//! The identifiers of builds: GUIDs, debug ids and code ids.

use std::fmt;
use std::str::FromStr;

/// A GUID, held in the order in which it is printed.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Guid(u128);

impl Guid {
    /// The GUID of all zeros, which stands for "none".
    pub const NIL: Self = Self(0);

    /// The GUID that prints as the 32 hex digits of `value`.
    pub const fn from_u128(value: u128) -> Self {
        Self(value)
    }

    /// Reads the form that files hold, whose first three fields are little-endian.
    #[inline]
    pub fn from_bytes(stored: [u8; 16]) -> Self {
        Self(u128::from_be_bytes(swap_fields(stored)))
    }

    /// The form that files hold.
    pub fn to_bytes(self) -> [u8; 16] {
        swap_fields(self.0.to_be_bytes())
    }

    /// The 32 lower-case digits without hyphens.
    pub fn to_compact(self) -> String {
        format!("{:032x}", self.0)
    }
}

#[inline]
fn swap_fields(mut bytes: [u8; 16]) -> [u8; 16] {
    bytes[..4].reverse();
    bytes[4..6].reverse();
    bytes[6..8].reverse();
    bytes
}

impl fmt::Display for Guid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = self.to_compact();
        let groups = [0..8, 8..12, 12..16, 16..20, 20..32].map(|group| &digits[group]);
        f.write_str(&groups.join("-"))
    }
}

impl fmt::Debug for Guid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Text that is not a [`Guid`] or a [`DebugId`].
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("expected a GUID's 32 hex digits, and for a debug id up to 8 more")]
#[non_exhaustive]
pub struct ParseIdError;

/// Reads a leading GUID, with or without hyphens and braces, and returns what follows it.
fn split_guid(text: &str) -> Result<(Guid, &str), ParseIdError> {
    let mut rest = text.trim().trim_start_matches('{').chars();
    let mut value = 0;
    let mut digits = rest.by_ref().filter(|&c| c != '-');
    for _ in 0..32 {
        let digit = digits.next().and_then(|c| c.to_digit(16));
        value = value << 4 | u128::from(digit.ok_or(ParseIdError)?);
    }
    Ok((Guid(value), rest.as_str().trim_matches('}')))
}

impl FromStr for Guid {
    type Err = ParseIdError;

    fn from_str(text: &str) -> Result<Self, ParseIdError> {
        match split_guid(text)? {
            (guid, "") => Ok(guid),
            _ => Err(ParseIdError),
        }
    }
}

/// The identity of one PDB, which its assembly records too.
///
/// It prints as Sentry's .NET SDK writes it, and parses from every spelling that Sentry accepts.
///
/// ```
/// let id: ilsym_pdb::DebugId = "4E2CA887825E46F3968F25B41AE1B5F39e6d3fcc".parse()?;
/// assert_eq!(id.to_string(), "4e2ca887-825e-46f3-968f-25b41ae1b5f3-9e6d3fcc");
/// # Ok::<(), ilsym_pdb::ParseIdError>(())
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DebugId {
    /// The first 16 bytes.
    pub guid: Guid,
    /// The last 4 bytes: a time, or in deterministic builds part of a hash. Of a Windows PDB: its age.
    pub stamp: u32,
}

impl DebugId {
    /// Reads the 20 bytes that open the `#Pdb` stream.
    pub fn from_bytes(stored: [u8; 20]) -> Self {
        let [guid @ .., a, b, c, d] = stored;
        Self { guid: Guid::from_bytes(guid), stamp: u32::from_le_bytes([a, b, c, d]) }
    }

    /// The 20 bytes that open the `#Pdb` stream.
    pub fn to_bytes(self) -> [u8; 20] {
        let mut stored = [0; 20];
        stored[..16].copy_from_slice(&self.guid.to_bytes());
        stored[16..].copy_from_slice(&self.stamp.to_le_bytes());
        stored
    }

    /// Whether the stamp is absent, or is an age as iOS builds and minidumps give. Real stamps
    /// are times, or hashes with the top bit set.
    #[doc(hidden)]
    pub fn lacks_stamp(self) -> bool {
        self.stamp <= 0xffff
    }

    /// Whether the stamp is an age.
    #[doc(hidden)]
    pub fn has_age(self) -> bool {
        self.stamp != 0 && self.lacks_stamp()
    }

    /// Whether a reference to this id may mean the PDB `found`.
    ///
    /// Without a stamp only the GUID can tell. Another age, though, is another build: an
    /// incremental link keeps the GUID.
    #[doc(hidden)]
    pub fn admits(self, found: Self) -> bool {
        let is_other_age = self.has_age() && found.has_age();
        self == found || self.guid == found.guid && self.lacks_stamp() && !is_other_age
    }

    /// The key under which a symbol server files the Portable PDB at `pdb_path`, not yet
    /// URL-escaped.
    pub fn symbol_server_key(self, pdb_path: &str) -> String {
        server_key(pdb_path, &format!("{}FFFFFFFF", self.guid.to_compact()))
    }

    /// The same for a Windows PDB, whose key has its age.
    pub fn windows_symbol_server_key(self, pdb_path: &str) -> String {
        server_key(pdb_path, &format!("{}{:x}", self.guid.to_compact(), self.stamp))
    }
}

impl fmt::Display for DebugId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{:08x}", self.guid, self.stamp)
    }
}

impl FromStr for DebugId {
    type Err = ParseIdError;

    fn from_str(text: &str) -> Result<Self, ParseIdError> {
        let (guid, rest) = split_guid(text)?;
        let stamp = match rest.strip_prefix('-').unwrap_or(rest) {
            "" => 0,
            digits if digits.starts_with('+') => return Err(ParseIdError),
            digits => u32::from_str_radix(digits, 16).map_err(|_| ParseIdError)?,
        };
        Ok(Self { guid, stamp })
    }
}

/// The identity of a PE file on a symbol server.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct CodeId {
    /// The COFF header's time stamp.
    pub timestamp: u32,
    /// The optional header's `SizeOfImage`.
    pub image_size: u32,
}

impl CodeId {
    /// The key under which a symbol server files the assembly at `path`, not yet URL-escaped.
    pub fn symbol_server_key(self, path: &str) -> String {
        server_key(path, &self.to_string())
    }
}

impl fmt::Display for CodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:08X}{:x}", self.timestamp, self.image_size)
    }
}

fn server_key(path: &str, id: &str) -> String {
    let name = file_name(path).to_lowercase();
    format!("{name}/{id}/{name}")
}

/// What follows the last slash of either kind: a recorded path may come from any system.
pub fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

/// Reads an id as Sentry's .NET SDK writes it: with a stamp in hex, or an age in decimal.
pub fn parse_sentry_id(text: &str) -> Result<DebugId, ParseIdError> {
    let (guid, rest) = split_guid(text)?;
    let unpadded = rest.strip_prefix('-').filter(|digits| !digits.starts_with(['0', '+']));
    match unpadded.and_then(|digits| digits.parse::<u16>().ok()) {
        Some(age) => Ok(DebugId { guid, stamp: age.into() }),
        None => text.parse(),
    }
}
