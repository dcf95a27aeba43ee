//! The text that takes the place of a frame's offset.

use crate::app_insights;
use crate::frame::Form;
use crate::wrapping::may_need_escapes;

/// A file and its lines, spelled for one form of frame. The path must have no control characters.
#[derive(Debug)]
pub struct Location {
    pub(crate) text: String,
    /// Whether the text is ASCII that no wrapping escapes. A location is written many times, so this
    /// is worked out once.
    pub(crate) needs_no_escapes: bool,
}

impl Location {
    /// Spells a location as the form's runtime does when it has symbols.
    pub fn exact(form: Form, path: &str, line: u32) -> Self {
        let (before, between) = match form {
            Form::DotNet => ("", ":line "),
            Form::Mono | Form::Unity | Form::Android => ("", ":"),
            _ => (" in ", ":line "),
        };
        let mut digits = itoa::Buffer::new();
        let digits = digits.format(line);
        // This is several times quicker than `format!`.
        let room = String::with_capacity(before.len() + path.len() + between.len() + digits.len());
        Self::new(room + before + path + between + digits)
    }

    /// `lines` is a text such as `lines 58, 61`, which describes the `candidates`.
    pub fn inferred(form: Form, path: &str, lines: &str, candidates: &[u32]) -> Self {
        Self::new(match form {
            Form::AppInsights => format!(": {path}:{lines} (inferred)"),
            Form::AppInsightsJson => app_insights::json_members(path, candidates),
            Form::DotNet | Form::Mono | Form::Unity | Form::Android => {
                format!("{path}:{lines} (inferred)")
            }
            _ => format!(" in {path}:{lines} (inferred)"),
        })
    }

    fn new(text: String) -> Self {
        Self { needs_no_escapes: !may_need_escapes(&text), text }
    }
}
