//! The text that takes the place of a frame's offset.

use crate::app_insights;
use crate::frame::Form;
use crate::inline_string::InlineString;
use crate::wrapping::may_need_escapes;

/// A file and its lines, spelled for one form of frame. The path must have no control characters.
#[derive(Debug)]
pub struct Location {
    pub(crate) text: InlineString<116>,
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
        Self::joining(&[before, path, between, itoa::Buffer::new().format(line)])
    }

    /// `lines` is a text such as `lines 58, 61`, which describes the `candidates`.
    pub fn inferred(form: Form, path: &str, lines: &str, candidates: &[u32]) -> Self {
        let text = match form {
            Form::AppInsights => format!(": {path}:{lines} (inferred)"),
            Form::AppInsightsJson => app_insights::json_members(path, candidates),
            Form::DotNet | Form::Mono | Form::Unity | Form::Android => {
                format!("{path}:{lines} (inferred)")
            }
            _ => format!(" in {path}:{lines} (inferred)"),
        };
        Self::joining(&[&text])
    }

    fn joining(parts: &[&str]) -> Self {
        let text = InlineString::concat(parts);
        Self { needs_no_escapes: !may_need_escapes(&text), text }
    }
}
