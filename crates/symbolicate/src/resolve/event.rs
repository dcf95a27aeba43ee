//! Sentry events (RFC 13): frames that name an image, a method and an IL offset.

use std::collections::BTreeMap;

use ilsym_cache::{Location, Miss};
use ilsym_sentry::{Annotations, Frame, FrameStatus, ImageStatus};
use ilsym_store::internal::Contents;

use super::event_images::{Image, ImageSymbols, Images, Search};
use crate::UnresolvedFrames;
use crate::frame_error::FrameError;
use crate::supply::{Supply, Symbols, snip};
use crate::{EventError, EventOptions};

/// A symbolicated event.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// The same text, with members added to or replaced in its frames and .NET images.
    pub json: String,
    /// Whether it has a `debug_meta`, without which no frame can be resolved.
    pub has_debug_meta: bool,
    /// How many frames it has, not counting those of other platforms.
    pub frames: u64,
    /// How many of them now have a location.
    pub resolved: u64,
    /// How many have none, although their image's PDB was found.
    pub unresolved_with_symbols: u64,
    pub(crate) images_without_symbols: Vec<UnresolvedFrames>,
    pub(crate) found_source: bool,
}

/// Adds locations and statuses to an event, which was parsed from `json_length` bytes.
pub(crate) fn resolve_event(
    parsed: &ilsym_sentry::Event<'_>,
    json_length: usize,
    supply: &Supply,
    options: &EventOptions,
) -> Result<Event, EventError> {
    let wants = options.context_lines.map_or(Contents::empty(), |_| Contents::SOURCES);
    let deadline = supply.suppliers.event_deadline();
    let images = Images::of(parsed, Search { supply, wants, deadline });
    let mut writer =
        FrameWriter { supply, options, out: Annotations::new(parsed), found_source: false };
    let mut without_symbols: BTreeMap<usize, UnresolvedFrames> = BTreeMap::new();
    let (mut frames, mut resolved, mut unresolved_with_symbols) = (0, 0, 0);
    let mut budget = supply.config().limits.budget(json_length);
    for frame in parsed.frames() {
        let bytes_before = writer.out.added_bytes();
        match images.symbols_for(frame).and_then(|symbols| writer.resolve(frame, symbols)) {
            Ok(()) => resolved += 1,
            Err(error) => {
                let status = error.event_status();
                if status == FrameStatus::UnknownImage && parsed.is_foreign(frame) {
                    continue;
                }
                unresolved_with_symbols += u64::from(status == FrameStatus::MissingSymbol);
                if let (FrameError::Unavailable(_), Ok(index)) = (&error, images.index_for(frame)) {
                    let describe = || UnresolvedFrames {
                        module: images.all[index].as_ref().map(Image::name).unwrap_or_default(),
                        status: error.status(),
                        reason: error.explain(supply.config()),
                        count: 0,
                    };
                    without_symbols.entry(index).or_insert_with(describe).count += 1;
                }
                writer.out.set_frame_miss(frame, status, &error.to_string());
            }
        }
        frames += 1;
        budget.spend(writer.out.added_bytes() - bytes_before)?;
    }
    let FrameWriter { mut out, found_source, .. } = writer;
    for image in images.all.iter().flatten() {
        match image.outcome.get() {
            Some(Ok((_, matched))) => out.set_found(image.json, *matched),
            Some(Err(FrameError::Unavailable(why))) => {
                out.set_image_miss(image.json, why.image_status(), &why.to_string())
            }
            Some(Err(error)) => {
                out.set_image_miss(image.json, ImageStatus::Missing, &error.to_string())
            }
            None => {
                out.set_image_miss(image.json, ImageStatus::Unused, "no frame points at this image")
            }
        }
    }
    let has_debug_meta = parsed.has_debug_meta();
    Ok(Event {
        json: out.apply(),
        has_debug_meta,
        frames,
        resolved,
        unresolved_with_symbols,
        images_without_symbols: without_symbols.into_values().collect(),
        found_source,
    })
}

struct FrameWriter<'s, 'a> {
    supply: &'s Supply,
    options: &'s EventOptions,
    out: Annotations<'a>,
    found_source: bool,
}

impl<'a> FrameWriter<'_, 'a> {
    fn resolve(
        &mut self,
        frame: Frame<'_, 'a>,
        (symbols, matched): &ImageSymbols,
    ) -> Result<(), FrameError> {
        let method = frame.method().ok_or(FrameError::NoFunctionId)?;
        if frame.lacks_function()
            && let Some(function) = symbols.function(method)
        {
            self.out.set_function(frame, function);
        }
        let il_offset = frame.il_offset().ok_or(Miss::UnknownOffset)?;
        let at = symbols.cache().try_lookup(method, il_offset)?;
        let url = symbols.source_url(at.path());
        let location = ilsym_sentry::Location {
            path: at.path(),
            file_name: ilsym_pdb::file_name(at.path()),
            line: at.line(),
            column: at.column(),
            language: at.language().name(),
            url: url.as_deref(),
        };
        self.out.set_location(frame, location);
        self.add_context(frame, symbols, at);
        self.out.set_symbolicated(frame, *matched);
        Ok(())
    }

    fn add_context(&mut self, frame: Frame<'_, 'a>, symbols: &Symbols, at: Location<'_>) {
        if let Some(radius) = self.options.context_lines
            && let Some(source) = self.supply.source_text(symbols, at.document())
            && let Some(own) = source.line(at.line())
        {
            let line = |number: u32| source.line(number).map(snip);
            let before = (at.line().saturating_sub(radius).max(1)..at.line()).map_while(line);
            let after =
                (at.line().saturating_add(1)..=at.line().saturating_add(radius)).map_while(line);
            self.out.set_context(frame, before, snip(own), after);
            self.found_source = true;
        }
    }
}
