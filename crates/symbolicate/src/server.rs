//! The address of a symbol server or a remote store.

use std::fmt;

use ilsym_store::internal::is_bucket_url;

use crate::SourceError;

pub(crate) const NUGET: &str = "https://symbols.nuget.org/download/symbols";
pub(crate) const MICROSOFT: &str = "https://msdl.microsoft.com/download/symbols";

/// A symbol server or a remote store. It prints without its password, query or token.
#[derive(Clone, PartialEq, Eq)]
pub struct Server {
    /// Without the user, the password, the query and a final slash.
    base: String,
    /// What the URL had before an `@`, still escaped.
    pub(crate) user_info: Option<String>,
    /// With its `?`, or empty. Signed URLs keep their secret here.
    pub(crate) query: String,
    /// The header that a token makes.
    pub(crate) authorization: Option<String>,
}

impl Server {
    /// The server at this HTTP or HTTPS URL. Keys are added to its path, before any query.
    ///
    /// With the `buckets` feature it may also be an `s3://`, `az://` or `gs://` URL.
    pub fn new(url: &str) -> Result<Self, SourceError> {
        let url = url.trim();
        let (scheme, rest) = url.split_once("://").ok_or(SourceError::InvalidUrl)?;
        let scheme = scheme.to_ascii_lowercase();
        let (place, query) = rest.split_at(rest.find('?').unwrap_or(rest.len()));
        // An `@` in the path, as in a CDN's `/name@1.0`, ends no password. One in a password may
        // follow an unescaped slash, and then what precedes that slash is no host and port.
        let authority = place.split('/').next().unwrap_or(place);
        let host = authority.rsplit(['@', ']']).next().unwrap_or(authority);
        let has_host =
            host.split_once(':').is_none_or(|(_, port)| port.bytes().all(|it| it.is_ascii_digit()));
        let at = if has_host { authority.rfind('@') } else { place.rfind('@') };
        let user_info = at.map(|at| place[..at].to_owned());
        let place = at.map_or(place, |at| &place[at + 1..]);

        let is_known = matches!(scheme.as_str(), "http" | "https")
            || is_bucket_url(url) && user_info.is_none() && query.is_empty();
        if !is_known || place.is_empty() || place.starts_with('/') {
            return Err(SourceError::InvalidUrl);
        }
        let base = format!("{scheme}://{}", place.trim_end_matches('/'));
        Ok(Self { base, user_info, query: query.to_owned(), authorization: None })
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
        is_bucket_url(&self.base)
    }

    /// Whether it is NuGet's or Microsoft's, which need no credentials and know one key for a PDB.
    pub(crate) fn is_public(&self) -> bool {
        let without_scheme =
            |url: &str| url.split_once("://").unwrap_or_default().1.to_ascii_lowercase();
        [NUGET, MICROSOFT].iter().any(|public| without_scheme(public) == without_scheme(&self.base))
    }
}

impl fmt::Display for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.base)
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
