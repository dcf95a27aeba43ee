//! What a program has to handle itself on Windows: wildcards, quoting mistakes, and the console.

use std::io::{self, IsTerminal, Write};
use std::path::{Component, Path, PathBuf};

use encoding_rs::{Decoder, UTF_8};
use glob::MatchOptions;

use crate::cli::output::shown;

const SWALLOWED_QUOTE: &str = "a backslash before a closing quote escapes it on Windows, so the rest \
                               of the command became part of this path; leave out the final backslash";

/// On Windows, `"C:\dir\"` does not end at its second quote. No real path has a quote in it, so
/// that mistake can be recognised.
pub(crate) fn check_quotes<T: AsRef<std::ffi::OsStr>>(path: T) -> Result<T, &'static str> {
    if cfg!(windows) && path.as_ref().as_encoded_bytes().contains(&b'"') {
        return Err(SWALLOWED_QUOTE);
    }
    Ok(path)
}

/// Replaces each pattern with the files that it matches.
pub(crate) fn expand_wildcards(paths: &mut Vec<PathBuf>) -> anyhow::Result<()> {
    if !cfg!(windows) {
        return Ok(());
    }
    for pattern in std::mem::take(paths) {
        let matches = matches_of(&pattern);
        anyhow::ensure!(!matches.is_empty(), "{}: no file matches this pattern", shown(&pattern));
        paths.extend(matches);
    }
    Ok(())
}

/// Only `*` and `?` are wildcards, as in Windows's own commands. A bracket is part of a name.
fn matches_of(pattern: &Path) -> Vec<PathBuf> {
    // The `?` of a `\\?\` prefix is no wildcard.
    let has_wildcard = |component: Component<'_>| matches!(component, Component::Normal(name) if name.to_string_lossy().contains(['*', '?']));
    if !pattern.components().any(has_wildcard) {
        return vec![pattern.to_owned()];
    }
    let mut pattern = pattern.to_string_lossy().replace('[', "[[]");
    // The `glob` crate would search every folder below a `**`.
    while pattern.contains("**") {
        pattern = pattern.replace("**", "*");
    }
    let options = MatchOptions { case_sensitive: false, ..MatchOptions::new() };
    glob::glob_with(&pattern, options).into_iter().flatten().flatten().collect()
}

/// Standard output for one log. A Windows console takes only text, and a log may be in UTF-16 or
/// in a code page.
pub(crate) struct Console<W> {
    out: W,
    /// It is set only for a Windows console. Other output gets the bytes as they are.
    decoder: Option<Decoder>,
}

impl<W> Console<W> {
    pub(crate) fn around(out: W) -> Self {
        let takes_only_text = cfg!(windows) && io::stdout().is_terminal();
        // This decoder follows a byte-order mark, if there is one.
        Self { out, decoder: takes_only_text.then(|| UTF_8.new_decoder()) }
    }
}

impl<W: Write> Write for Console<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Some(decoder) = &mut self.decoder else {
            return self.out.write(bytes);
        };
        let mut text =
            String::with_capacity(decoder.max_utf8_buffer_length(bytes.len()).unwrap_or(0));
        let (_, read, _) = decoder.decode_to_string(bytes, &mut text, false);
        self.out.write_all(text.as_bytes())?;
        Ok(read)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_console_gets_text_from_any_log_however_it_is_cut() {
        for (log, text) in
            [(&b"\xff\xfeZ\0\xeb\0"[..], "Zë"), (b"Z\xc3\xab", "Zë"), (b"Z\xeb!", "Z\u{fffd}!")]
        {
            let mut console = Console { out: Vec::new(), decoder: Some(UTF_8.new_decoder()) };
            log.iter().for_each(|&byte| console.write_all(&[byte]).unwrap());
            assert_eq!(console.out, text.as_bytes());
        }
    }
}
