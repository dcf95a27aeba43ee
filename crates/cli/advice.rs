//! What to do about an error, in terms of this program's commands and flags.

use ilsym_files::Cause;
use ilsym_symbolicate::Remedy;

const ANOTHER_OUTPUT: &str = "; choose another output with -o";

/// The message, with advice after each cause that a command or a flag can mend.
///
/// Reports carry their causes as text, so that is what is matched. The texts are the errors' own.
pub(crate) fn added_to(message: String) -> String {
    let not_one_document = ilsym_inspect::Error::NotOneDocument(0).to_string();
    let advice = [
        (ilsym_cache::Error::NotACache.to_string(), "; make one with `ilsym convert`"),
        (Cause::Container.to_string(), "; convert it with `ilsym convert INPUT --store DIR`"),
        (Cause::OverwritesInput.to_string(), ANOTHER_OUTPUT),
        (ilsym_inspect::Error::NotEmbedded.to_string(), ", and convert with --sources"),
        (not_one_document.trim_start_matches('0').to_owned(), " from `ilsym sources FILE`"),
    ];
    match advice.iter().find(|(cause, _)| message.ends_with(cause)) {
        Some((_, advice)) => message + advice,
        None => message,
    }
}

pub(crate) fn for_output(error: ilsym_files::Error) -> anyhow::Error {
    match error.cause {
        Cause::OverwritesBuild(_) => anyhow::anyhow!("{error}{ANOTHER_OUTPUT}"),
        _ => error.into(),
    }
}

pub(crate) fn with_named_store(remedy: Remedy) -> Option<&'static str> {
    match remedy {
        Remedy::GiveSymbols => {
            Some("give its folder with --symbols, or its release with --release")
        }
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

/// Nobody publishes their own cache folder, so source code in it needs no warning.
pub(crate) fn with_default_store(remedy: Remedy) -> Option<&'static str> {
    with_named_store(remedy).filter(|_| remedy != Remedy::LeaveOutSources)
}
