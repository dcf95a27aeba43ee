//! The objects under one prefix of a bucket, by key.

mod cloud;
mod transport;

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use futures_util::StreamExt;
use object_store::path::Path;
use object_store::{Attribute, ObjectStore, ObjectStoreExt, PutMode, UpdateVersion};

use crate::runtime::{block_on, within};
use crate::{Bounds, Client, Error, encoding};
use transport::cause_of;

/// The longest wait for an answer that carries no file.
const PATIENCE: Duration = Duration::from_secs(60);

/// A prefix of a bucket. Credentials and endpoints come from the environment.
#[derive(Clone)]
pub struct Bucket {
    objects: Arc<dyn ObjectStore>,
    prefix: Path,
}

/// One state of an object.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Version(UpdateVersion);

/// An object that was read.
#[derive(Debug)]
pub struct Object {
    /// Its content.
    pub bytes: Vec<u8>,
    /// What a write must name in order to replace exactly this.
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
    pub objects: Vec<Listed>,
}

/// An object that a listing found.
#[derive(Debug)]
pub struct Listed {
    /// The last segment of its key.
    pub name: String,
    /// Its size.
    pub size: u64,
    /// When it was written, by the server's clock.
    pub modified: SystemTime,
}

fn unless_absent<T>(result: object_store::Result<T>) -> Result<Option<T>, Error> {
    match result {
        Ok(found) => Ok(Some(found)),
        Err(object_store::Error::NotFound { .. }) => Ok(None),
        Err(error) => Err(cause_of(&error)),
    }
}

impl Bucket {
    /// Reads an `s3://`, `az://` or `gs://` URL. No request is made yet.
    pub fn new(url: &str, client: &Client) -> Result<Self, Error> {
        let (objects, prefix) = cloud::connect(url, client)?;
        Ok(Self { objects, prefix })
    }

    fn at(&self, key: &str) -> Result<(Arc<dyn ObjectStore>, Path), Error> {
        let path = Path::parse(format!("{}/{key}", self.prefix).trim_matches('/'))
            .map_err(|_| Error::Lasting("the key cannot be an object's".to_owned()))?;
        Ok((self.objects.clone(), path))
    }

    /// The object under a key, if there is one.
    pub fn get(&self, key: &str, bounds: Bounds) -> Result<Option<Object>, Error> {
        let (objects, path) = self.at(key)?;
        let download = async move {
            let Some(found) = unless_absent(within(bounds.silence, objects.get(&path)).await?)?
            else {
                return Ok(None);
            };
            bounds.check_size(found.meta.size)?;
            let version = UpdateVersion {
                e_tag: found.meta.e_tag.clone(),
                version: found.meta.version.clone(),
            };
            let encodings =
                found.attributes.get(&Attribute::ContentEncoding).map(|it| it.to_string());
            let mut bytes = Vec::new();
            let mut chunks = found.into_stream();
            while let Some(chunk) = within(bounds.silence, chunks.next()).await? {
                bytes.extend_from_slice(&chunk.map_err(|error| cause_of(&error))?);
                bounds.check_size(bytes.len() as u64)?;
            }
            Ok(Some((bytes, encodings.unwrap_or_default(), Version(version))))
        };
        let found = block_on(async move { within(bounds.time_left(), download).await? })?;
        let Some((bytes, encodings, version)) = found else {
            return Ok(None);
        };
        Ok(Some(Object { bytes: encoding::decode(bytes, &encodings, bounds)?, version }))
    }

    /// When a key's object was written, if there is one.
    pub fn modified(&self, key: &str) -> Result<Option<SystemTime>, Error> {
        let (objects, path) = self.at(key)?;
        let found =
            block_on(async move { unless_absent(within(PATIENCE, objects.head(&path)).await?) })?;
        Ok(found.map(|object| object.last_modified.into()))
    }

    /// Writes an object whole, and says whether the condition held.
    pub fn put(&self, key: &str, bytes: &[u8], condition: Condition<'_>) -> Result<bool, Error> {
        /// Shared among all the uploads that overlap, this is about 2 Mbit/s.
        const SLOWEST_BYTES_A_SECOND: u64 = 16 << 10;
        let (objects, path) = self.at(key)?;
        let mode = match condition {
            Condition::None => PutMode::Overwrite,
            Condition::Absent => PutMode::Create,
            Condition::Unchanged(Version(version)) => PutMode::Update(version.clone()),
        };
        let limit = PATIENCE + Duration::from_secs(bytes.len() as u64 / SLOWEST_BYTES_A_SECOND);
        let payload = bytes.to_vec().into();
        block_on(async move {
            use object_store::Error::{AlreadyExists, Precondition};
            match within(limit, objects.put_opts(&path, payload, mode.into())).await? {
                Ok(_) => Ok(true),
                Err(AlreadyExists { .. } | Precondition { .. }) => Ok(false),
                Err(error) => Err(cause_of(&error)),
            }
        })
    }

    /// Removes a key's object, if there is one.
    pub fn delete(&self, key: &str) -> Result<(), Error> {
        let (objects, path) = self.at(key)?;
        block_on(async move { unless_absent(within(PATIENCE, objects.delete(&path)).await?) })?;
        Ok(())
    }

    /// What lies directly in a folder, or with an empty name under the prefix itself.
    pub fn list(&self, folder: &str) -> Result<Listing, Error> {
        /// A listing takes one request for each thousand objects.
        const LONGEST: Duration = Duration::from_secs(300);
        let (objects, path) = self.at(folder)?;
        let found = block_on(async move {
            let found = within(LONGEST, objects.list_with_delimiter(Some(&path))).await?;
            found.map_err(|error| cause_of(&error))
        })?;
        let name = |path: &Path| path.filename().unwrap_or_default().to_owned();
        let listed = |object: &object_store::ObjectMeta| Listed {
            name: name(&object.location),
            size: object.size,
            modified: object.last_modified.into(),
        };
        Ok(Listing {
            folders: found.common_prefixes.iter().map(name).collect(),
            objects: found.objects.iter().map(listed).collect(),
        })
    }
}

/// The clouds' clients print their credentials.
impl std::fmt::Debug for Bucket {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Bucket").field("prefix", &self.prefix).finish_non_exhaustive()
    }
}
