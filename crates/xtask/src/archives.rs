//! Writing reproducible archives: the same files always give the same bytes.

use std::io::{Cursor, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

pub(crate) struct ArchivedFile<'a> {
    name: String,
    bytes: &'a [u8],
    unix_mode: u32,
}

impl<'a> ArchivedFile<'a> {
    pub(crate) fn text(name: &str, text: &'a str) -> Self {
        Self { name: name.to_owned(), bytes: text.as_bytes(), unix_mode: 0o644 }
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn program(name: &str, bytes: &'a [u8]) -> Self {
        Self { name: name.to_owned(), bytes, unix_mode: 0o755 }
    }
}

pub(crate) fn zip(files: &[ArchivedFile<'_>]) -> anyhow::Result<Vec<u8>> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Deflated);
    for file in files {
        archive.start_file(&file.name, options.unix_permissions(file.unix_mode))?;
        archive.write_all(file.bytes)?;
    }
    Ok(archive.finish()?.into_inner())
}

pub(crate) fn tar_gz(files: &[ArchivedFile<'_>]) -> anyhow::Result<Vec<u8>> {
    let mut archive = tar::Builder::new(GzEncoder::new(Vec::new(), Compression::default()));
    for file in files {
        let mut header = tar::Header::new_ustar();
        header.set_size(file.bytes.len() as u64);
        header.set_mode(file.unix_mode);
        header.set_uid(0);
        header.set_gid(0);
        archive.append_data(&mut header, &file.name, file.bytes)?;
    }
    Ok(archive.into_inner()?.finish()?)
}
