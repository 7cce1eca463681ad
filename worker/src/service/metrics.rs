//! Prometheus metrics, and a liveness check for probes that cannot speak TLS.

use crate::Worker;
use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::registry::Registry;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

type ByLabel<M> = Family<[(&'static str, &'static str); 1], M>;

#[derive(Clone, Default)]
pub(super) struct Metrics {
    pub tasks: ByLabel<Counter>,
    pub task_seconds: ByLabel<Counter<f64, AtomicU64>>,
    pub shards_loaded: ByLabel<Counter>,
    pub file_bytes: Counter,
    pub parts_written: Counter,
    pub refusals: Counter,
    pub received_bytes: Counter,
    pub sent_bytes: Counter,
}

impl Metrics {
    fn render(&self, worker: &Worker) -> String {
        let (mut registry, usage, mut text) = (Registry::with_prefix("modelpoint"), worker.usage(), String::new());
        registry.register("tasks", "Tasks finished", self.tasks.clone());
        registry.register("task_seconds", "Time from the arrival of tasks to their replies", self.task_seconds.clone());
        registry.register(
            "shards_loaded",
            "Shards sent by a coordinator or read from a file",
            self.shards_loaded.clone(),
        );
        registry.register("file_bytes", "Bytes read from files under the roots", self.file_bytes.clone());
        registry.register("parts_written", "Parts of outputs written", self.parts_written.clone());
        registry.register("refusals", "Requests refused", self.refusals.clone());
        registry.register(
            "received_bytes",
            "Bytes of tasks, items and questions about files",
            self.received_bytes.clone(),
        );
        registry.register("sent_bytes", "Bytes of replies", self.sent_bytes.clone());
        registry.register(
            "evictions",
            "Shards dropped to stay within the memory budget",
            ConstCounter::new(worker.evictions()),
        );
        for (name, help, value) in [
            ("runs", "Runs held", usage.runs),
            ("shards", "Shards held", usage.shards),
            ("cache_bytes", "Memory that they take", usage.bytes),
        ] {
            registry.register(name, help, ConstGauge::new(value as i64));
        }
        prometheus_client::encoding::text::encode(&mut text, &registry).ok();
        text
    }

    pub fn router(self, worker: Arc<Worker>) -> Router {
        let kind = [(CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")];
        let metrics = move || std::future::ready((kind.clone(), self.render(&worker)));
        Router::new().route("/metrics", get(metrics)).route("/healthz", get(|| async { "ok\n" }))
    }
}
