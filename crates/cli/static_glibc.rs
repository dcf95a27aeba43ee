//! Keeps a statically linked glibc from loading the name services of the machine that it runs on.
//!
//! `/etc/nsswitch.conf` can name shared libraries, such as `myhostname`. They were built for that
//! machine's glibc, and can crash ours. `files` and `dns` are built in from glibc 2.34 on.

#![allow(unsafe_code)]

use std::ffi::{c_char, c_int};

unsafe extern "C" {
    /// Declared in glibc's `nss.h`.
    fn __nss_configure_lookup(database: *const c_char, services: *const c_char) -> c_int;
}

/// Call this before any thread starts.
pub(crate) fn use_built_in_name_services() {
    for (database, services) in [(c"hosts", c"files dns"), (c"passwd", c"files")] {
        // SAFETY: both strings are static and end in NUL, and no other thread is looking up a name.
        unsafe { __nss_configure_lookup(database.as_ptr(), services.as_ptr()) };
    }
}
