//! The records of the file, exactly as docs/format.md describes them.
//!
//! Every field is a little-endian byte array, so nothing depends on alignment or on the host.

use zerocopy::little_endian::{I16, U16, U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::Span;

pub(crate) const MAGIC: [u8; 8] = *b"ILSYM\0\r\n";

/// The format version that this crate writes, and the newest that it reads.
pub const FORMAT_VERSION: u32 = 1;

/// The number of offsets that one step of a search compares.
pub(crate) const GROUP: usize = 16;

/// IL offsets from this one up are stored as this value, with the true one in a wide point.
pub(crate) const SATURATED_OFFSET: i16 = i16::MAX;

/// The document of a wide point that ends a damaged method's answers.
pub(crate) const NO_DOCUMENT: u32 = u32::MAX;

pub(crate) const LINES_PER_PAGE: u32 = 256;

pub(crate) type Tag = [u8; 4];

/// The tags of the sections.
#[allow(missing_docs)]
pub mod tag {
    use super::Tag;

    pub const METHODS: Tag = *b"METH";
    pub const FENCES: Tag = *b"FENC";
    pub const GROUPS: Tag = *b"PNTS";
    pub const WIDE_POINTS: Tag = *b"WIDE";
    pub const DOCUMENTS: Tag = *b"DOCS";
    pub const PATHS: Tag = *b"PATH";
    pub const STATE_MACHINES: Tag = *b"STAT";
    pub const SOURCE_LINK: Tag = *b"LINK";
    pub const NAMES: Tag = *b"NAME";
    pub const DEFINITIONS: Tag = *b"DEFS";
    pub const SOURCES: Tag = *b"SRCS";
    pub const WINDOWS_PDB: Tag = *b"WPDB";
    pub const CALL_SITES: Tag = *b"SITE";
    /// The call sites without their inputs, which earlier versions wrote.
    pub const OLDER_CALL_SITES: Tag = *b"CALL";
}

macro_rules! records {
    ($($(#[$doc:meta])* struct $name:ident { $($field:ident: $ty:ty,)* })*) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
        #[repr(C)]
        pub(crate) struct $name {
            $(pub(crate) $field: $ty,)*
        }
    )*};
}

records! {
    struct Header {
        magic: [u8; 8],
        version: U32,
        checksum: U32,
        file_size: U64,
        pdb_id: [u8; 20],
        section_count: U32,
    }

    /// An entry of the directory, which ends the file.
    struct SectionEntry {
        tag: Tag,
        offset: U64,
        size: U64,
    }

    /// A method's points run to the next record's first. Its packed spans are relative to the rest.
    struct MethodRecord {
        first_point: U32,
        document: U16,
        line_page: U16,
    }

    /// A point that a packed span cannot hold.
    struct WidePoint {
        il_offset: U32,
        document: U32,
        line: U32,
        end_line: U32,
        column: U16,
        end_column: U16,
    }

    /// Paths follow one another in their section, in the order of these records.
    struct DocumentRecord {
        path_length: U32,
        language: u8,
    }

    struct MethodPair {
        key: U32,
        value: U32,
    }

    /// A range of the bytes that end a section.
    struct Extent {
        start: U32,
        length: U32,
    }

    struct LinkRule {
        pattern: Extent,
        url: Extent,
    }

    struct NamesHeader {
        mvid: [u8; 16],
        timestamp: U32,
        image_size: U32,
        module_name: Extent,
        method_count: U32,
    }

    struct NameRecord {
        declaring_type: Extent,
        name: Extent,
        parameters: Extent,
        function: Extent,
    }

    struct SourceRecord {
        document: U32,
        deflated_from: U32,
        data: Extent,
        hash_algorithm: [u8; 16],
        hash: Extent,
    }

    /// A point's span in 31 bits, or, with the top bit set, the index of its wide point.
    struct PackedSpan {
        bits: U32,
    }
}

pub(crate) type Offset = I16;

pub(crate) fn saturate(il_offset: u32) -> i16 {
    il_offset.min(SATURATED_OFFSET as u32) as i16
}

/// Where the offset of a point that opens a group, but not a method, is repeated.
///
/// A method's fences so start at `first_point / GROUP`, and cannot collide with another's.
#[inline(always)]
pub(crate) fn fence_slot(point: usize) -> usize {
    point / GROUP - 1
}

/// Padded, so that any method's fences can be read as a whole vector.
pub(crate) fn fence_count(points: usize) -> usize {
    points / GROUP + GROUP
}

impl PackedSpan {
    const WIDE: u32 = 1 << 31;

    /// Packs a span whose line is `line` past the start of its method's page, if it fits.
    #[inline(always)]
    pub(crate) fn pack(line: u32, more_lines: u32, column: u16, end_column: u16) -> Option<Self> {
        let (column, end_column) = (u32::from(column), u32::from(end_column));
        let fits = line >> 11 | more_lines >> 4 | (column | end_column) >> 8 == 0;
        fits.then(|| Self {
            bits: U32::new(line << 20 | more_lines << 16 | column << 8 | end_column),
        })
    }

    /// The line past the page's start, the further lines, the column and the end column.
    #[inline(always)]
    pub(crate) fn unpack(self) -> (u32, u32, u16, u16) {
        let bits = self.bits.get();
        (bits >> 20, bits >> 16 & 0xf, (bits >> 8 & 0xff) as u16, (bits & 0xff) as u16)
    }

    pub(crate) fn wide(index: u32) -> Self {
        Self { bits: U32::new(Self::WIDE | index) }
    }

    #[inline(always)]
    pub(crate) fn wide_index(self) -> Option<usize> {
        self.bits.get().checked_sub(Self::WIDE).map(|index| index as usize)
    }
}

impl WidePoint {
    #[inline(always)]
    pub(crate) fn new(il_offset: u32, document: u32, span: Span) -> Self {
        Self {
            il_offset: il_offset.into(),
            document: document.into(),
            line: span.line.into(),
            end_line: span.end_line.into(),
            column: span.column.into(),
            end_column: span.end_column.into(),
        }
    }

    #[inline(always)]
    pub(crate) fn span(&self) -> Span {
        Span {
            line: self.line.get(),
            column: self.column.get(),
            end_line: self.end_line.get(),
            end_column: self.end_column.get(),
        }
    }
}

impl Extent {
    pub(crate) fn bytes(self, pool: &[u8]) -> Option<&[u8]> {
        pool.get(self.start.get() as usize..)?.get(..self.length.get() as usize)
    }

    pub(crate) fn text(self, pool: &[u8]) -> Option<&str> {
        str::from_utf8(self.bytes(pool)?).ok()
    }

    pub(crate) fn append(pool: &mut Vec<u8>, bytes: &[u8]) -> Self {
        // `Writer::finish` refuses a section of 4 GiB, so neither number is ever cut.
        let extent =
            Self { start: U32::new(pool.len() as u32), length: U32::new(bytes.len() as u32) };
        pool.extend_from_slice(bytes);
        extent
    }
}

/// Splits a section that holds a count, that many records, and the bytes that they point into.
pub(crate) fn counted<T: FromBytes + Immutable>(section: &[u8]) -> Option<(&[T], &[u8])> {
    let (count, rest) = U32::ref_from_prefix(section).ok()?;
    <[T]>::ref_from_prefix_with_elems(rest, count.get() as usize).ok()
}

/// The CRC-32 of everything after the checksum field. The fields before it must match exactly.
pub(crate) fn checksum(file: &[u8]) -> u32 {
    crc32fast::hash(&file[std::mem::offset_of!(Header, file_size)..])
}

pub(crate) const MAX_ROW: u32 = 0x00ff_ffff;

/// The row that a row or a MethodDef token names.
pub(crate) fn method_row(method: u32) -> Option<u32> {
    Some(strip_table(method)).filter(|row| (1..=MAX_ROW).contains(row))
}

/// Clears MethodDef's table number. Any other table's leaves the result above [`MAX_ROW`].
#[inline(always)]
pub(crate) fn strip_table(method: u32) -> u32 {
    method.min(method ^ 0x0600_0000)
}

impl MethodPair {
    /// The value for a row, in pairs that are sorted by key.
    pub(crate) fn find(pairs: &[Self], row: u32) -> Option<u32> {
        let index = pairs.binary_search_by_key(&row, |pair| pair.key.get()).ok()?;
        Some(pairs[index].value.get())
    }
}

/// `N` items from `start` on.
#[inline(always)]
pub(crate) fn window<T, const N: usize>(items: &[T], start: usize) -> Option<&[T; N]> {
    items.get(start..start.wrapping_add(N))?.first_chunk()
}
