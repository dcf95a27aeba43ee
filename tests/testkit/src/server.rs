//! A loopback HTTP server that can misbehave in ways that a real one's library would not allow.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

/// What ilsym asks a symbol server for a missing PDB: four spellings, plain and compressed, and
/// `index2.txt`.
pub const REQUESTS_FOR_A_MISS: usize = 9;

#[derive(Debug, Clone)]
pub struct Request {
    pub method: String,
    /// The path and the query.
    pub target: String,
    pub headers: Vec<(String, String)>,
    pub body: Vec<u8>,
    /// How many requests came before it.
    pub index: usize,
}

impl Request {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers
            .iter()
            .find(|(key, _)| key.eq_ignore_ascii_case(name))
            .map(|(_, value)| value.as_str())
    }
}

pub enum Reply {
    Body(Vec<u8>),
    Status(u16),
    StatusWith(u16, &'static str, String),
    /// A status, one header, and a body.
    Full(u16, &'static str, &'static str, Vec<u8>),
    /// A status, any headers, and a body.
    Headers(u16, Vec<(&'static str, String)>, Vec<u8>),
    /// Promises these bytes and sends half.
    Cut(Vec<u8>),
    /// Sends these bytes with no length, and ends them by closing.
    Unsized(Vec<u8>),
    /// Sends the headers, and then nothing until the client gives up.
    Stall,
    HangUp,
}

pub struct TestServer {
    pub url: String,
    requests: Arc<Mutex<Vec<Request>>>,
}

impl TestServer {
    pub fn start(reply: impl Fn(&Request) -> Reply + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self {
            url: format!("http://{}", listener.local_addr().unwrap()),
            requests: Arc::default(),
        };
        let (requests, reply) = (server.requests.clone(), Arc::new(reply));
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let (requests, reply) = (requests.clone(), reply.clone());
                std::thread::spawn(move || serve(stream, &requests, &*reply).ok());
            }
        });
        server
    }

    /// Serves the files under a folder, as any static web server does.
    pub fn of_folder(folder: std::path::PathBuf) -> Self {
        Self::start(move |request| {
            std::fs::read(folder.join(&request.target[1..])).map_or(Reply::Status(404), Reply::Body)
        })
    }

    /// Serves these files, and minds the case of their keys.
    pub fn of_files(files: Vec<(String, Vec<u8>)>) -> Self {
        Self::start(move |request| {
            let file = files.iter().find(|(key, _)| *key == request.target[1..]);
            file.map_or(Reply::Status(404), |(_, content)| Reply::Body(content.clone()))
        })
    }

    pub fn requests(&self) -> Vec<Request> {
        self.requests.lock().unwrap().clone()
    }
}

fn serve(
    mut stream: TcpStream,
    log: &Mutex<Vec<Request>>,
    reply: &dyn Fn(&Request) -> Reply,
) -> std::io::Result<()> {
    let mut reader = BufReader::new(&stream);
    let head: Vec<String> =
        (&mut reader).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let Some((first, headers)) = head.split_first() else { return Ok(()) };
    let headers = headers
        .iter()
        .filter_map(|line| line.split_once(": "))
        .map(|(key, value)| (key.to_owned(), value.to_owned()));
    let mut request = Request {
        method: first.split(' ').next().unwrap().to_owned(),
        target: first.split(' ').nth(1).unwrap().to_owned(),
        headers: headers.collect(),
        body: Vec::new(),
        index: 0,
    };
    let length = request.header("Content-Length").map_or(0, |length| length.parse().unwrap());
    reader.take(length).read_to_end(&mut request.body)?;
    let mut log = log.lock().unwrap();
    request.index = log.len();
    log.push(request.clone());
    drop(log);

    let head = |status: u16, extra: String| {
        format!("HTTP/1.1 {status} X\r\nConnection: close\r\n{extra}\r\n").into_bytes()
    };
    let length = |length: usize| format!("Content-Length: {length}\r\n");
    match reply(&request) {
        Reply::Body(body) => stream.write_all(&[head(200, length(body.len())), body].concat()),
        Reply::Status(status) => stream.write_all(&head(status, length(0))),
        Reply::StatusWith(status, name, value) => {
            stream.write_all(&head(status, format!("{name}: {value}\r\n{}", length(0))))
        }
        Reply::Full(status, name, value, body) => {
            let headers = format!("{name}: {value}\r\n{}", length(body.len()));
            stream.write_all(&[head(status, headers), body].concat())
        }
        Reply::Headers(status, headers, body) => {
            let headers = headers.iter().map(|(name, value)| format!("{name}: {value}\r\n"));
            let head = head(status, headers.collect::<String>() + &length(body.len()));
            let body = if request.method == "HEAD" { Vec::new() } else { body };
            stream.write_all(&[head, body].concat())
        }
        Reply::Cut(body) => {
            stream.write_all(&[&head(200, length(body.len())), &body[..body.len() / 2]].concat())
        }
        Reply::Unsized(body) => stream.write_all(&[head(200, String::new()), body].concat()),
        Reply::Stall => {
            stream.write_all(&head(200, length(100))).and_then(|()| stream.read(&mut [0]).map(drop))
        }
        Reply::HangUp => Ok(()),
    }
}
