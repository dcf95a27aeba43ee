//! Writing a build id over the placeholder that an assembly was compiled with.

use std::fs::{self, OpenOptions};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;

use ilsym_pdb::Assembly;
use ilsym_pdb::internal::has_strong_name;

use crate::module_name::{BuildId, module_stem};
use crate::{Cause, Error};

/// It has the length of a build id. Strings in the heap can share a suffix, so the `~` keeps other
/// names from overlapping it.
const PLACEHOLDER: &str = "unstamped~~~";

/// The state of an assembly after [`stamp_build_id`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stamp {
    /// Its module's name has no placeholder.
    Done,
    /// It keeps the placeholder, because it has no debug id or a change would break its signature.
    Impossible,
}

/// Replaces the placeholder in a module's name with its build id. A file without one is not touched.
pub fn stamp_build_id(path: &Path) -> Result<Stamp, Error> {
    let stamp = || -> Result<Stamp, Cause> {
        let file = fs::read(path)?;
        let assembly = Assembly::parse(&file)?;
        let Some(position) = placeholder_position(&file, assembly.module_name()) else {
            return Ok(Stamp::Done);
        };
        let Some(debug_id) = assembly.debug_id().filter(|_| !has_strong_name(&assembly)) else {
            return Ok(Stamp::Impossible);
        };
        overwrite(path, position, BuildId::from_debug_guid(debug_id.guid).to_string().as_bytes())?;
        Ok(Stamp::Done)
    };
    stamp().map_err(|cause| Error::new(path, cause))
}

/// `name` borrows from `file`. Searching for its text instead could find a resource or a constant.
fn placeholder_position(file: &[u8], name: &str) -> Option<usize> {
    let prefix = module_stem(name).strip_suffix(PLACEHOLDER)?;
    let position = name.as_ptr().addr().checked_sub(file.as_ptr().addr())? + prefix.len();
    file.get(position..)?.starts_with(PLACEHOLDER.as_bytes()).then_some(position)
}

fn overwrite(path: &Path, position: usize, bytes: &[u8]) -> io::Result<()> {
    let mut file = OpenOptions::new().write(true).open(path)?;
    file.seek(SeekFrom::Start(position as u64))?;
    file.write_all(bytes)
}
