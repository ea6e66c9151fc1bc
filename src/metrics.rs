//! What a node counts, in Prometheus's format.

use std::time::Duration;

use prometheus_client::{
    encoding::{EncodeLabelSet, text::encode},
    metrics::{
        counter::Counter,
        family::Family,
        gauge::Gauge,
        histogram::{Histogram, exponential_buckets},
    },
    registry::Registry,
};

#[derive(Clone, Debug, PartialEq, Eq, Hash, EncodeLabelSet)]
struct Route {
    method: &'static str,
    route: String,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, EncodeLabelSet)]
struct Outcome {
    method: &'static str,
    route: String,
    status: u16,
}

#[derive(Debug)]
pub struct Metrics {
    registry: Registry,
    requests: Family<Outcome, Counter>,
    durations: Family<Route, Histogram>,
    logins: Family<[(&'static str, String); 1], Counter>,
    pub connections_open: Gauge,
    pub connections_in_use: Gauge,
    pub hashing_queue: Gauge,
}

impl Metrics {
    pub fn new() -> Self {
        let mut metrics = Self {
            registry: Registry::with_prefix("iamd"),
            requests: Family::default(),
            durations: Family::new_with_constructor(|| Histogram::new(exponential_buckets(0.000_25, 4.0, 8))),
            logins: Family::default(),
            connections_open: Gauge::default(),
            connections_in_use: Gauge::default(),
            hashing_queue: Gauge::default(),
        };
        let registry = &mut metrics.registry;
        registry.register("http_requests", "Requests by route and status", metrics.requests.clone());
        registry.register("http_request_duration_seconds", "Time to answer a request", metrics.durations.clone());
        registry.register("logins", "Password checks by result", metrics.logins.clone());
        registry.register("pool_connections", "Open database connections", metrics.connections_open.clone());
        registry.register("pool_connections_in_use", "Busy database connections", metrics.connections_in_use.clone());
        registry.register("hashing_queue", "Passwords waiting for a hashing thread", metrics.hashing_queue.clone());
        metrics
    }

    pub fn count_request(&self, method: &'static str, route: String, status: u16, duration: Duration) {
        let labels = Route { method, route };
        self.durations.get_or_create(&labels).observe(duration.as_secs_f64());
        self.requests.get_or_create(&Outcome { method, route: labels.route, status }).inc();
    }

    pub fn count_login(&self, result: &str) {
        self.logins.get_or_create(&[("result", result.to_owned())]).inc();
    }

    pub fn render(&self) -> Result<String, std::fmt::Error> {
        let mut text = String::new();
        encode(&mut text, &self.registry).map(|()| text)
    }
}

/// Adds one to a gauge for as long as it lives.
pub struct Counted(Gauge);

impl Counted {
    pub fn new(gauge: &Gauge) -> Self {
        gauge.inc();
        Self(gauge.clone())
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.0.dec();
    }
}
