//! An event's `debug_meta.images`, each searched for only if a frame points at it.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::sync::Arc;

use ilsym_pdb::DebugId;

use super::json::{Node, Record};
use crate::{DebugImage, Symbolicator, Symbols};

/// A status in Symbolicator's vocabulary, with what a person should know.
#[derive(Debug, Clone)]
pub(super) struct Status {
    pub(super) code: &'static str,
    pub(super) reason: Arc<str>,
}

impl Status {
    pub(super) fn new(code: &'static str, reason: impl ToString) -> Self {
        Self { code, reason: reason.to_string().into() }
    }
}

pub(super) struct Found {
    pub(super) symbols: Arc<Symbols>,
    pub(super) is_by_guid: bool,
}

pub(super) struct Image<'e, 'a> {
    pub(super) record: &'e Record<'a>,
    pub(super) outcome: OnceCell<Result<Found, Status>>,
}

impl Image<'_, '_> {
    fn id(&self) -> Option<DebugId> {
        self.record.text("debug_id")?.parse().ok()
    }

    pub(super) fn find(&self, symbolicator: &Symbolicator) -> &Result<Found, Status> {
        self.outcome.get_or_init(|| {
            let mut image = DebugImage::new(
                self.id()
                    .ok_or_else(|| Status::new("missing", "the image has no valid debug_id"))?,
            );
            if let Some(path) = self.record.text("debug_file") {
                image = image.with_debug_file(&path);
            }
            if let Some(checksum) = self
                .record
                .text("debug_checksum")
                .and_then(|list| list.split(';').next()?.parse().ok())
            {
                image = image.with_checksum(checksum);
            }
            let symbols =
                symbolicator.symbols(&image).map_err(|why| Status::new(why.status(), why))?;
            Ok(Found { is_by_guid: symbols.debug_id() != image.id(), symbols })
        })
    }
}

pub(super) struct Images<'e, 'a> {
    /// Images of other types are `None`: they are left alone, but they count for `rel:N`.
    pub(super) all: Vec<Option<Image<'e, 'a>>>,
    by_id: OnceCell<HashMap<DebugId, usize>>,
}

impl<'e, 'a> Images<'e, 'a> {
    pub(super) fn of(event: &'e Node<'a>) -> Self {
        let image = |node: &'e Node<'a>| {
            let record = node.record()?;
            matches!(&*record.text("type")?, "pe_dotnet" | "portable-pe")
                .then(|| Image { record, outcome: OnceCell::new() })
        };
        let nodes = event.get("debug_meta").map_or(&[][..], |meta| meta.list("images"));
        Self { all: nodes.iter().map(image).collect(), by_id: OnceCell::new() }
    }

    /// The image that a frame's `addr_mode` names, or why there is none.
    pub(super) fn for_frame(&self, frame: &Record<'_>) -> Result<&Image<'e, 'a>, &'static str> {
        let mode = frame.text("addr_mode").unwrap_or_default();
        let target = mode
            .strip_prefix("rel:")
            .ok_or("the frame has no addr_mode of the form rel:N, so it names no .NET image")?;
        let index = target.parse::<usize>().ok().or_else(|| self.index_of(target.parse().ok()?));
        let slot = index
            .and_then(|index| self.all.get(index))
            .ok_or("addr_mode names no .NET image in debug_meta.images")?;
        slot.as_ref().ok_or("addr_mode names an image that is not a .NET assembly")
    }

    fn index_of(&self, id: DebugId) -> Option<usize> {
        let ids = || {
            self.all
                .iter()
                .enumerate()
                .rev()
                .filter_map(|(index, image)| Some((image.as_ref()?.id()?, index)))
                .collect()
        };
        self.by_id.get_or_init(ids).get(&id).copied()
    }
}
