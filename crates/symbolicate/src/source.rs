//! The places that PDBs come from, and the text that names them.

use std::path::{Path, PathBuf};

use crate::Server;
use crate::server::{MICROSOFT, NUGET};

/// A place to look for PDBs.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Source {
    /// A PDB, an assembly, a cache, a package, a bundle, a build folder or a symbol-store folder.
    Path(PathBuf),
    /// A symbol server. Asking it needs the `http` feature.
    Server(Server),
    /// The assemblies, PDBs and single-file bundles in a folder, and nothing below it.
    FilesIn(PathBuf),
}

/// Text that names no usable source.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SourceError {
    /// The path does not exist, which is most likely a slip.
    #[error("{}: no such file or folder; give a PDB, an assembly, a package, a folder or a URL", .0.display())]
    NoSuchPath(PathBuf),
    /// The URL is not one of HTTP, HTTPS or a bucket. It is not repeated, since it may hold a secret.
    #[error(
        "a server's URL must start with http:// or https:// and a host, or with s3://, az:// or gs:// and a bucket"
    )]
    InvalidUrl,
}

impl Source {
    /// Reads a path, a URL, `nuget`, `microsoft`, or a list in the grammar of `_NT_SYMBOL_PATH`.
    ///
    /// The cache folders in such a list are searched, but never written to.
    ///
    /// ```
    /// use ilsym_symbolicate::{Server, Source};
    ///
    /// let sources = Source::parse("srv*/var/symbols*https://symbols.example.com")?;
    /// let server = Source::Server(Server::new("https://symbols.example.com")?);
    /// assert_eq!(sources, [Source::Path("/var/symbols".into()), server]);
    /// # Ok::<(), ilsym_symbolicate::SourceError>(())
    /// ```
    pub fn parse(text: &str) -> Result<Vec<Self>, SourceError> {
        let is_list = text.contains(';') || !places_in_entry(text).eq([text.trim()]);
        if is_list && !text.is_empty() && !Path::new(text).exists() {
            return text.split(';').flat_map(places_in_entry).map(Self::from_place).collect();
        }
        match Self::from_place(text)? {
            Self::Path(path) if !path.exists() => Err(SourceError::NoSuchPath(path)),
            source => Ok(vec![source]),
        }
    }

    fn from_place(place: &str) -> Result<Self, SourceError> {
        Ok(Self::Server(match place {
            "nuget" => Server::new(NUGET)?,
            "microsoft" => Server::new(MICROSOFT)?,
            // One letter is a drive.
            url if url.split_once("://").is_some_and(|(scheme, _)| scheme.len() != 1) => {
                Server::new(url)?
            }
            path => return Ok(Self::Path(path.into())),
        }))
    }
}

/// The stores of one `_NT_SYMBOL_PATH` entry, nearest first. An empty one means the default cache.
fn places_in_entry(entry: &str) -> impl Iterator<Item = &str> {
    let keyword = entry.split_once('*').map(|(keyword, _)| keyword.trim().to_ascii_lowercase());
    let (skipped, parts) = match keyword.as_deref() {
        Some("srv" | "cache") => (1, usize::MAX),
        Some("symsrv") => (2, usize::MAX),
        _ => (0, 1),
    };
    entry.splitn(parts, '*').skip(skipped).map(str::trim).filter(|place| !place.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_symbol_path_grammar_lists_every_store_in_order() {
        let sources = Source::parse(
            r"C:\a;CACHE*C:\b;Srv**C:\c*https://x.test/s/;;symsrv*symsrv.dll*\\d\e;E://f",
        )
        .unwrap();
        let path = |path: &str| Source::Path(path.into());
        let server = Source::Server(Server::new("https://x.test/s").unwrap());
        assert_eq!(
            sources,
            [path(r"C:\a"), path(r"C:\b"), path(r"C:\c"), server, path(r"\\d\e"), path("E://f")]
        );
    }
}
