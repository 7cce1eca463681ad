//! Calls a worker's `Reader`: from a coordinator, or from another worker.

use crate::{Meter, Security, metered_channel};
use bytes::Bytes;
use modelpoint_proto::ReadRequest;
use modelpoint_proto::reader_client::ReaderClient;
use modelpoint_reading::{Address, Peer, Roster};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;
use tokio::runtime::Handle;
use tonic::metadata::{AsciiMetadataValue, MetadataMap};
use tonic::transport::{Channel, ClientTlsConfig, Endpoint};
use tonic::{Request, Status};

/// The bytes in one message of a stream.
const PIECE: usize = 1 << 20;

/// The header of a reply in which a worker reports the bytes that have passed between workers. Every call between workers
/// serves one from the coordinator, so each caller passes the count on until it arrives there.
pub(crate) const PEER_BYTES: &str = "modelpoint-peer-bytes";

/// What is too long for one message, in at least one piece.
pub fn pieces(whole: &Bytes) -> Vec<Bytes> {
    (0..whole.len().max(1)).step_by(PIECE).map(|start| whole.slice(start..whole.len().min(start + PIECE))).collect()
}

/// An error with everything that led to it.
pub fn causes(error: &dyn std::error::Error) -> String {
    let mut causes: Vec<String> =
        std::iter::successors(Some(error), |error| error.source()).map(ToString::to_string).collect();
    causes.dedup();
    causes.join(": ")
}

/// The same for a call.
pub fn cause(status: &Status) -> String {
    std::error::Error::source(status).map_or(status.message().to_owned(), causes)
}

/// The way to a worker, under TLS if that is given.
pub fn endpoint(address: &str, tls: Option<ClientTlsConfig>) -> Result<Endpoint, String> {
    let endpoint = Endpoint::from_shared(format!("{}://{address}", if tls.is_some() { "https" } else { "http" }));
    let endpoint = endpoint.and_then(|endpoint| tls.into_iter().try_fold(endpoint, Endpoint::tls_config));
    Ok(endpoint
        .map_err(|cause| causes(&cause))?
        .initial_stream_window_size(4 << 20)
        .initial_connection_window_size(16 << 20))
}

/// The `authorization` header, if there is a token.
pub fn authorization(security: &Security) -> Result<Option<AsciiMetadataValue>, String> {
    let header = security.authorization().map(|header| header.parse::<AsciiMetadataValue>());
    let mut header = header.transpose().map_err(|_| "the token must be printable ASCII")?;
    header.iter_mut().for_each(|header| header.set_sensitive(true));
    Ok(header)
}

/// What a process calls the others of a run with.
#[derive(Clone)]
pub struct Caller {
    pub runtime: Handle,
    pub security: Security,
    pub run: String,
    pub meter: Arc<dyn Meter>,
}

struct Reader {
    caller: Caller,
    client: ReaderClient<Channel>,
    authorization: Option<AsciiMetadataValue>,
    patience: Duration,
}

impl Caller {
    pub fn connect(&self, roster: &Roster, worker: &Address) -> Result<Arc<dyn Peer>, String> {
        // A worker that goes by a token has no authority of its own.
        let authority = self.security.authority.clone().or_else(|| roster.authority.clone());
        let security = Security { authority, ..self.security.clone() };
        let socket: SocketAddr = worker.socket.parse().map_err(|_| "this is no address")?;
        if !security.permits_sending(socket.ip()) {
            return Err("policies would cross the network in the clear".into());
        }
        let tls = security.client_tls(&worker.name).map(|tls| tls.timeout(roster.silence));
        let endpoint = endpoint(&worker.socket, tls)?
            .connect_timeout(roster.silence)
            .http2_keep_alive_interval(Duration::from_secs(1))
            .keep_alive_timeout(roster.silence);
        let (_entered, authorization) = (self.runtime.enter(), authorization(&security)?);
        let client = ReaderClient::new(metered_channel(&endpoint, socket, self.meter.clone()));
        Ok(Arc::new(Reader { caller: self.clone(), client, authorization, patience: roster.patience }))
    }
}

/// A worker of an earlier release reports none.
fn peer_bytes(headers: &MetadataMap) -> Option<usize> {
    headers.get(PEER_BYTES)?.to_str().ok()?.parse().ok()
}

impl Peer for Reader {
    fn call(&self, whole: Bytes) -> Result<Bytes, String> {
        let piece = |piece| ReadRequest { run: self.caller.run.clone(), piece };
        let mut request = Request::new(futures::stream::iter(Vec::from_iter(pieces(&whole).into_iter().map(piece))));
        self.authorization.clone().map(|header| request.metadata_mut().insert("authorization", header));
        let (mut client, patience, (sender, receiver)) =
            (self.client.clone(), self.patience, std::sync::mpsc::channel());
        let meter = self.caller.meter.clone();
        let call = async move {
            let response = client.read(request).await?;
            if let Some(bytes) = peer_bytes(response.metadata()) {
                meter.count_peer_bytes(bytes);
            }
            let mut replies = response.into_inner();
            let mut pieces = Vec::new();
            while let Some(reply) = replies.message().await? {
                pieces.push(reply.piece);
            }
            Ok::<_, Status>(pieces)
        };
        self.caller.runtime.spawn(async move { sender.send(tokio::time::timeout(patience, call).await).ok() });
        let answered = receiver.recv().map_err(|_| "the call was abandoned")?;
        let pieces = answered.map_err(|_| format!("no answer in {patience:?}"))?.map_err(|status| cause(&status))?;
        Ok(if let [only] = &pieces[..] { only.clone() } else { pieces.concat().into() })
    }
}
