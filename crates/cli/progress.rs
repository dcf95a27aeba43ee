//! A progress bar on standard error. It is drawn only on a terminal.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

pub(crate) struct Progress(ProgressBar);

impl Progress {
    /// The bar goes when this is dropped.
    pub(crate) fn new(activity: &'static str) -> Self {
        let style = ProgressStyle::with_template("{msg:10} {wide_bar} {pos}/{len}");
        let bar = ProgressBar::new(0).with_style(style.expect("the template is valid"));
        Self(bar.with_message(activity).with_finish(ProgressFinish::AndClear))
    }

    /// One more of `total` steps is done.
    pub(crate) fn step(&self, total: usize) {
        if self.0.length() != Some(total as u64) {
            self.0.set_length(total as u64);
        }
        self.0.inc(1);
    }
}
