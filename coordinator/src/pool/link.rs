//! The one interface to a worker, wherever it runs.

use crate::Error;
use crate::portfolio::Placed;
use modelpoint_proto::{Task, reply};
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
pub(crate) struct Embedded(pub Arc<Worker>);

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
        self.0.threads()
    }

    fn instance(&self) -> u64 {
        0
    }

    async fn heartbeat(&self, _: &str) -> Called<()> {
        Ok(())
    }

    async fn put_basis(&self, run: &str, basis: &Arc<Basis>) -> Called<()> {
        self.0.put(run, Item::Basis(basis.clone()));
        Ok(())
    }

    async fn put_shard(&self, run: &str, placed: &Placed) -> Called<()> {
        self.0.put(run, Item::Shard(placed.shard.clone()));
        Ok(())
    }

    async fn run(&self, task: Arc<Task>) -> Called<reply::Kind> {
        self.0.run(task).await.map_err(|refusal| Fault::Refused(Error::Failed(refusal.0)))
    }

    async fn release(&self, run: &str) {
        self.0.release(run);
    }
}
