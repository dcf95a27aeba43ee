//! Decoding a method's tables of lines into sequence points.

use ilsym_pdb::internal::{Cursor, HIDDEN_LINE, damage, sequence_point};
use ilsym_pdb::{Damage, DamageCause, DocumentRow, MethodRow, SequencePoint, Span};

use crate::WindowsPdb;
use crate::dbi::Module;
use crate::methods::LineTable;

const HAS_COLUMNS: u16 = 1;
const BLOCK_HEADER_BYTES: usize = 12;

/// Decodes one method after another, in the same buffers.
#[derive(Debug)]
pub struct PointDecoder<'p> {
    pdb: &'p WindowsPdb<'p>,
    table: Vec<u8>,
    points: Vec<SequencePoint>,
}

impl WindowsPdb<'_> {
    /// A decoder of sequence points.
    pub fn point_decoder(&self) -> PointDecoder<'_> {
        PointDecoder { pdb: self, table: Vec::new(), points: Vec::new() }
    }
}

impl PointDecoder<'_> {
    /// A method's points by IL offset. Those that share an offset stay in the file's order.
    ///
    /// Damage costs the whole method, because its points may be spread over several blocks.
    pub fn points_of(&mut self, method: MethodRow) -> Result<&[SequencePoint], Damage> {
        self.points.clear();
        let entries = &self.pdb.methods.entries;
        let later = &entries[entries.partition_point(|entry| entry.method < method)..];
        for entry in later.iter().take_while(|entry| entry.method == method) {
            self.add_table(entry).map_err(|cause| damage(0, cause))?;
        }
        if !self.points.is_sorted_by_key(|point| point.il_offset) {
            self.points.sort_by_key(|point| point.il_offset);
        }
        Ok(&self.points)
    }

    fn add_table(&mut self, entry: &LineTable) -> Result<(), DamageCause> {
        let extent = entry.lines.ok_or(DamageCause::InvalidLineTable)?;
        let invalid = |_: ilsym_pdb::Error| DamageCause::InvalidLineTable;
        let module = &self.pdb.methods.modules[entry.module as usize];
        let stream = self.pdb.msf.stream(module.stream, Module::WHAT).map_err(invalid)?;
        let table = stream.read(extent.range(), &mut self.table).map_err(invalid)?;
        let (&[.., flags, _, _, _, _, _], blocks) =
            table.split_first_chunk::<12>().ok_or(DamageCause::InvalidLineTable)?;
        let has_columns = u16::from(flags) & HAS_COLUMNS != 0;
        let mut blocks = Cursor::new(blocks, "a table of lines");
        while !blocks.is_empty() {
            let block = Block::read(&mut blocks, has_columns).map_err(invalid)?;
            let document = self.pdb.documents.row_of(module.files.clone(), block.file);
            block.decode(document.ok_or(DamageCause::InvalidLineTable)?, &mut self.points)?;
        }
        Ok(())
    }
}

/// The points of one method in one document.
struct Block<'t> {
    /// An offset in the module's subsection of files.
    file: u32,
    lines: &'t [[u8; 8]],
    /// As many, or none.
    columns: &'t [[u8; 4]],
}

impl<'t> Block<'t> {
    #[inline]
    fn read(cursor: &mut Cursor<'t>, has_columns: bool) -> crate::Result<Self> {
        let file = cursor.u32()?;
        let count = cursor.u32()? as usize;
        let size = cursor.u32()? as usize;
        let lines = cursor.bytes(count.saturating_mul(8))?;
        let columns = cursor.bytes(if has_columns { count * 4 } else { 0 })?;
        if size != BLOCK_HEADER_BYTES + lines.len() + columns.len() {
            return Err(cursor.malformed("a block's size and count disagree"));
        }
        Ok(Self { file, lines: lines.as_chunks().0, columns: columns.as_chunks().0 })
    }

    #[inline]
    fn decode(
        &self,
        document: DocumentRow,
        points: &mut Vec<SequencePoint>,
    ) -> Result<(), DamageCause> {
        const LINE_DISTANCE_MASK: u8 = 0x7f;
        points.reserve(self.lines.len());
        for (index, &[il_offset @ .., low, middle, high, distance]) in self.lines.iter().enumerate()
        {
            let il_offset = u32::from_le_bytes(il_offset);
            let start_line = u32::from_le_bytes([low, middle, high, 0]);
            if il_offset > i32::MAX as u32 {
                return Err(DamageCause::OffsetOutOfRange);
            }
            if start_line > HIDDEN_LINE {
                return Err(DamageCause::LineOutOfRange);
            }
            let [a, b, c, d] = self.columns.get(index).copied().unwrap_or_default();
            let span = Span {
                start_line,
                start_column: u16::from_le_bytes([a, b]),
                end_line: start_line + u32::from(distance & LINE_DISTANCE_MASK),
                end_column: u16::from_le_bytes([c, d]),
            };
            let is_visible = start_line != HIDDEN_LINE;
            points.push(sequence_point(il_offset, document, is_visible.then_some(span)));
        }
        Ok(())
    }
}
