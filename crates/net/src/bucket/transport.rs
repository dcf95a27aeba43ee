//! Sending `object_store`'s requests through our client, and wording their failures.
//!
//! `object_store`'s own messages quote a refusal's whole body, in which S3 repeats the session token.

use std::time::Duration;

use futures_util::StreamExt;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService,
};
use object_store::{ClientConfigKey, ClientOptions};
use reqwest::{StatusCode, Url};

use super::cloud::Cloud;
use super::listing;
use crate::{Client, Error};

#[derive(Debug, Clone)]
pub(super) struct Connector {
    pub(super) client: Client,
    pub(super) cloud: Cloud,
}

impl HttpConnector for Connector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let setting = options.get_config_value(&ClientConfigKey::AllowHttp).unwrap_or_default();
        let allows_http =
            matches!(&*setting.to_ascii_lowercase(), "1" | "true" | "on" | "yes" | "y");
        Ok(HttpClient::new(Transport { connector: self.clone(), allows_http }))
    }
}

#[derive(Debug)]
struct Transport {
    connector: Connector,
    allows_http: bool,
}

/// The failure that a [`Transport`] reported, or else `object_store`'s own.
pub(super) fn cause_of(error: &object_store::Error) -> Error {
    let mut cause: &(dyn std::error::Error + 'static) = error;
    while let Some(source) = cause.source() {
        cause = source;
    }
    cause.downcast_ref::<Error>().cloned().unwrap_or_else(|| {
        let text = cause.to_string();
        // The summary ends where a body of XML begins.
        let summary = text.split('<').next().unwrap_or_default().trim_end_matches([':', ' ']);
        Error::Transient(summary.to_owned())
    })
}

/// The kind tells `object_store` whether to try again. Every write is safe to repeat, since it is
/// conditional or changes nothing the second time.
fn http_error(error: Error) -> HttpError {
    match error {
        Error::Transient(_) => HttpError::new(HttpErrorKind::Request, error),
        _ => HttpError::new(HttpErrorKind::Unknown, error),
    }
}

#[async_trait::async_trait]
impl HttpService for Transport {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        self.send(request).await.map_err(http_error)
    }
}

impl Transport {
    async fn send(&self, request: HttpRequest) -> Result<HttpResponse, Error> {
        let Connector { client, cloud } = &self.connector;
        let url = Url::parse(&request.uri().to_string())
            .map_err(|_| Error::Permanent("the endpoint is not a URL".to_owned()))?;
        if url.scheme() != "https" && !self.allows_http {
            let prefix = cloud.variable_prefix();
            return Err(Error::Permanent(format!(
                "the endpoint is plain HTTP; set {prefix}ALLOW_HTTP=true to allow that"
            )));
        }
        let asks_credentials = is_metadata_service(&url);
        let connect_timeout = Duration::from_secs(if asks_credentials { 1 } else { 10 });
        let route = client.route(&url, Some(connect_timeout))?;
        let _permit = route.permits.acquire().await;
        let is_write = request.method() == "PUT";
        match route.pool.call(request).await {
            Ok(response) if asks_credentials => Ok(response),
            Ok(response) if response.status().is_success() && listing::is_listing(&url) => {
                let (head, body) = response.into_parts();
                let xml = body.bytes().await;
                let xml = xml.map_err(|error| Error::of_connection(&error, &route.description))?;
                let xml = listing::without_stray_keys(String::from_utf8_lossy(&xml).into_owned());
                Ok(HttpResponse::from_parts(head, xml.into()))
            }
            Ok(response) => self.check_status(response, is_write).await,
            Err(_) if asks_credentials => Err(Error::Permanent(format!(
                "no credentials were found, and no metadata service answers; set {}",
                cloud.credential_variables()
            ))),
            Err(error) => Err(Error::of_connection(&error, &route.description)),
        }
    }

    /// Turns a refusal into an error. A missing key and a failed condition pass, since
    /// `object_store` handles those statuses.
    async fn check_status(
        &self,
        response: HttpResponse,
        is_write: bool,
    ) -> Result<HttpResponse, Error> {
        const NO_BUCKET: [&str; 2] = ["NoSuchBucket", "ContainerNotFound"];
        const LOST_RACE: [&str; 4] =
            ["BlobAlreadyExists", "ConditionalRequestConflict", "OperationAborted", "Conflict"];
        const TOO_FAST: [&str; 2] = ["SlowDown", "ServerBusy"];
        let status = response.status();
        if status.is_success() || status == StatusCode::NOT_MODIFIED {
            return Ok(response);
        }
        let (head, body) = response.into_parts();
        let header = |name: &str| head.headers.get(name).and_then(|value| value.to_str().ok());
        let mut start = Vec::new();
        let mut chunks = body.bytes_stream();
        while let Some(Ok(chunk)) = chunks.next().await
            && start.len() < 16 << 10
        {
            start.extend_from_slice(&chunk);
        }
        let start = String::from_utf8_lossy(&start);
        let code = header("x-ms-error-code").or_else(|| error_code(&start));
        let is_among = |codes: &[&str]| code.is_some_and(|code| codes.contains(&code));
        let has = |part: &str| code.is_some_and(|code| code.contains(part));
        let is_expected = match status.as_u16() {
            404 => !is_among(&NO_BUCKET),
            409 => code.is_none() || is_among(&LOST_RACE),
            412 => !has("Lease"),
            _ => false,
        };
        if is_expected {
            return Ok(HttpResponse::from_parts(head, String::new().into()));
        }
        let is_throttled = is_write && (status.as_u16() == 429 || is_among(&TOO_FAST));
        let is_protected = ["Immutable", "RetentionPolicy", "Hold", "Lease"].into_iter().any(has);
        let code = code.map(|code| format!(" ({code})")).unwrap_or_default();
        let answer = format!("the server answered {status}{code}");
        let variables = self.connector.cloud.credential_variables();
        Err(Error::Permanent(match (status.as_u16(), header("x-amz-bucket-region")) {
            _ if is_throttled => return Err(Error::Throttled(answer)),
            _ if is_protected => format!(
                "{answer}: the object is immutable or locked. A store must be able to replace its \
                 releases, so keep it out of retention policies, holds and leases"
            ),
            (408 | 429 | 500 | 502.., _) => return Err(Error::Transient(answer)),
            (404, _) => format!("{answer}: there is no such bucket; create it first"),
            (301 | 307 | 400, Some(region)) => {
                format!("{answer}: the bucket is in the region {region}; set AWS_REGION to that")
            }
            (301 | 307, None) => {
                format!("{answer}: the bucket may be in another region; set AWS_REGION to its own")
            }
            (401 | 403, _) => format!(
                "{answer}: check the credentials, such as {variables}, and what they permit. S3 \
                 also returns this for a missing key, unless they may list the bucket"
            ),
            _ => answer,
        }))
    }
}

/// Where the clouds' clients ask for credentials when the environment has none.
fn is_metadata_service(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default();
    host.starts_with("169.254.")
        || host == "metadata.google.internal"
        || url.path() == "/latest/api/token"
}

fn error_code(xml: &str) -> Option<&str> {
    let (code, _) = xml.split_once("<Code>")?.1.split_once('<')?;
    (code.len() <= 64 && code.bytes().all(|byte| byte.is_ascii_alphanumeric())).then_some(code)
}
