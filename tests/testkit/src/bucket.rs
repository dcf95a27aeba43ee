//! A bucket in memory that speaks S3's protocol. A test can make it refuse requests as real clouds
//! do, which the emulators cannot.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::{Arc, Mutex};

use sha2::{Digest, Sha256};

use crate::hex;
use crate::server::{Reply, Request, TestServer};

type Objects = BTreeMap<String, Vec<u8>>;

/// Every bucket's name is accepted. An object's key starts with that name, as in `b/releases/r-1.json`.
pub struct TestBucket {
    pub server: TestServer,
    pub objects: Arc<Mutex<Objects>>,
}

impl TestBucket {
    /// `refuse` sees each request first, and may answer in the bucket's place.
    pub fn start(refuse: impl Fn(&Request) -> Option<Reply> + Send + Sync + 'static) -> Self {
        let objects = Arc::new(Mutex::new(Objects::new()));
        let shared = objects.clone();
        let server = TestServer::start(move |request| {
            refuse(request).unwrap_or_else(|| answer(request, &mut shared.lock().unwrap()))
        });
        Self { server, objects }
    }

    /// The variables that lead S3's client here.
    pub fn variables(&self) -> [(&str, &str); 4] {
        [
            ("AWS_ACCESS_KEY_ID", "dummy"),
            ("AWS_SECRET_ACCESS_KEY", "dummy"),
            ("AWS_ENDPOINT_URL", &self.server.url),
            ("AWS_ALLOW_HTTP", "true"),
        ]
    }

    /// Copies a folder's files to the keys under `prefix`.
    pub fn upload(&self, folder: &Path, prefix: &str) {
        for entry in folder.read_dir().unwrap().map(Result::unwrap) {
            let key = format!("{prefix}/{}", entry.file_name().to_string_lossy());
            if entry.path().is_dir() {
                self.upload(&entry.path(), &key);
            } else {
                self.objects.lock().unwrap().insert(key, std::fs::read(entry.path()).unwrap());
            }
        }
    }
}

/// An error in the form that S3 gives it.
pub fn refusal(status: u16, code: &str) -> Reply {
    Reply::Headers(status, Vec::new(), format!("<Error><Code>{code}</Code></Error>").into())
}

fn tag_of(content: &[u8]) -> String {
    format!("\"{}\"", hex(&Sha256::digest(content)))
}

fn answer(request: &Request, objects: &mut Objects) -> Reply {
    let target = request.target.replace("%2F", "/").replace("%2E", ".");
    let (key, query) = target[1..].split_once('?').unwrap_or((&target[1..], ""));
    let is_as_expected = |old: Option<&Vec<u8>>| match request.header("If-Match") {
        Some(tag) => old.is_some_and(|old| tag_of(old) == tag),
        None => old.is_none() || request.header("If-None-Match").is_none(),
    };
    match (request.method.as_str(), objects.get(key)) {
        _ if query.contains("list-type") => {
            let prefix = query.split('&').find_map(|pair| pair.strip_prefix("prefix="));
            list(objects, key, prefix.unwrap_or_default())
        }
        ("PUT", old) if is_as_expected(old) => {
            objects.insert(key.to_owned(), request.body.clone());
            Reply::StatusWith(200, "ETag", tag_of(&request.body))
        }
        ("PUT", _) => refusal(412, "PreconditionFailed"),
        ("DELETE", _) => {
            objects.remove(key);
            Reply::Status(204)
        }
        (_, Some(content)) => download(content, request.header("Range")),
        (_, None) => refusal(404, "NoSuchKey"),
    }
}

fn download(content: &[u8], range: Option<&str>) -> Reply {
    let modified = "Mon, 01 Jan 2024 00:00:00 GMT".to_owned();
    let mut headers = vec![("ETag", tag_of(content)), ("Last-Modified", modified)];
    let Some((first, last)) = range.and_then(|range| range.strip_prefix("bytes=")?.split_once('-'))
    else {
        return Reply::Headers(200, headers, content.to_vec());
    };
    let first: usize = first.parse().unwrap();
    let last = last.parse::<usize>().unwrap().min(content.len() - 1);
    headers.push(("Content-Range", format!("bytes {first}-{last}/{}", content.len())));
    Reply::Headers(206, headers, content[first..=last].to_vec())
}

fn list(objects: &Objects, bucket: &str, prefix: &str) -> Reply {
    let start = format!("{bucket}/{prefix}");
    let mut entries = BTreeSet::new();
    for (key, content) in objects.range(start.clone()..) {
        let Some(name) = key.strip_prefix(&start) else { break };
        entries.insert(match name.split_once('/') {
            Some((folder, _)) => {
                format!("<CommonPrefixes><Prefix>{prefix}{folder}/</Prefix></CommonPrefixes>")
            }
            None => format!(
                "<Contents><Key>{prefix}{name}</Key><Size>{}</Size>\
                 <LastModified>2024-01-01T00:00:00Z</LastModified></Contents>",
                content.len()
            ),
        });
    }
    Reply::Body(
        format!("<ListBucketResult>{}</ListBucketResult>", String::from_iter(entries)).into(),
    )
}
