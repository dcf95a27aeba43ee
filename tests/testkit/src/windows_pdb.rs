//! A Windows PDB. Its pages are dealt out backwards, so that no two of a stream are in order.

use crate::encode::{guid, words};
use crate::pdb::CSHARP;
use crate::points::Point;

#[derive(Debug, Clone)]
pub struct WindowsPdb {
    pub guid: [u8; 16],
    pub age: u32,
    pub info_age: u32,
    pub machine: u16,
    pub page_size: usize,
    /// Each path, with its stream if it has one.
    pub documents: Vec<(String, Option<Vec<u8>>)>,
    pub modules: Vec<WindowsModule>,
    pub named_streams: Vec<(String, Vec<u8>)>,
    pub row_map: Option<Vec<u32>>,
}

#[derive(Debug, Clone, Default)]
pub struct WindowsModule {
    pub name: String,
    pub symbols: Vec<u8>,
    /// All but the list of files, which names every document in order.
    pub subsections: Vec<u8>,
    next_address: u32,
}

fn padded(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.resize(bytes.len().next_multiple_of(4), 0);
    bytes
}

fn halves(values: &[u16]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

fn wide(text: &str) -> Vec<u8> {
    halves(&text.encode_utf16().chain([0]).collect::<Vec<u16>>())
}

fn subsection(kind: u32, data: Vec<u8>) -> Vec<u8> {
    [words(&[kind, data.len() as u32]), padded(data)].concat()
}

impl WindowsModule {
    pub fn new(name: &str) -> Self {
        Self { name: name.to_owned(), ..Self::default() }
    }

    pub fn record(&mut self, kind: u16, body: &[u8]) -> &mut Self {
        let body = padded(body.to_vec());
        self.symbols.extend([halves(&[body.len() as u16 + 2, kind]), body].concat());
        self
    }

    /// Adds a procedure's record, at an address of its own.
    pub fn procedure(&mut self, kind: u16, token: u32, name: &str) -> &mut Self {
        self.next_address += 0x100;
        let fields = words(&[0, 0, 0, 0x100, 0, 0, token, self.next_address]);
        self.record(kind, &[&fields[..], &[1, 0, 0, 0, 0], name.as_bytes(), &[0]].concat())
    }

    /// Adds a table of lines for the last procedure, with a block for each run in one document.
    pub fn lines(&mut self, points: &[Point]) -> &mut Self {
        let mut table = [words(&[self.next_address]), halves(&[1, 1]), words(&[0x100])].concat();
        for block in points.chunk_by(|a, b| a.document == b.document) {
            let count = block.len() as u32;
            table.extend(words(&[8 * (block[0].document - 1), count, 12 + 12 * count]));
            let span_of = |point: &Point| point.span.unwrap_or([0xfe_efee, 1, 0xfe_efee, 2]);
            for point in block {
                let [line, _, end_line, _] = span_of(point);
                table.extend(words(&[
                    point.offset,
                    1 << 31 | (end_line - line).min(127) << 24 | line,
                ]));
            }
            for [_, column, _, end_column] in block.iter().map(span_of) {
                table.extend(halves(&[column as u16, end_column as u16]));
            }
        }
        self.subsections.extend(subsection(0xf2, table));
        self
    }

    pub fn method(&mut self, row: u32, name: &str, points: &[Point]) -> &mut Self {
        self.procedure(0x112a, 0x0600_0000 | row, name);
        if points.is_empty() { self } else { self.lines(points) }
    }

    fn oem(&mut self, name: &str, data: &[u8]) -> &mut Self {
        let owner = guid("c6ea3fc9-59b3-49d6-bc25-0902bbabb460");
        self.record(0x0404, &[&owner[..], &[0; 4], &wide(name), data].concat())
    }

    /// Makes the last procedure the `MoveNext` of an async method.
    pub fn async_body_of(&mut self, kickoff: u32) -> &mut Self {
        self.oem("asyncMethodInfo", &words(&[0x0600_0000 | kickoff, u32::MAX, 0]))
    }

    /// Makes the last procedure an iterator. An item of another kind comes first.
    pub fn iterator_type(&mut self, name: &str) -> &mut Self {
        let name = padded(wide(name));
        let items = [words(&[0x0204, 0x0604, 12, 0, 0x0404, 8 + name.len() as u32]), name];
        self.oem("MD2", &items.concat())
    }
}

impl Default for WindowsPdb {
    fn default() -> Self {
        Self {
            guid: std::array::from_fn(|index| index as u8 + 0x81),
            age: 1,
            info_age: 2,
            machine: 0xc0ee,
            page_size: 512,
            documents: Vec::new(),
            modules: Vec::new(),
            named_streams: Vec::new(),
            row_map: None,
        }
    }
}

impl WindowsPdb {
    /// One method whose one statement starts at offset 0.
    pub fn one_point(path: &str, line: u32) -> Self {
        let mut pdb = Self::default();
        pdb.document(path, (&[0; 16], &[]), &[]);
        pdb.module("Shop.Cart").method(1, "Add", &[Point::at(0, line)]);
        pdb
    }

    /// One module of machine code.
    pub fn native() -> Self {
        let mut pdb = Self { machine: 0x8664, page_size: 4096, ..Self::default() };
        pdb.documents.push(("C:\\src\\main.c".to_owned(), None));
        pdb.module("main.obj").procedure(0x1110, 0x1000, "main").lines(&[Point::at(0, 3)]);
        pdb
    }

    /// Adds a C# document. `source` is a whole embedded blob, or empty.
    pub fn document(&mut self, path: &str, (algorithm, digest): (&[u8; 16], &[u8]), source: &[u8]) {
        let sizes = words(&[digest.len() as u32, source.len() as u32]);
        let stream = [&guid(CSHARP)[..], &[0; 32], algorithm, &sizes, digest, source].concat();
        self.documents.push((path.to_owned(), Some(stream)));
    }

    pub fn module(&mut self, name: &str) -> &mut WindowsModule {
        self.modules.push(WindowsModule::new(name));
        self.modules.last_mut().unwrap()
    }

    /// Every stream, by number. The modules' come from 5 on.
    pub fn streams(&self) -> Vec<Vec<u8>> {
        let mut streams = vec![Vec::new(); 5];
        let mut strings = vec![0];
        let mut files = Vec::new();
        let mut named = self.named_streams.clone();
        for (path, description) in &self.documents {
            files.extend(words(&[strings.len() as u32, 0]));
            strings.extend([path.as_bytes(), &[0]].concat());
            let name = format!("/src/files/{}", path.to_lowercase().replace('/', "\\"));
            named.retain(|(other, _)| *other != name);
            named.extend(description.clone().map(|description| (name, description)));
        }
        let names = [words(&[0xeffe_effe, 1, strings.len() as u32]), strings, words(&[0, 0])];
        named.push(("/names".to_owned(), names.concat()));

        let mut module_list = Vec::new();
        for module in &self.modules {
            let subsections =
                [module.subsections.clone(), subsection(0xf4, files.clone())].concat();
            let sizes = words(&[4 + module.symbols.len() as u32, 0, subsections.len() as u32]);
            let stream = halves(&[streams.len() as u16]);
            let names = [module.name.as_bytes(), b"\0obj\0"].concat();
            module_list.extend(padded([vec![0; 34], stream, sizes, vec![0; 16], names].concat()));
            streams.push([words(&[4]), module.symbols.clone(), subsections].concat());
        }
        let mut debug_streams = [0xffff; 11];
        if let Some(map) = &self.row_map {
            debug_streams[6] = streams.len() as u16;
            streams.push(words(map));
        }
        // The other substreams have sizes of their own, so that a reader must add up each.
        let sizes = words(&[module_list.len() as u32, 4, 8, 12, 16, 0, 22, 20]);
        let start = words(&[u32::MAX, 19_990_903, self.age, 0, 0, 0]);
        let end = halves(&[0, self.machine, 0, 0]);
        streams[3] = [start, sizes, end, module_list, vec![0; 60], halves(&debug_streams)].concat();

        let mut text = Vec::new();
        let mut entries = Vec::new();
        let count = named.len() as u32;
        for (name, content) in named {
            entries.extend(words(&[text.len() as u32, streams.len() as u32]));
            text.extend([name.as_bytes(), &[0]].concat());
            streams.push(content);
        }
        let used_buckets =
            (0..count).step_by(32).map(|first| u32::MAX >> (32 - (count - first).min(32)));
        let table =
            [vec![count, count, count.div_ceil(32)], used_buckets.collect(), vec![0]].concat();
        let header = [
            words(&[20_000_404, 0, self.info_age]),
            self.guid.to_vec(),
            words(&[text.len() as u32]),
        ];
        streams[1] = [header.concat(), text, words(&table), entries].concat();
        streams
    }

    pub fn build(&self) -> Vec<u8> {
        msf(&self.streams(), self.page_size)
    }
}

/// A multi-stream file.
pub fn msf(streams: &[Vec<u8>], page_size: usize) -> Vec<u8> {
    let mut file = vec![0; 3 * page_size];
    let mut store = |bytes: &[u8]| {
        let mut pages = Vec::new();
        for page in bytes.chunks(page_size).rev() {
            pages.push((file.len() / page_size) as u32);
            file.extend(page);
            file.resize(file.len().next_multiple_of(page_size), 0);
        }
        pages.reverse();
        words(&pages)
    };
    let sizes: Vec<u32> = streams.iter().map(|stream| stream.len() as u32).collect();
    let pages: Vec<u8> = streams.iter().flat_map(|stream| store(stream)).collect();
    let directory = [words(&[sizes.len() as u32]), words(&sizes), pages].concat();
    let map = store(&directory);
    let map_pages = store(&map);
    let fields =
        words(&[page_size as u32, 1, (file.len() / page_size) as u32, directory.len() as u32, 0]);
    let header = [&b"Microsoft C/C++ MSF 7.00\r\n\x1aDS\0\0\0"[..], &fields, &map_pages].concat();
    file[..header.len()].copy_from_slice(&header);
    file
}
