//! The checks of `ilsym-convert`, and of the readers and the cache that it joins.

use std::hint::black_box;
use std::sync::Arc;

use ilsym_cache::Cache;
use ilsym_convert::{Conversion, Options};
use ilsym_infer::{Code, Frame, Stack, StackFrame};
use ilsym_pdb::{Assembly, MethodRow, PortablePdb};
use ilsym_winpdb::WindowsPdb;

use crate::limits::limits;

fn options() -> Options {
    let mut options = Options::default();
    (options.sources, options.limits) = (true, limits());
    options
}

/// Whatever converts must verify, and must answer as decoding the PDB itself does.
pub fn convert(bytes: &[u8]) {
    let Ok(conversion) = ilsym_convert::convert_with(bytes, &options()) else { return };
    let cache = Cache::parse(conversion.as_bytes()).unwrap();
    cache.verify().unwrap();
    for (method, points) in PortablePdb::parse(bytes).iter().flat_map(PortablePdb::methods) {
        let mut expected = None;
        for point in points {
            let offset = point.map_or_else(|damage| damage.il_offset, |point| point.il_offset);
            expected = point.ok().and_then(|point| {
                point.span.map(|span| (span.start_line, span.end_column)).or(expected)
            });
            assert_eq!(
                cache.lookup(method.0, offset).map(|at| (at.line(), at.span().end_column)),
                expected
            );
        }
    }
}

/// Whatever parses must be identified alike, and must answer as the rule says of its points.
pub fn windows_pdb(bytes: &[u8]) {
    let id = ilsym_winpdb::identify(&mut &*bytes, &limits());
    let Ok(pdb) = WindowsPdb::parse(bytes, &limits()) else { return };
    assert!(id.is_err() || id == Ok(pdb.id()));
    let Ok(conversion) = ilsym_convert::convert_with(bytes, &options()) else { return };
    let cache = Cache::parse(conversion.as_bytes()).unwrap();
    cache.verify().unwrap();
    let mut decoder = pdb.point_decoder();
    for method in 1..=pdb.method_count().min(200) {
        let points = decoder.points_of(MethodRow(method)).unwrap_or_default();
        for offset in points.iter().map(|point| point.il_offset).chain([0]) {
            let earlier = points.iter().filter(|point| point.il_offset <= offset);
            let expected = earlier.filter_map(|point| point.span).next_back();
            assert_eq!(
                cache.lookup(method, offset).map(|at| at.line()),
                expected.map(|span| span.start_line)
            );
        }
    }
}

pub fn cache(bytes: &[u8]) {
    // With its size and checksum mended, a mutated cache gets past the first checks.
    let mut mended = bytes.to_vec();
    if mended.len() >= 24 {
        mended[16..24].copy_from_slice(&(bytes.len() as u64).to_le_bytes());
        let checksum = crc32fast::hash(&mended[16..]);
        mended[12..16].copy_from_slice(&checksum.to_le_bytes());
    }
    black_box(Cache::parse(bytes).is_ok());
    let Ok(cache) = Cache::parse(&mended) else { return };
    for method in (0..=cache.method_count().min(200) + 1).chain([0x0600_0001, u32::MAX]) {
        for offset in [0, 9, 0x7ffe, 0x7fff, 0x1_0000, u32::MAX] {
            assert_eq!(cache.lookup(method, offset), cache.try_lookup(method, offset).ok());
        }
        black_box((cache.move_next_of(method), cache.kickoff_of(method)));
        let name = cache.names().and_then(|names| names.method(method));
        black_box(name.map(|name| (name.format_parameters(), name.format_function())));
    }
    black_box((
        cache.source_link_rules().count(),
        cache.documents().filter_map(|document| cache.source(document.index())).count(),
    ));
    let queries: Vec<(u32, u32)> = (0..64).map(|method| (method, method * 7)).collect();
    cache.lookup_many(&queries, |answer| _ = black_box(answer));
    let is_verified = cache.verify().is_ok();
    for point in cache.points() {
        let found = cache.lookup(point.method, point.il_offset);
        assert!(!is_verified || point.il_offset > i32::MAX as u32 || found == Some(point.location));
    }
}

/// The PDB is made to fit, so that the assembly is read whatever its debug directory has become.
fn convert_with_fitting_pdb(assembly: &Assembly<'_>, options: &Options) -> Option<Conversion> {
    let mut pdb = ilsym_testkit::Pdb::one_point("a.cs", 1);
    pdb.id = assembly.debug_id().unwrap_or_default().to_bytes();
    let pdb = pdb.build();
    ilsym_convert::convert_parsed(&PortablePdb::parse(&pdb).unwrap(), Some(assembly), options).ok()
}

pub fn assembly(bytes: &[u8]) {
    convert(bytes);
    let Ok(assembly) = Assembly::parse(bytes) else { return };
    if let Some(conversion) = convert_with_fitting_pdb(&assembly, &options()) {
        Cache::parse(conversion.as_bytes()).unwrap().verify().unwrap();
    }
    let mut budget = limits().budget(bytes.len());
    for names in assembly.method_names(&limits()).iter() {
        (0..=assembly.method_count().min(200) + 1)
            .for_each(|row| _ = black_box(names.get(MethodRow(row), &mut budget)));
    }
}

#[derive(Clone)]
struct Module<'m>(&'m Cache<'m>, Arc<Code>);

impl ilsym_infer::Module for Module<'_> {
    fn cache(&self) -> &Cache<'_> {
        self.0
    }

    fn code(&self) -> Option<Arc<Code>> {
        Some(self.1.clone())
    }

    fn referenced(&self, _: &str) -> Option<Self> {
        None
    }
}

fn locate_everywhere(cache: &Cache<'_>, code: Code) -> Vec<Option<Vec<u32>>> {
    let module = Module(cache, Arc::new(code));
    let frame = |name: &str, follows_rethrow: bool| {
        let name = Frame::new(name, None);
        StackFrame { name, methods: Vec::new(), bodies: Vec::new(), follows_rethrow }
    };
    // Each stack has a top frame, a frame that calls it, and one that awaits.
    let stacks = ["NullReferenceException", "InvalidOperationException"].map(|exception| {
        let mut stack = Stack::new(&[exception.to_owned()], ": the 'count' is out of stock");
        for follows_rethrow in [false, false, true] {
            stack.push(frame("Infer.Cases.Check", follows_rethrow));
        }
        stack
    });
    let rows = (1..=cache.names().map_or(0, |names| names.method_count().min(100))).map(MethodRow);
    let frames = || stacks.iter().flat_map(|stack| (0..3).map(move |index| (stack, index)));
    let queries = rows.flat_map(|row| frames().map(move |frame| (row, frame)));
    queries.map(|(row, (stack, index))| Some(stack.locate(index, &module, row)?.offsets)).collect()
}

/// An assembly's call sites must answer as its IL does. Those of a cache must not panic.
pub fn il(bytes: &[u8]) {
    // A PDB can be made to fit an id, but not a checksum.
    let mut bytes = bytes.to_vec();
    if let Some(checksum) = bytes.windows(7).position(|window| window == b"SHA256\0") {
        bytes[checksum] = 0;
    }
    let bytes = &bytes[..];
    let Ok(assembly) = Assembly::parse(bytes) else {
        let Ok(cache) = Cache::parse(bytes) else { return };
        if let Ok(Some(code)) = Code::of_cache(&cache, &limits()) {
            black_box(locate_everywhere(&cache, code));
        }
        return;
    };
    let mut options = options();
    options.call_sites = true;
    let Some(conversion) = convert_with_fitting_pdb(&assembly, &options) else { return };
    let cache = Cache::parse(conversion.as_bytes()).unwrap();
    let kept = Code::of_cache(&cache, &limits()).ok().flatten();
    let read = Code::of_assembly(bytes.to_vec(), &cache, &limits()).ok().flatten();
    if let Some((kept, read)) = kept.zip(read) {
        assert_eq!(locate_everywhere(&cache, kept), locate_everywhere(&cache, read));
    }
}
