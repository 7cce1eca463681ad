//! The one interface to a worker, wherever it runs.

use crate::{Error, Result};
use modelpoint_proto::{Task, reply};
use modelpoint_worker::{Item, Worker};
use std::sync::Arc;

#[tonic::async_trait]
pub(super) trait Link: Send + Sync {
    fn threads(&self) -> usize;
    async fn put(&self, run: &str, item: Item) -> Result<()>;
    async fn run(&self, task: Arc<Task>) -> Result<reply::Kind>;
    async fn release(&self, run: &str);
}

/// A worker inside this process. Items reach it without a copy.
pub(super) struct Embedded(pub Arc<Worker>);

#[tonic::async_trait]
impl Link for Embedded {
    fn threads(&self) -> usize {
        self.0.threads()
    }

    async fn put(&self, run: &str, item: Item) -> Result<()> {
        self.0.put(run, item);
        Ok(())
    }

    async fn run(&self, task: Arc<Task>) -> Result<reply::Kind> {
        self.0.run(task).await.map_err(|refusal| Error::Failed(refusal.0))
    }

    async fn release(&self, run: &str) {
        self.0.release(run);
    }
}
