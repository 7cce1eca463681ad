//! The workers of a run, behind one call: run these tasks, and give me the replies in order.

mod attempts;
mod checkpoint;
#[cfg(test)]
mod faults;
mod link;
mod remote;
mod roster;

pub(crate) use checkpoint::{Checkpoint, Manifest};
pub(crate) use link::Directory;

use crate::portfolio::Placed;
use crate::progress::Timeline;
use crate::{Error, Job, Patience, Result, Stop};
use futures::{StreamExt, stream};
use modelpoint_proto::{Task, reply, task};
use modelpoint_worker::{Basis, Worker};
use roster::Roster;
use std::sync::Arc;
use tokio::runtime::Runtime;
use tracing::Instrument;

pub(crate) struct Pool {
    runtime: Option<Runtime>,
    run: String,
    basis: Arc<Basis>,
    roster: Arc<Roster>,
    patience: Patience,
    checkpoint: Option<Arc<Checkpoint>>,
    stop: Stop,
    timeline: Arc<Timeline>,
}

/// A reply is not of the kind or the shape that its task asks for.
pub(crate) fn malformed() -> Error {
    Error::Failed("a worker sent a malformed reply".into())
}

/// A shard, whatever the caller wants back with the reply, and what to do.
pub(crate) type Work<'a, T> = (&'a Placed, T, task::Kind);

/// What is known of a round before it starts.
struct Round {
    hash: blake3::Hash,
    tasks: usize,
    shards: usize,
    /// Replies for each policy are too large to keep, and quick to get again.
    recorded: bool,
}

impl Round {
    fn new<'a, T>(work: impl Iterator<Item = Work<'a, T>>, merged: bool) -> Self {
        let (mut hasher, mut encoded, mut last) = (blake3::Hasher::new(), vec![u8::from(merged)], None);
        let (mut tasks, mut shards, mut recorded) = (0, 0, true);
        for (placed, _, kind) in work {
            kind.encode(&mut encoded);
            hasher.update(&placed.shard.id.to_le_bytes()).update(&encoded);
            encoded.clear();
            tasks += 1;
            shards += usize::from(last.replace(placed.shard.id) != Some(placed.shard.id));
            recorded &= !matches!(kind, task::Kind::Project(modelpoint_proto::Project { per_policy: true, .. }));
        }
        Self { hash: hasher.finalize(), tasks, shards, recorded }
    }
}

/// Where a job's workers are.
fn directory(job: &Job) -> Result<Arc<dyn Directory>> {
    match &job.directory {
        Some(directory) => Ok(directory.clone()),
        None if job.workers.is_empty() => {
            let worker = Worker::with_budget(job.threads, job.memory.unwrap_or(usize::MAX));
            Ok(Arc::new(link::Embedded(worker.map_err(|refusal| Error::Failed(refusal.0))?)))
        }
        None => Ok(Arc::new(remote::Network::new(&job.workers, &job.security)?)),
    }
}

impl Pool {
    pub fn connect(
        job: &Job,
        run: &str,
        basis: Arc<Basis>,
        checkpoint: Option<Arc<Checkpoint>>,
        timeline: Arc<Timeline>,
    ) -> Result<Self> {
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1 + job.workers.len().min(3))
            .enable_all()
            .build();
        let runtime = runtime.map_err(|cause| Error::Failed(format!("cannot start threads: {cause}")))?;
        let (roster, patience, stop) = (Roster::new(job.patience), job.patience, job.stop.clone());
        runtime.spawn(roster.clone().follow(directory(job)?, run.to_owned()).in_current_span());
        runtime.block_on(roster.gather());
        Ok(Self { runtime: Some(runtime), run: run.to_owned(), basis, roster, patience, checkpoint, stop, timeline })
    }

    /// How many tasks the workers run at once.
    pub fn threads(&self) -> usize {
        self.roster.members().iter().map(|member| member.link.threads()).sum::<usize>().max(1)
    }

    /// Runs tasks, and hands each reply to `take` in the order of the tasks, with its task's tag.
    pub fn run<'a, T>(
        &self,
        work: impl Iterator<Item = Work<'a, T>> + Clone,
        mut take: impl FnMut(&'a Placed, T, reply::Kind) -> Result<()>,
    ) -> Result<()> {
        let round = Round::new(work.clone(), false);
        let checkpoint = self.checkpoint.as_ref().filter(|_| round.recorded && round.tasks > 0);
        if let Some(replies) =
            checkpoint.and_then(|checkpoint| checkpoint.load(round.hash)).filter(|replies| replies.len() == round.tasks)
        {
            self.timeline.count(|traffic| traffic.resumed_rounds += 1);
            return work.zip(replies).try_for_each(|((placed, tag, _), reply)| take(placed, tag, reply));
        }
        let mut body = Vec::new();
        self.dispatch(&round, work, |placed, tag, reply| {
            checkpoint.inspect(|_| Checkpoint::append(&mut body, &reply));
            take(placed, tag, reply)
        })?;
        if let Some(checkpoint) = checkpoint {
            checkpoint.save(round.hash, body);
        }
        Ok(())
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

    /// Runs one task on each shard and folds the replies. Only the outcome, which `finish` gives as
    /// one reply, is checkpointed, so a round's record does not grow with the shards.
    pub fn merged<S>(
        &self,
        shards: &[Placed],
        task: impl Fn(&Placed) -> task::Kind,
        mut state: S,
        fold: impl Fn(&mut S, reply::Kind) -> Result<()>,
        finish: impl FnOnce(&S) -> reply::Kind,
    ) -> Result<S> {
        let work = shards.iter().map(|placed| (placed, (), task(placed)));
        let round = Round::new(work.clone(), true);
        if let Some(reply) = self.checkpoint.as_ref().and_then(|checkpoint| checkpoint.load(round.hash)?.pop()) {
            self.timeline.count(|traffic| traffic.resumed_rounds += 1);
            return fold(&mut state, reply).map(|()| state);
        }
        self.dispatch(&round, work, |_, (), reply| fold(&mut state, reply))?;
        if let Some(checkpoint) = &self.checkpoint {
            let mut body = Vec::new();
            Checkpoint::append(&mut body, &finish(&state));
            checkpoint.save(round.hash, body);
        }
        Ok(state)
    }

    fn dispatch<'a, T>(
        &self,
        round: &Round,
        work: impl Iterator<Item = Work<'a, T>>,
        mut take: impl FnMut(&'a Placed, T, reply::Kind) -> Result<()>,
    ) -> Result<()> {
        self.timeline.tell(|progress| progress.planned(round.tasks));
        self.timeline.count(|traffic| traffic.rounds += 1);
        // With few shards, the tasks of each go to several workers, which all get a copy of it.
        let workers = self.roster.members().len().max(1);
        let (copies, mut last) = (if round.shards < 4 * workers { workers } else { 1 }, (u32::MAX, 0));
        let attempts = work.map(|(placed, tag, kind)| {
            last = (placed.shard.id, if last.0 == placed.shard.id { (last.1 + 1) % copies } else { 0 });
            let (seat, sent) = (last, kind.encoded_len());
            let task = Arc::new(Task { run: self.run.clone(), shard: placed.shard.id, kind: Some(kind) });
            async move { (placed, tag, sent, self.complete(placed, seat, task).await) }
        });
        let replies = async {
            let mut replies = stream::iter(attempts).buffered((8 * self.threads()).max(32));
            while let Some((placed, tag, sent, reply)) = replies.next().await {
                let reply = reply?;
                self.timeline.count(|traffic| traffic.add_task(sent, reply.encoded_len()));
                take(placed, tag, reply)?;
                self.timeline.tell(|progress| progress.advance());
            }
            Ok(())
        };
        self.runtime.as_ref().expect("the runtime lasts as long as the pool").block_on(async {
            tokio::select! {
                biased;
                stopped = self.stop.requested() => Err(stopped),
                done = replies => done,
            }
        })
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        let (Some(runtime), members) = (self.runtime.take(), self.roster.members()) else { return };
        // A worker that does not answer frees the run when its lease ends.
        let released = futures::future::join_all(members.iter().map(|member| member.link.release(&self.run)));
        runtime.block_on(async { tokio::time::timeout(self.patience.straggling, released).await.ok() });
        // A name lookup cannot be cancelled, and is not waited for.
        runtime.shutdown_background();
    }
}
