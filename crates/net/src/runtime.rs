//! The thread on which all requests run.
//!
//! A caller only waits on a channel, so it may be any thread, even one of another async runtime.

use std::sync::{OnceLock, mpsc};
use std::time::Duration;

use tokio::runtime::{Builder, Handle};

use crate::Error;

fn start() -> std::io::Result<Handle> {
    let (sender, started) = mpsc::channel();
    std::thread::Builder::new().name("ilsym-net".to_owned()).spawn(move || {
        match Builder::new_current_thread().enable_all().build() {
            Ok(runtime) => {
                let _ = sender.send(Ok(runtime.handle().clone()));
                runtime.block_on(std::future::pending::<()>());
            }
            Err(error) => _ = sender.send(Err(error)),
        }
    })?;
    started.recv().map_err(std::io::Error::other)?
}

/// The runtime of one process. A forked child inherits no thread, so it starts a runtime of its own.
struct Runtime {
    process: u32,
    handle: std::io::Result<Handle>,
    of_child: OnceLock<Box<Runtime>>,
}

fn runtime() -> &'static std::io::Result<Handle> {
    static FIRST: OnceLock<Box<Runtime>> = OnceLock::new();
    let (process, mut slot) = (std::process::id(), &FIRST);
    loop {
        let runtime = slot.get_or_init(|| {
            Box::new(Runtime { process, handle: start(), of_child: OnceLock::new() })
        });
        if runtime.process == process {
            return &runtime.handle;
        }
        slot = &runtime.of_child;
    }
}

/// Runs `work` while the calling thread sleeps, and fails with a timeout after `limit`.
pub(crate) fn block_on<T: Send + 'static>(
    limit: Duration,
    work: impl Future<Output = Result<T, Error>> + Send + 'static,
) -> Result<T, Error> {
    let runtime = runtime().as_ref();
    let runtime =
        runtime.map_err(|error| Error::Permanent(format!("no thread can start: {error}")))?;
    let (sender, result) = mpsc::channel();
    runtime.spawn(async move { _ = sender.send(within(limit, work).await.flatten()) });
    result.recv().unwrap_or_else(|_| Err(Error::Permanent("the request was abandoned".to_owned())))
}

/// Fails with a timeout if `work` takes longer than `limit`.
pub(crate) async fn within<T>(limit: Duration, work: impl Future<Output = T>) -> Result<T, Error> {
    // `timeout` polls the work once even with no time left, which would send the request.
    if limit.is_zero() {
        return Err(Error::TimedOut);
    }
    tokio::time::timeout(limit, work).await.map_err(|_| Error::TimedOut)
}
