//! Every public item of the first release, by its released path, with its released signature,
//! fields, variants and traits. The check is that this compiles, so **never edit it to make it**.
//!
//! The files were written out from that release's rustdoc. `cargo-semver-checks` cannot do this
//! job, because it does not follow a re-export into another crate.

#![allow(dead_code, deprecated, unused_imports, clippy::all)]

use std::borrow::Cow;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::io;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

fn is<T>(_: T) {}

macro_rules! implements {
    ($ty:ty: $($bounds:tt)*) => {
        const _: () = {
            fn check<T: $($bounds)*>() {}
            let _ = check::<$ty>;
        };
    };
}

mod cache;
mod convert;
mod files;
mod inspect;
mod pdb;
mod symbolicate;
