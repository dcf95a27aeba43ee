//! The routes, and what every request passes through.

use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::HeaderValue;
use axum::http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY, X_CONTENT_TYPE_OPTIONS,
};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use ilsym_symbolicate::Symbolicator;
use tokio::sync::Semaphore;

use crate::memory::Pool;
use crate::metrics::{self, Metrics};
use crate::refusal::Refusal;
use crate::{Settings, access, page, releases, symbolicate};

const OPEN_ROUTES: [&str; 2] = ["/", "/healthz"];
const GUARDED_ROUTES: [&str; 3] = ["/symbolicate", "/releases", "/metrics"];

/// The least that bodies and answers may take, so that a small limit on bodies refuses no answer.
const LEAST_SHARE: usize = 4 << 20;

pub(crate) struct Shared {
    pub(crate) symbolicator: Symbolicator,
    pub(crate) settings: Settings,
    pub(crate) metrics: Metrics,
    pub(crate) pool: Pool,
    workers: Arc<Semaphore>,
}

impl Shared {
    pub(crate) fn new(symbolicator: Symbolicator, settings: Settings) -> Self {
        Self {
            symbolicator,
            metrics: Metrics::new(),
            pool: Pool::new(settings.body_bytes.max(LEAST_SHARE).saturating_mul(16)),
            workers: Arc::new(Semaphore::new(settings.requests.min(Semaphore::MAX_PERMITS))),
            settings,
        }
    }

    pub(crate) fn answer_bytes(&self) -> usize {
        self.settings.body_bytes.max(LEAST_SHARE).saturating_mul(8)
    }

    /// Runs a job that may block, on a thread of its own. Jobs never queue.
    pub(crate) async fn work<T: Send + 'static>(
        self: &Arc<Self>,
        job: impl FnOnce(&Self) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let worker = self.workers.clone().try_acquire_owned().map_err(|_| Refusal::Overloaded)?;
        let shared = self.clone();
        let running = tokio::task::spawn_blocking(move || {
            let _worker = worker;
            job(&shared)
        });
        running.await.unwrap_or(Err(Refusal::Internal))
    }
}

pub(crate) fn router(shared: Arc<Shared>) -> Router {
    let metrics = async |State(shared): State<Arc<Shared>>| {
        ([(CONTENT_TYPE, metrics::CONTENT_TYPE)], shared.metrics.text())
    };
    Router::new()
        .route("/", get(page::get))
        .route("/healthz", get(async || "ok\n"))
        .route("/metrics", get(metrics))
        .route("/releases", get(releases::get))
        .route("/symbolicate", post(symbolicate::post))
        .fallback(async || Refusal::NotFound("there is no such route".to_owned()))
        .layer(from_fn_with_state(shared.clone(), guard))
        .with_state(shared)
}

async fn guard(State(shared): State<Arc<Shared>>, request: Request, next: Next) -> Response {
    let started = Instant::now();
    let mut routes = OPEN_ROUTES.into_iter().chain(GUARDED_ROUTES);
    let route = routes.find(|route| *route == request.uri().path()).unwrap_or("other");
    let mut admitted = access::check_site(&request, &shared.settings);
    if !OPEN_ROUTES.contains(&route) {
        admitted = admitted.and_then(|()| access::check_token(&request, &shared.settings));
    }
    let mut response = match admitted {
        Ok(()) => next.run(request).await,
        Err(refusal) => refusal.into_response(),
    };
    let safeguards = [
        (CONTENT_SECURITY_POLICY, "default-src 'none'; frame-ancestors 'none'; sandbox"),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (REFERRER_POLICY, "same-origin"),
        (CACHE_CONTROL, "no-store"),
    ];
    for (name, value) in safeguards {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    shared.metrics.count_request(route, response.status(), started.elapsed());
    response
}
