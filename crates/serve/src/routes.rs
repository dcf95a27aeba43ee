//! The routes, and the checks and headers that apply to every request.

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

use crate::rejection::Rejection;
use crate::state::ServiceState;
use crate::{access, metrics, page, releases, symbolicate};

const OPEN_ROUTES: [&str; 2] = ["/", "/healthz"];
const GUARDED_ROUTES: [&str; 3] = ["/symbolicate", "/releases", "/metrics"];

pub(crate) fn router(state: Arc<ServiceState>) -> Router {
    let metrics = async |State(state): State<Arc<ServiceState>>| {
        ([(CONTENT_TYPE, metrics::CONTENT_TYPE)], state.metrics.text())
    };
    Router::new()
        .route("/", get(page::get))
        .route("/healthz", get(async || "ok\n"))
        .route("/metrics", get(metrics))
        .route("/releases", get(releases::get))
        .route("/symbolicate", post(symbolicate::post))
        .fallback(async || Rejection::NotFound("there is no such route".to_owned()))
        .layer(from_fn_with_state(state.clone(), guard))
        .with_state(state)
}

async fn guard(State(state): State<Arc<ServiceState>>, request: Request, next: Next) -> Response {
    let started = Instant::now();
    let mut routes = OPEN_ROUTES.into_iter().chain(GUARDED_ROUTES);
    let route = routes.find(|route| *route == request.uri().path()).unwrap_or("other");
    let mut admitted = access::check_site(&request, &state.settings);
    if !OPEN_ROUTES.contains(&route) {
        admitted = admitted.and_then(|()| access::check_token(&request, &state.settings));
    }
    let mut response = match admitted {
        Ok(()) => next.run(request).await,
        Err(rejection) => rejection.into_response(),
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
    state.metrics.count_request(route, response.status(), started.elapsed());
    response
}
