//! A round of tasks: sent out together, answered in order, and checkpointed.

use super::attempts::Courier;
use super::checkpoint::Checkpoint;
use super::workers::Workers;
use crate::Result;
use crate::inputs::Placed;
use crate::progress::Timeline;
use futures::StreamExt;
use futures::stream;
use modelpoint_proto::{Describe, Features, Task, reply, task};
use modelpoint_worker::Basis;
use std::sync::Arc;
use tokio::time::Instant;

pub(crate) struct Pool {
    workers: Arc<Workers>,
    courier: Courier,
    checkpoint: Option<Arc<Checkpoint>>,
    timeline: Arc<Timeline>,
}

/// A shard, whatever the caller wants back with the reply, and what to do.
pub(crate) type Work<'a, T> = (&'a Placed, T, task::Kind);

/// What is known of a round before it starts.
struct Round {
    hash: blake3::Hash,
    tasks: usize,
    shards: usize,
    /// Replies for each policy, and the features of many, are too large to keep, and quick to get again.
    recorded: bool,
}

/// The most figures of described rows that a round's record holds.
const MOST_RECORDED: usize = 1 << 21;

impl Round {
    fn new<'a, T>(work: impl Iterator<Item = Work<'a, T>>, merged: bool) -> Self {
        let (mut hasher, mut encoded, mut last) = (blake3::Hasher::new(), vec![u8::from(merged)], None);
        let (mut tasks, mut shards, mut described, mut recorded) = (0, 0, 0, true);
        for (placed, _, kind) in work {
            kind.encode(&mut encoded);
            hasher.update(placed.content.as_deref().unwrap_or(&placed.id.to_le_bytes())).update(&encoded);
            encoded.clear();
            tasks += 1;
            shards += usize::from(last.replace(placed.id) != Some(placed.id));
            recorded &= !matches!(kind, task::Kind::Project(modelpoint_proto::Project { per_policy: true, .. }));
            if let task::Kind::Describe(Describe { rows, features }) = &kind {
                described += rows.len() * features.iter().map(Features::count).sum::<usize>();
            }
        }
        Self { hash: hasher.finalize(), tasks, shards, recorded: recorded && described <= MOST_RECORDED }
    }
}

impl Pool {
    pub fn new(
        workers: Arc<Workers>,
        basis: Arc<Basis>,
        checkpoint: Option<Arc<Checkpoint>>,
        timeline: Arc<Timeline>,
    ) -> Self {
        let courier = Courier {
            run: workers.run.clone(),
            basis,
            roster: workers.roster.clone(),
            patience: workers.patience,
            start: Instant::now(),
        };
        Self { workers, courier, checkpoint, timeline }
    }

    /// How many tasks the workers run at once.
    pub fn threads(&self) -> usize {
        self.courier.roster.members().iter().map(|member| member.link.threads()).sum::<usize>().max(1)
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
        let workers = self.courier.roster.members().len().max(1);
        let (copies, mut last) = (if round.shards < 4 * workers { workers } else { 1 }, (u32::MAX, 0));
        let attempts = work.map(|(placed, tag, kind)| {
            last = (placed.id, if last.0 == placed.id { (last.1 + 1) % copies } else { 0 });
            let (seat, sent) = (last, kind.encoded_len());
            let task = Arc::new(Task { run: self.courier.run.clone(), shard: placed.id, kind: Some(kind) });
            async move { (placed, tag, sent, self.courier.complete(placed, seat, task).await) }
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
        self.workers.block_on(replies)
    }
}
