//! The one interface to a worker, wherever it runs.

use crate::Error;
use crate::inputs::Placed;
use crate::threads::Threads;
use modelpoint_proto::{Task, reply};
use modelpoint_reading::Address;
use modelpoint_worker::{Basis, Item, Worker};
use std::sync::Arc;

/// Why a call to a worker failed.
#[derive(Clone, Debug)]
pub(crate) enum Fault {
    /// The worker or the way to it. Another worker may do better.
    Lost(String),
    /// The request. Any worker would say the same.
    Refused(Error),
}

pub(crate) type Called<T> = Result<T, Fault>;

#[tonic::async_trait]
pub(crate) trait Link: Send + Sync {
    fn threads(&self) -> usize;
    /// The same for every address of one process.
    fn instance(&self) -> u64;
    /// Present if it reads files for itself.
    fn reader(&self) -> Option<&Address> {
        None
    }
    /// Tells the worker that the run goes on, and shows that the worker does.
    async fn heartbeat(&self, run: &str) -> Called<()>;
    async fn put_basis(&self, run: &str, basis: &Arc<Basis>) -> Called<()>;
    async fn put_shard(&self, run: &str, placed: &Placed) -> Called<()>;
    async fn run(&self, task: Arc<Task>) -> Called<reply::Kind>;
    async fn release(&self, run: &str);
}

/// Where a run's workers are found.
#[tonic::async_trait]
pub(crate) trait Directory: Send + Sync {
    /// The addresses that there are now, or why there are none.
    async fn addresses(&self) -> Result<Vec<String>, String>;
    async fn connect(&self, address: &str) -> Called<Arc<dyn Link>>;
}

/// A worker inside this process. Items reach it without a copy.
#[derive(Clone)]
pub(crate) struct Embedded {
    worker: Arc<Worker>,
    /// Those that read the run's files.
    threads: Threads,
}

impl Embedded {
    /// It keeps so many bytes of `cache`. It shares the run's pool, or else starts `thread_count` threads.
    pub fn new(thread_count: usize, cache: usize) -> crate::Result<Self> {
        let threads = Threads::current();
        let worker = match threads.pool() {
            Some(pool) => Worker::on_pool(pool.clone(), cache),
            None => Worker::with_budget(thread_count, cache).map_err(|refusal| Error::Failed(refusal.0))?,
        };
        Ok(Self { worker, threads })
    }
}

#[tonic::async_trait]
impl Directory for Embedded {
    async fn addresses(&self) -> Result<Vec<String>, String> {
        Ok(vec!["embedded".into()])
    }

    async fn connect(&self, _: &str) -> Called<Arc<dyn Link>> {
        Ok(Arc::new(self.clone()))
    }
}

#[tonic::async_trait]
impl Link for Embedded {
    fn threads(&self) -> usize {
        self.worker.threads()
    }

    fn instance(&self) -> u64 {
        0
    }

    async fn heartbeat(&self, _: &str) -> Called<()> {
        Ok(())
    }

    async fn put_basis(&self, run: &str, basis: &Arc<Basis>) -> Called<()> {
        self.worker.put(run, Item::Basis(basis.clone()));
        Ok(())
    }

    async fn put_shard(&self, run: &str, placed: &Placed) -> Called<()> {
        // This process has read it, so it is only copied. The threads that read have the memory for that at hand.
        let (placed, (sender, receiver)) = (placed.clone(), tokio::sync::oneshot::channel());
        self.threads.spawn(move || drop(sender.send(placed.load_whole())));
        let shard = receiver.await.unwrap_or_else(|_| Err(Error::Failed("a shard could not be read".into())));
        self.worker.put(run, Item::Shard(shard.map_err(Fault::Refused)?));
        Ok(())
    }

    async fn run(&self, task: Arc<Task>) -> Called<reply::Kind> {
        self.worker.run(task).await.map_err(|refusal| Fault::Refused(Error::Failed(refusal.0)))
    }

    async fn release(&self, run: &str) {
        self.worker.release(run);
    }
}

/// A reply is not of the kind or the shape that its task asks for.
pub(crate) fn malformed() -> Error {
    Error::Failed("a worker sent a malformed reply".into())
}
