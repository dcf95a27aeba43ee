//! Which credentials each server gets.

use std::collections::HashMap;
use std::io::ErrorKind;

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::percent_decode_str;
use url::{Host, Url};

use super::netrc::{self, Machine};
use super::{Config, Remedy, Server};

#[derive(Default)]
pub(super) struct Credentials {
    machines: Option<Vec<Machine>>,
    /// The origins that each token is sent to.
    origins_by_token: HashMap<String, Vec<String>>,
}

fn basic(login: &[u8], password: &[u8]) -> String {
    format!("Basic {}", BASE64_STANDARD.encode([login, b":", password].concat()))
}

impl Credentials {
    /// The `Authorization` header: from the URL's password, or the host's entry in `.netrc`, or
    /// else the token. It warns if a secret would go over plain HTTP, or to several hosts.
    pub(super) fn choose(
        &mut self,
        server: &Server,
        base: &Url,
        config: &Config,
    ) -> Option<String> {
        if server.is_public() {
            return None;
        }
        let decoded = |text: &str| percent_decode_str(text).collect::<Vec<u8>>();
        let login = Some(decoded(base.username())).filter(|login| !login.is_empty());
        let header = if server.has_password {
            basic(&login.unwrap_or_default(), &decoded(base.password().unwrap_or_default()))
        } else {
            self.in_netrc(base, login.as_deref(), config)
                .or_else(|| self.token(server, base, config))
                .or_else(|| Some(basic(&login?, b"")))?
        };
        if base.scheme() == "http" && !is_this_machine(base) {
            config.warn(format_args!(
                "{server}: the token or password goes over plain HTTP, where others can read it; use https://"
            ));
        }
        Some(header)
    }

    fn in_netrc(&mut self, base: &Url, login: Option<&[u8]>, config: &Config) -> Option<String> {
        let host = base.host_str()?;
        let with_port = format!("{host}:{}", base.port_or_known_default()?);
        let machines = self.machines.get_or_insert_with(|| read_netrc(config));
        let named = |name: &str| {
            machines.iter().find(|machine| {
                machine.host.eq_ignore_ascii_case(name)
                    && login.is_none_or(|login| login == machine.login.as_bytes())
            })
        };
        let machine = named(&with_port).or_else(|| named(host.trim_matches(['[', ']'])))?;
        Some(basic(machine.login.as_bytes(), machine.password.as_bytes()))
    }

    fn token(&mut self, server: &Server, base: &Url, config: &Config) -> Option<String> {
        let token = server.authorization.clone()?;
        let origin = base.origin().ascii_serialization();
        let origins = self.origins_by_token.entry(token.clone()).or_default();
        if !origins.contains(&origin) {
            if let Some(first) = origins.first() {
                let risk = format_args!("one token goes to several hosts: {first} and {origin}");
                config.warn(config.with_advice(risk, Remedy::SeparateCredentials));
            }
            origins.push(origin);
        }
        Some(token)
    }
}

fn read_netrc(config: &Config) -> Vec<Machine> {
    let Some(path) = &config.netrc else { return Vec::new() };
    match std::fs::read(path) {
        Ok(bytes) => return netrc::parse(&String::from_utf8_lossy(&bytes)),
        Err(error) if error.kind() == ErrorKind::NotFound => {}
        Err(error) => config.warn(format_args!("{}: {error}", path.display())),
    }
    Vec::new()
}

fn is_this_machine(url: &Url) -> bool {
    match url.host() {
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        host => host == Some(Host::Domain("localhost")),
    }
}
