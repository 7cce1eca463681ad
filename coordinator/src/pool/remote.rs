//! Workers in other processes, found by address or by DNS name.

use super::link::{Called, Directory, Fault, Link};
use super::malformed;
use crate::portfolio::Placed;
use crate::{Error, Result};
use bytes::Bytes;
use modelpoint_proto::worker_client::WorkerClient;
use modelpoint_proto::{self as proto, MAX_MESSAGE, PROTOCOL, Task, item, reply};
use modelpoint_worker::{Basis, Item, Security};
use prost::Message;
use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;
use tonic::metadata::AsciiMetadataValue;
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Request, Status};

/// Bytes of an item in one message.
const PIECE: usize = 1 << 20;

pub(super) struct Network {
    /// Each as `host:port`, with its host.
    names: Vec<(String, String)>,
    security: Security,
    authorization: Option<AsciiMetadataValue>,
    /// What each name last resolved to. A failed lookup is no news of the workers.
    resolved: Mutex<HashMap<String, Vec<SocketAddr>>>,
}

impl Network {
    pub fn new(workers: &[String], security: &Security) -> Result<Self> {
        let name = |worker: &String| match worker.trim().rsplit_once(':') {
            Some((host, port)) if !host.is_empty() && !host.contains('/') && port.parse::<u16>().is_ok() => {
                Ok((worker.trim().to_owned(), host.trim_matches(['[', ']']).to_owned()))
            }
            _ => Err(Error::at(format!("--workers {worker}"), "expected HOST:PORT")),
        };
        if security.identity.is_some() && security.authority.is_none() {
            return Err(Error::Input("--tls-cert needs --tls-ca, to check the workers' certificates".into()));
        }
        let authorization = security
            .authorization()
            .map(|header| header.parse().map_err(|_| Error::Input("the token must be printable ASCII".into())));
        let authorization = authorization.transpose()?.map(|mut header: AsciiMetadataValue| {
            header.set_sensitive(true);
            header
        });
        Ok(Self {
            names: workers.iter().map(name).collect::<Result<_>>()?,
            security: security.clone(),
            authorization,
            resolved: Mutex::default(),
        })
    }

    fn resolved(&self) -> std::sync::MutexGuard<'_, HashMap<String, Vec<SocketAddr>>> {
        self.resolved.lock().expect("no panic holds this lock")
    }
}

#[tonic::async_trait]
impl Directory for Network {
    async fn addresses(&self) -> std::result::Result<Vec<String>, String> {
        let mut failure = String::new();
        for (name, _) in &self.names {
            match tokio::net::lookup_host(name).await {
                Ok(found) => drop(self.resolved().insert(name.clone(), found.collect())),
                Err(cause) => failure = format!("{name}: {cause}"),
            }
        }
        let mut addresses: Vec<String> = self.resolved().values().flatten().map(SocketAddr::to_string).collect();
        addresses.sort();
        addresses.dedup();
        if addresses.is_empty() { Err(failure) } else { Ok(addresses) }
    }

    async fn connect(&self, address: &str) -> Called<Arc<dyn Link>> {
        let refused = |cause: &str| Fault::Refused(Error::at(format!("worker {address}"), cause));
        let socket: SocketAddr = address.parse().map_err(|_| refused("this is no address"))?;
        if !self.security.permits_sending(socket.ip()) {
            return Err(refused("policies would cross the network in the clear; give --tls-ca, or --insecure"));
        }
        let host =
            self.names.iter().find(|(name, _)| self.resolved().get(name).is_some_and(|found| found.contains(&socket)));
        let tls = self.security.client_tls(host.map_or("", |(_, host)| host));
        let endpoint = Endpoint::from_shared(format!("{}://{address}", if tls.is_some() { "https" } else { "http" }));
        let endpoint = endpoint
            .and_then(|endpoint| tls.into_iter().try_fold(endpoint, Endpoint::tls_config))
            .map_err(|cause| refused(&causes(&cause)))?;
        let endpoint = endpoint
            .http2_keep_alive_interval(Duration::from_secs(10))
            .initial_stream_window_size(4 << 20)
            .initial_connection_window_size(16 << 20);
        let client = WorkerClient::new(endpoint.connect_lazy()).max_decoding_message_size(MAX_MESSAGE);
        let (address, authorization) = (address.to_owned(), self.authorization.clone());
        let mut remote = Remote {
            address,
            client,
            authorization,
            hello: proto::HelloReply::default(),
            reads_files: AtomicBool::new(false),
        };
        remote.hello = remote.hello("").await?;
        remote.reads_files.store(remote.hello.reads_files, Ordering::Relaxed);
        Ok(Arc::new(remote))
    }
}

/// An error with everything that led to it.
fn causes(error: &dyn std::error::Error) -> String {
    let mut causes: Vec<String> =
        std::iter::successors(Some(error), |error| error.source()).map(ToString::to_string).collect();
    causes.dedup();
    causes.join(": ")
}

struct Remote {
    address: String,
    client: WorkerClient<Channel>,
    authorization: Option<AsciiMetadataValue>,
    hello: proto::HelloReply,
    /// Until it has failed to.
    reads_files: AtomicBool,
}

impl Remote {
    fn request<T>(&self, message: T) -> Request<T> {
        let mut request = Request::new(message);
        self.authorization.clone().map(|header| request.metadata_mut().insert("authorization", header));
        request
    }

    fn fault(&self, status: Status) -> Fault {
        let cause = std::error::Error::source(&status).map_or(status.message().to_owned(), causes);
        let untrusted =
            ["certificate", "unknownca", "decrypterror"].iter().any(|sign| cause.to_lowercase().contains(sign));
        let message = format!("worker {}: {cause}", self.address);
        match status.code() {
            Code::InvalidArgument
            | Code::FailedPrecondition
            | Code::OutOfRange
            | Code::Unimplemented
            | Code::Unauthenticated
            | Code::PermissionDenied => Fault::Refused(Error::Failed(message)),
            _ if untrusted => {
                Fault::Refused(Error::Failed(format!("{message}; a certificate is missing or not trusted")))
            }
            _ => Fault::Lost(message),
        }
    }

    async fn hello(&self, run: &str) -> Called<proto::HelloReply> {
        let hello =
            self.client.clone().hello(self.request(proto::HelloRequest { protocol: PROTOCOL, run: run.into() })).await;
        hello.map(tonic::Response::into_inner).map_err(|status| self.fault(status))
    }

    async fn put(&self, run: &str, item: proto::Item) -> std::result::Result<(), Status> {
        let encoded = Bytes::from(item.encode_to_vec());
        drop(item);
        let piece = |piece: &[u8]| proto::PutRequest { run: run.to_owned(), piece: encoded.slice_ref(piece) };
        let pieces: Vec<_> = encoded.chunks(PIECE).map(piece).collect();
        self.client.clone().put(self.request(futures::stream::iter(pieces))).await.map(drop)
    }
}

#[tonic::async_trait]
impl Link for Remote {
    fn threads(&self) -> usize {
        self.hello.threads.clamp(1, 4096) as usize
    }

    fn instance(&self) -> u64 {
        self.hello.instance
    }

    async fn heartbeat(&self, run: &str) -> Called<()> {
        self.hello(run).await.map(drop)
    }

    async fn put_basis(&self, run: &str, basis: &Arc<Basis>) -> Called<()> {
        self.put(run, (&Item::Basis(basis.clone())).into()).await.map_err(|status| self.fault(status))
    }

    async fn put_shard(&self, run: &str, placed: &Placed) -> Called<()> {
        if let Some(recipe) = self.reads_files.load(Ordering::Relaxed).then(|| placed.recipe()).flatten() {
            match self.put(run, proto::Item { kind: Some(item::Kind::Recipe(recipe)) }).await {
                Err(status) if matches!(status.code(), Code::PermissionDenied | Code::NotFound) => {
                    if self.reads_files.swap(false, Ordering::Relaxed) {
                        tracing::warn!(worker = self.address, "{}; its shards are sent instead", status.message());
                    }
                }
                done => return done.map_err(|status| self.fault(status)),
            }
        }
        self.put(run, (&Item::Shard(placed.shard.clone())).into()).await.map_err(|status| self.fault(status))
    }

    async fn run(&self, task: Arc<Task>) -> Called<reply::Kind> {
        let reply =
            self.client.clone().run(self.request(Task::clone(&task))).await.map_err(|status| self.fault(status))?;
        reply.into_inner().kind.ok_or_else(|| Fault::Refused(malformed()))
    }

    async fn release(&self, run: &str) {
        self.client.clone().release(self.request(proto::ReleaseRequest { run: run.to_owned() })).await.ok();
    }
}
