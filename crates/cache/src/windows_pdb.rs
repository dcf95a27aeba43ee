//! The section that marks a cache as a Windows PDB's. Such a PDB lists only the methods that have
//! symbols, so its last row need not be the assembly's.

use crate::layout::tag;
use crate::{Cache, Writer};

const HAS_LOST_METHODS: u8 = 1;

impl Cache<'_> {
    /// Whether it was made from a Windows PDB, so that its id ends in an age.
    #[doc(hidden)]
    pub fn is_from_windows_pdb(&self) -> bool {
        self.container.section(tag::WINDOWS_PDB).is_some()
    }

    /// The assembly's last row, if the cache can tell.
    #[doc(hidden)]
    pub fn last_method(&self) -> Option<u32> {
        if !self.is_from_windows_pdb() {
            return Some(self.method_count());
        }
        self.names().map(|names| names.method_count()).filter(|&count| count > 0)
    }

    pub(crate) fn has_lost_methods(&self) -> bool {
        let flags = self.container.section(tag::WINDOWS_PDB).and_then(<[u8]>::first);
        flags.is_some_and(|flags| flags & HAS_LOST_METHODS != 0)
    }
}

impl Writer {
    /// Marks the cache as a Windows PDB's, which damage may have left without some methods.
    #[doc(hidden)]
    pub fn set_windows_pdb(&mut self, has_lost_methods: bool) {
        self.set_section(
            tag::WINDOWS_PDB,
            vec![if has_lost_methods { HAS_LOST_METHODS } else { 0 }],
        );
    }
}
