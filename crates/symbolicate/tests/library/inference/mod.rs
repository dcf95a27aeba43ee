//! Frames without offsets. Their true lines are those that the runtime printed with the PDB.

mod applications;
mod forms;
mod messages;
mod real_traces;

use ilsym_symbolicate::{Output, StreamOptions};

use crate::support::{Written, config, run};

fn infer(symbols: &str, output: Output, log: &str) -> Written {
    let mut options = StreamOptions::default();
    (options.infer, options.output) = (true, output);
    run(config(symbols), &options, log)
}
