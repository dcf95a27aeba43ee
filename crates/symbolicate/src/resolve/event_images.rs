//! An event's `debug_meta.images`. An image's symbols are looked for only if a frame points at it.

use std::cell::OnceCell;
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use ilsym_files::internal::map_on_threads;
use ilsym_pdb::DebugId;
use ilsym_pdb::internal::parse_sentry_id;
use ilsym_sentry::{Event, Frame, Matched};
use ilsym_store::internal::Contents;

use crate::frame_error::FrameError;
use crate::supply::{Deadline, DebugImage, Supply, Symbols};

/// An image's symbols, and whether they matched its whole id or only its GUID.
pub(super) type ImageSymbols = (Arc<Symbols>, Matched);

pub(super) struct Image<'e, 'a> {
    pub(super) json: ilsym_sentry::Image<'e, 'a>,
    /// It stays empty if no frame points at the image.
    pub(super) outcome: OnceCell<Result<ImageSymbols, FrameError>>,
}

impl Image<'_, '_> {
    fn id(&self) -> Option<DebugId> {
        parse_sentry_id(&self.json.debug_id()?).ok()
    }

    /// How a message refers to it.
    pub(super) fn name(&self) -> String {
        let file_name = self.json.debug_file().map(|path| ilsym_pdb::file_name(&path).to_owned());
        file_name.or_else(|| Some(self.id()?.to_string())).unwrap_or_default()
    }

    fn debug_image(&self) -> Option<DebugImage> {
        let mut image = DebugImage::new(self.id()?);
        if let Some(path) = self.json.debug_file() {
            image = image.with_debug_file(&path);
        }
        image.checksum =
            self.json.debug_checksums().and_then(|list| list.split(';').next()?.parse().ok());
        Some(image)
    }
}

/// How the symbols of one event's images are looked for.
#[derive(Clone, Copy)]
pub(super) struct Search<'s> {
    pub(super) supply: &'s Supply,
    pub(super) wants: Contents,
    /// It is `None` if no supplier uses a network.
    pub(super) deadline: Option<Deadline>,
}

impl Search<'_> {
    fn find(self, image: &DebugImage) -> Result<ImageSymbols, FrameError> {
        let symbols = self.supply.symbols(image, self.wants, self.deadline)?;
        let matched =
            if symbols.debug_id() == image.id() { Matched::ById } else { Matched::ByGuid };
        Ok((symbols, matched))
    }
}

pub(super) struct Images<'e, 'a> {
    /// Images of other types are `None`: they are left alone, but they count for `rel:N`.
    pub(super) all: Vec<Option<Image<'e, 'a>>>,
    by_id: OnceCell<HashMap<DebugId, usize>>,
    search: Search<'e>,
}

impl<'e, 'a> Images<'e, 'a> {
    pub(super) fn of(event: &'e Event<'a>, search: Search<'e>) -> Self {
        let all = event.images().map(|json| Some(Image { json: json?, outcome: OnceCell::new() }));
        let images = Self { all: all.collect(), by_id: OnceCell::new(), search };
        if search.deadline.is_some() {
            images.fetch_together(event);
        }
        images
    }

    /// Looks for all the needed symbols that are not in memory, several at a time.
    fn fetch_together(&self, event: &'e Event<'a>) {
        /// This is twice the requests that one host gets at once, so that the connections stay busy
        /// while some threads convert.
        const THREADS: usize = 32;
        let search = self.search;
        let indexes: BTreeSet<usize> =
            event.frames().flat_map(|frame| self.index_for(frame)).collect();
        let images = indexes.into_iter().filter_map(|index| self.all[index].as_ref());
        let (images, wanted): (Vec<&Image<'_, '_>>, Vec<DebugImage>) = images
            .filter_map(|image| Some((image, image.debug_image()?)))
            .filter(|(_, wanted)| !search.supply.remembers(wanted, search.wants))
            .unzip();
        let outcomes = map_on_threads(&wanted, THREADS, |wanted| search.find(wanted));
        for (image, outcome) in images.into_iter().zip(outcomes) {
            image.outcome.get_or_init(|| outcome);
        }
    }

    /// The symbols of the image that a frame's `addr_mode` names.
    pub(super) fn symbols_for(&self, frame: Frame<'_, '_>) -> Result<&ImageSymbols, FrameError> {
        let image = self.all[self.index_for(frame)?].as_ref().ok_or(FrameError::ForeignImage)?;
        let find = || self.search.find(&image.debug_image().ok_or(FrameError::NoDebugId)?);
        image.outcome.get_or_init(find).as_ref().map_err(FrameError::clone)
    }

    pub(super) fn index_for(&self, frame: Frame<'_, '_>) -> Result<usize, FrameError> {
        let mode = frame.addr_mode().unwrap_or_default();
        let target = mode.strip_prefix("rel:").ok_or(FrameError::NoAddrMode)?;
        let index = target.parse().ok().or_else(|| self.index_of(parse_sentry_id(target).ok()?));
        index.filter(|&index| index < self.all.len()).ok_or(FrameError::UnknownImage)
    }

    fn index_of(&self, id: DebugId) -> Option<usize> {
        // The images are added in reverse, so that the first wins if two have the same id.
        let images = self.all.iter().enumerate().rev();
        let ids =
            || images.filter_map(|(index, image)| Some((image.as_ref()?.id()?, index))).collect();
        self.by_id.get_or_init(ids).get(&id).copied()
    }
}
