//! Load tests of `ilsym serve` on loopback, compared with calling the library on the same cores.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use ilsym_symbolicate::EventOptions;
use ilsym_testkit::realistic;
use serde_json::json;

use crate::child::peak_memory_of;
use crate::command::{folder, ilsym};
use crate::fixture::{BUILD, event_with_images, symbolicator, thirty_frames};
use crate::report::Report;

const REQUESTS: usize = 50_000;

pub struct ServeProcess {
    pub child: Child,
    pub address: String,
}

impl ServeProcess {
    fn start(store: &Path, more_symbols: &Path) -> Self {
        let mut command = ilsym();
        command.args(["serve", "--listen", "127.0.0.1:0", "--symbols", BUILD]);
        command.arg("--symbols").arg(more_symbols).arg("--store").arg(store);
        Self::of(&mut command)
    }

    pub fn of(command: &mut Command) -> Self {
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        let (mut log, mut line) = (BufReader::new(child.stderr.take().unwrap()), String::new());
        log.read_line(&mut line).unwrap();
        std::thread::spawn(move || std::io::copy(&mut log, &mut std::io::sink()));
        Self { child, address: line.trim().rsplit('/').next().unwrap().to_owned() }
    }

    /// A client that sends this event each time it is called, and returns the response's length.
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

impl Drop for ServeProcess {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

struct LoadResult {
    per_second: f64,
    /// Sorted from shortest to longest.
    latencies: Vec<Duration>,
}

impl LoadResult {
    /// Runs a worker on each of `threads` threads, for as long as `should_continue` returns true.
    fn measure<W: FnMut() -> usize>(
        threads: usize,
        answer_bytes: usize,
        worker: impl Fn() -> W + Sync,
        should_continue: impl Fn() -> bool + Sync,
    ) -> Self {
        let run = || {
            let mut work = worker();
            let mut latencies = Vec::new();
            while should_continue() {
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
    let server = ServeProcess::start(store.path(), cold_build.path());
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
            let library = LoadResult::measure(cores, answer_bytes, || in_library, countdown());
            let service =
                LoadResult::measure(clients, answer_bytes, || server.client(&event), countdown());
            rounds.push((service.per_second / library.per_second, service));
            memory.extend(peak_memory_of(&server.child.id().to_string()).map(|bytes| bytes >> 20));
        }
        rounds.sort_by(|a, b| a.0.total_cmp(&b.0));
        let [(least, _), _, (ratio, median), _, (most, _)] = &rounds[..] else { unreachable!() };
        report.note(format!(
            "service, {clients} clients: {}; {ratio:.2} of the library ({least:.2} to {most:.2}); peak MiB after each {REQUESTS}: {memory:?}",
            median.describe()
        ));
    }

    let cold_id = ilsym_pdb::DebugId::from_bytes(large.id);
    let image = json!({"type": "pe_dotnet", "debug_id": cold_id.to_string()});
    let cold_event = event_with_images(vec![image]);
    let is_converting = AtomicBool::new(true);
    std::thread::scope(|scope| {
        let cold = scope.spawn(|| {
            let started = Instant::now();
            server.client(&cold_event)();
            is_converting.store(false, Ordering::Relaxed);
            started.elapsed()
        });
        let until_converted = || is_converting.load(Ordering::Relaxed);
        let warm = LoadResult::measure(16, answer_bytes, || server.client(&event), until_converted);
        report.note(format!(
            "service, 16 clients during a conversion of {:.2?}: {}",
            cold.join().unwrap(),
            warm.describe()
        ));
    });
    assert!(ilsym_symbolicate::Store::new(store.path()).get(cold_id).unwrap().is_some());
}
