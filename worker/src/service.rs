//! The worker as a gRPC service.

use crate::{Refusal, Worker};
use modelpoint_proto::worker_server::{self, WorkerServer};
use modelpoint_proto::{self as proto, MAX_MESSAGE, PROTOCOL};
use prost::Message;
use std::sync::Arc;
use tokio::net::TcpListener;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response, Status, Streaming};

/// The largest item, in bytes.
const MAX_ITEM: usize = 2 << 30;

/// Serves until `stop` completes.
pub async fn serve(
    worker: Arc<Worker>,
    listener: TcpListener,
    stop: impl Future<Output = ()>,
) -> Result<(), tonic::transport::Error> {
    let service = WorkerServer::new(Service(worker)).max_decoding_message_size(MAX_MESSAGE);
    let incoming = TcpIncoming::from(listener).with_nodelay(Some(true));
    Server::builder().add_service(service).serve_with_incoming_shutdown(incoming, stop).await
}

struct Service(Arc<Worker>);

type Answer<T> = Result<Response<T>, Status>;

impl From<Refusal> for Status {
    fn from(refusal: Refusal) -> Self {
        Self::invalid_argument(refusal.0)
    }
}

#[tonic::async_trait]
impl worker_server::Worker for Service {
    async fn hello(&self, request: Request<proto::HelloRequest>) -> Answer<proto::HelloReply> {
        let (theirs, version) = (request.get_ref().protocol, env!("CARGO_PKG_VERSION"));
        if theirs != PROTOCOL {
            return Err(Status::failed_precondition(format!(
                "the coordinator speaks protocol version {theirs}, and this worker (modelpoint {version}) speaks \
                 {PROTOCOL}; run the same release on both"
            )));
        }
        Ok(Response::new(proto::HelloReply {
            protocol: PROTOCOL,
            version: version.into(),
            threads: self.0.threads() as u32,
            instruction_set: modelpoint_simd::Level::current().name().into(),
        }))
    }

    async fn put(&self, request: Request<Streaming<proto::PutRequest>>) -> Answer<proto::PutReply> {
        let (mut pieces, mut run, mut encoded) = (request.into_inner(), String::new(), Vec::new());
        while let Some(request) = pieces.message().await? {
            if encoded.len() + request.piece.len() > MAX_ITEM {
                return Err(Status::out_of_range(format!("an item may have at most {MAX_ITEM} bytes")));
            }
            encoded.extend_from_slice(&request.piece);
            run = request.run;
        }
        let item = proto::Item::decode(&encoded[..]).map_err(|cause| Refusal::malformed(&cause.to_string()))?;
        self.0.put(&run, item.try_into()?);
        Ok(Response::new(proto::PutReply {}))
    }

    async fn run(&self, request: Request<proto::Task>) -> Answer<proto::Reply> {
        let kind = self.0.run(Arc::new(request.into_inner())).await?;
        Ok(Response::new(proto::Reply { kind: Some(kind) }))
    }

    async fn release(&self, request: Request<proto::ReleaseRequest>) -> Answer<proto::ReleaseReply> {
        self.0.release(&request.get_ref().run);
        Ok(Response::new(proto::ReleaseReply {}))
    }
}
