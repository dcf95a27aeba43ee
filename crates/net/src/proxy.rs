//! Choosing a proxy from the environment, by curl's rules.
//!
//! reqwest's own choice skips a variable that it cannot parse, and so would bypass the proxy.

use std::net::IpAddr;

use ipnet::IpNet;
use reqwest::Url;

use crate::Error;

#[derive(Debug, Clone)]
struct Variable {
    name: &'static str,
    value: String,
}

#[derive(Default)]
pub(crate) struct Proxies {
    http: Option<Variable>,
    https: Option<Variable>,
    exceptions: String,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Proxy {
    /// It may hold a password.
    pub(crate) url: Url,
    pub(crate) variable: &'static str,
}

impl Proxies {
    pub(crate) fn read(environment: impl Fn(&str) -> Option<String>) -> Self {
        // In a CGI program, any client can set HTTP_PROXY, by sending a header named Proxy.
        let is_cgi = environment("REQUEST_METHOD").is_some();
        let first = |names: &[&'static str]| {
            names.iter().filter(|&&name| !is_cgi || name != "HTTP_PROXY").find_map(|&name| {
                let value = environment(name).filter(|value| !value.trim().is_empty())?;
                Some(Variable { name, value })
            })
        };
        Self {
            http: first(&["http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"]),
            https: first(&["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"]),
            exceptions: first(&["no_proxy", "NO_PROXY"]).map(|list| list.value).unwrap_or_default(),
        }
    }

    pub(crate) fn for_url(&self, url: &Url) -> Result<Option<Proxy>, Error> {
        let variable = if url.scheme() == "https" { &self.https } else { &self.http };
        let host = url.host_str().unwrap_or_default();
        let Some(variable) = variable.as_ref().filter(|_| !self.is_exception(host)) else {
            return Ok(None);
        };
        let url = parse(variable.value.trim()).ok_or_else(|| {
            Error::Permanent(format!(
                "{} names no usable proxy; it must be an http, https, socks4, socks4a, socks5 or \
                 socks5h URL",
                variable.name
            ))
        })?;
        Ok(Some(Proxy { url, variable: variable.name }))
    }

    fn is_exception(&self, host: &str) -> bool {
        let host = host.trim_matches(['[', ']']).trim_end_matches('.');
        let mut patterns = self.exceptions.split([',', ' ', '\t']).filter(|word| !word.is_empty());
        self.exceptions.trim() == "*" || patterns.any(|pattern| covers(pattern, host))
    }
}

fn covers(pattern: &str, host: &str) -> bool {
    if let Ok(address) = host.parse::<IpAddr>() {
        return pattern.parse() == Ok(address)
            || pattern.parse::<IpNet>().is_ok_and(|range| range.contains(&address));
    }
    let domain = pattern.trim_matches('.').to_ascii_lowercase();
    host.strip_suffix(&domain).is_some_and(|below| below.is_empty() || below.ends_with('.'))
}

fn parse(text: &str) -> Option<Url> {
    const SCHEMES: [&str; 6] = ["http", "https", "socks4", "socks4a", "socks5", "socks5h"];
    const DEFAULT_PORT: u16 = 1080;
    let (scheme, rest) = text.split_once("://").unwrap_or(("http", text));
    let mut url = Url::parse(&format!("{scheme}://{rest}")).ok()?;
    // A parsed URL forgets a port that is its scheme's default, such as an explicit 80.
    let has_port = Url::parse(&format!("any://{rest}")).ok()?.port().is_some();
    if !has_port && url.scheme() != "https" {
        url.set_port(Some(DEFAULT_PORT)).ok()?;
    }
    (url.has_host() && SCHEMES.contains(&url.scheme())).then_some(url)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn choice(variables: &[(&str, &str)], url: &str) -> Result<Option<String>, Error> {
        let value = |name: &str| Some(variables.iter().find(|pair| pair.0 == name)?.1.to_owned());
        let proxy = Proxies::read(value).for_url(&url.parse().unwrap())?;
        Ok(proxy.map(|proxy| proxy.url.to_string()))
    }

    #[test]
    fn a_schemes_own_variable_wins_and_applies_to_no_other_scheme() {
        let variables = [("ALL_PROXY", "socks5://all"), ("HTTPS_PROXY", "secure:80")];
        assert_eq!(choice(&variables, "http://a"), Ok(Some("socks5://all:1080".to_owned())));
        assert_eq!(choice(&variables, "https://a"), Ok(Some("http://secure/".to_owned())));
        assert_eq!(choice(&variables[1..], "http://a"), Ok(None));
        assert_eq!(choice(&[("HTTP_PROXY", "p"), ("REQUEST_METHOD", "GET")], "http://a"), Ok(None));
    }

    #[test]
    fn exceptions_are_domains_addresses_and_ranges() {
        let is_direct = |list: &str, host: &str| {
            let variables = [("http_proxy", "p"), ("NO_PROXY", list)];
            choice(&variables, &format!("http://{host}:81")).unwrap().is_none()
        };
        for (list, host) in [
            ("*", "a.test"),
            ("x, .A.test.", "b.a.test"),
            ("x a.test", "a.test."),
            ("10.0.0.0/8", "10.2.3.4"),
            ("x,::1", "[::1]"),
            ("fd00::/8", "[fd12::1]"),
        ] {
            assert!(is_direct(list, host), "{list} {host}");
        }
        for (list, host) in
            [("a.test", "ba.test"), ("a.test:81", "a.test"), ("0.0.1", "10.0.0.1"), (".", "a.test")]
        {
            assert!(!is_direct(list, host), "{list} {host}");
        }
    }

    #[test]
    fn an_unusable_proxy_is_an_error_that_does_not_repeat_it() {
        for value in ["ftp://me:secret@p", "http://me:secret@p:port", "http://"] {
            let error = choice(&[("http_proxy", value)], "http://a").unwrap_err().to_string();
            assert!(error.starts_with("http_proxy names no") && !error.contains("secret"));
        }
    }
}
