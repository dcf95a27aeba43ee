//! The `#~` stream: where each table lies and how wide its columns are.

use std::ops::Range;

use super::schema::{Column, TableId};
use crate::cursor::Cursor;
use crate::error::{Error, Result};

const TABLE_SLOTS: usize = 64;
const MAX_COLUMNS: usize = 9;
/// Every column starts within this many bytes of its row.
const COLUMN_REACH: usize = 32;
const WINDOW: usize = COLUMN_REACH + size_of::<u32>();
const MAX_ROWS: u32 = 0x00ff_ffff;

const WIDE_STRINGS: u8 = 0x01;
const WIDE_GUIDS: u8 = 0x02;
const WIDE_BLOBS: u8 = 0x04;
const EXTRA_DATA: u8 = 0x40;

/// The number of rows of each table, by table number.
#[derive(Debug, Clone, Copy)]
pub(crate) struct RowCounts([u32; TABLE_SLOTS]);

impl RowCounts {
    pub(crate) const NONE: Self = Self([0; TABLE_SLOTS]);

    /// Reads one count for each set bit of `present`.
    pub(crate) fn read(present: u64, cursor: &mut Cursor<'_>) -> Result<Self> {
        let mut counts = Self::NONE;
        for number in (0..TABLE_SLOTS).filter(|number| present >> number & 1 == 1) {
            counts.0[number] = cursor.u32()?;
            if counts.0[number] > MAX_ROWS {
                return Err(cursor.malformed("a table claims more rows than a token can name"));
            }
        }
        Ok(counts)
    }

    pub(crate) fn of(&self, table: TableId) -> u32 {
        self.0[table as usize]
    }
}

/// All that decides the width of a column.
struct Widths {
    heap_flags: u8,
    counts: RowCounts,
    all_indexes_wide: bool,
}

impl Widths {
    fn of(&self, column: Column) -> u8 {
        let overflows =
            |table: TableId, bits: u32| self.all_indexes_wide || self.counts.of(table) >> bits != 0;
        let wide = match column {
            Column::U16 => false,
            Column::U32 => true,
            Column::Str => self.heap_flags & WIDE_STRINGS != 0,
            Column::Guid => self.heap_flags & WIDE_GUIDS != 0,
            Column::Blob => self.heap_flags & WIDE_BLOBS != 0,
            Column::Index(table) => overflows(table, 16),
            Column::List(table, pointers) => overflows(table, 16) || overflows(pointers, 16),
            Column::Coded(index) => {
                index.0.iter().any(|&table| overflows(table, 16 - index.tag_bits()))
            }
        };
        if wide { 4 } else { 2 }
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Table<'a> {
    bytes: &'a [u8],
    rows: u32,
    row_size: u8,
    /// Where each column starts, then where the last one ends.
    starts: [u8; MAX_COLUMNS + 1],
}

impl Table<'_> {
    /// Reads the first `N` columns of a row that exists.
    #[inline(always)]
    fn cells<const N: usize>(&self, index: u32) -> [u32; N] {
        let from_row = &self.bytes[index as usize * usize::from(self.row_size)..];
        match from_row.first_chunk() {
            Some(window) => self.cells_in(window),
            None => self.cells_in(&padded(from_row)),
        }
    }

    /// With a window of fixed size, each cell is one load and one mask.
    #[inline(always)]
    fn cells_in<const N: usize>(&self, window: &[u8; WINDOW]) -> [u32; N] {
        std::array::from_fn(|column| {
            let (start, end) = (self.starts[column], self.starts[column + 1]);
            let mask = if end - start == 4 { u32::MAX } else { 0xffff };
            let at = usize::from(start) % COLUMN_REACH;
            u32::from_le_bytes([window[at], window[at + 1], window[at + 2], window[at + 3]]) & mask
        })
    }
}

#[cold]
fn padded(last_rows: &[u8]) -> [u8; WINDOW] {
    let mut window = [0; WINDOW];
    window[..last_rows.len()].copy_from_slice(last_rows);
    window
}

#[derive(Debug, Clone)]
pub(crate) struct Tables<'a> {
    tables: [Table<'a>; TABLE_SLOTS],
    /// The tables after MethodDebugInformation did not fit the stream and are left empty.
    pub(crate) tail_is_lost: bool,
}

impl<'a> Tables<'a> {
    /// Lays the tables out. `external` holds the assembly's row counts, from `#Pdb`.
    pub(crate) fn parse(
        stream: Option<&'a [u8]>,
        external: &RowCounts,
        all_indexes_wide: bool,
    ) -> Result<Self> {
        let mut tables = Self { tables: [Table::default(); TABLE_SLOTS], tail_is_lost: false };
        let Some(stream) = stream else {
            return Ok(tables);
        };
        let mut cursor = Cursor::new(stream, "the table stream");
        let [.., heap_flags, _reserved] = cursor.array::<8>()?;
        let (present, _sorted) = (cursor.u64()?, cursor.u64()?);
        let own = RowCounts::read(present, &mut cursor)?;
        if heap_flags & EXTRA_DATA != 0 {
            cursor.u32()?;
        }
        let counts = RowCounts(std::array::from_fn(|number| own.0[number].max(external.0[number])));
        let widths = Widths { heap_flags, counts, all_indexes_wide };

        let last_needed = TableId::MethodDebugInformation as usize;
        // Tables numbered past the known ones lie after them, so they move nothing.
        let last_known = TableId::CustomDebugInformation as usize;
        for number in (0..=last_known).filter(|&number| own.0[number] > 0) {
            match read_table(number as u8, own.0[number], &widths, &mut cursor) {
                Ok(table) => tables.tables[number] = table,
                // Old writers chose these tables' widths wrongly. Lines do not depend on them.
                Err(_) if number > last_needed => {
                    tables.tables[last_needed + 1..].fill(Table::default());
                    tables.tail_is_lost = true;
                    break;
                }
                Err(error) => return Err(error),
            }
        }
        Ok(tables)
    }

    #[inline]
    pub(crate) fn count(&self, table: TableId) -> u32 {
        self.tables[table as usize].rows
    }

    pub(crate) fn bytes(&self, table: TableId) -> &'a [u8] {
        self.tables[table as usize].bytes
    }

    /// The first `N` columns of a row, counted from 1.
    #[inline(always)]
    pub(crate) fn row<const N: usize>(&self, id: TableId, row: u32) -> Result<[u32; N]> {
        let table = &self.tables[id as usize];
        if row == 0 || row > table.rows {
            return Err(Error::NoSuchRow { table: id.name(), row });
        }
        Ok(table.cells(row - 1))
    }

    /// Every row's number with its first `N` columns.
    #[inline]
    pub(crate) fn rows<const N: usize>(
        &self,
        id: TableId,
    ) -> impl ExactSizeIterator<Item = (u32, [u32; N])> + use<'a, N> {
        let table = self.tables[id as usize];
        (0..table.rows).map(move |index| (index + 1, table.cells(index)))
    }

    /// One column of every row. This is several times faster than reading it through `rows`.
    pub(crate) fn column(&self, id: TableId, column: usize) -> Vec<u32> {
        let table = &self.tables[id as usize];
        let start = usize::from(table.starts[column]);
        let end = usize::from(table.starts[column + 1]);
        let rows = table.bytes.chunks_exact(usize::from(table.row_size).max(1));
        let cell = |cell: &[u8]| match *cell {
            [a, b, c, d] => u32::from_le_bytes([a, b, c, d]),
            [a, b] => u32::from_le_bytes([a, b, 0, 0]),
            _ => 0,
        };
        // Two loops, so that each is compiled for one width.
        match end - start {
            4 => rows.map(|row| cell(&row[start..start + 4])).collect(),
            _ => rows.map(|row| cell(&row[start..start + 2])).collect(),
        }
    }

    /// The rows of `target` from `start` up to the next owner's start, or to the table's end.
    #[inline]
    pub(crate) fn run(&self, target: TableId, start: u32, next_start: Option<u32>) -> Range<u32> {
        let past_last = self.count(target) + 1;
        match start {
            0 => 0..0,
            _ => start..next_start.map_or(past_last, |next| next.min(past_last)),
        }
    }
}

fn read_table<'a>(
    number: u8,
    rows: u32,
    widths: &Widths,
    cursor: &mut Cursor<'a>,
) -> Result<Table<'a>> {
    let id = TableId::from_number(number).ok_or(cursor.malformed("it holds an unknown table"))?;
    let mut starts = [0; MAX_COLUMNS + 1];
    let mut row_size = 0;
    for (index, &column) in id.columns().iter().enumerate() {
        row_size += widths.of(column);
        starts[index + 1..].fill(row_size);
    }
    let bytes = cursor.bytes(rows as usize * usize::from(row_size))?;
    Ok(Table { bytes, rows, row_size, starts })
}
