//! The check of `ilsym-inspect`.

use std::hint::black_box;
use std::io::sink;

use ilsym_files::SymbolFile;
use ilsym_inspect::{Format, Sources, Table};
use serde::de::IgnoredAny;

use crate::limits::limits;

pub fn inspect(bytes: &[u8]) {
    let Ok(file) = SymbolFile::from_bytes("input", bytes.to_vec(), &limits()) else { return };
    let mut json = Vec::new();
    if ilsym_inspect::inspect(&file, Table::ALL, Format::Json, &limits(), &mut json).is_ok() {
        serde_json::from_slice::<IgnoredAny>(&json).unwrap();
    }
    black_box(
        ilsym_inspect::inspect(
            &file,
            &[Table::Documents, Table::Custom],
            Format::Text,
            &limits(),
            sink(),
        )
        .is_ok(),
    );
    for source in
        Sources::of(&file, &limits()).iter().flat_map(|sources| sources.files.iter().take(8))
    {
        black_box(source.content(&limits()).is_ok());
    }
}
