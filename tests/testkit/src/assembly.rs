//! An assembly, as a PE file or as WebCIL.

use crate::encode::{deflate, words};
use crate::metadata::{Cell, Metadata};

const SECTION_RVA: u32 = 0x2000;
const CLI_HEADER_SIZE: u32 = 72;

#[derive(Debug, Clone, Default)]
pub struct DebugEntry {
    pub kind: u32,
    pub stamp: u32,
    pub major: u16,
    pub minor: u16,
    pub data: Vec<u8>,
    /// Values to write in place of the true ones.
    pub size: Option<u32>,
    pub rva: Option<u32>,
    pub file_offset: Option<u32>,
}

impl DebugEntry {
    /// A portable CodeView entry.
    pub fn code_view(pdb_id: [u8; 20], path: &str) -> Self {
        let data = [b"RSDS", &pdb_id[..16], &words(&[1]), path.as_bytes(), &[0]].concat();
        let stamp = u32::from_le_bytes(pdb_id[16..].try_into().unwrap());
        Self { kind: 2, stamp, major: 0x100, minor: 0x504d, data, ..Self::default() }
    }

    /// A CodeView entry without the portable mark.
    pub fn windows_code_view(guid: [u8; 16], age: u32, path: &str) -> Self {
        let data = [b"RSDS", &guid[..], &words(&[age]), path.as_bytes(), &[0]].concat();
        Self { kind: 2, stamp: 0x65a1_b2b0, data, ..Self::default() }
    }

    pub fn embedded_pdb(pdb: &[u8]) -> Self {
        let data = [b"MPDB", &words(&[pdb.len() as u32])[..], &deflate(pdb)].concat();
        Self { kind: 17, major: 0x100, minor: 0x100, data, ..Self::default() }
    }

    pub fn checksum(algorithm: &str, digest: &[u8]) -> Self {
        Self {
            kind: 19,
            major: 1,
            data: [algorithm.as_bytes(), &[0], digest].concat(),
            ..Self::default()
        }
    }
}

/// A type to add: its methods are names with signature blobs.
pub struct TypeDef<'a> {
    pub namespace: &'a str,
    pub name: &'a str,
    pub methods: &'a [(&'a str, &'a [u8])],
}

#[derive(Debug, Clone)]
pub struct Assembly {
    pub timestamp: u32,
    pub debug: Vec<DebugEntry>,
    pub metadata: Metadata,
}

impl Assembly {
    pub fn new(module_name: &str, mvid: [u8; 16]) -> Self {
        let mut metadata = Metadata::new("v4.0.30319", &["#~", "#Strings", "#GUID", "#Blob"]);
        let module = [
            Cell::U16(0),
            metadata.string(module_name),
            metadata.guid(mvid),
            Cell::Guid(0),
            Cell::Guid(0),
        ];
        metadata.row(0x00, &module);
        Self { timestamp: 0x65a1_b2b0, debug: Vec::new(), metadata }
    }

    /// `Shop.dll` with the one method `Shop.Cart.Add()`, naming `Shop.pdb` by this id.
    pub fn shop(pdb_id: [u8; 20]) -> Self {
        let mut assembly = Self::new("Shop.dll", [0x4d; 16]);
        assembly.add_type(TypeDef {
            namespace: "Shop",
            name: "Cart",
            methods: &[("Add", &[0x00, 0, 0x01])],
        });
        assembly.debug.push(DebugEntry::code_view(pdb_id, "C:\\obj\\Shop.pdb"));
        assembly
    }

    /// Adds a type and returns its row.
    pub fn add_type(&mut self, ty: TypeDef<'_>) -> u32 {
        let metadata = &mut self.metadata;
        let first_method = Cell::Row(0x06, metadata.count(0x06) + 1);
        for (name, signature) in ty.methods {
            let (name, signature) = (metadata.string(name), Cell::Blob(metadata.blob(signature)));
            metadata.row(
                0x06,
                &[Cell::U32(0), Cell::U16(0), Cell::U16(0), name, signature, Cell::Row(0x08, 1)],
            );
        }
        let (name, namespace) = (metadata.string(ty.name), metadata.string(ty.namespace));
        metadata.row(
            0x02,
            &[
                Cell::U32(0),
                name,
                namespace,
                Cell::Coded(&[0x02, 0x01, 0x1b], 2, 0),
                Cell::Row(0x04, 1),
                first_method,
            ],
        )
    }

    /// The one section: the CLI header, the debug directory, its data, and the metadata.
    fn section(&self, file_offset: u32) -> Vec<u8> {
        let (mut directory, mut data) = (Vec::new(), Vec::<u8>::new());
        let data_start = CLI_HEADER_SIZE + self.directory_size();
        for entry in &self.debug {
            let at = data_start + data.len() as u32;
            let version = u32::from(entry.minor) << 16 | u32::from(entry.major);
            let size = entry.size.unwrap_or(entry.data.len() as u32);
            directory.extend(words(&[
                0,
                entry.stamp,
                version,
                entry.kind,
                size,
                entry.rva.unwrap_or(SECTION_RVA + at),
                entry.file_offset.unwrap_or(file_offset + at),
            ]));
            data.extend(&entry.data);
        }
        let metadata = self.metadata.build(&[]);
        let mut header = words(&[
            CLI_HEADER_SIZE,
            0x0005_0002,
            SECTION_RVA + data_start + data.len() as u32,
            metadata.len() as u32,
            1,
        ]);
        header.resize(CLI_HEADER_SIZE as usize, 0);
        [header, directory, data, metadata].concat()
    }

    fn directory_size(&self) -> u32 {
        28 * self.debug.len() as u32
    }

    pub fn build(&self) -> Vec<u8> {
        const HEADERS: usize = 0x200;
        const OPTIONAL: usize = 0x80 + 24;
        let section = self.section(HEADERS as u32);
        let size = section.len() as u32;
        let mut file = vec![0; HEADERS];
        let mut put = |at: usize, bytes: &[u8]| file[at..at + bytes.len()].copy_from_slice(bytes);
        put(0, b"MZ");
        put(0x3c, &words(&[0x80]));
        put(0x80, b"PE\0\0\x4c\x01\x01\0");
        put(0x88, &words(&[self.timestamp, 0, 0, 0x2022_00e0, 0x10b]));
        put(OPTIONAL + 56, &words(&[SECTION_RVA + size.next_multiple_of(0x2000)]));
        put(OPTIONAL + 92, &words(&[16]));
        put(OPTIONAL + 96 + 6 * 8, &words(&[SECTION_RVA + CLI_HEADER_SIZE, self.directory_size()]));
        put(OPTIONAL + 96 + 14 * 8, &words(&[SECTION_RVA, CLI_HEADER_SIZE]));
        put(OPTIONAL + 0xe0, b".text");
        put(OPTIONAL + 0xe8, &words(&[size, SECTION_RVA, size, HEADERS as u32]));
        [file, section].concat()
    }

    /// A bare WebCIL payload of major version 0 or 1.
    pub fn build_webcil(&self, major: u32) -> Vec<u8> {
        let start = 28 + 4 * major + 16;
        let section = self.section(start);
        let size = section.len() as u32;
        let header = words(&[
            major,
            1,
            SECTION_RVA,
            CLI_HEADER_SIZE,
            SECTION_RVA + CLI_HEADER_SIZE,
            self.directory_size(),
        ]);
        [
            b"WbIL".to_vec(),
            header,
            vec![0; 4 * major as usize],
            words(&[size, SECTION_RVA, size, start]),
            section,
        ]
        .concat()
    }
}

pub(crate) fn length_prefixed(bytes: &[u8]) -> Vec<u8> {
    let mut prefixed = Vec::new();
    let mut length = bytes.len();
    while length >= 0x80 {
        prefixed.push(length as u8 | 0x80);
        length >>= 7;
    }
    prefixed.push(length as u8);
    prefixed.extend(bytes);
    prefixed
}

/// Puts a payload in a module's second data segment, which the newer wrapper makes active.
pub fn wrap_in_wasm(payload: &[u8], is_active: bool) -> Vec<u8> {
    let mode: &[u8] = if is_active { &[0, 0x23, 1, 0x0b] } else { &[1] };
    let data = [
        &[2, 1],
        &length_prefixed(&words(&[payload.len() as u32]))[..],
        mode,
        &length_prefixed(payload),
    ]
    .concat();
    [b"\0asm\x01\0\0\0\x01\x01\0\x0b", &length_prefixed(&data)[..]].concat()
}
