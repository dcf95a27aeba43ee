//! `ilsym serve`, as a process on the loopback address.

use ilsym_testkit::{assert_has, fixture};

#[cfg(unix)]
mod browser;
mod endurance;
#[cfg(unix)]
mod page;
mod routes;
mod safety;

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, ChildStderr, Command};
use std::time::{Duration, Instant};

use crate::support::{Sandbox, spawn};

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(120);

struct Served {
    child: Child,
    log: BufReader<ChildStderr>,
    address: String,
}

#[derive(Debug)]
struct Answer {
    status: u16,
    /// In lower case.
    head: String,
    body: Vec<u8>,
}

impl Answer {
    fn read(stream: &mut TcpStream) -> Self {
        let mut reader = BufReader::new(stream);
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            assert_ne!(reader.read_line(&mut head).unwrap(), 0, "no answer, only {head:?}");
        }
        let head = head.to_lowercase();
        let length = head.lines().find_map(|line| line.strip_prefix("content-length: "));
        let mut body = vec![0; length.unwrap().parse().unwrap()];
        reader.read_exact(&mut body).unwrap();
        Self { status: head[9..12].parse().unwrap(), head, body }
    }

    fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    fn json(&self) -> serde_json::Value {
        serde_json::from_slice(&self.body).unwrap()
    }

    #[track_caller]
    fn is(self, status: u16, part: &str) -> Self {
        assert_eq!(self.status, status, "{}", self.text());
        assert_has(&self.text(), part);
        self
    }
}

impl Served {
    fn start(sandbox: &Sandbox, args: &[&str]) -> Self {
        Self::start_with(sandbox, &[], args)
    }

    fn start_with(sandbox: &Sandbox, variables: &[(&str, &str)], args: &[&str]) -> Self {
        let mut command = sandbox.command(&[&["serve", "--listen", "127.0.0.1:0"], args].concat());
        Self::of(command.envs(variables.iter().copied()))
    }

    fn of(command: &mut Command) -> Self {
        let mut child = spawn(command);
        let mut log = BufReader::new(child.stderr.take().unwrap());
        let mut line = String::new();
        log.read_line(&mut line).unwrap();
        let address = line.trim().strip_prefix("listening on http://").expect(&line).to_owned();
        Self { child, log, address }
    }

    /// Sends a request's head, with a `Host` unless `headers` has one.
    fn open(&self, request: &str, headers: &str) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let host = if headers.contains("Host:") {
            String::new()
        } else {
            format!("Host: {}\r\n", self.address)
        };
        stream.write_all(format!("{request} HTTP/1.1\r\n{host}{headers}\r\n").as_bytes()).unwrap();
        stream
    }

    fn send(&self, request: &str, headers: &str, body: &[u8]) -> Answer {
        let mut stream =
            self.open(request, &format!("{headers}Content-Length: {}\r\n", body.len()));
        stream.write_all(body).unwrap();
        Answer::read(&mut stream)
    }

    fn get(&self, target: &str) -> Answer {
        self.send(&format!("GET {target}"), "", b"")
    }

    fn post(&self, query: &str, body: impl AsRef<[u8]>) -> Answer {
        self.send(&format!("POST /symbolicate?{query}"), "", body.as_ref())
    }

    /// Ends it, and returns all that it wrote after its first line.
    fn kill(mut self) -> String {
        self.child.kill().unwrap();
        let mut written = String::new();
        self.log.read_to_string(&mut written).unwrap();
        self.child.stdout.take().unwrap().read_to_string(&mut written).unwrap();
        written
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

#[track_caller]
fn eventually(holds: impl Fn() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < PATIENCE);
        std::thread::sleep(Duration::from_millis(20));
    }
}

fn record(sandbox: &Sandbox, build: &str, release: &str) {
    let flags = ["--store", "store", "--sources", "--call-sites", "--release", release];
    sandbox.run(&[&["convert", &fixture(build)], &flags[..]].concat()).ok();
}
