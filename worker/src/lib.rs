//! Holds shards and runs tasks on them, inside the coordinator's process or behind gRPC.
//!
//! What a worker holds is only a cache. Asked to work on something that it lacks, it says so, and
//! the coordinator sends it.
//!
//! ```
//! use modelpoint_proto::{Missing, Task, reply};
//! use modelpoint_worker::Worker;
//!
//! let worker = Worker::new(1)?;
//! let reply = worker.run_now(&Task { run: "close".into(), shard: 0, kind: None })?;
//! assert_eq!(reply, reply::Kind::Missing(Missing { basis: true, shard: true }));
//! # Ok::<(), modelpoint_worker::Refusal>(())
//! ```

mod features;
mod held;
mod items;
mod limits;
mod recipe;
mod security;
pub mod service;
mod space;
pub mod storage;
mod store;
mod tasks;
pub mod wire;

pub use items::{Basis, Item, Part, Shard};
pub use security::Security;
pub use store::Usage;

use modelpoint_proto::{Task, reply};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use store::Store;

/// Why a worker did not do as it was asked. Asking again, or asking another, would not help.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Refusal(pub String);

impl Refusal {
    fn malformed(what: &str) -> Self {
        Self(format!("the request is malformed: {what}"))
    }
}

impl From<modelpoint_actuarial::Invalid> for Refusal {
    fn from(invalid: modelpoint_actuarial::Invalid) -> Self {
        Self(invalid.0)
    }
}

type Result<T> = std::result::Result<T, Refusal>;

/// A pool of threads and the shards that they work on.
pub struct Worker {
    threads: rayon::ThreadPool,
    store: Store,
    evictions: AtomicU64,
}

impl Worker {
    /// A worker that runs `threads` tasks at once, or one per core if that is zero.
    pub fn new(threads: usize) -> Result<Arc<Self>> {
        Self::with_budget(threads, usize::MAX)
    }

    /// The same, keeping at most `bytes` of shards and coordinates besides those in use. What it
    /// drops is sent and computed again when it is needed.
    pub fn with_budget(threads: usize, bytes: usize) -> Result<Arc<Self>> {
        let threads = rayon::ThreadPoolBuilder::new().num_threads(threads).thread_name(|index| format!("task-{index}"));
        let threads = threads.build().map_err(|cause| Refusal(format!("cannot start threads: {cause}")))?;
        Ok(Arc::new(Self { threads, store: Store::new(bytes), evictions: AtomicU64::new(0) }))
    }

    /// How many tasks it runs at once.
    pub fn threads(&self) -> usize {
        self.threads.current_num_threads()
    }

    /// Keeps an item for a run.
    pub fn put(&self, run: &str, item: Item) {
        self.store.put(run, item);
    }

    /// Frees everything that is held for a run.
    pub fn release(&self, run: &str) {
        self.store.release(run);
    }

    /// What it holds now.
    pub fn usage(&self) -> Usage {
        self.store.usage()
    }

    /// How many shards it has dropped to stay within its budget.
    pub fn evictions(&self) -> u64 {
        self.evictions.load(Ordering::Relaxed)
    }

    /// Runs a task on the worker's threads.
    pub async fn run(self: &Arc<Self>, task: Arc<Task>) -> Result<reply::Kind> {
        let worker = self.clone();
        self.spawn(move || worker.run_now(&task)).await
    }

    async fn spawn<T: Send + 'static>(&self, work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
        let (sender, receiver) = tokio::sync::oneshot::channel();
        self.threads.spawn_fifo(move || {
            // Nobody waits for work that was cancelled while it queued. A defect that one request
            // meets must not end the runs of others.
            if let Some(Ok(result)) = (!sender.is_closed()).then(|| catch_unwind(AssertUnwindSafe(work))) {
                sender.send(result).ok();
            }
        });
        receiver.await.unwrap_or_else(|_| Err(Refusal("the task panicked".into())))
    }

    /// Runs a task on the calling thread.
    pub fn run_now(&self, task: &Task) -> Result<reply::Kind> {
        let held = match self.store.get(&task.run, task.shard) {
            Ok(held) => held,
            Err(missing) => return Ok(reply::Kind::Missing(missing)),
        };
        let kind = task.kind.as_ref().ok_or_else(|| Refusal::malformed("the task is of no known kind"))?;
        let reply = limits::check(&held, kind).and_then(|()| tasks::run(&held, kind));
        self.evictions.fetch_add(self.store.settle(&task.run, held) as u64, Ordering::Relaxed);
        reply
    }
}
