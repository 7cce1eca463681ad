//! The worker as a gRPC service, with health, reflection and metrics.

mod calls;
mod metrics;
mod reader;

use crate::storage::Location;
use crate::{Security, Worker};
use metrics::Metrics;
use modelpoint_proto::reader_server::ReaderServer;
use modelpoint_proto::worker_server::WorkerServer;
use modelpoint_proto::{DESCRIPTORS, MAX_MESSAGE};
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::Duration;
use tokio::net::TcpListener;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Status};

/// How long calls in progress may take once the worker is told to stop. Their tasks can be repeated.
const GRACE: Duration = Duration::from_secs(3);

/// How a worker serves.
#[non_exhaustive]
pub struct Options {
    /// Its credentials.
    pub security: Security,
    /// The canonical folders under which it may read portfolios and results.
    pub roots: Vec<Location>,
    /// Those under which it may write parts of a run's outputs.
    pub write_roots: Vec<Location>,
    /// How long it keeps the shards of a silent coordinator.
    pub lease: Duration,
    /// Where it serves `/metrics` and `/healthz`, over plain HTTP.
    pub metrics: Option<TcpListener>,
}

impl Default for Options {
    fn default() -> Self {
        let (security, roots, write_roots) = Default::default();
        Self { security, roots, write_roots, lease: Duration::from_secs(120), metrics: None }
    }
}

/// Serves until `stop` completes. `ready` is called once the settings have proved sound.
pub async fn serve(
    worker: Arc<Worker>,
    listener: TcpListener,
    options: Options,
    ready: impl FnOnce(),
    stop: impl Future<Output = ()>,
) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
    let Options { security, roots, write_roots, lease, metrics: metrics_listener } = options;
    security.permits_listening(listener.local_addr()?.ip())?;
    let metrics = Metrics::default();
    // Comparing hashes takes the same time however much of a guess is right.
    let (expected, refusals) =
        (security.authorization().map(|header| blake3::hash(header.as_bytes())), metrics.refusals.clone());
    let authenticate = move |request: Request<()>| {
        let given = request.metadata().get("authorization").map(|header| blake3::hash(header.as_bytes()));
        if expected.is_none_or(|expected| given == Some(expected)) {
            return Ok(request);
        }
        refusals.inc();
        Err(Status::unauthenticated(if given.is_some() {
            "the token is wrong"
        } else {
            "this worker needs a token; give --token-file"
        }))
    };
    let instance = RandomState::new().hash_one(std::process::id());
    let reader = ReaderServer::new(reader::Reader {
        worker: Arc::downgrade(&worker),
        instance,
        roots: roots.clone(),
        write_roots,
        security: security.clone(),
        metrics: metrics.clone(),
    });
    let calls = WorkerServer::new(calls::Calls::new(worker.clone(), roots, metrics.clone(), instance))
        .max_decoding_message_size(MAX_MESSAGE);
    let (reporter, health) = tonic_health::server::health_reporter();
    reporter.set_serving::<WorkerServer<calls::Calls>>().await;
    let reflection = || {
        let builder = tonic_reflection::server::Builder::configure().register_encoded_file_descriptor_set(DESCRIPTORS);
        builder.register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let mut server = Server::builder()
        .http2_keepalive_interval(Some(Duration::from_secs(20)))
        .initial_stream_window_size(4 << 20)
        .initial_connection_window_size(16 << 20);
    if let Some(tls) = security.server_tls() {
        server = server.tls_config(tls)?;
    }
    let router = server
        .add_service(health)
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?)
        .add_service(InterceptedService::new(reader, authenticate.clone()))
        .add_service(InterceptedService::new(calls, authenticate));
    if let Some(listener) = metrics_listener {
        tokio::spawn(axum::serve(listener, metrics.router(worker.clone())).into_future());
    }
    ready();

    let stopping = tokio::sync::Notify::new();
    let serving =
        router.serve_with_incoming_shutdown(TcpIncoming::from(listener).with_nodelay(Some(true)), stopping.notified());
    let deadline = async {
        stop.await;
        tracing::info!("stopping");
        reporter.set_not_serving::<WorkerServer<calls::Calls>>().await;
        stopping.notify_one();
        tokio::time::sleep(GRACE).await;
    };
    let housekeeping = async {
        loop {
            tokio::time::sleep((lease / 4).max(Duration::from_millis(50))).await;
            worker
                .store
                .expire(lease)
                .iter()
                .for_each(|run| tracing::warn!(run, "freed the shards of a silent coordinator"));
        }
    };
    tokio::select! {
        served = serving => Ok(served?),
        () = deadline => Ok(()),
        never = housekeeping => never,
    }
}
