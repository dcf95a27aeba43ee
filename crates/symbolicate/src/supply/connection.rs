//! Reaching a web server or a bucket, and explaining why it refused.

use std::sync::Arc;

use ilsym_net::{Bounds, Client, Remote, WebServer};
use ilsym_pdb::PdbChecksum;
use ilsym_store::Store;
use ilsym_store::internal::remote_store;

use super::credentials::Credentials;
use super::{Config, Deadline, Problem, Remedy, Server};

/// Makes the connections of one symbolicator, which share an HTTP client.
pub(super) struct Connector {
    config: Arc<Config>,
    client: Client,
    credentials: Credentials,
}

/// A server, with the means to reach it. Making one sends no request.
pub(super) struct Connection {
    pub(super) server: Server,
    config: Arc<Config>,
    /// It is an error if the settings are wrong, such as a bucket's environment variables.
    remote: Result<Arc<dyn Remote>, Problem>,
    /// How a user gives this server credentials.
    sign_in: Remedy,
    sends_credentials: bool,
    proxy: Option<String>,
}

impl Connector {
    pub(super) fn new(config: &Arc<Config>) -> Self {
        let client = Client::new(config.proxy_from_environment);
        Self { config: config.clone(), client, credentials: Credentials::default() }
    }

    pub(super) fn connect(&mut self, server: &Server, sign_in: Remedy) -> Arc<Connection> {
        let url = server.url.as_ref();
        let authorization = url.and_then(|url| self.credentials.choose(server, url, &self.config));
        Arc::new(Connection {
            server: server.clone(),
            config: self.config.clone(),
            sign_in,
            sends_credentials: authorization.is_some(),
            proxy: url.and_then(|url| self.client.describe_proxy(url)),
            remote: match url {
                Some(url) => {
                    let (client, retries) = (self.client.clone(), self.config.retries);
                    Ok(Arc::new(WebServer::new(client, url.clone(), authorization, retries)))
                }
                None => self.bucket(server),
            },
        })
    }

    #[cfg(feature = "buckets")]
    fn bucket(&self, server: &Server) -> Result<Arc<dyn Remote>, Problem> {
        let bucket = ilsym_net::Bucket::new(&server.to_string(), &self.client);
        Ok(Arc::new(bucket.map_err(|error| Problem::from_network(&error))?))
    }

    #[cfg(not(feature = "buckets"))]
    fn bucket(&self, _: &Server) -> Result<Arc<dyn Remote>, Problem> {
        Err(Problem::Failed("this program was built without the `buckets` feature".to_owned()))
    }
}

impl Connection {
    /// Downloads a symbol server's file. Without a deadline, the configured timeout applies.
    pub(super) fn download(
        &self,
        key: &str,
        checksum: Option<&PdbChecksum>,
        deadline: Option<Deadline>,
    ) -> Result<Vec<u8>, Problem> {
        let header = checksum.map(|checksum| ("SymbolChecksum", checksum.to_string()));
        let deadline = deadline.unwrap_or_else(|| Deadline::shared_by(1, self.config.timeout));
        match self.remote.clone()?.get(key, header.as_slice(), self.bounds(deadline)) {
            Ok(object) => Ok(object.ok_or(Problem::NotFound)?.bytes),
            Err(ilsym_net::Error::Denied(403)) if checksum.is_none() && !self.sends_credentials => {
                Err(Problem::ForbiddenWithoutChecksum)
            }
            Err(error) => Err(Problem::from_network(&error)),
        }
    }

    /// The store at this URL. If a deadline is given, all of its downloads must end by then.
    pub(super) fn store(&self, deadline: Option<Deadline>) -> Result<Store, Problem> {
        let bounds = deadline.map(|deadline| self.bounds(deadline));
        Ok(remote_store(&self.server.to_string(), self.remote.clone()?, bounds))
    }

    fn bounds(&self, Deadline { at, silence }: Deadline) -> Bounds {
        Bounds { deadline: at, silence, bytes: self.config.limits.inflated_bytes }
    }

    /// What a refusal or a timeout may mean, given what was sent.
    pub(super) fn explain(&self, problem: &Problem) -> Option<String> {
        const MAY_BE_MISSING: &str =
            "S3 returns this for a missing key too, unless the caller may list the bucket";
        const AZURE_DEVOPS: &str =
            "Azure DevOps takes a personal access token as the password, not as a bearer token";
        let credentials = if self.sends_credentials {
            "check the token or password".to_owned()
        } else if self.server.url.as_ref().is_some_and(|url| url.query().is_some()) {
            "check the signature in the URL".to_owned()
        } else {
            self.config.with_advice("no credentials were sent", self.sign_in)
        };
        match problem {
            Problem::TimedOut => Some(format!("the request went through {}", self.proxy.as_ref()?)),
            _ if self.server.is_public() => None,
            Problem::ForbiddenWithoutChecksum | Problem::Denied(403) => {
                Some(format!("{MAY_BE_MISSING}; if it is there, {credentials}"))
            }
            Problem::SignInNeeded => Some(format!("{credentials}; {AZURE_DEVOPS}")),
            Problem::Denied(_) => Some(credentials),
            _ => None,
        }
    }
}
