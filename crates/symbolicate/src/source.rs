//! The places that PDBs come from, and the text that names them.

use std::fmt;
use std::path::{Path, PathBuf};

const NUGET: &str = "https://symbols.nuget.org/download/symbols";
const MICROSOFT: &str = "https://msdl.microsoft.com/download/symbols";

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
    /// The URL is not one of HTTP or HTTPS. It is not repeated, since it may hold a secret.
    #[error("a server's URL must start with http:// or https:// and a host")]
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
            url if url.contains("://") => Server::new(url)?,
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

/// A symbol server or a remote store. It prints without its password, query or token.
#[derive(Clone, PartialEq, Eq)]
pub struct Server {
    /// Up to the query, without a final slash.
    base: String,
    /// With its `?`, or empty. Signed URLs keep their secret here.
    query: String,
    authorization: Option<String>,
}

impl Server {
    /// The server at this HTTP or HTTPS URL. Keys are added to its path, before any query.
    pub fn new(url: &str) -> Result<Self, SourceError> {
        let (scheme, rest) = url.trim().split_once("://").ok_or(SourceError::InvalidUrl)?;
        let scheme = scheme.to_ascii_lowercase();
        if !matches!(scheme.as_str(), "http" | "https")
            || rest.is_empty()
            || rest.starts_with(['/', '?'])
        {
            return Err(SourceError::InvalidUrl);
        }
        let (path, query) = rest.split_at(rest.find('?').unwrap_or(rest.len()));
        Ok(Self {
            base: format!("{scheme}://{}", path.trim_end_matches('/')),
            query: query.to_owned(),
            authorization: None,
        })
    }

    /// Sends `token` as a bearer token or, if it has a scheme such as `Basic `, as it is.
    ///
    /// It goes to this origin only, and never to NuGet's or Microsoft's public server.
    pub fn with_token(self, token: &str) -> Self {
        let token = token.trim();
        let is_public =
            [NUGET, MICROSOFT].iter().any(|public| self.base.eq_ignore_ascii_case(public));
        let header = if token.contains(' ') { token.to_owned() } else { format!("Bearer {token}") };
        Self { authorization: (!is_public && !token.is_empty()).then_some(header), ..self }
    }

    /// The URL of a key, with each segment escaped so that it stays one segment.
    #[cfg(feature = "http")]
    pub(crate) fn url(&self, key: &str) -> String {
        use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
        const ESCAPED: &AsciiSet =
            &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~').remove(b'/');
        format!("{}/{}{}", self.base, utf8_percent_encode(key, ESCAPED), self.query)
    }

    #[cfg(feature = "http")]
    pub(crate) fn authorization(&self) -> Option<&str> {
        self.authorization.as_deref()
    }
}

impl fmt::Display for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (scheme, rest) = self.base.split_once("://").unwrap_or_default();
        write!(f, "{scheme}://{}", rest.rsplit('@').next().unwrap_or(rest))
    }
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Server({self})")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_symbol_path_grammar_lists_every_store_in_order() {
        let sources =
            Source::parse(r"C:\a;CACHE*C:\b;Srv**C:\c*https://x.test/s/;;symsrv*symsrv.dll*\\d\e")
                .unwrap();
        let path = |path: &str| Source::Path(path.into());
        let server = Source::Server(Server::new("https://x.test/s").unwrap());
        assert_eq!(sources, [path(r"C:\a"), path(r"C:\b"), path(r"C:\c"), server, path(r"\\d\e")]);
    }

    #[test]
    fn secrets_are_not_printed_or_sent_to_public_servers() {
        let server =
            Server::new("https://user:secret@x.test/s?sig=secret").unwrap().with_token("secret");
        assert_eq!(format!("{server} {server:?}"), "https://x.test/s Server(https://x.test/s)");
        assert_eq!(server.authorization.as_deref(), Some("Bearer secret"));
        for name in ["nuget", "microsoft"] {
            let [Source::Server(public)] = &Source::parse(name).unwrap()[..] else {
                panic!("{name} is a server")
            };
            assert_eq!(public.clone().with_token("secret").authorization, None);
        }
    }
}
