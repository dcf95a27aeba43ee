//! The physical layout: heaps, tables, streams and the root.

use std::collections::{BTreeMap, HashMap};

use crate::encode::{unsigned, words};

/// One column of a row, whose width is only known once all rows are.
#[derive(Debug, Clone, Copy)]
pub enum Cell {
    U16(u16),
    U32(u32),
    Str(u32),
    Guid(u32),
    Blob(u32),
    /// A table's number and a row of it.
    Row(u8, u32),
    /// The candidate tables, the number of tag bits and the encoded value.
    Coded(&'static [u8], u32, u32),
}

#[derive(Debug, Clone)]
pub struct Metadata {
    pub version: &'static str,
    /// The streams to write, in order. An unknown name gets a few bytes of noise.
    pub streams: Vec<&'static str>,
    /// Use four-byte heap indexes even where two would do.
    pub wide_heaps: bool,
    /// Set flag 0x40, which puts four more bytes after the row counts.
    pub extra_data: bool,
    /// The row counts of tables that are in another file.
    pub external_rows: BTreeMap<u8, u32>,
    pub tables: BTreeMap<u8, Vec<Vec<Cell>>>,
    strings: Vec<u8>,
    blobs: Vec<u8>,
    blob_indexes: HashMap<Vec<u8>, u32>,
    guids: Vec<[u8; 16]>,
}

impl Metadata {
    pub fn new(version: &'static str, streams: &[&'static str]) -> Self {
        Self {
            version,
            streams: streams.to_vec(),
            wide_heaps: false,
            extra_data: false,
            external_rows: BTreeMap::new(),
            tables: BTreeMap::new(),
            strings: vec![0],
            blobs: vec![0],
            blob_indexes: HashMap::from([(Vec::new(), 0)]),
            guids: Vec::new(),
        }
    }

    /// Adds a blob, shared with an equal one as compilers do, and returns its index.
    pub fn blob(&mut self, bytes: &[u8]) -> u32 {
        if let Some(&index) = self.blob_indexes.get(bytes) {
            return index;
        }
        let index = self.blobs.len() as u32;
        self.blobs.extend(unsigned(bytes.len() as u32));
        self.blobs.extend(bytes);
        self.blob_indexes.insert(bytes.to_vec(), index);
        index
    }

    pub fn string(&mut self, text: &str) -> Cell {
        let index = self.strings.len() as u32;
        self.strings.extend(text.bytes().chain([0]));
        Cell::Str(index)
    }

    pub fn guid(&mut self, stored: [u8; 16]) -> Cell {
        if !self.guids.contains(&stored) {
            self.guids.push(stored);
        }
        Cell::Guid(self.guids.iter().position(|guid| *guid == stored).unwrap() as u32 + 1)
    }

    /// Adds a row and returns its number.
    pub fn row(&mut self, table: u8, cells: &[Cell]) -> u32 {
        self.tables.entry(table).or_default().push(cells.to_vec());
        self.count(table)
    }

    pub fn count(&self, table: u8) -> u32 {
        let own = self.tables.get(&table).map(|rows| rows.len() as u32);
        own.or(self.external_rows.get(&table).copied()).unwrap_or(0)
    }

    fn table_stream(&self) -> Vec<u8> {
        let wide = [self.strings.len(), self.guids.len(), self.blobs.len()]
            .map(|size| self.wide_heaps || size > 0xffff);
        let flags = u8::from(wide[0])
            + u8::from(wide[1]) * 2
            + u8::from(wide[2]) * 4
            + u8::from(self.extra_data) * 0x40;
        let mut stream = vec![0, 0, 0, 0, 2, 0, flags, 1];
        stream.extend(mask(self.tables.keys()));
        stream.extend([0; 8]);
        stream.extend(self.tables.values().flat_map(|rows| (rows.len() as u32).to_le_bytes()));
        stream.extend(self.extra_data.then_some([0xaa; 4]).into_iter().flatten());
        for &cell in self.tables.values().flatten().flatten() {
            let (value, is_wide) = match cell {
                Cell::U16(value) => (value.into(), false),
                Cell::U32(value) => (value, true),
                Cell::Str(index) => (index, wide[0]),
                Cell::Guid(index) => (index, wide[1]),
                Cell::Blob(index) => (index, wide[2]),
                Cell::Row(table, row) => (row, self.count(table) > 0xffff),
                Cell::Coded(tables, bits, value) => {
                    (value, tables.iter().any(|&table| self.count(table) >= 1 << (16 - bits)))
                }
            };
            stream.extend(&value.to_le_bytes()[..if is_wide { 4 } else { 2 }]);
        }
        stream
    }

    pub(crate) fn build(&self, pdb_stream: &[u8]) -> Vec<u8> {
        let padded = |bytes: &[u8]| [bytes, &[0; 3][..bytes.len().wrapping_neg() % 4]].concat();
        let name = |text: &str| padded(format!("{text}\0").as_bytes());
        let version = name(self.version);
        let mut root = [
            b"BSJB\x01\0\x01\0",
            &words(&[0, version.len() as u32])[..],
            &version,
            &words(&[(self.streams.len() as u32) << 16]),
        ]
        .concat();
        let header_size =
            root.len() + self.streams.iter().map(|stream| 8 + name(stream).len()).sum::<usize>();
        let mut body = Vec::new();
        for &stream in &self.streams {
            let content = padded(&match stream {
                "#Pdb" => pdb_stream.to_vec(),
                "#~" | "#-" => self.table_stream(),
                "#Strings" => self.strings.clone(),
                "#Blob" => self.blobs.clone(),
                "#GUID" => self.guids.concat(),
                _ => b"noise".to_vec(),
            });
            root.extend(words(&[(header_size + body.len()) as u32, content.len() as u32]));
            root.extend(name(stream));
            body.extend(content);
        }
        [root, body].concat()
    }
}

pub(crate) fn mask<'a>(tables: impl Iterator<Item = &'a u8>) -> [u8; 8] {
    tables.map(|table| 1_u64 << table).sum::<u64>().to_le_bytes()
}
