//! An event's `debug_meta.images`, each searched for only if a frame points at it.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::sync::Arc;

use ilsym_pdb::DebugId;
use ilsym_sentry::{Event, Frame, ImageStatus, Matched};

use crate::supply::Wants;
use crate::{DebugImage, Symbolicator, Symbols};

pub(super) struct Found {
    pub(super) symbols: Arc<Symbols>,
    pub(super) matched: Matched,
}

pub(super) struct NotFound {
    pub(super) status: ImageStatus,
    pub(super) reason: String,
}

pub(super) struct Image<'e, 'a> {
    pub(super) entry: ilsym_sentry::Image<'e, 'a>,
    pub(super) outcome: OnceCell<Result<Found, NotFound>>,
}

impl Image<'_, '_> {
    fn id(&self) -> Option<DebugId> {
        self.entry.debug_id()?.parse().ok()
    }

    fn debug_image(&self) -> Option<DebugImage> {
        let mut image = DebugImage::new(self.id()?);
        if let Some(path) = self.entry.debug_file() {
            image = image.with_debug_file(&path);
        }
        let checksums = self.entry.debug_checksums();
        image.checksum = checksums.and_then(|list| list.split(';').next()?.parse().ok());
        Some(image)
    }

    pub(super) fn find(
        &self,
        symbolicator: &Symbolicator,
        wants: Wants,
    ) -> &Result<Found, NotFound> {
        self.outcome.get_or_init(|| {
            let image = self.debug_image().ok_or_else(|| NotFound {
                status: ImageStatus::Missing,
                reason: "the image has no valid debug_id".to_owned(),
            })?;
            let symbols = symbolicator
                .find(&image, wants)
                .map_err(|why| NotFound { status: why.image_status(), reason: why.to_string() })?;
            let matched =
                if symbols.debug_id() == image.id() { Matched::ById } else { Matched::ByGuid };
            Ok(Found { symbols, matched })
        })
    }
}

pub(super) struct Images<'e, 'a> {
    /// Images of other types are `None`: they are left alone, but they count for `rel:N`.
    pub(super) all: Vec<Option<Image<'e, 'a>>>,
    by_id: OnceCell<HashMap<DebugId, usize>>,
}

impl<'e, 'a> Images<'e, 'a> {
    pub(super) fn of(event: &'e Event<'a>) -> Self {
        let image = |entry: Option<_>| Some(Image { entry: entry?, outcome: OnceCell::new() });
        Self { all: event.images().map(image).collect(), by_id: OnceCell::new() }
    }

    /// The image that a frame's `addr_mode` names, or why there is none.
    pub(super) fn for_frame(&self, frame: Frame<'_, '_>) -> Result<&Image<'e, 'a>, &'static str> {
        let mode = frame.addr_mode().unwrap_or_default();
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
