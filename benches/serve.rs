//! `ilsym serve` on loopback, beside the library on the same cores. Each run has a fixed length.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Stdio};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use ilsym_symbolicate::EventOptions;
use ilsym_testkit::realistic;
use serde_json::json;

use crate::child::peak_memory_of;
use crate::command::{folder, ilsym};
use crate::report::Report;
use crate::symbolicate::{BUILD, symbolicator, thirty_frames};

const REQUESTS: usize = 50_000;

struct Served {
    child: Child,
    address: String,
}

impl Served {
    fn start(store: &Path, more_symbols: &Path) -> Self {
        let mut command = ilsym();
        command.args(["serve", "--listen", "127.0.0.1:0", "--symbols", BUILD]);
        command.arg("--symbols").arg(more_symbols).arg("--store").arg(store);
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        let mut line = String::new();
        BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut line).unwrap();
        Self { child, address: line.trim().rsplit('/').next().unwrap().to_owned() }
    }

    /// A client that sends this event each time that it is called, and gives the answer's length.
    fn client(&self, event: &str) -> impl FnMut() -> usize + use<> {
        let request = format!(
            "POST /symbolicate HTTP/1.1\r\nHost: localhost\r\nContent-Length: {}\r\n\r\n{event}",
            event.len()
        );
        let mut stream =
            BufReader::with_capacity(64 << 10, TcpStream::connect(&self.address).unwrap());
        let mut body = Vec::new();
        move || {
            stream.get_mut().write_all(request.as_bytes()).unwrap();
            let mut head = String::new();
            while !head.ends_with("\r\n\r\n") {
                assert_ne!(stream.read_line(&mut head).unwrap(), 0);
            }
            assert!(head.starts_with("HTTP/1.1 200"), "{head}");
            let length = head.lines().find_map(|line| line.strip_prefix("content-length: "));
            body.resize(length.unwrap().parse().unwrap(), 0);
            stream.read_exact(&mut body).unwrap();
            body.len()
        }
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

struct Load {
    per_second: f64,
    /// In order.
    latencies: Vec<Duration>,
}

impl Load {
    /// Runs a worker on each of some threads, for as long as `goes_on`.
    fn of<W: FnMut() -> usize>(
        threads: usize,
        answer_bytes: usize,
        worker: impl Fn() -> W + Sync,
        goes_on: impl Fn() -> bool + Sync,
    ) -> Self {
        let run = || {
            let mut work = worker();
            let mut latencies = Vec::new();
            while goes_on() {
                let started = Instant::now();
                assert_eq!(work(), answer_bytes);
                latencies.push(started.elapsed());
            }
            latencies
        };
        let started = Instant::now();
        let mut latencies: Vec<Duration> = std::thread::scope(|scope| {
            let threads: Vec<_> = (0..threads).map(|_| scope.spawn(run)).collect();
            threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
        });
        let per_second = latencies.len() as f64 / started.elapsed().as_secs_f64();
        latencies.sort_unstable();
        Self { per_second, latencies }
    }

    fn describe(&self) -> String {
        let [p50, p99, longest] =
            [50, 99, 100].map(|percent| self.latencies[(self.latencies.len() - 1) * percent / 100]);
        format!(
            "{:.0} events a second, p50 {p50:.2?}, p99 {p99:.2?}, longest {longest:.2?}",
            self.per_second
        )
    }
}

fn countdown() -> impl Fn() -> bool + Sync {
    let done = AtomicUsize::new(0);
    move || done.fetch_add(1, Ordering::Relaxed) < REQUESTS
}

pub fn run(report: &mut Report) {
    if !report.wants("service") {
        return;
    }
    let [store, cold_build] = [folder(), folder()];
    let large = realistic(10_000_000, 500, 1);
    std::fs::write(cold_build.path().join("Large.pdb"), large.build()).unwrap();
    let served = Served::start(store.path(), cold_build.path());
    let event = thirty_frames(true);
    let symbolicator = symbolicator();
    let in_library =
        || symbolicator.symbolicate_event(&event, &EventOptions::default()).unwrap().json.len();
    let answer_bytes = in_library();
    let cores = std::thread::available_parallelism().unwrap().get();

    for clients in [16, 256] {
        let mut memory = Vec::new();
        let mut rounds = Vec::new();
        for _ in 0..5 {
            let library = Load::of(cores, answer_bytes, || in_library, countdown());
            let service = Load::of(clients, answer_bytes, || served.client(&event), countdown());
            rounds.push((service.per_second / library.per_second, service));
            memory.extend(peak_memory_of(&served.child.id().to_string()).map(|bytes| bytes >> 20));
        }
        rounds.sort_by(|a, b| a.0.total_cmp(&b.0));
        let [(least, _), _, (ratio, median), _, (most, _)] = &rounds[..] else { unreachable!() };
        report.note(format!(
            "service, {clients} clients: {}; {ratio:.2} of the library ({least:.2} to {most:.2}); peak MiB after each {REQUESTS}: {memory:?}",
            median.describe()
        ));
    }

    let frame = json!({"addr_mode": "rel:0", "function_id": 1, "instruction_addr": 0});
    let image = json!({"type": "pe_dotnet", "debug_id": ilsym_pdb::DebugId::from_bytes(large.id).to_string()});
    let cold_event =
        json!({"stacktrace": {"frames": [frame]}, "debug_meta": {"images": [image]}}).to_string();
    let is_converting = AtomicBool::new(true);
    std::thread::scope(|scope| {
        let cold = scope.spawn(|| {
            let started = Instant::now();
            served.client(&cold_event)();
            is_converting.store(false, Ordering::Relaxed);
            started.elapsed()
        });
        let warm = Load::of(
            16,
            answer_bytes,
            || served.client(&event),
            || is_converting.load(Ordering::Relaxed),
        );
        report.note(format!(
            "service, 16 clients during a conversion of {:.2?}: {}",
            cold.join().unwrap(),
            warm.describe()
        ));
    });
    let stored =
        ilsym_symbolicate::Store::new(store.path()).get(ilsym_pdb::DebugId::from_bytes(large.id));
    assert!(stored.unwrap().is_some());
}
