//! An event's `debug_meta.images`, each searched for only if a frame points at it.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::sync::Arc;

use ilsym_files::internal::map_on_threads;
use ilsym_pdb::DebugId;
use ilsym_sentry::{Event, Frame, ImageStatus, Matched};

use crate::supply::{Deadline, Wants};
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
        ilsym_pdb::internal::parse_sentry_id(&self.entry.debug_id()?).ok()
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

    pub(super) fn find(&self, search: Search<'_>) -> &Result<Found, NotFound> {
        self.outcome.get_or_init(|| {
            let image = self.debug_image().ok_or_else(|| NotFound {
                status: ImageStatus::Missing,
                reason: "the image has no valid debug_id".to_owned(),
            })?;
            search.find(&image)
        })
    }
}

/// How one event's images are sought.
#[derive(Clone, Copy)]
pub(super) struct Search<'s> {
    pub(super) symbolicator: &'s Symbolicator,
    pub(super) wants: Wants,
    /// There is none if no supplier waits for a network.
    pub(super) deadline: Option<Deadline>,
}

impl Search<'_> {
    fn find(self, image: &DebugImage) -> Result<Found, NotFound> {
        let symbols = self.symbolicator.find_before(self.deadline, image, self.wants);
        let symbols = symbols
            .map_err(|why| NotFound { status: why.image_status(), reason: why.to_string() })?;
        let matched =
            if symbols.debug_id() == image.id() { Matched::ById } else { Matched::ByGuid };
        Ok(Found { symbols, matched })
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

    /// Seeks, several at a time, the images of these frames that are not in memory.
    pub(super) fn fetch(&self, frames: impl Iterator<Item = Frame<'e, 'a>>, search: Search<'_>) {
        /// More than the requests that one host gets at once, so that converting leaves none idle.
        const THREADS: usize = 32;
        let mut indexes: Vec<usize> =
            frames.filter_map(|frame| self.index_for(frame).ok()).collect();
        indexes.sort_unstable();
        indexes.dedup();
        let images = indexes.into_iter().filter_map(|index| self.all[index].as_ref());
        let (images, wanted): (Vec<&Image<'_, '_>>, Vec<DebugImage>) = images
            .filter_map(|image| Some((image, image.debug_image()?)))
            .filter(|(_, wanted)| !search.symbolicator.remembers(wanted, search.wants))
            .unzip();
        let outcomes = map_on_threads(&wanted, THREADS, |wanted| search.find(wanted));
        for (image, outcome) in images.into_iter().zip(outcomes) {
            image.outcome.get_or_init(|| outcome);
        }
    }

    /// The image that a frame's `addr_mode` names, or why there is none.
    pub(super) fn for_frame(&self, frame: Frame<'_, '_>) -> Result<&Image<'e, 'a>, &'static str> {
        let slot = &self.all[self.index_for(frame)?];
        slot.as_ref().ok_or("addr_mode names an image that is not a .NET assembly")
    }

    fn index_for(&self, frame: Frame<'_, '_>) -> Result<usize, &'static str> {
        let mode = frame.addr_mode().unwrap_or_default();
        let target = mode
            .strip_prefix("rel:")
            .ok_or("the frame has no addr_mode of the form rel:N, so it names no .NET image")?;
        let index = target
            .parse::<usize>()
            .ok()
            .or_else(|| self.index_of(ilsym_pdb::internal::parse_sentry_id(target).ok()?));
        index
            .filter(|&index| index < self.all.len())
            .ok_or("addr_mode names no .NET image in debug_meta.images")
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
