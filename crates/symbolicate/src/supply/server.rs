//! The address of a symbol server or a remote store.

use std::fmt;
use std::path::PathBuf;

use ilsym_store::internal::is_bucket_url;
use url::{Position, Url};

pub(super) const NUGET: &str = "https://symbols.nuget.org/download/symbols";
pub(super) const MICROSOFT: &str = "https://msdl.microsoft.com/download/symbols";

/// Text that names no usable source.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SourceError {
    /// The path does not exist, which is most likely a typo.
    #[error("{}: no such file or folder; give a PDB, an assembly, a package, a folder or a URL", .0.display())]
    NoSuchPath(PathBuf),
    /// The URL is not one of HTTP, HTTPS or a bucket. It is not repeated, since it may hold a secret.
    #[error(
        "a server's URL must start with http:// or https:// and a host, or with s3://, az:// or gs:// and a bucket"
    )]
    InvalidUrl,
}

/// A symbol server or a remote store. It prints without its password, query or token.
#[derive(Clone, PartialEq, Eq)]
pub struct Server {
    /// The URL as it is printed: without the login, the query and a final slash.
    name: String,
    /// A web server's whole URL. A bucket has none, since `name` is its whole URL.
    pub(super) url: Option<Url>,
    /// Whether the URL gives a password. `Url` forgets an empty one, as in `https://token:@host`.
    pub(super) has_password: bool,
    /// The `Authorization` header for its token.
    pub(super) authorization: Option<String>,
}

impl Server {
    /// The server at this HTTP or HTTPS URL. Keys are added to its path, before any query.
    ///
    /// With the `buckets` feature it may also be an `s3://`, `az://` or `gs://` URL.
    pub fn new(url: &str) -> Result<Self, SourceError> {
        let text = url.trim();
        let (scheme, rest) = text.split_once("://").ok_or(SourceError::InvalidUrl)?;
        let mut url = parse_leniently(scheme, rest).ok_or(SourceError::InvalidUrl)?;
        let has_secret = url.authority().contains('@') || url.query().is_some();
        if is_bucket_url(text) && url.has_host() && !has_secret {
            // A bucket's prefix is literal, so it must not get the escapes of a parsed URL.
            let name = format!("{}://{}", url.scheme(), rest.trim_end_matches('/'));
            return Ok(Self { name, url: None, has_password: false, authorization: None });
        }
        if !matches!(url.scheme(), "http" | "https") || rest.starts_with('/') {
            return Err(SourceError::InvalidUrl);
        }
        let path = url.path().trim_end_matches('/').to_owned();
        url.set_path(&path);
        let host = &url[Position::BeforeHost..Position::AfterPort];
        let name = format!("{}://{host}{path}", url.scheme());
        let has_password =
            url.password().is_some() || !url.username().is_empty() && rest.contains(":@");
        Ok(Self { name, url: Some(url), has_password, authorization: None })
    }

    /// Sends `token` as a bearer token or, if it has a scheme such as `Basic `, as it is.
    ///
    /// It goes to this origin only, and never to NuGet's or Microsoft's public server or to a
    /// bucket. A password in the URL or in [`Config::netrc`](crate::Config::netrc) takes its place.
    pub fn with_token(self, token: &str) -> Self {
        let token = token.trim();
        let header = if token.contains(' ') { token.to_owned() } else { format!("Bearer {token}") };
        let is_sent = !token.is_empty() && !self.is_public() && !self.is_bucket();
        Self { authorization: is_sent.then_some(header), ..self }
    }

    /// Whether its URL is a bucket's.
    pub fn is_bucket(&self) -> bool {
        self.url.is_none()
    }

    /// Whether it is NuGet's or Microsoft's server. Those need no credentials, and have a single
    /// spelling of each key.
    pub(super) fn is_public(&self) -> bool {
        let as_https = self.name.replacen("http://", "https://", 1);
        [NUGET, MICROSOFT].iter().any(|public| public.eq_ignore_ascii_case(&as_https))
    }
}

/// People paste logins such as `CORP\me:a/b#c@host` without escaping them. A strict parser would
/// end the host at the `\`, the `/` or the `#`, and the password would then be printed as a path.
fn parse_leniently(scheme: &str, rest: &str) -> Option<Url> {
    let rest = rest.replace('\\', "%5C").replace('#', "%23");
    Url::parse(&format!("{scheme}://{rest}")).ok().or_else(|| {
        let (login, address) = rest.split_at(rest.split('?').next()?.rfind('@')?);
        Url::parse(&format!("{scheme}://{}{address}", login.replace('/', "%2F"))).ok()
    })
}

impl fmt::Display for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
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
    use crate::Source;

    #[test]
    fn a_password_ends_at_the_hosts_at_sign_and_no_other() {
        let shown = |url: &str| Server::new(url).unwrap().to_string();
        assert_eq!(shown("https://me@corp:a@b@x.test:8/lib@1"), "https://x.test:8/lib@1");
        assert_eq!(shown("https://me:a/b@x.test/s"), "https://x.test/s");
        assert_eq!(shown(r"https://CORP\me:1#b@x.test/s/"), "https://x.test/s");
        assert_eq!(shown("S3://symbols/my app@1/"), "s3://symbols/my app@1");
        for url in ["https:///s", "s3:///p", "s3://me:secret@b", "s3://b?sig=1", "ftp://x.test"] {
            assert_eq!(Server::new(url), Err(SourceError::InvalidUrl), "{url}");
        }
        assert_eq!(shown("http://[::1]/lib@1"), "http://[::1]/lib@1");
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
