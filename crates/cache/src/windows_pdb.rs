//! The section that marks a cache as a Windows PDB's. Such a PDB lists only the methods that have
//! symbols, so its last row need not be the assembly's.

use crate::layout::tag;
use crate::{Cache, Writer};

const HAS_LOST_METHODS: u8 = 1;

impl Cache<'_> {
    pub(crate) fn has_lost_methods(&self) -> bool {
        let flags = self.container.section(tag::WINDOWS_PDB).and_then(<[u8]>::first);
        flags.is_some_and(|flags| flags & HAS_LOST_METHODS != 0)
    }
}

/// The row of the assembly's last method, if the cache can tell.
pub fn last_method(cache: &Cache<'_>) -> Option<u32> {
    if cache.container.section(tag::WINDOWS_PDB).is_none() {
        return Some(cache.method_count());
    }
    cache.names().map(|names| names.method_count()).filter(|&count| count > 0)
}

/// Marks the cache as a Windows PDB's, which damage may have left without some methods.
pub fn set_windows_pdb(writer: &mut Writer, has_lost_methods: bool) {
    writer.set_section(tag::WINDOWS_PDB, vec![if has_lost_methods { HAS_LOST_METHODS } else { 0 }]);
}
