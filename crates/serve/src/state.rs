//! What all requests share.

use std::sync::Arc;

use ilsym_symbolicate::Symbolicator;
use tokio::sync::{Semaphore, watch};
use tokio::time::sleep;

use crate::memory::Pool;
use crate::metrics::Metrics;
use crate::rejection::Rejection;
use crate::settings::Settings;
use crate::work::{Waiter, Work};

/// The limits on memory are multiples of the largest body, which counts as at least this size.
/// Otherwise a small limit on bodies would leave no room for answers.
const MIN_BODY_BYTES: usize = 4 << 20;

pub(crate) struct ServiceState {
    pub(crate) symbolicator: Symbolicator,
    pub(crate) settings: Settings,
    pub(crate) metrics: Metrics,
    pub(crate) pool: Pool,
    workers: Arc<Semaphore>,
    /// It becomes true when the requests in flight have had their time to finish.
    is_shutting_down: watch::Sender<bool>,
}

impl ServiceState {
    pub(crate) fn new(symbolicator: Symbolicator, settings: Settings) -> Self {
        Self {
            symbolicator,
            metrics: Metrics::new(),
            pool: Pool::new(settings.body_bytes.max(MIN_BODY_BYTES).saturating_mul(16)),
            workers: Arc::new(Semaphore::new(settings.requests.min(Semaphore::MAX_PERMITS))),
            is_shutting_down: watch::Sender::new(false),
            settings,
        }
    }

    pub(crate) fn max_answer_bytes(&self) -> usize {
        self.settings.body_bytes.max(MIN_BODY_BYTES).saturating_mul(8)
    }

    fn max_work_bytes(&self) -> usize {
        self.settings.body_bytes.max(MIN_BODY_BYTES).saturating_mul(5)
    }

    /// Ends the work for every request, and has each answered with a 503.
    pub(crate) fn stop_work(&self) {
        self.is_shutting_down.send_replace(true);
    }

    /// Runs a job that may block, on a thread of its own. If all the workers are busy, the
    /// request is rejected and not queued. If this future is dropped, the job is told to stop.
    pub(crate) async fn run_blocking<T: Send + 'static>(
        self: &Arc<Self>,
        job: impl FnOnce(&Self, &Work) -> Result<T, Rejection> + Send + 'static,
    ) -> Result<T, Rejection> {
        let worker = self.workers.clone().try_acquire_owned().map_err(|_| Rejection::Overloaded)?;
        let (state, waiter) = (self.clone(), Waiter::default());
        let work = Work::new(&waiter, self.pool.charge(), self.max_work_bytes());
        let running = tokio::task::spawn_blocking(move || {
            let _worker = worker;
            let result = job(&state, &work);
            work.into_refusal().map_or(result, Err)
        });
        let (limit, mut is_shutting_down) =
            (self.settings.work_timeout, self.is_shutting_down.subscribe());
        tokio::select! {
            result = running => result.unwrap_or(Err(Rejection::Internal)),
            () = sleep(limit) => Err(Rejection::TookTooLong(limit)),
            _ = is_shutting_down.wait_for(|&is_so| is_so) => Err(Rejection::ShuttingDown),
        }
    }
}
