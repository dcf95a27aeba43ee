//! Real bucket servers on the loopback address: moto for S3, and Azurite for Azure.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};

use super::{Ran, Sandbox};

/// A made-up key, in Base64.
const AZURE_KEY: &str = "ZHVtbXkga2V5IGZvciB0ZXN0cw==";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cloud {
    Amazon,
    Azure,
}

/// Called with each request's first line, before the server sees it.
type Watcher = Arc<Mutex<Box<dyn FnMut(&str) + Send>>>;

/// A server with one empty bucket, behind a relay that records its requests.
pub(crate) struct Emulator {
    cloud: Cloud,
    process: Arc<Mutex<Child>>,
    relay: String,
    requests: Arc<Mutex<Vec<String>>>,
    watcher: Watcher,
}

fn tool(variable: &str) -> Command {
    Command::new(std::env::var_os(variable).unwrap_or_else(|| panic!("set {variable}")))
}

/// Reads a server's output up to the address that it chose, and discards the rest.
fn address_in(output: impl Read + Send + 'static) -> String {
    let mut lines = BufReader::new(output).lines().map_while(Result::ok);
    let address = lines.find_map(|line| Some(line.split_once("on http://")?.1.trim().to_owned()));
    std::thread::spawn(move || lines.for_each(drop));
    address.expect("the server starts")
}

impl Emulator {
    pub(crate) fn start(cloud: Cloud) -> Self {
        let mut process;
        let address;
        if cloud == Cloud::Amazon {
            let arguments = ["-m", "moto.server", "-H", "127.0.0.1", "-p", "0"];
            process = tool("ILSYM_MOTO_PYTHON")
                .args(arguments)
                .stderr(Stdio::piped())
                .stdout(Stdio::null())
                .spawn()
                .unwrap();
            address = address_in(process.stderr.take().unwrap());
        } else {
            process = tool("ILSYM_AZURITE")
                .args([
                    "--disableTelemetry",
                    "--skipApiVersionCheck",
                    "--inMemoryPersistence",
                    "--silent",
                ])
                .args(["--blobHost", "127.0.0.1", "--blobPort", "0"])
                .env("AZURITE_ACCOUNTS", format!("tests:{AZURE_KEY}"))
                .stdout(Stdio::piped())
                .spawn()
                .unwrap();
            address = address_in(process.stdout.take().unwrap());
        }
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let emulator = Self {
            cloud,
            process: Arc::new(process.into()),
            relay: listener.local_addr().unwrap().to_string(),
            requests: Arc::default(),
            watcher: Arc::new(Mutex::new(Box::new(|_| ()))),
        };
        let (requests, watcher) = (emulator.requests.clone(), emulator.watcher.clone());
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let (address, requests, watcher) =
                    (address.clone(), requests.clone(), watcher.clone());
                std::thread::spawn(move || relay(&client, &address, &requests, &watcher).ok());
            }
        });
        emulator.python(match cloud {
            Cloud::Amazon => "s3.create_bucket(Bucket='symbols')",
            Cloud::Azure => "azure.create_container('symbols')",
        });
        emulator
    }

    /// Runs statements with the cloud's own client, as `s3` or `azure`, and returns what they print.
    pub(crate) fn python(&self, statements: &str) -> String {
        let client = match self.cloud {
            Cloud::Amazon => "import boto3; s3 = boto3.client('s3', region_name='us-east-1')",
            Cloud::Azure => {
                "import os, azure.storage.blob as blob\n\
                 azure = blob.BlobServiceClient.from_connection_string(os.environ['AZURE_STORAGE_CONNECTION_STRING'])"
            }
        };
        let sandbox = Sandbox::new();
        let mut python = sandbox.isolate(tool("ILSYM_MOTO_PYTHON"));
        Ran::of(python.envs(self.variables()).args(["-c", &format!("{client}\n{statements}")]), b"")
            .ok()
            .out
    }

    pub(crate) fn url(&self, prefix: &str) -> String {
        format!("{}://symbols/{prefix}", if self.cloud == Cloud::Amazon { "s3" } else { "az" })
    }

    /// With keys and an endpoint, a client never asks a metadata address.
    pub(crate) fn variables(&self) -> Vec<(&'static str, String)> {
        let endpoint = format!("http://{}", self.relay);
        match self.cloud {
            Cloud::Amazon => vec![
                ("AWS_ACCESS_KEY_ID", "dummy".to_owned()),
                ("AWS_SECRET_ACCESS_KEY", "dummy".to_owned()),
                ("AWS_ENDPOINT_URL", endpoint),
                ("AWS_ALLOW_HTTP", "true".to_owned()),
            ],
            Cloud::Azure => vec![
                (
                    "AZURE_STORAGE_CONNECTION_STRING",
                    format!(
                        "AccountName=tests;AccountKey={AZURE_KEY};BlobEndpoint={endpoint}/tests"
                    ),
                ),
                ("AZURE_ALLOW_HTTP", "true".to_owned()),
            ],
        }
    }

    pub(crate) fn run(&self, sandbox: &Sandbox, args: &[&str]) -> Ran {
        Ran::of(sandbox.command(args).envs(self.variables()), b"")
    }

    /// The first line of each request since the last call.
    pub(crate) fn take_requests(&self) -> Vec<String> {
        std::mem::take(&mut self.requests.lock().unwrap())
    }

    /// Calls `action` before each request reaches the server. No other request passes meanwhile.
    pub(crate) fn watch(&self, action: impl FnMut(&str) + Send + 'static) {
        *self.watcher.lock().unwrap() = Box::new(action);
    }

    pub(crate) fn killer(&self) -> impl Fn() + Send + 'static {
        let process = self.process.clone();
        move || {
            let mut process = process.lock().unwrap();
            let _ = process.kill().and_then(|()| process.wait());
        }
    }
}

impl Drop for Emulator {
    fn drop(&mut self) {
        self.killer()();
    }
}

fn relay(
    client: &TcpStream,
    address: &str,
    requests: &Mutex<Vec<String>>,
    watcher: &Watcher,
) -> std::io::Result<()> {
    let mut server = TcpStream::connect(address)?;
    let (mut answers, mut back) = (server.try_clone()?, client.try_clone()?);
    server.set_nodelay(true)?;
    client.set_nodelay(true)?;
    std::thread::spawn(move || {
        let _ = std::io::copy(&mut answers, &mut back);
        back.shutdown(Shutdown::Both)
    });
    let mut client = BufReader::new(client);
    loop {
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            if client.read_line(&mut head)? == 0 {
                return server.shutdown(Shutdown::Both);
            }
        }
        let first_line = head.lines().next().unwrap();
        requests.lock().unwrap().push(first_line.to_owned());
        watcher.lock().unwrap()(first_line);
        let length = head
            .to_lowercase()
            .lines()
            .find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
        server.write_all(head.as_bytes())?;
        std::io::copy(&mut client.by_ref().take(length.unwrap_or(0)), &mut server)?;
    }
}
