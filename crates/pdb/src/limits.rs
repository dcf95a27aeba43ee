//! Bounds on the memory and work that a file from a stranger can cause.

const MIB: u64 = 1 << 20;

/// The bounds that every ilsym crate honours. The defaults are far above real files.
///
/// ```
/// let mut limits = ilsym_pdb::Limits::default();
/// limits.input_bytes = 64 << 20;
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The size of one input file.
    pub input_bytes: u64,
    /// The inflated size of one embedded PDB, archive entry or download.
    pub inflated_bytes: u64,
    /// The inflated size of one embedded source file, and the size of a Source Link record.
    pub source_bytes: u64,
    /// The length of one document name or method signature.
    pub name_bytes: u64,
    /// How many bytes each byte of input may turn into. See [`Limits::budget`].
    pub expansion: u64,
    /// The part of [`Limits::budget`] that even the smallest input has.
    pub expansion_floor_bytes: u64,
    /// The number of entries in one archive or bundle, nested ones included.
    pub archive_entries: u64,
    /// How many archives may lie one inside the other.
    pub archive_depth: u64,
    /// How deeply types may nest, in declarations and in signatures.
    pub type_depth: u64,
    /// How deeply the JSON of an event may nest.
    pub json_depth: u64,
    /// The length of one line of a log, or of one event.
    pub line_bytes: u64,
    /// The size of one method's IL, which only inference reads.
    pub method_bytes: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            input_bytes: 2048 * MIB,
            inflated_bytes: 512 * MIB,
            source_bytes: 64 * MIB,
            name_bytes: 64 << 10,
            expansion: 32,
            expansion_floor_bytes: 64 * MIB,
            archive_entries: 200_000,
            archive_depth: 3,
            type_depth: 100,
            json_depth: 256,
            line_bytes: 16 * MIB,
            method_bytes: MIB,
        }
    }
}

impl Limits {
    /// The bytes that an input of this size may be decoded into.
    ///
    /// Rows can share a blob and names can repeat a part, so a small file can describe a
    /// huge one. Bounding the input is not enough.
    pub fn budget(&self, input_bytes: usize) -> Budget {
        let total = (input_bytes as u64)
            .saturating_mul(self.expansion)
            .saturating_add(self.expansion_floor_bytes);
        Budget { total, spent: 0 }
    }
}

/// A running count of decoded bytes, from [`Limits::budget`].
#[derive(Debug, Clone)]
pub struct Budget {
    total: u64,
    spent: u64,
}

impl Budget {
    /// Counts `bytes` more, and fails once the total is passed.
    #[inline]
    pub fn spend(&mut self, bytes: usize) -> Result<(), LimitExceeded> {
        self.spent = self.spent.saturating_add(bytes as u64);
        LimitExceeded::check("the decoded size in bytes", self.spent, self.total)
    }
}

/// An input passed one of the [`Limits`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("{what} is over the limit of {limit}")]
#[non_exhaustive]
pub struct LimitExceeded {
    /// What was measured.
    pub what: &'static str,
    /// The most that was allowed.
    pub limit: u64,
}

impl LimitExceeded {
    /// Fails if `actual` is over `limit`.
    #[inline]
    pub fn check(what: &'static str, actual: u64, limit: u64) -> Result<(), Self> {
        if actual > limit {
            return Err(Self { what, limit });
        }
        Ok(())
    }
}
