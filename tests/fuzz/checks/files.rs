//! The check of `ilsym-files`.

use std::hint::black_box;

use ilsym_files::Inventory;

use crate::limits::limits;

pub fn scan(bytes: &[u8]) {
    black_box(Inventory::scan_bytes("input", bytes, &limits()));
}
