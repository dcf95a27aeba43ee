//! The hashes that tie a PDB to its assembly and to its sources.

use std::fmt;
use std::str::FromStr;

use sha2::Digest;

use crate::Guid;

/// A hash function that PDBs use.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum HashAlgorithm {
    /// SHA-1.
    Sha1,
    /// SHA-256.
    Sha256,
    /// SHA-384.
    Sha384,
    /// SHA-512.
    Sha512,
    /// MD5, with which older compilers hash documents.
    Md5,
}

const LONGEST_DIGEST: usize = 64;

/// Each algorithm's name in a debug directory and GUID, in declaration order.
const ALGORITHMS: [(HashAlgorithm, &str, u128); 5] = [
    (HashAlgorithm::Sha1, "SHA1", 0xff1816ec_aa5e_4d10_87f7_6f4963833460),
    (HashAlgorithm::Sha256, "SHA256", 0x8829d00f_11b8_4213_878b_770e8597ac16),
    (HashAlgorithm::Sha384, "SHA384", 0xd99cfeb1_8c43_444a_8a6c_b61269d2a0bf),
    (HashAlgorithm::Sha512, "SHA512", 0xef2d1afc_6550_46d6_b14b_d70afe9a5566),
    (HashAlgorithm::Md5, "MD5", 0x406ea660_64cf_4c82_b6f0_42d48172a799),
];

impl HashAlgorithm {
    /// Those of a PDB's own checksum.
    pub(crate) const ALL: [Self; 4] = [Self::Sha256, Self::Sha384, Self::Sha512, Self::Sha1];

    /// The algorithm that a document's GUID names.
    pub fn from_guid(guid: Guid) -> Option<Self> {
        ALGORITHMS.iter().find(|entry| Guid::from_u128(entry.2) == guid).map(|entry| entry.0)
    }

    pub(crate) fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|algorithm| algorithm.name().eq_ignore_ascii_case(name))
    }

    /// The hash of some parts, one after the other.
    #[doc(hidden)]
    pub fn checksum_of<'p>(self, parts: impl IntoIterator<Item = &'p [u8]>) -> PdbChecksum {
        PdbChecksum::new(self, self.digest(parts))
    }

    /// The name as a debug directory spells it, such as `SHA256`.
    pub fn name(self) -> &'static str {
        ALGORITHMS[self as usize].1
    }

    pub(crate) fn digest<'p>(self, parts: impl IntoIterator<Item = &'p [u8]>) -> Vec<u8> {
        fn run<'p, D: Digest>(parts: impl IntoIterator<Item = &'p [u8]>) -> Vec<u8> {
            parts.into_iter().fold(D::new(), D::chain_update).finalize().to_vec()
        }
        match self {
            Self::Sha1 => run::<sha1::Sha1>(parts),
            Self::Sha256 => run::<sha2::Sha256>(parts),
            Self::Sha384 => run::<sha2::Sha384>(parts),
            Self::Sha512 => run::<sha2::Sha512>(parts),
            Self::Md5 => run::<md5::Md5>(parts),
        }
    }
}

/// The hash of a whole PDB with its id zeroed. It prints and parses as `SHA256:<hex>`.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct PdbChecksum {
    algorithm: HashAlgorithm,
    digest: Vec<u8>,
}

impl PdbChecksum {
    pub(crate) fn new(algorithm: HashAlgorithm, digest: Vec<u8>) -> Self {
        Self { algorithm, digest }
    }

    /// The hash function.
    pub fn algorithm(&self) -> HashAlgorithm {
        self.algorithm
    }

    /// The digest.
    pub fn digest(&self) -> &[u8] {
        &self.digest
    }
}

impl fmt::Display for PdbChecksum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:", self.algorithm.name())?;
        self.digest.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

/// Text that is not a [`PdbChecksum`].
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("expected SHA256, SHA384 or SHA512, a colon, and the digest in hex")]
#[non_exhaustive]
pub struct ParseChecksumError;

impl FromStr for PdbChecksum {
    type Err = ParseChecksumError;

    fn from_str(text: &str) -> Result<Self, ParseChecksumError> {
        let parse = || {
            let (name, hex) = text.trim().split_once(':')?;
            let algorithm = HashAlgorithm::from_name(name)?;
            let digit = |byte: u8| char::from(byte).to_digit(16);
            let (pairs, odd) = hex.as_bytes().as_chunks();
            let digest: Vec<u8> = pairs
                .iter()
                .map(|&[high, low]| Some((digit(high)? << 4 | digit(low)?) as u8))
                .collect::<Option<_>>()?;
            (odd.is_empty() && (1..=LONGEST_DIGEST).contains(&digest.len()))
                .then_some(Self { algorithm, digest })
        };
        parse().ok_or(ParseChecksumError)
    }
}

/// The GUID by which a PDB names a hash algorithm.
pub fn algorithm_guid(algorithm: HashAlgorithm) -> Guid {
    Guid::from_u128(ALGORITHMS[algorithm as usize].2)
}
