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
mod items;
pub mod service;
mod space;
mod store;
mod tasks;
pub mod wire;

pub use items::{Basis, Item, Shard};

use modelpoint_proto::{Task, reply};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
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
}

impl Worker {
    /// A worker that runs `threads` tasks at once, or one per core if that is zero.
    pub fn new(threads: usize) -> Result<Arc<Self>> {
        let threads = rayon::ThreadPoolBuilder::new().num_threads(threads).thread_name(|index| format!("task-{index}"));
        let threads = threads.build().map_err(|cause| Refusal(format!("cannot start threads: {cause}")))?;
        Ok(Arc::new(Self { threads, store: Store::default() }))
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

    /// Runs a task on the worker's threads.
    pub async fn run(self: &Arc<Self>, task: Arc<Task>) -> Result<reply::Kind> {
        let (sender, receiver) = tokio::sync::oneshot::channel();
        let worker = self.clone();
        self.threads.spawn_fifo(move || {
            // Nobody waits for a task that was cancelled while it queued.
            if !sender.is_closed() {
                sender.send(worker.run_now(&task)).ok();
            }
        });
        receiver.await.unwrap_or_else(|_| Err(Refusal("the worker is stopping".into())))
    }

    /// Runs a task on the calling thread.
    pub fn run_now(&self, task: &Task) -> Result<reply::Kind> {
        let held = match self.store.get(&task.run, task.shard) {
            Ok(held) => held,
            Err(missing) => return Ok(reply::Kind::Missing(missing)),
        };
        let kind = task.kind.as_ref().ok_or_else(|| Refusal::malformed("the task is of no known kind"))?;
        // A defect that one task meets must not end the runs of others.
        catch_unwind(AssertUnwindSafe(|| tasks::run(&held, kind)))
            .unwrap_or_else(|_| Err(Refusal("the task panicked".into())))
    }
}
