//! Reading a pipe, which may never end. Each reason is given as soon as it applies, and Ctrl+C ends
//! the input, so that the summary is still printed.

use std::cell::RefCell;
use std::collections::HashSet;
use std::io::{Read, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use ilsym_symbolicate::internal::follow;
use signal_hook::consts::SIGINT;
use signal_hook::flag;

use crate::cli::output;
use crate::cli::summary::Reporter;
use crate::{StreamError, StreamOptions, StreamSummary, Symbolicator};

/// An input that ends within this time, and never pauses, gets only its summary.
const BRIEF: Duration = Duration::from_secs(5);

static IS_INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

pub(crate) fn symbolicate(
    symbolicator: &Symbolicator,
    (input, out): (impl Read + Send + 'static, impl Write),
    options: &StreamOptions,
    reporter: &Reporter<'_>,
) -> Result<StreamSummary, StreamError> {
    catch_first_interrupt();
    let (started, said) = (Instant::now(), RefCell::new(HashSet::new()));
    let on_progress = |so_far: &StreamSummary, has_paused: bool| {
        if has_paused || started.elapsed() > BRIEF {
            let is_new = |line: &String| said.borrow_mut().insert(line.clone());
            reporter.early_lines(so_far).into_iter().filter(is_new).for_each(output::note);
        }
    };
    follow(symbolicator, (input, IS_INTERRUPTED.clone()), out, options, &on_progress)
}

/// A second Ctrl+C ends the program at once, as when a download stalls.
fn catch_first_interrupt() {
    static ONCE: std::sync::Once = std::sync::Once::new();
    ONCE.call_once(|| {
        let _ = flag::register_conditional_default(SIGINT, IS_INTERRUPTED.clone());
        let _ = flag::register(SIGINT, IS_INTERRUPTED.clone());
    });
}

/// Ends the program as Ctrl+C would have, so that a shell stops its script too.
pub(crate) fn exit_if_interrupted() {
    if IS_INTERRUPTED.load(Ordering::Relaxed) {
        let _ = signal_hook::low_level::emulate_default_handler(SIGINT);
    }
}
