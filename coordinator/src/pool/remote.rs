//! A worker in another process.

use super::link::Link;
use super::malformed;
use crate::{Error, Result};
use bytes::Bytes;
use modelpoint_proto::worker_client::WorkerClient;
use modelpoint_proto::{self as proto, MAX_MESSAGE, PROTOCOL, Task, reply};
use modelpoint_worker::Item;
use prost::Message;
use std::sync::Arc;
use std::time::Duration;
use tonic::transport::{Channel, Endpoint};

/// Bytes of an item in one message.
const PIECE: usize = 1 << 20;

const PATIENCE: Duration = Duration::from_secs(10);

pub(super) struct Remote {
    address: String,
    client: WorkerClient<Channel>,
    threads: usize,
}

impl Remote {
    pub async fn connect(address: &str) -> Result<Self> {
        let endpoint =
            Endpoint::from_shared(format!("http://{address}")).ok().filter(|endpoint| endpoint.uri().port().is_some());
        let endpoint = endpoint.ok_or_else(|| Error::at(format!("--workers {address}"), "expected HOST:PORT"))?;
        let channel = endpoint.connect_timeout(PATIENCE).http2_keep_alive_interval(PATIENCE).connect_lazy();
        let client = WorkerClient::new(channel).max_decoding_message_size(MAX_MESSAGE);
        let mut remote = Self { address: address.to_owned(), client, threads: 0 };
        let hello = remote.client.hello(proto::HelloRequest { protocol: PROTOCOL }).await;
        remote.threads = hello.map_err(|status| remote.failure(&status))?.get_ref().threads.max(1) as usize;
        Ok(remote)
    }

    fn failure(&self, status: &tonic::Status) -> Error {
        Error::Failed(format!("worker {}: {}", self.address, status.message()))
    }
}

#[tonic::async_trait]
impl Link for Remote {
    fn threads(&self) -> usize {
        self.threads
    }

    async fn put(&self, run: &str, item: Item) -> Result<()> {
        let encoded = Bytes::from(proto::Item::from(&item).encode_to_vec());
        let piece = |piece: &[u8]| proto::PutRequest { run: run.to_owned(), piece: encoded.slice_ref(piece) };
        let pieces: Vec<_> = encoded.chunks(PIECE).map(piece).collect();
        self.client.clone().put(futures::stream::iter(pieces)).await.map(drop).map_err(|status| self.failure(&status))
    }

    async fn run(&self, task: Arc<Task>) -> Result<reply::Kind> {
        let reply = self.client.clone().run(Task::clone(&task)).await.map_err(|status| self.failure(&status))?;
        reply.into_inner().kind.ok_or_else(malformed)
    }

    async fn release(&self, run: &str) {
        let mut client = self.client.clone();
        tokio::time::timeout(PATIENCE, client.release(proto::ReleaseRequest { run: run.to_owned() })).await.ok();
    }
}
