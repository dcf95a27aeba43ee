//! What all requests share.

use std::sync::Arc;

use ilsym_symbolicate::Symbolicator;
use tokio::sync::Semaphore;

use crate::memory::Pool;
use crate::metrics::Metrics;
use crate::rejection::Rejection;
use crate::settings::Settings;

/// The limits on memory are multiples of the largest body, which counts as at least this size.
/// Otherwise a small limit on bodies would leave no room for answers.
const MIN_BODY_BYTES: usize = 4 << 20;

pub(crate) struct ServiceState {
    pub(crate) symbolicator: Symbolicator,
    pub(crate) settings: Settings,
    pub(crate) metrics: Metrics,
    pub(crate) pool: Pool,
    workers: Arc<Semaphore>,
}

impl ServiceState {
    pub(crate) fn new(symbolicator: Symbolicator, settings: Settings) -> Self {
        Self {
            symbolicator,
            metrics: Metrics::new(),
            pool: Pool::new(settings.body_bytes.max(MIN_BODY_BYTES).saturating_mul(16)),
            workers: Arc::new(Semaphore::new(settings.requests.min(Semaphore::MAX_PERMITS))),
            settings,
        }
    }

    pub(crate) fn max_answer_bytes(&self) -> usize {
        self.settings.body_bytes.max(MIN_BODY_BYTES).saturating_mul(8)
    }

    /// Runs a job that may block, on a thread of its own. If all the workers are busy, the
    /// request is rejected and not queued.
    pub(crate) async fn run_blocking<T: Send + 'static>(
        self: &Arc<Self>,
        job: impl FnOnce(&Self) -> Result<T, Rejection> + Send + 'static,
    ) -> Result<T, Rejection> {
        let worker = self.workers.clone().try_acquire_owned().map_err(|_| Rejection::Overloaded)?;
        let state = self.clone();
        let running = tokio::task::spawn_blocking(move || {
            let _worker = worker;
            job(&state)
        });
        running.await.unwrap_or(Err(Rejection::Internal))
    }
}
