//! A PDB to measure on, with both caches of it and queries that both must answer alike.

use std::path::PathBuf;

use ilsym_cache::Cache;
use ilsym_files::{Inventory, Reader, ScanOptions};
use symbolic_ppdb::{PortablePdb, PortablePdbCache, PortablePdbCacheConverter};

/// A method's row and an IL offset.
pub type Query = (u32, u32);

/// Far more than a branch predictor can learn by heart.
pub const QUERIES: usize = 1 << 16;

pub struct Subject {
    pub name: String,
    pub pdb: Vec<u8>,
    pub assembly: Option<Vec<u8>>,
    pub ours: Vec<u8>,
    pub peers: Vec<u8>,
}

const INPUTS: &str = "ILSYM_BENCH_PDBS";

/// The files and folders to measure on.
pub fn inputs() -> Vec<PathBuf> {
    let paths = std::env::var_os(INPUTS).unwrap_or(crate::symbolicate::BUILD.into());
    std::env::split_paths(&paths).collect()
}

/// Both files are parsed, and the PDB is checked against the assembly's checksum.
pub fn convert_with_names(pdb: &[u8], assembly: &[u8]) -> Vec<u8> {
    let pdb = ilsym_pdb::PortablePdb::parse(pdb).unwrap();
    let assembly = ilsym_pdb::Assembly::parse(assembly).unwrap();
    ilsym_convert::convert_parsed(&pdb, Some(&assembly), &Default::default()).unwrap().into_bytes()
}

pub fn convert_ours(pdb: &[u8]) -> Vec<u8> {
    ilsym_convert::convert(pdb).unwrap().into_bytes()
}

/// The peer is told its output's size in advance, so that it never grows a buffer.
pub fn convert_peers(pdb: &[u8], capacity: usize) -> Vec<u8> {
    let mut converter = PortablePdbCacheConverter::new();
    converter.process_portable_pdb(&PortablePdb::parse(pdb).unwrap()).unwrap();
    let mut bytes = Vec::with_capacity(capacity);
    converter.serialize(&mut bytes).unwrap();
    bytes
}

impl Subject {
    pub fn new(name: &str, pdb: Vec<u8>) -> Self {
        Self {
            name: name.to_owned(),
            ours: convert_ours(&pdb),
            peers: convert_peers(&pdb, 0),
            assembly: None,
            pdb,
        }
    }

    /// The PDBs in the files and folders that `ILSYM_BENCH_PDBS` lists as `PATH` does, each with
    /// its assembly if that is there too. Without the variable: a generated PDB, and a fixture.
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
            // Two builds of one module would count it twice.
            if subjects.iter().any(|subject| subject.name == name) {
                continue;
            }
            let pdb = module.with_pdb(&mut reader, &options.limits, |pdb, _| {
                Ok::<_, ilsym_files::Error>(pdb.as_bytes().to_vec())
            });
            let assembly = assembly.map(|assembly| reader.read(&assembly.origin).unwrap());
            subjects.push(Self { assembly, ..Self::new(name, pdb.unwrap()) });
        }
        if std::env::var_os(INPUTS).is_none() {
            subjects.push(Self::new("generated", ilsym_testkit::realistic(50_000, 500, 1).build()));
        }
        subjects.sort_by_key(|subject| std::cmp::Reverse(subject.pdb.len()));
        subjects
    }

    pub fn our_cache(&self) -> Cache<'_> {
        Cache::parse(&self.ours).unwrap()
    }

    pub fn peers_cache(&self) -> PortablePdbCache<'_> {
        PortablePdbCache::parse(&self.peers).unwrap()
    }

    /// Offsets at or just after points drawn uniformly, so long methods are asked for most.
    pub fn hits(&self, count: usize) -> Vec<Query> {
        let points: Vec<Query> =
            self.our_cache().points().map(|point| (point.method, point.il_offset)).collect();
        let mut rng = fastrand::Rng::with_seed(7);
        let near = |_| {
            let (method, offset) = points[rng.usize(..points.len())];
            (method, offset + rng.u32(..4))
        };
        self.agreed((0..count).map(near).collect())
    }

    /// The start of methods that have no line there.
    pub fn misses(&self) -> Vec<Query> {
        let cache = self.our_cache();
        let bare: Vec<u32> =
            (1..=cache.method_count() + 1).filter(|&row| cache.lookup(row, 0).is_none()).collect();
        let mut rng = fastrand::Rng::with_seed(8);
        self.agreed((0..QUERIES).map(|_| (bare[rng.usize(..bare.len())], 0)).collect())
    }

    fn agreed(&self, queries: Vec<Query>) -> Vec<Query> {
        let (ours, peers) = (self.our_cache(), self.peers_cache());
        for &(method, offset) in &queries {
            let our_answer = ours.lookup(method, offset).map(|at| (at.line(), at.path()));
            assert_eq!(our_answer, peers.lookup(method, offset).map(|at| (at.line, at.file_name)));
        }
        queries
    }
}
