//! Files on another machine, by key.

use std::fmt::Debug;
use std::ops::Range;
use std::time::SystemTime;

use crate::{Bounds, Error};

/// The name and the value of a request's header.
pub type Header = (&'static str, String);

/// A web server or a bucket. A web server can only download, so the other methods fail by default.
pub trait Remote: Debug + Send + Sync {
    /// Downloads the object under a key, if there is one. Only a web server is sent the `headers`.
    fn get(&self, key: &str, headers: &[Header], bounds: Bounds) -> Result<Option<Object>, Error>;

    /// Downloads a part of the object under a key, as it is stored.
    fn get_range(&self, _key: &str, _bytes: Range<u64>) -> Result<Option<Vec<u8>>, Error> {
        Err(Error::DownloadOnly)
    }

    /// When a key's object was written, if there is one.
    fn modified(&self, _key: &str) -> Result<Option<SystemTime>, Error> {
        Err(Error::DownloadOnly)
    }

    /// Writes a whole object if the condition holds, and returns whether it did.
    fn put(&self, _key: &str, _bytes: &[u8], _: Condition<'_>) -> Result<bool, Error> {
        Err(Error::DownloadOnly)
    }

    /// Removes a key's object, if there is one.
    fn delete(&self, _key: &str) -> Result<(), Error> {
        Err(Error::DownloadOnly)
    }

    /// Lists what lies directly in a folder. The empty name is the top folder.
    fn list(&self, _folder: &str) -> Result<Listing, Error> {
        Err(Error::DownloadOnly)
    }
}

/// Identifies one state of an object. Some clouds use the entity tag, and others a generation.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(not(feature = "buckets"), allow(dead_code))]
pub struct Version {
    pub(crate) e_tag: Option<String>,
    pub(crate) generation: Option<String>,
}

/// An object that was read.
#[derive(Debug)]
pub struct Object {
    /// Its content.
    pub bytes: Vec<u8>,
    /// The version to give a write that must replace exactly this content.
    pub version: Version,
}

/// What must hold for a write to take place.
#[derive(Debug, Clone, Copy)]
pub enum Condition<'v> {
    /// Nothing.
    None,
    /// The key has no object.
    Absent,
    /// The key's object is still this one.
    Unchanged(&'v Version),
}

/// What lies directly in a folder.
#[derive(Debug, Default)]
pub struct Listing {
    /// The names of its folders.
    pub folders: Vec<String>,
    /// Its objects.
    pub objects: Vec<ListedObject>,
}

/// An object that a listing found.
#[derive(Debug)]
pub struct ListedObject {
    /// The last segment of its key.
    pub name: String,
    /// Its size.
    pub size: u64,
    /// When it was written, by the server's clock.
    pub modified: SystemTime,
}
