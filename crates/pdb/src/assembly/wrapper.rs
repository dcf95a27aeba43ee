//! Telling which wrapper an assembly's metadata is in.

use super::image::Image;
use super::{pe, webcil};
use crate::FileKind;
use crate::error::{Error, Result};

pub(super) fn parse_image(bytes: &[u8]) -> Result<Image<'_>> {
    match FileKind::of(bytes) {
        FileKind::Pe => pe::parse(bytes),
        FileKind::WebAssembly => webcil::parse(bytes),
        FileKind::Empty => Err(Error::Empty),
        other => Err(Error::NotAssembly(other)),
    }
}
