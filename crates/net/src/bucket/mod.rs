//! The objects under one prefix of a bucket, by key.

mod cloud;
mod connect;
mod listing;
mod transport;

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;
use std::time::{Duration, SystemTime};

use futures_util::StreamExt;
use object_store::path::Path;
use object_store::{Attribute, ObjectStore, ObjectStoreExt, PutMode, UpdateVersion};

use crate::runtime::{block_on, within};
use crate::{
    Bounds, Client, Condition, Error, Header, ListedObject, Listing, Object, Remote, Version,
    encoding,
};
use transport::cause_of;

/// The longest wait for an answer that carries no file.
const SHORT_TIMEOUT: Duration = Duration::from_secs(60);

/// A prefix of a bucket. Credentials and endpoints come from the environment.
pub struct Bucket {
    objects: Arc<dyn ObjectStore>,
    prefix: Path,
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
        let (objects, prefix) = connect::connect(url, client)?;
        Ok(Self { objects, prefix })
    }

    fn locate(&self, key: &str) -> Result<(Arc<dyn ObjectStore>, Path), Error> {
        let invalid = |_| Error::Permanent("the key is not a valid name for an object".to_owned());
        let path =
            Path::parse(format!("{}/{key}", self.prefix).trim_matches('/')).map_err(invalid)?;
        Ok((self.objects.clone(), path))
    }

    fn put_once(&self, key: &str, bytes: &[u8], condition: Condition<'_>) -> Result<bool, Error> {
        /// With 16 uploads at once, this allows for a connection as slow as 2 Mbit/s.
        const SLOWEST_BYTES_A_SECOND: u64 = 16 << 10;
        let (objects, path) = self.locate(key)?;
        let mode = match condition {
            Condition::None => PutMode::Overwrite,
            Condition::Absent => PutMode::Create,
            Condition::Unchanged(read) => PutMode::Update(UpdateVersion {
                e_tag: read.e_tag.clone(),
                version: read.generation.clone(),
            }),
        };
        let limit =
            SHORT_TIMEOUT + Duration::from_secs(bytes.len() as u64 / SLOWEST_BYTES_A_SECOND);
        let payload = bytes.to_vec().into();
        block_on(limit, async move {
            use object_store::Error::{AlreadyExists, Precondition};
            match objects.put_opts(&path, payload, mode.into()).await {
                Ok(_) => Ok(true),
                Err(AlreadyExists { .. } | Precondition { .. }) => Ok(false),
                Err(error) => Err(cause_of(&error)),
            }
        })
    }
}

impl Remote for Bucket {
    fn get(&self, key: &str, _: &[Header], bounds: Bounds) -> Result<Option<Object>, Error> {
        let (objects, path) = self.locate(key)?;
        let download = async move {
            let answer = within(bounds.silence, objects.get(&path)).await?;
            let Some(found) = unless_absent(answer)? else {
                return Ok(None);
            };
            bounds.check_size(found.meta.size)?;
            let version =
                Version { e_tag: found.meta.e_tag.clone(), generation: found.meta.version.clone() };
            let encodings =
                found.attributes.get(&Attribute::ContentEncoding).map(|value| value.to_string());
            let mut bytes = Vec::new();
            let mut chunks = found.into_stream();
            while let Some(chunk) = within(bounds.silence, chunks.next()).await? {
                bytes.extend_from_slice(&chunk.map_err(|error| cause_of(&error))?);
                bounds.check_size(bytes.len() as u64)?;
            }
            Ok(Some((bytes, encodings.unwrap_or_default(), version)))
        };
        let Some((bytes, encodings, version)) = block_on(bounds.time_left(), download)? else {
            return Ok(None);
        };
        Ok(Some(Object { bytes: encoding::decode(bytes, &encodings, bounds)?, version }))
    }

    fn get_range(&self, key: &str, bytes: Range<u64>) -> Result<Option<Vec<u8>>, Error> {
        let (objects, path) = self.locate(key)?;
        let download = async move { unless_absent(objects.get_range(&path, bytes).await) };
        Ok(block_on(SHORT_TIMEOUT, download)?.map(Vec::from))
    }

    fn modified(&self, key: &str) -> Result<Option<SystemTime>, Error> {
        let (objects, path) = self.locate(key)?;
        let found =
            block_on(SHORT_TIMEOUT, async move { unless_absent(objects.head(&path).await) })?;
        Ok(found.map(|object| object.last_modified.into()))
    }

    /// Google's cloud and R2 take one write a second to a key, so each job that records one release
    /// may have to wait for all the others.
    fn put(&self, key: &str, bytes: &[u8], condition: Condition<'_>) -> Result<bool, Error> {
        const PATIENCE: Duration = Duration::from_secs(120);
        const LONGEST_PAUSE: Duration = Duration::from_secs(8);
        let (started, mut pause) = (Instant::now(), Duration::from_secs(1));
        loop {
            match self.put_once(key, bytes, condition) {
                Err(Error::Throttled(_)) if started.elapsed() < PATIENCE => {}
                result => return result,
            }
            // The pause is random, so that the writers do not all come back at once.
            std::thread::sleep(pause.mul_f64(0.5 + fastrand::f64()));
            pause = pause.mul_f64(1.5).min(LONGEST_PAUSE);
        }
    }

    fn delete(&self, key: &str) -> Result<(), Error> {
        let (objects, path) = self.locate(key)?;
        block_on(SHORT_TIMEOUT, async move { unless_absent(objects.delete(&path).await) }).map(drop)
    }

    fn list(&self, folder: &str) -> Result<Listing, Error> {
        /// A listing takes one request for each thousand objects.
        const LONGEST: Duration = Duration::from_secs(300);
        let (objects, path) = self.locate(folder)?;
        let found = block_on(LONGEST, async move {
            objects.list_with_delimiter(Some(&path)).await.map_err(|error| cause_of(&error))
        })?;
        let name = |path: &Path| path.filename().unwrap_or_default().to_owned();
        let listed = |object: &object_store::ObjectMeta| ListedObject {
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

/// This leaves out the cloud's client, which would print its credentials.
impl std::fmt::Debug for Bucket {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Bucket").field("prefix", &self.prefix).finish_non_exhaustive()
    }
}
