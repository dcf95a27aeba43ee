//! Writing embedded sources into a folder. A document's name is never trusted as a path.

use std::borrow::Cow;
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

use ilsym_files::{Existing, printable, write_atomically};
use ilsym_pdb::Limits;

use crate::{Error, SourceFile, Sources};

impl<'a> Sources<'a> {
    /// Writes each embedded document under `folder`, after checking its hash. `done` is called with
    /// each document's path or error. One failure does not stop the rest.
    pub fn extract(
        &self,
        folder: &Path,
        limits: &Limits,
        mut done: impl FnMut(&SourceFile<'a>, Result<PathBuf, Error>),
    ) -> Result<(), Error> {
        // Folder names are reserved first, so that no file takes a name that a folder needs.
        let mut taken = HashSet::new();
        for file in self.embedded()? {
            let segments = safe_segments(&file.path);
            for depth in 1..segments.len() {
                taken.insert(segments[..depth].join("/").to_lowercase());
            }
        }
        for file in self.embedded()? {
            let mut segments = safe_segments(&file.path);
            // Sanitised names can collide or differ only in case, so the row is added as a prefix.
            while !taken.insert(segments.join("/").to_lowercase()) {
                if let Some(name) = segments.last_mut() {
                    name.insert_str(0, &format!("{}~", file.row));
                }
            }
            let write = |content: Cow<'_, [u8]>| Ok(write_under(folder, &segments, &content)?);
            done(file, file.content(limits).and_then(write));
        }
        Ok(())
    }
}

/// Splits a document's name into file names that are safe on every system. There is at least one.
fn safe_segments(name: &str) -> Vec<String> {
    const MAX_DEPTH: usize = 32;
    let segments =
        name.rsplit(['/', '\\']).filter(|segment| !matches!(*segment, "" | ".")).take(MAX_DEPTH);
    let mut segments: Vec<String> = segments.map(safe_segment).collect();
    segments.reverse();
    if segments.is_empty() { vec!["_".to_owned()] } else { segments }
}

fn safe_segment(segment: &str) -> String {
    const MAX_BYTES: usize = 200;
    let is_illegal =
        |c: char| "<>:\"|?*".contains(c) || printable(c.encode_utf8(&mut [0; 4])).starts_with('\\');
    let kept = segment.char_indices().take_while(|&(at, _)| at < MAX_BYTES);
    let mut safe: String = kept.map(|(_, c)| if is_illegal(c) { '_' } else { c }).collect();
    // Windows drops trailing dots and spaces, which would turn `.. ` into the parent folder.
    if safe.ends_with(['.', ' ']) {
        safe.push('_');
    }
    let stem = safe.split('.').next().unwrap_or_default().trim_end().to_ascii_uppercase();
    let port = stem.strip_prefix("COM").or(stem.strip_prefix("LPT"));
    let is_device = matches!(stem.as_str(), "CON" | "PRN" | "AUX" | "NUL" | "CONIN$" | "CONOUT$")
        || port
            .is_some_and(|number| number.chars().count() == 1 && "0123456789¹²³".contains(number));
    if is_device { format!("_{safe}") } else { safe }
}

fn write_under(
    root: &Path,
    segments: &[String],
    content: &[u8],
) -> Result<PathBuf, ilsym_files::Error> {
    let path = segments.iter().fold(root.to_owned(), |path, segment| path.join(segment));
    let write = || {
        let folder = path.parent().unwrap_or(root);
        if folder.ancestors().take(segments.len() - 1).any(Path::is_symlink) {
            let problem = "a folder on the way is a link, which could lead outside the target";
            return Err(io::Error::other(problem));
        }
        fs::create_dir_all(folder)?;
        // If a link has the file's name, a plain write would follow it. A rename replaces it.
        write_atomically(&path, content, folder, Existing::Replace)
    };
    write().map_err(|error| ilsym_files::Error::new(&path, error)).map(|()| path.clone())
}
