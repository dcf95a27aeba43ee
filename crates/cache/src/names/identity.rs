/// The identity of an assembly's module.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ModuleIdentity<'a> {
    /// The name that stack traces print, such as `Shop.dll`.
    pub name: &'a str,
    /// The module version id, as stored.
    pub mvid: [u8; 16],
    /// The PE file's COFF time stamp.
    pub timestamp: u32,
    /// The PE file's `SizeOfImage`, or 0 for WebCIL, which has no time stamp either.
    pub image_size: u32,
}
