//! Symbolicating many separate texts, such as a column of a table.

use crate::allowance::Unlimited;
use crate::input::ByteSource;
use crate::pipeline::Run;
use crate::{Frame, StreamError, StreamOptions, Symbolicator};

/// A text with its locations, in the encoding that it came in, and its frames.
pub type TextAndFrames = (Vec<u8>, Vec<Frame>);

/// Returns each text with its locations, and its frames.
///
/// No trace continues from one text into the next. The texts share the memos, and the stores are not
/// asked again for each, so this is much faster than symbolicating them one by one.
pub fn symbolicate_many(
    symbolicator: &Symbolicator,
    texts: &[impl AsRef<[u8]>],
    options: &StreamOptions,
) -> Result<Vec<TextAndFrames>, StreamError> {
    let mut run = Run::new(&symbolicator.supply, options, &Unlimited).map_err(|it| it.error)?;
    let mut results = Vec::with_capacity(texts.len());
    for text in texts.iter().map(AsRef::as_ref) {
        let (mut output, mut frames) = (Vec::new(), Vec::new());
        run.symbolicate(ByteSource::in_memory(text), &mut output, Some(&mut frames))
            .map_err(|it| it.error)?;
        results.push((output, frames));
    }
    Ok(results)
}
