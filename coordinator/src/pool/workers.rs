//! A run's workers, from when it reaches them until it lets them go.

use super::link::Directory;
use super::patience::{Patience, Stop};
use super::roster::Roster;
use crate::progress::Timeline;
use crate::threads::Threads;
use crate::{Error, Result};
use bytes::Bytes;
use modelpoint_reading::{self as reading, Address, Host, Peer, Reading, Rooms};
use modelpoint_worker::Security;
use modelpoint_worker::peer::Caller;
use std::sync::Arc;
use tokio::runtime::Runtime;
use tracing::Instrument;

/// How a run reaches its workers.
pub(crate) struct Reach {
    pub directory: Arc<dyn Directory>,
    /// How many addresses or names the user gave.
    pub names: usize,
    pub patience: Patience,
    pub stop: Stop,
}

pub(crate) struct Workers {
    runtime: Option<Runtime>,
    pub(super) roster: Arc<Roster>,
    pub(super) run: String,
    pub(super) patience: Patience,
    stop: Stop,
}

impl Workers {
    pub fn connect(Reach { directory, names, patience, stop }: Reach, run: &str) -> Result<Self> {
        let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(1 + names.min(3)).enable_all().build();
        let runtime = runtime.map_err(|cause| Error::Failed(format!("cannot start threads: {cause}")))?;
        let roster = Roster::new(patience);
        runtime.spawn(roster.clone().follow(directory, run.to_owned()).in_current_span());
        runtime.block_on(roster.gather());
        Ok(Self { runtime: Some(runtime), roster, run: run.to_owned(), patience, stop })
    }

    fn runtime(&self) -> &Runtime {
        self.runtime.as_ref().expect("the runtime lasts as long as the workers")
    }

    /// Waits until there are some.
    pub fn muster(&self) -> Result<()> {
        self.block_on(self.roster.muster())
    }

    /// Waits for something, unless the run is told to stop.
    pub(super) fn block_on<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        self.runtime().block_on(async {
            tokio::select! {
                biased;
                stopped = self.stop.requested() => Err(stopped),
                done = work => done,
            }
        })
    }

    /// A reading that is spread over those of them that have answered by now, and that have roots.
    pub fn reading(&self, security: &Security, rooms: Rooms, timeline: Arc<Timeline>) -> Arc<Reading> {
        let mut workers: Vec<Address> =
            self.roster.members().iter().filter_map(|own| own.link.reader().cloned()).collect();
        workers.sort_by(|a, b| a.socket.cmp(&b.socket));
        let Patience { task, silence, .. } = self.patience;
        let roster = reading::Roster { workers, authority: security.authority.clone(), patience: task, silence };
        let caller = Caller {
            runtime: self.runtime().handle().clone(),
            security: security.clone(),
            run: self.run.clone(),
            meter: timeline.clone(),
        };
        let host = InCoordinator { caller, timeline, stop: self.stop.clone(), threads: Threads::current() };
        Reading::new(Box::new(host), rooms, roster)
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        let (Some(runtime), members) = (self.runtime.take(), self.roster.members()) else { return };
        // A worker that does not answer frees the run when its lease ends.
        let released = futures::future::join_all(members.iter().map(|member| member.link.release(&self.run)));
        runtime.block_on(async { tokio::time::timeout(self.patience.straggling, released).await.ok() });
        // A name lookup cannot be cancelled, and is not waited for.
        runtime.shutdown_background();
    }
}

struct InCoordinator {
    caller: Caller,
    timeline: Arc<Timeline>,
    stop: Stop,
    threads: Threads,
}

impl Host for InCoordinator {
    fn threads(&self) -> usize {
        self.threads.threads()
    }

    fn compute(&self, work: &mut (dyn FnMut() + Send)) {
        self.threads.compute(work);
    }

    fn ensure_wanted(&self) -> reading::Result<()> {
        self.stop.check().map_err(|stopped| reading::Error::Here(stopped.to_string()))
    }

    fn connect(&self, roster: &reading::Roster, worker: &Address) -> std::result::Result<Arc<dyn Peer>, String> {
        Ok(Arc::new(Counted(self.caller.connect(roster, worker)?, self.timeline.clone())))
    }
}

/// Adds its calls to the run's traffic.
struct Counted(Arc<dyn Peer>, Arc<Timeline>);

impl Peer for Counted {
    fn call(&self, request: Bytes) -> std::result::Result<Bytes, String> {
        let sent = request.len();
        self.0.call(request).inspect(|reply| self.1.count(|traffic| traffic.reading_bytes += sent + reply.len()))
    }
}
