//! Writing a command that can be pasted into `sh`, or on Windows into PowerShell.

use std::path::Path;

pub(crate) fn quoted(word: &str) -> String {
    let punctuation = if cfg!(windows) { r"\/:._+-" } else { "/:._+-" };
    if word.chars().all(|c| c.is_ascii_alphanumeric() || punctuation.contains(c)) {
        return word.to_owned();
    }
    format!("'{}'", word.replace('\'', if cfg!(windows) { "''" } else { r"'\''" }))
}

pub(crate) fn program(path: &Path) -> String {
    let whole = quoted(&path.to_string_lossy());
    match (path.parent(), path.file_name()) {
        _ if !whole.starts_with('\'') => whole,
        (Some(folder), Some(name)) if !cfg!(windows) => {
            format!("{}/{}", quoted(&folder.to_string_lossy()), quoted(&name.to_string_lossy()))
        }
        _ => format!("& {whole}"),
    }
}
