//! From a bucket's URL and the environment to the client of its cloud.

use std::sync::Arc;
use std::time::Duration;

use object_store::aws::AmazonS3Builder;
use object_store::azure::{AzureConfigKey, MicrosoftAzureBuilder};
use object_store::gcp::GoogleCloudStorageBuilder;
use object_store::path::Path;
use object_store::{ObjectStore, RetryConfig};
use reqwest::Url;

use super::cloud::Cloud;
use super::transport::Connector;
use crate::{Client, Error};

/// The client of the bucket, and the prefix within it.
pub(super) fn connect(url: &str, client: &Client) -> Result<(Arc<dyn ObjectStore>, Path), Error> {
    const SYNTAX: &str =
        "a bucket's URL is s3://, az:// or gs://, the bucket's name, and perhaps a prefix";
    let (cloud, name, prefix) = split(url).ok_or_else(|| Error::Permanent(SYNTAX.to_owned()))?;
    check_variables(cloud)?;
    let google_token = if cloud == Cloud::Google { google_token()? } else { None };
    let connector = Connector { client: client.clone(), cloud };
    let retry_timeout = Duration::from_secs(30);
    let retry = RetryConfig { max_retries: 4, retry_timeout, ..RetryConfig::default() };
    let build = || -> object_store::Result<Arc<dyn ObjectStore>> {
        Ok(match cloud {
            Cloud::Amazon => Arc::new(
                AmazonS3Builder::from_env()
                    .with_bucket_name(name)
                    // Keys are removed one by one, and some S3-compatible servers have no bulk call.
                    .with_disable_bulk_delete(true)
                    .with_retry(retry)
                    .with_http_connector(connector)
                    .build()?,
            ),
            Cloud::Azure => Arc::new(
                azure_from_environment()
                    .with_container_name(name)
                    .with_retry(retry)
                    .with_http_connector(connector)
                    .build()?,
            ),
            Cloud::Google => Arc::new(
                google_from_environment(google_token)
                    .with_bucket_name(name)
                    .with_retry(retry)
                    .with_http_connector(connector)
                    .build()?,
            ),
        })
    };
    let store = build().map_err(|error| {
        let cause = std::error::Error::source(&error).unwrap_or(&error);
        Error::Permanent(if cause.to_string().contains("external_account") {
            "Google's credentials are of the type external_account, which ilsym cannot read; put \
             an access token in GOOGLE_OAUTH_ACCESS_TOKEN"
                .to_owned()
        } else {
            format!("{cause}; see {}", cloud.credential_variables())
        })
    })?;
    Ok((store, prefix))
}

/// `object_store` panics on a value that it cannot put in a URL or a header.
fn check_variables(cloud: Cloud) -> Result<(), Error> {
    const IN_URLS: [&str; 4] = ["ENDPOINT", "ENDPOINT_URL", "ENDPOINT_URL_S3", "BASE_URL"];
    const IN_HEADERS: [&str; 4] = ["ACCESS_KEY_ID", "TOKEN", "REGION", "ACCOUNT_NAME"];
    for (name, value) in std::env::vars_os() {
        let name = name.to_string_lossy();
        let value = value.to_string_lossy();
        let is_among =
            |endings: &[&str]| cloud.reads(&name) && endings.iter().any(|end| name.ends_with(end));
        let is_one_word = value.bytes().all(|byte| byte.is_ascii_graphic());
        let is_url = Url::parse(&value).is_ok_and(|url| matches!(url.scheme(), "http" | "https"));
        if is_among(&IN_URLS) && !(is_url && is_one_word) {
            return Err(Error::Permanent(format!("{name} must be an http:// or https:// URL")));
        }
        if is_among(&IN_HEADERS) && !is_one_word {
            return Err(not_one_word(&name));
        }
    }
    Ok(())
}

fn not_one_word(variable: &str) -> Error {
    Error::Permanent(format!(
        "{variable} holds a space, a line break or a character that is not ASCII"
    ))
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// An access token from the variable that Terraform reads, or the one that `gcloud` reads.
fn google_token() -> Result<Option<String>, Error> {
    const NAMES: [&str; 2] = ["GOOGLE_OAUTH_ACCESS_TOKEN", "CLOUDSDK_AUTH_ACCESS_TOKEN"];
    match NAMES.into_iter().find_map(|name| Some((name, variable(name)?.trim().to_owned()))) {
        Some((name, token)) if !token.bytes().all(|byte| byte.is_ascii_graphic()) => {
            Err(not_one_word(name))
        }
        found => Ok(found.map(|(_, token)| token)),
    }
}

/// With a token, the file of `GOOGLE_APPLICATION_CREDENTIALS` is not read.
fn google_from_environment(token: Option<String>) -> GoogleCloudStorageBuilder {
    let builder = GoogleCloudStorageBuilder::from_env();
    match token {
        Some(token) => builder.with_bearer_token(token),
        None => builder,
    }
}

/// The `url` crate is no use here: it would escape the prefix, which is a key and so is literal.
fn split(url: &str) -> Option<(Cloud, &str, Path)> {
    let (scheme, rest) = url.split_once("://")?;
    let cloud = match scheme.to_ascii_lowercase().as_str() {
        "s3" => Cloud::Amazon,
        "az" => Cloud::Azure,
        "gs" => Cloud::Google,
        _ => return None,
    };
    let (name, prefix) = rest.split_once('/').unwrap_or((rest, ""));
    let is_name_byte = |byte: u8| byte.is_ascii_alphanumeric() || b"-._$".contains(&byte);
    let is_plain = !name.is_empty() && name.bytes().all(is_name_byte) && !prefix.contains('?');
    Some((cloud, name, Path::parse(prefix).ok()?)).filter(|_| is_plain)
}

/// Adds the variables of Azure's own command line, which `object_store` does not read.
fn azure_from_environment() -> MicrosoftAzureBuilder {
    let mut settings = Vec::new();
    settings
        .extend(variable("AZURE_STORAGE_ACCOUNT").map(|name| (AzureConfigKey::AccountName, name)));
    settings.extend(variable("AZURE_STORAGE_KEY").map(|key| (AzureConfigKey::AccessKey, key)));
    if let Some(text) = variable("AZURE_STORAGE_CONNECTION_STRING") {
        settings.extend(connection_settings(&text));
    }
    let mut builder = MicrosoftAzureBuilder::from_env();
    for (key, value) in settings {
        if builder.get_config_value(&key).is_none_or(|earlier| earlier == "false") {
            builder = builder.with_config(key, value);
        }
    }
    builder
}

fn connection_settings(text: &str) -> Vec<(AzureConfigKey, String)> {
    let value = |wanted: &str| {
        let mut pairs = text.split(';').filter_map(|pair| pair.trim().split_once('='));
        Some(pairs.find(|(name, _)| name.eq_ignore_ascii_case(wanted))?.1.to_owned())
    };
    let usual_endpoint =
        || Some(format!("https://{}.blob.{}", value("AccountName")?, value("EndpointSuffix")?));
    // A string with a shared access signature names its account only in its endpoint.
    let account_of_endpoint = || {
        let url = Url::parse(&value("BlobEndpoint")?).ok()?;
        let in_path = url.path().split('/').find(|segment| !segment.is_empty());
        Some(in_path.or_else(|| url.host_str()?.split('.').next())?.to_owned())
    };
    let settings = [
        (AzureConfigKey::AccountName, value("AccountName").or_else(account_of_endpoint)),
        (AzureConfigKey::AccessKey, value("AccountKey")),
        (AzureConfigKey::SasKey, value("SharedAccessSignature")),
        (AzureConfigKey::Endpoint, value("BlobEndpoint").or_else(usual_endpoint)),
        (AzureConfigKey::UseEmulator, value("UseDevelopmentStorage")),
    ];
    settings.into_iter().filter_map(|(key, value)| Some((key, value?))).collect()
}
