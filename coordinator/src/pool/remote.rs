//! Workers in other processes, found by address or by DNS name.

use super::link::{Called, Directory, Fault, Link, malformed};
use crate::inputs::Placed;
use crate::progress::Timeline;
use crate::{Error, Result};
use bytes::Bytes;
use modelpoint_proto::reader_client::ReaderClient;
use modelpoint_proto::worker_client::WorkerClient;
use modelpoint_proto::{self as proto, MAX_MESSAGE, PROTOCOL, Task, item, reply};
use modelpoint_reading::Address;
use modelpoint_worker::peer::{authorization, cause, endpoint, pieces};
use modelpoint_worker::{Basis, Item, Security, metered_channel};
use prost::Message;
use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use tonic::metadata::AsciiMetadataValue;
use tonic::transport::Channel;
use tonic::{Code, Request, Status};

pub(crate) type AddressBook = dyn Fn() -> Vec<String> + Send + Sync;

pub(crate) struct Network {
    placed: Option<Arc<AddressBook>>,
    /// Each as `host:port`, with its host.
    names: Vec<(String, String)>,
    security: Security,
    authorization: Option<AsciiMetadataValue>,
    /// What each name last resolved to. A failed lookup is no news of the workers.
    resolved: Mutex<HashMap<String, Vec<SocketAddr>>>,
    timeline: Arc<Timeline>,
}

impl Network {
    pub fn new(
        workers: &[String],
        placed: Option<Arc<AddressBook>>,
        security: &Security,
        timeline: &Arc<Timeline>,
    ) -> Result<Self> {
        let name = |worker: &String| match worker.trim().rsplit_once(':') {
            Some((host, port)) if !host.is_empty() && !host.contains('/') && port.parse::<u16>().is_ok() => {
                Ok((worker.trim().to_owned(), host.trim_matches(['[', ']']).to_owned()))
            }
            _ => Err(Error::at(format!("--workers {worker}"), "expected HOST:PORT")),
        };
        if security.identity.is_some() && security.authority.is_none() {
            return Err(Error::Input("--tls-cert needs --tls-ca, to check the workers' certificates".into()));
        }
        let authorization = authorization(security).map_err(Error::Input)?;
        Ok(Self {
            placed,
            names: workers.iter().map(name).collect::<Result<_>>()?,
            security: security.clone(),
            authorization,
            resolved: Mutex::default(),
            timeline: timeline.clone(),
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
        addresses.extend(self.placed.iter().flat_map(|placed| placed()));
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
        let name = self.security.server_name.clone().or(host.map(|(_, host)| host.clone())).unwrap_or_default();
        let endpoint = endpoint(address, self.security.client_tls(&name)).map_err(|cause| refused(&cause))?;
        let endpoint = endpoint.http2_keep_alive_interval(Duration::from_secs(10));
        let channel = metered_channel(&endpoint, socket, self.timeline.clone());
        let client = WorkerClient::new(channel.clone()).max_decoding_message_size(MAX_MESSAGE);
        let (authorization, hello) = (self.authorization.clone(), proto::HelloReply::default());
        let timeline = self.timeline.clone();
        let mut remote = Remote { address: address.to_owned(), client, authorization, hello, reader: None, timeline };
        remote.hello = remote.hello("").await?;
        if remote.hello.reads_files && remote.reads_alike(channel).await? {
            let (socket, instance, threads) = (address.to_owned(), remote.instance(), remote.threads());
            remote.reader = Some(Address { socket, name, instance, threads });
        }
        Ok(Arc::new(remote))
    }
}

/// Works on a shard in a thread of its own, so that other shards' tasks go on while it waits for a worker.
async fn aside<T: Send + 'static>(placed: &Placed, work: impl FnOnce(&Placed) -> T + Send + 'static) -> Called<T> {
    let (placed, span) = (placed.clone(), tracing::Span::current());
    let done = tokio::task::spawn_blocking(move || span.in_scope(|| work(&placed))).await;
    done.map_err(|cause| Fault::Refused(Error::Failed(format!("a shard could not be read: {cause}"))))
}

struct Remote {
    address: String,
    client: WorkerClient<Channel>,
    authorization: Option<AsciiMetadataValue>,
    hello: proto::HelloReply,
    reader: Option<Address>,
    timeline: Arc<Timeline>,
}

impl Remote {
    fn request<T>(&self, message: T) -> Request<T> {
        let mut request = Request::new(message);
        self.authorization.clone().map(|header| request.metadata_mut().insert("authorization", header));
        request
    }

    fn fault(&self, status: Status) -> Fault {
        let cause = cause(&status);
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

    /// Whether it reads files as this release does. One of an earlier release lacks the call.
    async fn reads_alike(&self, channel: Channel) -> Called<bool> {
        match ReaderClient::new(channel).version(self.request(proto::VersionRequest {})).await {
            Ok(reply) => Ok(reply.get_ref().version == modelpoint_reading::VERSION),
            Err(status) if status.code() == Code::Unimplemented => Ok(false),
            Err(status) => Err(self.fault(status)),
        }
    }

    /// Sends an item, and gives its size in bytes.
    async fn put(&self, run: &str, item: proto::Item) -> Called<usize> {
        let encoded = Bytes::from(item.encode_to_vec());
        drop(item);
        let pieces: Vec<_> =
            pieces(&encoded).into_iter().map(|piece| proto::PutRequest { run: run.to_owned(), piece }).collect();
        let request = self.request(futures::stream::iter(pieces));
        self.client.clone().put(request).await.map_err(|status| self.fault(status))?;
        Ok(encoded.len())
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

    fn reader(&self) -> Option<&Address> {
        self.reader.as_ref()
    }

    async fn heartbeat(&self, run: &str) -> Called<()> {
        self.hello(run).await.map(drop)
    }

    async fn put_basis(&self, run: &str, basis: &Arc<Basis>) -> Called<()> {
        let bytes = self.put(run, (&Item::Basis(basis.clone())).into()).await?;
        self.timeline.count(|traffic| traffic.assumption_bytes += bytes);
        Ok(())
    }

    async fn put_shard(&self, run: &str, placed: &Placed) -> Called<()> {
        if let Some(reader) = self.reader.clone().filter(|_| placed.is_with_workers())
            && aside(placed, move |placed| placed.have_kept(&reader)).await?
        {
            return Ok(());
        }
        let shard = Arc::unwrap_or_clone(aside(placed, Placed::load_whole).await?.map_err(Fault::Refused)?);
        let bytes = self.put(run, proto::Item { kind: Some(item::Kind::Shard(shard.into())) }).await?;
        self.timeline.count(|traffic| traffic.shard_bytes += bytes);
        Ok(())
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
