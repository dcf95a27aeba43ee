//! Text that lives as long as the program, for the accessors that promise a borrowed `str`.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

static KEPT: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());

/// Composed text is leaked, but only once however often it is asked for.
pub(super) fn keep(text: Cow<'_, str>) -> &str {
    let composed = match text {
        Cow::Borrowed(stored) => return stored,
        Cow::Owned(composed) => composed,
    };
    let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(known) = kept.get(composed.as_str()) {
        return known;
    }
    let leaked: &'static str = Box::leak(composed.into_boxed_str());
    kept.insert(leaked);
    leaked
}
