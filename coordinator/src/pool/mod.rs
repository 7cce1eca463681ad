//! The workers of a run, behind one call: run these tasks, and give me the replies in order.

mod link;
mod remote;

use crate::portfolio::Placed;
use crate::progress::Timeline;
use crate::{Error, Job, Result};
use futures::{StreamExt, stream};
use link::{Embedded, Link};
use modelpoint_proto::{Task, reply, task};
use modelpoint_worker::{Basis, Item, Worker};
use remote::Remote;
use std::sync::Arc;
use tokio::runtime::Runtime;

pub(crate) struct Pool {
    runtime: Runtime,
    run: String,
    basis: Arc<Basis>,
    links: Vec<Arc<dyn Link>>,
    timeline: Arc<Timeline>,
}

/// A reply is not of the kind or the shape that its task asks for.
pub(crate) fn malformed() -> Error {
    Error::Failed("a worker sent a malformed reply".into())
}

impl Pool {
    pub fn connect(job: &Job, run: &str, basis: Arc<Basis>, timeline: Arc<Timeline>) -> Result<Self> {
        let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build();
        let runtime = runtime.map_err(|cause| Error::Failed(format!("cannot start threads: {cause}")))?;
        let mut links: Vec<Arc<dyn Link>> = Vec::new();
        for address in &job.workers {
            links.push(Arc::new(runtime.block_on(Remote::connect(address))?));
        }
        if links.is_empty() {
            links.push(Arc::new(Embedded(Worker::new(job.threads).map_err(|refusal| Error::Failed(refusal.0))?)));
        }
        Ok(Self { runtime, run: run.to_owned(), basis, links, timeline })
    }

    /// How many tasks the workers run at once.
    pub fn threads(&self) -> usize {
        self.links.iter().map(|link| link.threads()).sum()
    }

    /// Runs tasks, and hands each reply to `take` in the order of the tasks, with its task's tag.
    pub fn run<'a, T>(
        &self,
        tasks: impl Iterator<Item = (&'a Placed, T, task::Kind)> + Clone,
        mut take: impl FnMut(&'a Placed, T, reply::Kind) -> Result<()>,
    ) -> Result<()> {
        self.timeline.tell(|progress| progress.planned(tasks.clone().count()));
        let attempts = tasks.map(|(placed, tag, kind)| async move { (placed, tag, self.attempt(placed, kind).await) });
        self.runtime.block_on(async {
            let mut replies = stream::iter(attempts).buffered(8 * self.threads());
            while let Some((placed, tag, reply)) = replies.next().await {
                take(placed, tag, reply?)?;
                self.timeline.tell(|progress| progress.advance());
            }
            Ok(())
        })
    }

    /// Runs one task on each shard.
    pub fn each<'a>(
        &self,
        shards: &'a [Placed],
        task: impl Fn(&Placed) -> task::Kind,
        mut take: impl FnMut(&'a Placed, reply::Kind) -> Result<()>,
    ) -> Result<()> {
        self.run(shards.iter().map(|placed| (placed, (), task(placed))), |placed, (), reply| take(placed, reply))
    }

    async fn attempt(&self, placed: &Placed, kind: task::Kind) -> Result<reply::Kind> {
        let link = &self.links[placed.shard.id as usize % self.links.len()];
        let task = Arc::new(Task { run: self.run.clone(), shard: placed.shard.id, kind: Some(kind) });
        let reply = link.run(task.clone()).await?;
        let reply::Kind::Missing(missing) = reply else { return Ok(reply) };
        if missing.basis {
            link.put(&self.run, Item::Basis(self.basis.clone())).await?;
        }
        if missing.shard {
            link.put(&self.run, Item::Shard(placed.shard.clone())).await?;
        }
        link.run(task).await
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.runtime.block_on(futures::future::join_all(self.links.iter().map(|link| link.release(&self.run))));
    }
}
