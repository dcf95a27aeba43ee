//! The section that inference needs. `ilsym-infer` writes and reads its content.

use crate::layout::tag;
use crate::{Cache, Writer};

impl<'a> Cache<'a> {
    /// The section, if the cache was converted with it.
    #[doc(hidden)]
    pub fn call_sites(&self) -> Option<&'a [u8]> {
        self.container.section(tag::CALL_SITES)
    }
}

impl Writer {
    #[doc(hidden)]
    pub fn set_call_sites(&mut self, section: Vec<u8>) {
        self.set_section(tag::CALL_SITES, section);
    }
}
