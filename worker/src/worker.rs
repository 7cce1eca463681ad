//! Runs tasks on a pool of threads.

use crate::store::Store;
use crate::{Item, Refusal, Result, Usage, limits, tasks};
use modelpoint_proto::{Missing, Task, reply};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// A pool of threads and the shards that they work on.
pub struct Worker {
    pub(crate) threads: Arc<rayon::ThreadPool>,
    pub(crate) store: Store,
    evictions: AtomicU64,
}

impl Worker {
    /// A worker that runs `threads` tasks at once, or one per core if that is zero.
    pub fn new(threads: usize) -> Result<Arc<Self>> {
        Self::with_budget(threads, usize::MAX)
    }

    /// The same, keeping at most `bytes` of shards and coordinates besides those in use. A shard that it
    /// drops is sent again when it is needed, and coordinates go to a temporary file.
    pub fn with_budget(threads: usize, bytes: usize) -> Result<Arc<Self>> {
        let threads = rayon::ThreadPoolBuilder::new().num_threads(threads).thread_name(|index| format!("task-{index}"));
        let threads = threads.build().map_err(|cause| Refusal(format!("cannot start threads: {cause}")))?;
        Ok(Self::on_pool(Arc::new(threads), bytes))
    }

    /// The same, on threads that also have other work.
    #[doc(hidden)]
    pub fn on_pool(threads: Arc<rayon::ThreadPool>, bytes: usize) -> Arc<Self> {
        Arc::new(Self { threads, store: Store::new(bytes), evictions: AtomicU64::new(0) })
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

    pub(crate) async fn spawn<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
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
        let bare = task.kind.as_ref().is_some_and(tasks::needs_only_coordinates);
        let input = match self.store.get(&task.run, task.shard, bare) {
            Ok(input) => input,
            Err(missing) => return Ok(reply::Kind::Missing(missing)),
        };
        let kind = task.kind.as_ref().ok_or_else(|| Refusal::malformed("the task is of no known kind"))?;
        let reply = match limits::check(&input, kind).and_then(|()| tasks::run(&input, kind)) {
            Err(_) if input.is_evicted => Ok(reply::Kind::Missing(Missing { basis: false, shard: true })),
            reply => reply,
        };
        self.evictions.fetch_add(self.store.settle(&task.run, input) as u64, Ordering::Relaxed);
        reply
    }
}
