//! The sequence points blob: which source span each stretch of a method's IL came from.

use crate::DocumentRow;
use crate::cursor::Compressed;

/// The line that marks hidden points. The runtime refuses it and every line above it.
pub const HIDDEN_LINE: u32 = 0xfe_efee;

/// A place in a method's IL where a statement starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct SequencePoint {
    /// Where in the IL it starts. It runs to the next point.
    pub il_offset: u32,
    /// The source file, always a row that exists.
    pub document: DocumentRow,
    /// The statement, or `None` for a hidden point: code that the compiler made up.
    pub span: Option<Span>,
}

/// A range of source text. Lines and columns count from 1; column 0 means unknown.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Span {
    /// The first line.
    pub start_line: u32,
    /// The first column.
    pub start_column: u16,
    /// The last line.
    pub end_line: u32,
    /// The column after the last.
    pub end_column: u16,
}

/// The point from which a method's sequence points cannot be read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("{cause}, so there are no lines from IL offset {il_offset:#x} on")]
#[non_exhaustive]
pub struct Damage {
    /// The damaged record's offset or, if that is unreadable too, the lowest that it could be.
    pub il_offset: u32,
    /// What is wrong with the record.
    pub cause: DamageCause,
}

/// What is wrong with a sequence points blob.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DamageCause {
    /// The blob's index or length is wrong.
    #[error("its sequence points lie outside the blob heap")]
    OutsideHeap,
    /// A record ends early, or an integer has an illegal prefix.
    #[error("a sequence point is cut short or holds an invalid integer")]
    InvalidInteger,
    /// A record names this row of Document, which does not exist.
    #[error("a sequence point names document {0}, which does not exist")]
    NoSuchDocument(DocumentRow),
    /// A line is negative, or 0xFEEFEE or more.
    #[error("a sequence point's line is out of range")]
    LineOutOfRange,
    /// An IL offset is 2³¹ or more.
    #[error("a sequence point's IL offset is out of range")]
    OffsetOutOfRange,
    /// A Windows PDB's table of lines is unreadable, or may be another method's.
    #[error("its table of lines is damaged, or may be another method's")]
    InvalidLineTable,
}

/// Faults in a blob that did not stop its decoding.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repairs {
    /// A column was outside 0 to 65,535, and is reported as 0.
    pub column_dropped: bool,
    /// A delta had the illegal 0xFF prefix of Mono.Cecil before 0.11.6, and was recovered exactly.
    pub cecil_delta: bool,
}

/// One method's sequence points, decoded on demand. It ends after the first [`Damage`].
#[derive(Debug, Clone)]
pub struct SequencePoints<'a> {
    rest: &'a [u8],
    stage: Stage,
    document: DocumentRow,
    document_count: u32,
    il_offset: u32,
    /// The start of the last visible point. The column is kept even when it is out of range,
    /// because the next one is relative to it.
    line: u32,
    column: i64,
    repairs: Repairs,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// The offset, the line and the column of the next record are absolute.
    Header,
    /// The line and the column still are.
    OnlyHiddenSoFar,
    /// Everything is a delta.
    Deltas,
    MissingBlob,
}

impl<'a> SequencePoints<'a> {
    #[inline(always)]
    pub(crate) fn new(blob: Option<&'a [u8]>, document: DocumentRow, document_count: u32) -> Self {
        Self {
            // One byte, so that a missing blob is not taken for an empty one.
            rest: blob.unwrap_or(&[0]),
            stage: if blob.is_some() { Stage::Header } else { Stage::MissingBlob },
            document,
            document_count,
            il_offset: 0,
            line: 0,
            column: 0,
            repairs: Repairs::default(),
        }
    }

    /// How many encoded bytes are left to decode.
    #[inline]
    pub fn encoded_len(&self) -> usize {
        self.rest.len()
    }

    /// What had to be repaired in the points returned so far.
    #[inline]
    pub fn repairs(&self) -> Repairs {
        self.repairs
    }

    /// Gives each remaining visible point to `visit`, faster than iterating does.
    #[inline(always)]
    pub fn for_each_visible(
        &mut self,
        mut visit: impl FnMut(u32, DocumentRow, Span),
    ) -> Result<(), Damage> {
        while let Some(point) = self.next().transpose()? {
            let Some(span) = point.span else { continue };
            visit(point.il_offset, point.document, span);
            while let Some(span) = self.short_record() {
                visit(self.il_offset, self.document, span);
            }
        }
        Ok(())
    }

    /// The usual record after a visible point: another on one line, in five one-byte integers.
    /// Anything else, and any fault, is left for [`Self::any_record`].
    #[inline(always)]
    fn short_record(&mut self) -> Option<Span> {
        let (&[offset, lines, columns, line, column], rest) = self.rest.split_first_chunk()?;
        if u32::from_le_bytes([offset, lines, columns, line]) & 0x8080_ff80 != 0
            || offset == 0
            || columns == 0
        {
            return None;
        }
        let il_offset = self.il_offset + u32::from(offset);
        let line = self.line.wrapping_add_signed(ONE_BYTE_SIGNED[usize::from(line)]);
        let start_column = self.column + i64::from(ONE_BYTE_SIGNED[usize::from(column)]);
        if il_offset > i32::MAX as u32
            || line >= HIDDEN_LINE
            || column >= 0x80
            || !(0..0xff80).contains(&start_column)
        {
            return None;
        }
        (self.rest, self.il_offset, self.line, self.column) = (rest, il_offset, line, start_column);
        let start_column = start_column as u16;
        let end_column = start_column + u16::from(columns);
        Some(Span { start_line: line, start_column, end_line: line, end_column })
    }

    #[inline(always)]
    fn any_record(&mut self) -> Result<Option<SequencePoint>, Damage> {
        let (offset, earliest) = match self.stage {
            Stage::Header => (self.first_offset(), 0),
            Stage::MissingBlob => (Err(DamageCause::OutsideHeap), 0),
            _ => (self.next_offset().map(Some), self.il_offset + 1),
        };
        let Some(il_offset) = offset.map_err(|cause| Damage { il_offset: earliest, cause })? else {
            return Ok(None);
        };
        self.il_offset = il_offset;
        let span = self.span().map_err(|cause| Damage { il_offset, cause })?;
        Ok(Some(SequencePoint { il_offset, document: self.document, span }))
    }

    /// Reads the header. ilasm writes one, whole or not, for methods without points.
    #[inline(always)]
    fn first_offset(&mut self) -> Result<Option<u32>, DamageCause> {
        self.stage = Stage::OnlyHiddenSoFar;
        let _local_signature = self.unsigned()?;
        if self.document.0 == 0 && !self.rest.is_empty() {
            self.document = DocumentRow(self.unsigned()?);
        }
        if self.rest.is_empty() {
            return Ok(None);
        }
        self.unsigned().map(Some)
    }

    #[inline(always)]
    fn next_offset(&mut self) -> Result<u32, DamageCause> {
        loop {
            match self.unsigned()? {
                0 => self.document = DocumentRow(self.unsigned()?),
                delta if self.il_offset + delta > i32::MAX as u32 => {
                    return Err(DamageCause::OffsetOutOfRange);
                }
                delta => return Ok(self.il_offset + delta),
            }
            // Two points at one offset read as a document record, and all after it is misread.
            self.check_document()?;
        }
    }

    #[inline(always)]
    fn check_document(&self) -> Result<(), DamageCause> {
        if self.document.0.wrapping_sub(1) >= self.document_count {
            return Err(DamageCause::NoSuchDocument(self.document));
        }
        Ok(())
    }

    #[inline(always)]
    fn span(&mut self) -> Result<Option<Span>, DamageCause> {
        self.check_document()?;
        let lines = self.unsigned()?;
        let columns = if lines == 0 { self.unsigned()? as i32 } else { self.signed()? };
        if lines == 0 && columns == 0 {
            return Ok(None);
        }
        if self.stage == Stage::Deltas {
            self.line = self.line.wrapping_add_signed(self.signed()?);
            self.column += i64::from(self.signed()?);
        } else {
            self.stage = Stage::Deltas;
            self.line = self.unsigned()?;
            self.column = i64::from(self.unsigned()?);
        }
        if self.line >= HIDDEN_LINE || self.line + lines >= HIDDEN_LINE {
            return Err(DamageCause::LineOutOfRange);
        }
        Ok(Some(Span {
            start_line: self.line,
            start_column: self.column_or_zero(self.column),
            end_line: self.line + lines,
            end_column: self.column_or_zero(self.column + i64::from(columns)),
        }))
    }

    #[inline(always)]
    fn column_or_zero(&mut self, column: i64) -> u16 {
        u16::try_from(column).unwrap_or_else(|_| {
            self.repairs.column_dropped = true;
            0
        })
    }

    #[inline(always)]
    fn compressed(&mut self) -> Result<Compressed, DamageCause> {
        let (value, rest) = Compressed::split(self.rest).ok_or(DamageCause::InvalidInteger)?;
        self.rest = rest;
        Ok(value)
    }

    #[inline(always)]
    fn unsigned(&mut self) -> Result<u32, DamageCause> {
        Ok(self.compressed()?.unsigned)
    }

    #[inline(always)]
    fn signed(&mut self) -> Result<i32, DamageCause> {
        self.compressed().map(Compressed::signed).or_else(|cause| {
            let (delta, rest) = split_cecil_delta(self.rest).ok_or(cause)?;
            (self.rest, self.repairs.cecil_delta) = (rest, true);
            Ok(delta)
        })
    }
}

impl Iterator for SequencePoints<'_> {
    type Item = Result<SequencePoint, Damage>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        if self.rest.is_empty() {
            return None;
        }
        self.any_record().inspect_err(|_| self.rest = &[]).transpose()
    }
}

static ONE_BYTE_SIGNED: [i32; 256] = {
    let mut table = [0; 256];
    let mut byte = 0;
    while byte < 0x80 {
        table[byte] = (byte >> 1) as i32 - (byte & 1) as i32 * 0x40;
        byte += 1;
    }
    table
};

/// Mono.Cecil left the sign's extension in deltas below -8192: -10000 became `FF FF B1 E1`.
#[cold]
fn split_cecil_delta(bytes: &[u8]) -> Option<(i32, &[u8])> {
    let (&encoded, rest) = bytes.split_first_chunk()?;
    let delta = i32::from_be_bytes(encoded) >> 1;
    // Other bytes that start with 0xFF are not that encoder's work.
    (encoded[0] == 0xff && encoded[3] & 1 == 1 && delta < -8192).then_some((delta, rest))
}

/// Makes a sequence point, for the reader of Windows PDBs.
#[inline]
pub fn sequence_point(il_offset: u32, document: DocumentRow, span: Option<Span>) -> SequencePoint {
    SequencePoint { il_offset, document, span }
}

/// Describes damage, for the reader of Windows PDBs.
pub fn damage(il_offset: u32, cause: DamageCause) -> Damage {
    Damage { il_offset, cause }
}
