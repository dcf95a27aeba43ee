//! Opening a cache on disk.

use ilsym_cache::CacheFile;
use ilsym_testkit::{STORE_KEY, TempFolder, fixture_bytes};

#[test]
fn a_cache_read_into_memory_survives_truncation_in_place() {
    let folder = TempFolder::new();
    let path = folder.write("cache", fixture_bytes(&format!("format-1/store/{STORE_KEY}")));
    let read = CacheFile::read(path).unwrap();
    folder.write("cache", "");
    assert_eq!(read.lookup(1, 0).unwrap().line(), 12);
}
