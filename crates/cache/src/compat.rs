//! Deprecated items, which stay because released programs use them.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use crate::MethodName;

impl<'a> MethodName<'a> {
    /// The same as [`Self::format_parameters`]. Each distinct type that has to be composed, such
    /// as an array, stays in memory until the program ends.
    #[deprecated(note = "use `format_parameters`, which keeps nothing in memory")]
    pub fn parameters(&self) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
        self.format_parameters().into_iter().map(|(ty, name)| (intern(ty), name))
    }

    /// The same as [`Self::format_function`]. Each distinct result stays in memory until the
    /// program ends.
    #[deprecated(note = "use `format_function`, which keeps nothing in memory")]
    pub fn function(&self) -> &'a str {
        intern(self.format_function())
    }
}

/// Leaks composed text so that it can be borrowed, but only once however often it is asked for.
fn intern(text: Cow<'_, str>) -> &str {
    static INTERNED: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let composed = match text {
        Cow::Borrowed(stored) => return stored,
        Cow::Owned(composed) => composed,
    };
    let mut interned = INTERNED.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(known) = interned.get(composed.as_str()) {
        return known;
    }
    let leaked: &'static str = Box::leak(composed.into_boxed_str());
    interned.insert(leaked);
    leaked
}
