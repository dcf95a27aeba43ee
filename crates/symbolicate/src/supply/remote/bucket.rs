//! Downloads from a bucket.

use ilsym_net::{Bounds, Client};
use ilsym_store::Store;

use super::problem_of;
use crate::{Problem, Server};

pub(super) struct Bucket {
    objects: ilsym_net::Bucket,
    pub(super) store: Store,
}

impl Bucket {
    pub(super) fn new(server: &Server, client: &Client) -> Result<Self, String> {
        let url = server.to_string();
        let objects = ilsym_net::Bucket::new(&url, client).map_err(|error| error.to_string())?;
        Ok(Self { store: Store::in_bucket(&url, objects.clone()), objects })
    }

    pub(super) fn download(&self, key: &str, bounds: Bounds) -> Result<Vec<u8>, Problem> {
        let object = self.objects.get(key, bounds).map_err(problem_of)?;
        Ok(object.ok_or(Problem::NotFound)?.bytes)
    }
}
