//! What to do about an error, in terms of this program's commands and flags.

use std::error::Error;

use crate::files::Cause;
use crate::{Remedy, StreamError, cache, files, inspect};

/// The text to add to an error's message, with its leading punctuation. It is empty if no command
/// or flag would help.
pub(crate) fn for_error(error: &(dyn Error + 'static)) -> &'static str {
    if let Some(error) = error.downcast_ref::<files::Error>() {
        return for_cause(&error.cause);
    }
    if let Some(StreamError::Symbols(_)) = error.downcast_ref() {
        return "; give it with --symbols";
    }
    match error.downcast_ref::<inspect::Error>() {
        Some(inspect::Error::File(error)) => for_cause(&error.cause),
        Some(inspect::Error::NotEmbedded) => ", and convert with --sources",
        Some(inspect::Error::NotOneDocument(_)) => " from `ilsym sources FILE`",
        _ => "",
    }
}

pub(crate) fn for_cause(cause: &Cause) -> &'static str {
    match cause {
        Cause::Cache(cache::Error::NotACache) => "; make one with `ilsym convert`",
        Cause::Container => "; convert it with `ilsym convert INPUT --store DIR --release NAME`",
        Cause::OverwritesInput | Cause::OverwritesBuild(_) => "; choose another output with -o",
        _ => "",
    }
}

pub(crate) fn with_named_store(remedy: Remedy) -> Option<&'static str> {
    match remedy {
        Remedy::GiveSymbols => {
            Some("give its folder with --symbols, or its release with --release")
        }
        Remedy::GivePdb => Some("give the folder or the server that has it with --symbols"),
        Remedy::NameRelease => Some(
            "pass the release that wrote the log as --release, or publish with IlsymBuildIds in future",
        ),
        Remedy::RecordRelease => {
            Some("record it with `ilsym convert INPUT --store DIR --release NAME`")
        }
        Remedy::LeaveOutSources => Some("if you publish the store, pass --no-sources"),
        Remedy::SignInToServer => {
            Some("put a token in ILSYM_SYMBOLS_TOKEN, or the host's login and password in .netrc")
        }
        Remedy::SignInToStore => Some(
            "name a private bucket by its s3://, az:// or gs:// URL, or put a token in ILSYM_STORE_TOKEN or a password in .netrc",
        ),
        Remedy::SeparateCredentials => Some(
            "ILSYM_SYMBOLS_TOKEN goes to every private server, so give each host its own login and password in .netrc",
        ),
        Remedy::Infer => Some("--infer finds lines without offsets"),
        other => other.plain_advice(),
    }
}

/// The default store is the user's own cache folder, which nobody publishes. So source code in it
/// needs no warning.
pub(crate) fn with_default_store(remedy: Remedy) -> Option<&'static str> {
    match remedy {
        Remedy::LeaveOutSources => None,
        Remedy::RecordRelease => Some(
            "give your store with --store, or record it with `ilsym convert INPUT --store DIR --release NAME`",
        ),
        _ => with_named_store(remedy),
    }
}
