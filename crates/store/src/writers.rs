//! Threads that write while others convert.
//!
//! A write mostly waits for its sync, and a disk serves many syncs at once almost as fast as one.

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, Scope};

/// This also bounds the finished caches that wait in memory.
const MAX_THREADS: usize = 16;

type Job<'env> = Box<dyn FnOnce() + Send + 'env>;

pub(crate) struct Writers<'scope, 'env> {
    scope: &'scope Scope<'scope, 'env>,
    /// The channel has no buffer, so sending a job waits until a thread is free.
    jobs: SyncSender<Job<'env>>,
    queue: Arc<Mutex<Receiver<Job<'env>>>>,
    thread_count: Mutex<usize>,
}

/// Runs `work`, and then waits for the jobs that it started.
pub(crate) fn with_writers<'env, R>(work: impl FnOnce(&Writers<'_, 'env>) -> R) -> R {
    let (jobs, queue) = sync_channel(0);
    let queue = Mutex::new(queue).into();
    thread::scope(|scope| work(&Writers { scope, jobs, queue, thread_count: Mutex::new(0) }))
}

impl<'env> Writers<'_, 'env> {
    /// Starts `job` on another thread, and returns where its result will arrive.
    pub(crate) fn start<R: Send + 'env>(
        &self,
        job: impl FnOnce() -> R + Send + 'env,
    ) -> Receiver<R> {
        let (sender, result) = sync_channel(1);
        let job: Job<'env> = Box::new(move || _ = sender.send(job()));
        // If the system refuses every thread, the caller does the work.
        if self.add_thread() == 0 {
            job();
        } else if let Err(refused) = self.jobs.send(job) {
            refused.0();
        }
        result
    }

    /// Adds a thread unless there are enough, and returns how many there are.
    fn add_thread(&self) -> usize {
        let mut count = self.thread_count.lock().unwrap_or_else(PoisonError::into_inner);
        if *count < MAX_THREADS {
            let queue = Arc::clone(&self.queue);
            let next = move || queue.lock().unwrap_or_else(PoisonError::into_inner).recv().ok();
            let serve = move || std::iter::from_fn(next).for_each(|job| job());
            *count += usize::from(thread::Builder::new().spawn_scoped(self.scope, serve).is_ok());
        }
        *count
    }
}
