//! The three clouds, and the environment variables of each.

use object_store::aws::AmazonS3ConfigKey;
use object_store::azure::AzureConfigKey;
use object_store::gcp::GoogleConfigKey;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Cloud {
    Amazon,
    Azure,
    Google,
}

impl Cloud {
    /// The variables that most often hold its credentials.
    pub(super) fn credential_variables(self) -> &'static str {
        match self {
            Self::Amazon => "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY",
            Self::Azure => "AZURE_STORAGE_ACCOUNT_NAME and AZURE_STORAGE_ACCOUNT_KEY",
            Self::Google => "GOOGLE_APPLICATION_CREDENTIALS or GOOGLE_OAUTH_ACCESS_TOKEN",
        }
    }

    /// Whether its client reads this variable. Other products' variables start in the same way.
    pub(super) fn reads(self, variable: &str) -> bool {
        let key = variable.to_ascii_lowercase();
        variable.starts_with(self.variable_prefix())
            && match self {
                Self::Amazon => key.parse::<AmazonS3ConfigKey>().is_ok(),
                Self::Azure => key.parse::<AzureConfigKey>().is_ok(),
                Self::Google => key.parse::<GoogleConfigKey>().is_ok(),
            }
    }

    pub(super) fn variable_prefix(self) -> &'static str {
        match self {
            Self::Amazon => "AWS_",
            Self::Azure => "AZURE_",
            Self::Google => "GOOGLE_",
        }
    }
}
