//! Kinds of advice. The calling program supplies the text, so that it can name its own options.

/// Something that a user can do about an error or a warning.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remedy {
    /// Give a module's folder as a source, or name the release that it is in.
    GiveSymbols,
    /// Convert a build into the store under a release's name.
    RecordRelease,
    /// Keep source code out of the store, by turning off
    /// [`Config::keep_sources`](crate::Config::keep_sources).
    LeaveOutSources,
    /// Give a token or a password for a symbol server.
    SignInToServer,
    /// Give a token or a password for a remote store.
    SignInToStore,
    /// Give each server credentials of its own.
    SeparateCredentials,
    /// Infer lines, by turning on [`StreamOptions::infer`](crate::StreamOptions::infer).
    Infer,
    /// Name the release that wrote the log.
    NameRelease,
    /// Give a source that has the PDB of a build which is already known.
    GivePdb,
}

impl Remedy {
    /// Advice that suits any program. It is `None` for a remedy that only the program's author can
    /// apply.
    pub fn plain_advice(self) -> Option<&'static str> {
        match self {
            Self::GiveSymbols => Some("give its folder as a source, or name its release"),
            Self::RecordRelease => Some("convert its build into the store under that name"),
            Self::NameRelease => Some("name the release that wrote the log"),
            Self::GivePdb => {
                Some("convert it into the store, or give a folder or a server that has it")
            }
            Self::LeaveOutSources | Self::Infer => None,
            Self::SignInToServer | Self::SignInToStore => {
                Some("give a token, or a password in the URL")
            }
            Self::SeparateCredentials => Some("give each host its own credentials"),
        }
    }
}
