//! Downloads from a web server or a bucket, by key.

#[cfg(feature = "buckets")]
mod bucket;
#[cfg(feature = "http")]
mod credentials;
#[cfg(feature = "http")]
mod netrc;
#[cfg(feature = "http")]
mod web;

use std::sync::Arc;

use ilsym_pdb::PdbChecksum;
use ilsym_store::Store;

use super::Deadline;
use crate::unavailable::Attempt;
use crate::{Config, Problem, Remedy, Server};

/// A server, with the means to reach it.
pub(super) struct Remote {
    pub(super) server: Server,
    /// How to give it credentials.
    sign_in: Remedy,
    transport: Transport,
}

enum Transport {
    #[cfg(feature = "http")]
    Web(web::Web),
    #[cfg(feature = "buckets")]
    Bucket(bucket::Bucket),
    /// With the reason.
    Unusable(String),
}

/// Makes the remotes of one symbolicator, which share a client.
pub(super) struct Remotes<'c> {
    #[cfg_attr(not(feature = "http"), expect(dead_code))]
    config: &'c Config,
    #[cfg(feature = "http")]
    client: ilsym_net::Client,
    #[cfg(feature = "http")]
    credentials: credentials::Credentials,
}

impl<'c> Remotes<'c> {
    pub(super) fn new(config: &'c Config) -> Self {
        Self {
            config,
            #[cfg(feature = "http")]
            client: ilsym_net::Client::new(config.proxy_from_environment),
            #[cfg(feature = "http")]
            credentials: credentials::Credentials::default(),
        }
    }

    pub(super) fn connect(&mut self, server: &Server, sign_in: Remedy) -> Arc<Remote> {
        let transport = if server.is_bucket() { self.bucket(server) } else { self.web(server) };
        let transport = transport.unwrap_or_else(Transport::Unusable);
        Arc::new(Remote { server: server.clone(), sign_in, transport })
    }

    #[cfg(feature = "http")]
    fn web(&mut self, server: &Server) -> Result<Transport, String> {
        let base = server.to_string().parse().map_err(|_| "the URL is invalid".to_owned())?;
        let authorization = self.credentials.choose(server, &base, self.config);
        Ok(Transport::Web(web::Web { client: self.client.clone(), authorization }))
    }

    #[cfg(not(feature = "http"))]
    fn web(&mut self, _: &Server) -> Result<Transport, String> {
        Err("this program was built without the `http` feature".to_owned())
    }

    #[cfg(feature = "buckets")]
    fn bucket(&self, server: &Server) -> Result<Transport, String> {
        bucket::Bucket::new(server, &self.client).map(Transport::Bucket)
    }

    #[cfg(not(feature = "buckets"))]
    fn bucket(&self, _: &Server) -> Result<Transport, String> {
        Err("this program was built without the `buckets` feature".to_owned())
    }
}

impl Remote {
    /// Without a deadline, it has the configured timeout.
    #[cfg_attr(not(feature = "http"), expect(unused_variables))]
    pub(super) fn download(
        &self,
        key: &str,
        checksum: Option<&PdbChecksum>,
        deadline: Option<Deadline>,
        config: &Config,
    ) -> Result<Vec<u8>, Problem> {
        match &self.transport {
            #[cfg(feature = "http")]
            Transport::Web(web) => {
                web.download(&self.server, key, checksum, bounds(deadline, config), config)
            }
            #[cfg(feature = "buckets")]
            Transport::Bucket(bucket) => bucket.download(key, bounds(deadline, config)),
            Transport::Unusable(why) => Err(Problem::Failed(why.clone())),
        }
    }

    /// The store that it is, if it is a bucket. A web server's cannot be listed or written.
    pub(super) fn store(&self) -> Option<&Store> {
        #[cfg(feature = "buckets")]
        if let Transport::Bucket(bucket) = &self.transport {
            return Some(&bucket.store);
        }
        None
    }

    /// Why no request can be made, if that is so.
    pub(super) fn why_unusable(&self) -> Option<String> {
        match &self.transport {
            Transport::Unusable(why) => Some(format!("{}: {why}", self.server)),
            #[cfg(feature = "http")]
            _ => None,
        }
    }

    fn proxy(&self) -> Option<String> {
        #[cfg(feature = "http")]
        if let Transport::Web(web) = &self.transport {
            return web.client.describe_proxy(&self.server.to_string().parse().ok()?);
        }
        None
    }

    fn sends_credentials(&self) -> bool {
        #[cfg(feature = "http")]
        if let Transport::Web(web) = &self.transport {
            return web.authorization.is_some();
        }
        false
    }

    /// Adds to a refusal what it may mean, given what was sent.
    pub(super) fn explain(&self, problem: Problem, config: &Config) -> Attempt {
        const MAY_BE_MISSING: &str =
            "S3 answers so for a missing key too, unless the caller may list the bucket";
        const AZURE_DEVOPS: &str =
            "Azure DevOps takes a personal access token as the password, not as a bearer token";
        let credentials = if self.sends_credentials() {
            "check the token or password".to_owned()
        } else if !self.server.query.is_empty() {
            "check the signature in the URL".to_owned()
        } else {
            config.with_advice("no credentials were sent", self.sign_in)
        };
        let explanation = match problem {
            Problem::TimedOut => {
                self.proxy().map(|proxy| format!("the request went through {proxy}"))
            }
            _ if self.server.is_public() => None,
            Problem::ForbiddenWithoutChecksum | Problem::Denied(403) => {
                Some(format!("{MAY_BE_MISSING}; if it is there, {credentials}"))
            }
            Problem::SignInNeeded => Some(format!("{credentials}; {AZURE_DEVOPS}")),
            Problem::Denied(_) => Some(credentials),
            _ => None,
        };
        Attempt { place: self.server.to_string(), problem, explanation }
    }
}

#[cfg(feature = "http")]
fn bounds(deadline: Option<Deadline>, config: &Config) -> ilsym_net::Bounds {
    let deadline = deadline.unwrap_or_else(|| Deadline::shared_by(1, config.timeout));
    ilsym_net::Bounds {
        deadline: deadline.at,
        silence: deadline.silence,
        bytes: config.limits.inflated_bytes,
    }
}

#[cfg(feature = "http")]
fn problem_of(error: ilsym_net::Error) -> Problem {
    use ilsym_net::Error::*;
    match error {
        TimedOut => Problem::TimedOut,
        Passing(message) | Lasting(message) => Problem::Failed(message),
        TooLarge(_) | Undecodable(_) => Problem::Malformed(error.to_string()),
    }
}

impl std::fmt::Debug for Remote {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.server.fmt(f)
    }
}
