//! Archives that are the same for the same files.

use std::io::{Cursor, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

pub(crate) struct File<'a> {
    pub(crate) name: String,
    pub(crate) bytes: &'a [u8],
    pub(crate) content: Content,
}

#[derive(Clone, Copy)]
pub(crate) enum Content {
    Text,
    Program,
}

impl<'a> File<'a> {
    pub(crate) fn text(name: &str, text: &'a str) -> Self {
        Self { name: name.to_owned(), bytes: text.as_bytes(), content: Content::Text }
    }

    fn mode(&self) -> u32 {
        match self.content {
            Content::Text => 0o644,
            Content::Program => 0o755,
        }
    }
}

pub(crate) fn zip(files: &[File<'_>]) -> anyhow::Result<Vec<u8>> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Deflated);
    for file in files {
        archive.start_file(&file.name, options.unix_permissions(file.mode()))?;
        archive.write_all(file.bytes)?;
    }
    Ok(archive.finish()?.into_inner())
}

pub(crate) fn tar_gz(files: &[File<'_>]) -> anyhow::Result<Vec<u8>> {
    let mut archive = tar::Builder::new(GzEncoder::new(Vec::new(), Compression::default()));
    for file in files {
        let mut header = tar::Header::new_ustar();
        header.set_size(file.bytes.len() as u64);
        header.set_mode(file.mode());
        header.set_uid(0);
        header.set_gid(0);
        archive.append_data(&mut header, &file.name, file.bytes)?;
    }
    Ok(archive.into_inner()?.finish()?)
}
