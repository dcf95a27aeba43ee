//! Where to look for PDBs, and the parsing of such a location.

use std::path::{Path, PathBuf};

use super::server::{MICROSOFT, NUGET, Server, SourceError};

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
        let is_list = text.contains(';') || !locations_in(text).eq([text.trim()]);
        if is_list && !text.is_empty() && !Path::new(text).exists() {
            return text.split(';').flat_map(locations_in).map(Self::from_location).collect();
        }
        match Self::from_location(text)? {
            Self::Path(path) if !path.exists() => Err(SourceError::NoSuchPath(path)),
            source => Ok(vec![source]),
        }
    }

    fn from_location(location: &str) -> Result<Self, SourceError> {
        Ok(Self::Server(match location {
            "nuget" => Server::new(NUGET)?,
            "microsoft" => Server::new(MICROSOFT)?,
            // A scheme of one letter is a Windows drive.
            url if url.split_once("://").is_some_and(|(scheme, _)| scheme.len() != 1) => {
                Server::new(url)?
            }
            path => return Ok(Self::Path(path.into())),
        }))
    }
}

/// The stores of one `_NT_SYMBOL_PATH` entry, in order. An empty one means the debugger's
/// default cache, and is skipped.
fn locations_in(entry: &str) -> impl Iterator<Item = &str> {
    let keyword = entry.split_once('*').map(|(keyword, _)| keyword.trim().to_ascii_lowercase());
    let (skipped, parts) = match keyword.as_deref() {
        Some("srv" | "cache") => (1, usize::MAX),
        Some("symsrv") => (2, usize::MAX),
        _ => (0, 1),
    };
    entry.splitn(parts, '*').skip(skipped).map(str::trim).filter(|location| !location.is_empty())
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
