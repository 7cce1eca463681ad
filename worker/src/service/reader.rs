//! The calls of reader.proto, and what a reading may do in a worker.

use super::metrics::Metrics;
use crate::peer::{Caller, PEER_BYTES, pieces};
use crate::storage::Location;
use crate::{Item, Meter, Security, Shard, Worker};
use bytes::Bytes;
use futures::stream::{self, BoxStream, StreamExt};
use modelpoint_actuarial::Policies;
use modelpoint_proto::{ReadReply, ReadRequest, VersionReply, VersionRequest, reader_server};
use modelpoint_reading::{Address, Error, Host, Peer, Reading, Roster};
use modelpoint_tables::Fetch;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Weak};
use tonic::{Request, Response, Status, Streaming};

/// The largest request, in bytes: as the largest item.
const MAX_REQUEST: usize = 1280 << 20;

/// How the hidden folder starts in which a run's outputs wait until all are there.
const STAGING: &str = ".modelpoint-";

#[derive(Clone)]
pub(super) struct Reader {
    /// The worker holds the readings, which hold this.
    pub worker: Weak<Worker>,
    pub instance: u64,
    pub roots: Vec<Location>,
    pub write_roots: Vec<Location>,
    pub security: Security,
    pub metrics: Metrics,
}

#[tonic::async_trait]
impl reader_server::Reader for Reader {
    type ReadStream = BoxStream<'static, Result<ReadReply, Status>>;

    async fn version(&self, _: Request<VersionRequest>) -> Result<Response<VersionReply>, Status> {
        Ok(Response::new(VersionReply { version: modelpoint_reading::VERSION }))
    }

    async fn read(&self, request: Request<Streaming<ReadRequest>>) -> Result<Response<Self::ReadStream>, Status> {
        let refuse = |status: Status| (self.metrics.refusals.inc(), status).1;
        let worker = self.worker.upgrade().filter(|_| !self.roots.is_empty());
        let worker =
            worker.ok_or_else(|| refuse(Status::permission_denied("this worker has no root to read under")))?;
        let (mut stream, mut run, mut whole) = (request.into_inner(), String::new(), Vec::new());
        while let Some(request) = stream.message().await? {
            if whole.len() + request.piece.len() > MAX_REQUEST {
                return Err(refuse(Status::out_of_range(format!("a request may have at most {MAX_REQUEST} bytes"))));
            }
            whole.extend_from_slice(&request.piece);
            run = request.run;
        }
        if !(1..=64).contains(&run.len()) {
            return Err(refuse(Status::invalid_argument("a run's id has from 1 to 64 bytes")));
        }
        self.metrics.received_bytes.inc_by(whole.len() as u64);
        let reading = worker.store.reading(&run, |rooms| {
            let unreported = Arc::new(UnreportedBytes::default());
            let caller = Caller {
                runtime: tokio::runtime::Handle::current(),
                security: self.security.clone(),
                run: run.clone(),
                meter: unreported.clone(),
            };
            let host = InWorker { reader: self.clone(), caller, threads: worker.threads(), unreported };
            Reading::unplanned(Box::new(host), rooms)
        });
        // It may wait for other workers, which may wait for this one. A bounded pool of threads could run dry.
        let (sender, receiver) = tokio::sync::oneshot::channel();
        let serve = move || {
            let served = tracing::error_span!("run", run).in_scope(|| modelpoint_reading::serve(&reading, &whole));
            sender.send(served.map(|reply| (reply, reading.host().take_peer_bytes()))).ok()
        };
        std::thread::Builder::new().spawn(serve)?;
        let served = receiver.await.map_err(|_| refuse(Status::internal("the request panicked")))?;
        let (reply, peer_bytes) = served.map_err(|error| Status::internal(error.to_string()))?;
        self.metrics.sent_bytes.inc_by(reply.len() as u64);
        let mut response = Response::new(stream::iter(pieces(&reply)).map(|piece| Ok(ReadReply { piece })).boxed());
        if peer_bytes > 0 {
            response.metadata_mut().insert(PEER_BYTES, peer_bytes.into());
        }
        Ok(response)
    }
}

/// The bytes between workers that the next reply of a run will report.
#[derive(Default)]
struct UnreportedBytes(AtomicUsize);

impl Meter for UnreportedBytes {
    fn count_socket_bytes(&self, bytes: usize) {
        self.count_peer_bytes(bytes);
    }

    fn count_peer_bytes(&self, bytes: usize) {
        self.0.fetch_add(bytes, Ordering::Relaxed);
    }
}

struct InWorker {
    reader: Reader,
    caller: Caller,
    threads: usize,
    unreported: Arc<UnreportedBytes>,
}

impl Host for InWorker {
    fn instance(&self) -> Option<u64> {
        Some(self.reader.instance)
    }

    fn threads(&self) -> usize {
        self.threads
    }

    fn compute(&self, work: &mut (dyn FnMut() + Send)) {
        match self.reader.worker.upgrade() {
            Some(worker) => worker.threads.install(work),
            None => work(),
        }
    }

    fn connect(&self, roster: &Roster, worker: &Address) -> Result<Arc<dyn Peer>, String> {
        self.caller.connect(roster, worker)
    }

    fn take_peer_bytes(&self) -> usize {
        self.unreported.0.swap(0, Ordering::Relaxed)
    }

    fn open(&self, file: &str) -> Result<Box<Fetch>, Error> {
        let outside = || Error::Here(format!("{file} is not under a root of this worker"));
        let file = Location::from(Path::new(file)).within(&self.reader.roots).ok_or_else(outside)?;
        let bytes = self.reader.metrics.file_bytes.clone();
        Ok(Box::new(move |range| file.read_range(range).inspect(|read| _ = bytes.inc_by(read.len() as u64))))
    }

    /// Only in a folder within a run's staging folder, so that no file of the user's is ever replaced.
    fn write(&self, file: &str, content: Bytes) -> bool {
        let name = |place: &Location| Some(Path::new(&place.to_string()).file_name()?.to_str()?.to_owned());
        let (file, instance) = (Location::from(Path::new(file)), self.reader.instance);
        let folder = file.parent().within(&self.reader.write_roots);
        let folder = folder.filter(|folder| name(&folder.parent()).is_some_and(|above| above.starts_with(STAGING)));
        let Some((folder, name)) = folder.zip(name(&file)) else { return false };
        let content = std::io::Cursor::new(content);
        // A worker that was given up may still be writing the same part.
        let (own, part) = (folder.join(&format!("{name}.{instance:x}")), folder.join(&name));
        let written = match folder {
            Location::Local(_) => own.write(content).and_then(|()| own.rename(&part)),
            Location::S3(..) => part.write(content),
        };
        let written = written.inspect_err(|cause| tracing::warn!("cannot write {part}: {cause}; the coordinator does"));
        written.inspect(|()| _ = self.reader.metrics.parts_written.inc()).is_ok()
    }

    fn keep(&self, id: u32, product: Option<u32>, policies: Policies, extras: Vec<Vec<f64>>) {
        let shard = Item::Shard(Arc::new(Shard { id, product, policies, extras }));
        self.reader.metrics.shards_loaded.get_or_create(&[("from", "file")]).inc();
        self.reader.worker.upgrade().into_iter().for_each(|worker| worker.put(&self.caller.run, shard.clone()));
    }
}
