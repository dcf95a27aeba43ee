//! A progress bar on standard error. It is drawn only on a terminal.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// Returns a function to call after each step, with the total number of steps. The bar is cleared
/// when that function is dropped.
pub(crate) fn bar(activity: &'static str) -> impl Fn(usize) + Sync {
    let style = ProgressStyle::with_template("{msg:10} {wide_bar} {pos}/{len}");
    let bar = ProgressBar::new(0).with_style(style.expect("the template is valid"));
    let bar = bar.with_message(activity).with_finish(ProgressFinish::AndClear);
    move |total| {
        if bar.length() != Some(total as u64) {
            bar.set_length(total as u64);
        }
        bar.inc(1);
    }
}
