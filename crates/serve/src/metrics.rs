//! Counters for Prometheus. No label holds text from a request.

use std::time::Duration;

use axum::http::StatusCode;
use ilsym_symbolicate::{StreamSummary, Unresolved};
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Registry, Unit};

pub(crate) const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

type Label = (&'static str, &'static str);

pub(crate) struct Metrics {
    registry: Registry,
    requests: Family<[(&'static str, String); 2], Counter>,
    latency: Family<[Label; 1], Histogram, fn() -> Histogram>,
    frames: Family<[Label; 1], Counter>,
}

impl Metrics {
    pub(crate) fn new() -> Self {
        let from_100_microseconds_to_26_seconds: fn() -> Histogram =
            || Histogram::new(exponential_buckets(0.0001, 4.0, 10));
        let (requests, frames) = (Family::default(), Family::default());
        let latency = Family::new_with_constructor(from_100_microseconds_to_26_seconds);
        let mut registry = Registry::with_prefix("ilsym");
        registry.register("requests", "Requests, by route and status code", requests.clone());
        let help = "Time until the answer is ready";
        registry.register_with_unit("request_duration", help, Unit::Seconds, latency.clone());
        registry.register("frames", "Frames, by status", frames.clone());
        Self { registry, requests, latency, frames }
    }

    pub(crate) fn count_request(&self, route: &'static str, status: StatusCode, took: Duration) {
        let labels = [("route", route.to_owned()), ("code", status.as_str().to_owned())];
        self.requests.get_or_create(&labels).inc();
        self.latency.get_or_create(&[("route", route)]).observe(took.as_secs_f64());
    }

    pub(crate) fn count_frames(&self, StreamSummary { traces, events, .. }: &StreamSummary) {
        let count = |status: &'static str, frames: u64| {
            if frames > 0 {
                self.frames.get_or_create(&[("status", status)]).inc_by(frames);
            }
        };
        count("resolved", traces.resolved + events.resolved);
        count("inferred", traces.inferred);
        count(Unresolved::NoLine.code(), events.unresolved_with_symbols);
        let without_symbols = events.frames - events.resolved - events.unresolved_with_symbols;
        count(Unresolved::NoSymbols.code(), without_symbols);
        traces.unresolved.iter().for_each(|group| count(group.status.code(), group.count));
        let grouped: u64 = traces.unresolved.iter().map(|group| group.count).sum();
        count("other", traces.frames - traces.resolved - traces.inferred - grouped);
    }

    pub(crate) fn text(&self) -> String {
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &self.registry)
            .expect("a string can be written to");
        text
    }
}
