//! The calls of worker.proto.

use super::metrics::Metrics;
use crate::storage::Location;
use crate::{Item, Refusal, Worker, recipe, tasks};
use modelpoint_proto::{self as proto, PROTOCOL, reply, worker_server};
use prost::Message;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;
use tonic::{Request, Response, Status, Streaming};

/// The largest item, in bytes: a million scenarios of 150 years.
const MAX_ITEM: usize = 1280 << 20;

pub(super) struct Calls {
    worker: Arc<Worker>,
    roots: Vec<Location>,
    metrics: Metrics,
    instance: u64,
}

type Answer<T> = Result<Response<T>, Status>;

impl Calls {
    pub fn new(worker: Arc<Worker>, roots: Vec<Location>, metrics: Metrics, instance: u64) -> Self {
        Self { worker, roots, metrics, instance }
    }

    fn refuse(&self, run: &str, status: Status) -> Status {
        self.metrics.refusals.inc();
        // The reason can quote the request, so only the caller gets it.
        tracing::warn!(run = format!("{run:.64}"), code = ?status.code(), "refused a request");
        status
    }

    async fn keep(&self, run: &str, encoded: Vec<u8>) -> Result<(), Status> {
        let invalid = |refusal: Refusal| Status::invalid_argument(refusal.0);
        if !(1..=64).contains(&run.len()) {
            return Err(invalid(Refusal::malformed("a run's id has from 1 to 64 bytes")));
        }
        let item =
            proto::Item::decode(&encoded[..]).map_err(|cause| invalid(Refusal::malformed(&cause.to_string())))?;
        drop(encoded);
        let (item, from) = match item.kind {
            Some(proto::item::Kind::Recipe(recipe)) => {
                let outside = || Status::permission_denied("the file is not under a root of this worker");
                let file = Location::from(Path::new(&recipe.file)).within(&self.roots).ok_or_else(outside)?;
                let basis =
                    self.worker.store.touch(run).ok_or_else(|| Status::not_found("a recipe needs the run's basis"))?;
                let shard = self.worker.spawn(move || recipe::follow(&recipe, file, &basis)).await;
                (Item::Shard(Arc::new(shard.map_err(|refusal| Status::not_found(refusal.0))?)), "file")
            }
            _ => (item.try_into().map_err(invalid)?, "coordinator"),
        };
        match item {
            Item::Basis(_) => tracing::info!(run, "serving a run"),
            Item::Shard(_) => drop(self.metrics.shards_loaded.get_or_create(&[("from", from)]).inc()),
        }
        self.worker.put(run, item);
        Ok(())
    }
}

#[tonic::async_trait]
impl worker_server::Worker for Calls {
    async fn hello(&self, request: Request<proto::HelloRequest>) -> Answer<proto::HelloReply> {
        let (proto::HelloRequest { protocol, run }, version) = (request.get_ref(), env!("CARGO_PKG_VERSION"));
        if *protocol != PROTOCOL {
            let mismatch = format!(
                "the coordinator speaks protocol version {protocol}, and this worker (modelpoint {version}) speaks \
                 {PROTOCOL}; run the same release on both"
            );
            return Err(self.refuse(run, Status::failed_precondition(mismatch)));
        }
        self.worker.store.touch(run);
        Ok(Response::new(proto::HelloReply {
            protocol: PROTOCOL,
            version: version.into(),
            threads: self.worker.threads() as u32,
            instruction_set: modelpoint_simd::Level::current().name().into(),
            instance: self.instance,
            reads_files: !self.roots.is_empty(),
        }))
    }

    async fn put(&self, request: Request<Streaming<proto::PutRequest>>) -> Answer<proto::PutReply> {
        let (mut pieces, mut run, mut encoded) = (request.into_inner(), String::new(), Vec::new());
        while let Some(request) = pieces.message().await? {
            self.metrics.received_bytes.inc_by(request.piece.len() as u64);
            if encoded.len() + request.piece.len() > MAX_ITEM {
                return Err(self
                    .refuse(&request.run, Status::out_of_range(format!("an item may have at most {MAX_ITEM} bytes"))));
            }
            encoded.extend_from_slice(&request.piece);
            run = request.run;
        }
        self.keep(&run, encoded).await.map_err(|status| self.refuse(&run, status))?;
        Ok(Response::new(proto::PutReply {}))
    }

    async fn run(&self, request: Request<proto::Task>) -> Answer<proto::Reply> {
        let (task, start) = (Arc::new(request.into_inner()), Instant::now());
        self.metrics.received_bytes.inc_by(task.encoded_len() as u64);
        let kind = self
            .worker
            .run(task.clone())
            .await
            .map_err(|refusal| self.refuse(&task.run, Status::invalid_argument(refusal.0)))?;
        if let Some(name) = task.kind.as_ref().map(tasks::name).filter(|_| !matches!(kind, reply::Kind::Missing(_))) {
            self.metrics.tasks.get_or_create(&[("kind", name)]).inc();
            self.metrics.task_seconds.get_or_create(&[("kind", name)]).inc_by(start.elapsed().as_secs_f64());
            tracing::debug!(run = task.run, shard = task.shard, task = name, "done");
        }
        self.metrics.sent_bytes.inc_by(kind.encoded_len() as u64);
        Ok(Response::new(proto::Reply { kind: Some(kind) }))
    }

    async fn release(&self, request: Request<proto::ReleaseRequest>) -> Answer<proto::ReleaseReply> {
        self.worker.release(&request.get_ref().run);
        Ok(Response::new(proto::ReleaseReply {}))
    }
}
