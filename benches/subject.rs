//! A PDB to benchmark, with ilsym's cache of it, the peer's cache, and queries for both.

use std::path::PathBuf;

use ilsym_cache::Cache;
use ilsym_files::{Inventory, Reader, ScanOptions};
use symbolic_ppdb::{PortablePdb, PortablePdbCache, PortablePdbCacheConverter};

/// A method's row and an IL offset.
pub type Query = (u32, u32);

/// This is far more queries than a branch predictor can memorise.
pub const QUERIES: usize = 1 << 16;

pub struct Subject {
    pub name: String,
    pub pdb: Vec<u8>,
    pub assembly: Option<Vec<u8>>,
    pub our_bytes: Vec<u8>,
    pub peer_bytes: Vec<u8>,
}

const INPUTS_VARIABLE: &str = "ILSYM_BENCH_PDBS";

/// The files and folders to measure on.
pub fn inputs() -> Vec<PathBuf> {
    let paths = std::env::var_os(INPUTS_VARIABLE).unwrap_or(crate::fixture::BUILD.into());
    std::env::split_paths(&paths).collect()
}

/// Includes parsing both files, and checking the PDB against the assembly's checksum.
pub fn convert_with_names(pdb: &[u8], assembly: &[u8]) -> Vec<u8> {
    let pdb = ilsym_pdb::PortablePdb::parse(pdb).unwrap();
    let assembly = ilsym_pdb::Assembly::parse(assembly).unwrap();
    ilsym_convert::convert_parsed(&pdb, Some(&assembly), &Default::default()).unwrap().into_bytes()
}

pub fn convert_ours(pdb: &[u8]) -> Vec<u8> {
    ilsym_convert::convert(pdb).unwrap().into_bytes()
}

/// The peer is told its output's size in advance, so that it never grows a buffer.
pub fn convert_with_peer(pdb: &[u8], capacity: usize) -> Vec<u8> {
    let mut converter = PortablePdbCacheConverter::new();
    converter.process_portable_pdb(&PortablePdb::parse(pdb).unwrap()).unwrap();
    let mut bytes = Vec::with_capacity(capacity);
    converter.serialize(&mut bytes).unwrap();
    bytes
}

impl Subject {
    pub fn new(name: &str, pdb: Vec<u8>) -> Self {
        let (our_bytes, peer_bytes) = (convert_ours(&pdb), convert_with_peer(&pdb, 0));
        Self { name: name.to_owned(), pdb, assembly: None, our_bytes, peer_bytes }
    }

    /// Loads the PDBs under the paths in `ILSYM_BENCH_PDBS`, which are separated as in `PATH`, with
    /// their assemblies. If the variable is unset, uses a generated PDB and a fixture.
    pub fn from_environment() -> Vec<Self> {
        let options = ScanOptions::default();
        let inventory = Inventory::scan(&inputs(), &options, |_| ());
        assert!(inventory.failed.is_empty(), "{}", inventory.failed[0]);
        let mut reader = Reader::new(&options.limits);
        let mut subjects: Vec<Self> = Vec::new();
        for module in &inventory.modules {
            let file_name = module.origin().file_name();
            let assembly = module.assemblies.first();
            let name = assembly.map_or(&file_name, |assembly| &assembly.module_name);
            let name = name.rsplit_once('.').map_or(name.as_str(), |(stem, _)| stem);
            // Only one build of each module is kept, so that no module counts twice in the means.
            if subjects.iter().any(|subject| subject.name == name) {
                continue;
            }
            let pdb = module.with_pdb(&mut reader, &options.limits, |pdb, _| {
                Ok::<_, ilsym_files::Error>(pdb.as_bytes().to_vec())
            });
            let assembly = assembly.map(|assembly| reader.read(&assembly.origin).unwrap());
            subjects.push(Self { assembly, ..Self::new(name, pdb.unwrap()) });
        }
        if std::env::var_os(INPUTS_VARIABLE).is_none() {
            subjects.push(Self::new("generated", ilsym_testkit::realistic(50_000, 500, 1).build()));
        }
        subjects.sort_by_key(|subject| std::cmp::Reverse(subject.pdb.len()));
        subjects
    }

    pub fn our_cache(&self) -> Cache<'_> {
        Cache::parse(&self.our_bytes).unwrap()
    }

    pub fn peer_cache(&self) -> PortablePdbCache<'_> {
        PortablePdbCache::parse(&self.peer_bytes).unwrap()
    }

    /// Queries at or just after uniformly drawn sequence points, so long methods are queried most.
    pub fn hits(&self, count: usize) -> Vec<Query> {
        let points: Vec<Query> =
            self.our_cache().points().map(|point| (point.method, point.il_offset)).collect();
        let mut rng = fastrand::Rng::with_seed(7);
        let near = |_| {
            let (method, offset) = points[rng.usize(..points.len())];
            (method, offset + rng.u32(..4))
        };
        self.verified((0..count).map(near).collect())
    }

    /// Queries for offset 0 of methods that have no line at that offset.
    pub fn misses(&self) -> Vec<Query> {
        let cache = self.our_cache();
        let rows: Vec<u32> =
            (1..=cache.method_count() + 1).filter(|&row| cache.lookup(row, 0).is_none()).collect();
        let mut rng = fastrand::Rng::with_seed(8);
        self.verified((0..QUERIES).map(|_| (rows[rng.usize(..rows.len())], 0)).collect())
    }

    /// Returns the queries after asserting that both caches answer them alike.
    fn verified(&self, queries: Vec<Query>) -> Vec<Query> {
        let (ours, peers) = (self.our_cache(), self.peer_cache());
        for &(method, offset) in &queries {
            let our_answer = ours.lookup(method, offset).map(|at| (at.line(), at.path()));
            assert_eq!(our_answer, peers.lookup(method, offset).map(|at| (at.line, at.file_name)));
        }
        queries
    }
}
