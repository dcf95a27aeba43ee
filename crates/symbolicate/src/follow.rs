//! Symbolicating an input that may never end, as from `tail -f`.

use std::io::{Read, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::allowance::Unlimited;
use crate::input::ByteSource;
use crate::pipeline::{ProgressHandler, Run};
use crate::{StreamError, StreamOptions, StreamSummary, Symbolicator};

/// As [`Symbolicator::symbolicate_live`], but reports its progress. Setting `is_interrupted` ends the
/// input.
pub fn follow(
    symbolicator: &Symbolicator,
    (input, is_interrupted): (impl Read + Send + 'static, Arc<AtomicBool>),
    mut output: impl Write,
    options: &StreamOptions,
    on_progress: ProgressHandler<'_>,
) -> Result<StreamSummary, StreamError> {
    let mut run = Run::new(&symbolicator.supply, options, &Unlimited).map_err(|it| it.error)?;
    run.on_progress = Some(on_progress);
    let source = ByteSource::live(input, is_interrupted)?;
    run.symbolicate(source, &mut output, None).map_err(|it| it.error)
}
