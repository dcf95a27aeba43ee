//! A standalone Portable PDB.

use crate::encode::{guid, unsigned, words};
use crate::metadata::{Cell, Metadata, mask};
use crate::points::{Point, encode_points};

pub const CSHARP: &str = "3f5162f8-07c6-11d3-9053-00c04fa302a1";
pub const SOURCE_LINK: &str = "cc110556-a091-4d38-9fec-25ab9a351a6a";
pub const EMBEDDED_SOURCE: &str = "0e8a571b-6926-466e-b4ad-8ab04611f5fe";
/// The token of the module, as the parent of a custom record.
pub const MODULE: u32 = 0x0000_0001;

#[rustfmt::skip]
const CUSTOM_PARENTS: &[u8] = &[
    0x06, 0x04, 0x01, 0x02, 0x08, 0x09, 0x0a, 0x00, 0x0e, 0x17, 0x14, 0x11, 0x1a, 0x1b,
    0x20, 0x23, 0x26, 0x27, 0x28, 0x2a, 0x2c, 0x2b, 0x30, 0x32, 0x33, 0x34, 0x35,
];

#[derive(Debug, Clone)]
pub struct Pdb {
    pub id: [u8; 20],
    pub entry_point: u32,
    /// The MethodDef count to put in `#Pdb`, if not the one that the widths were chosen by.
    pub claimed_method_count: Option<u32>,
    pub metadata: Metadata,
}

impl Default for Pdb {
    fn default() -> Self {
        Self {
            id: std::array::from_fn(|index| index as u8 + 0x81),
            entry_point: 0,
            claimed_method_count: None,
            metadata: Metadata::new(
                "PDB v1.0",
                &["#Pdb", "#~", "#Strings", "#US", "#GUID", "#Blob"],
            ),
        }
    }
}

impl Pdb {
    /// One method whose one statement starts at offset 0.
    pub fn one_point(path: &str, line: u32) -> Self {
        let mut pdb = Self::with_document(path);
        pdb.method(&[Point::at(0, line)]);
        pdb
    }

    pub fn with_document(path: &str) -> Self {
        let mut pdb = Self::default();
        pdb.document(path);
        pdb
    }

    /// Adds a C# document and returns its row.
    pub fn document(&mut self, path: &str) -> u32 {
        let parts: Vec<&[u8]> = path.split('/').map(str::as_bytes).collect();
        self.document_from_parts(b"/", &parts, Some(CSHARP))
    }

    pub fn document_from_parts(
        &mut self,
        separator: &[u8],
        parts: &[&[u8]],
        language: Option<&str>,
    ) -> u32 {
        let indexes = parts.iter().flat_map(|part| unsigned(self.metadata.blob(part)));
        let name: Vec<u8> = separator.iter().copied().chain(indexes).collect();
        let name = Cell::Blob(self.metadata.blob(&name));
        let language =
            language.map_or(Cell::Guid(0), |language| self.metadata.guid(guid(language)));
        self.metadata.row(0x30, &[name, Cell::Guid(0), Cell::Blob(0), language])
    }

    /// Adds a document with a hash and no language.
    pub fn hashed_document(&mut self, path: &str, algorithm: &str, digest: &[u8]) -> u32 {
        let name = [vec![0], unsigned(self.metadata.blob(path.as_bytes()))].concat();
        let name = Cell::Blob(self.metadata.blob(&name));
        let cells = [
            name,
            self.metadata.guid(guid(algorithm)),
            Cell::Blob(self.metadata.blob(digest)),
            Cell::Guid(0),
        ];
        self.metadata.row(0x30, &cells)
    }

    /// Adds a method and returns its row.
    pub fn method(&mut self, points: &[Point]) -> u32 {
        let (document, blob) = encode_points(points);
        self.raw_method(document, &blob)
    }

    pub fn raw_method(&mut self, document: u32, blob: &[u8]) -> u32 {
        let blob = self.metadata.blob(blob);
        self.method_at_blob(document, blob)
    }

    pub fn method_at_blob(&mut self, document: u32, blob_index: u32) -> u32 {
        let row = self.metadata.row(0x31, &[Cell::Row(0x30, document), Cell::Blob(blob_index)]);
        self.metadata.external_rows.insert(0x06, row);
        row
    }

    pub fn state_machine(&mut self, move_next: u32, kickoff: u32) {
        self.metadata.row(0x36, &[Cell::Row(0x06, move_next), Cell::Row(0x06, kickoff)]);
    }

    /// Adds a custom debug record about the token `parent`.
    pub fn custom(&mut self, parent: u32, kind: &str, blob: &[u8]) {
        let tag =
            CUSTOM_PARENTS.iter().position(|&table| u32::from(table) == parent >> 24).unwrap();
        let parent = Cell::Coded(CUSTOM_PARENTS, 5, (parent & 0xff_ffff) << 5 | tag as u32);
        let cells = [parent, self.metadata.guid(guid(kind)), Cell::Blob(self.metadata.blob(blob))];
        self.metadata.row(0x37, &cells);
    }

    /// Embeds `data`, which is raw if `format` is 0 and otherwise deflated from that size.
    pub fn embed(&mut self, document: u32, format: i32, data: &[u8]) {
        self.custom(
            0x3000_0000 | document,
            EMBEDDED_SOURCE,
            &[&format.to_le_bytes(), data].concat(),
        );
    }

    pub fn scope_with_constant(&mut self, signature: &[u8]) {
        let cells = [self.metadata.string("c"), Cell::Blob(self.metadata.blob(signature))];
        let constant = self.metadata.row(0x34, &cells);
        self.metadata.row(
            0x32,
            &[
                Cell::Row(0x06, 1),
                Cell::Row(0x35, 0),
                Cell::Row(0x33, 1),
                Cell::Row(0x34, constant),
                Cell::U32(0),
                Cell::U32(1),
            ],
        );
    }

    pub fn import_scope(&mut self, parent: u32, imports: &[u8]) {
        let imports = Cell::Blob(self.metadata.blob(imports));
        self.metadata.row(0x35, &[Cell::Row(0x35, parent), imports]);
    }

    pub fn build(&self) -> Vec<u8> {
        let mut rows = self.metadata.external_rows.clone();
        rows.extend(self.claimed_method_count.map(|count| (0x06, count)));
        let counts: Vec<u32> = rows.values().copied().collect();
        self.metadata.build(
            &[&self.id[..], &self.entry_point.to_le_bytes(), &mask(rows.keys()), &words(&counts)]
                .concat(),
        )
    }
}
