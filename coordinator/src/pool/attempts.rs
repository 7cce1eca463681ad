//! Gets one reply to one task, whatever happens to the workers.

use super::link::{Called, Fault};
use super::patience::Patience;
use super::roster::{Member, Roster, Seat};
use crate::inputs::Placed;
use crate::{Error, Result};
use futures::StreamExt;
use futures::stream::FuturesUnordered;
use modelpoint_proto::{Task, reply};
use modelpoint_worker::Basis;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use tokio::time::{Instant, sleep_until, timeout};

/// A task that has outlived this many workers is taken for the cause.
const MOST_LOSSES: usize = 8;

/// A worker that is short of memory can drop a shard between its arrival and its task.
const MOST_SENDS: usize = 16;

/// Counts a task as the worker's for as long as it lives.
struct Booking(Arc<Member>);

impl Drop for Booking {
    fn drop(&mut self) {
        self.0.busy.fetch_sub(1, Relaxed);
    }
}

/// Carries a run's tasks to its workers, with whatever they lack.
pub(super) struct Courier {
    pub run: String,
    pub basis: Arc<Basis>,
    pub roster: Arc<Roster>,
    pub patience: Patience,
    pub start: Instant,
}

impl Courier {
    /// When tasks next look whether they lag. All do so together, so that the process is woken once.
    fn next_look(&self) -> Instant {
        let period = (self.patience.straggling / 16).max(Duration::from_micros(100));
        self.start + period.mul_f64(self.start.elapsed().div_duration_f64(period).floor() + 1.0)
    }

    /// The first reply wins, and dropping the other attempts cancels them. So a task counts once,
    /// however often it runs.
    pub(super) async fn complete(&self, placed: &Placed, seat: Seat, task: Arc<Task>) -> Result<reply::Kind> {
        let (mut attempts, mut trying, mut losses) = (FuturesUnordered::new(), Vec::<Arc<Member>>::new(), 0);
        let mut latest = Instant::now();
        loop {
            let next = match trying.len() {
                0 => Some(self.roster.home(seat, placed.rows.len()).await?),
                1..3 if latest.elapsed() >= self.patience.straggling => self.roster.idle(&trying),
                _ => None,
            };
            if let Some(member) = next {
                member.busy.fetch_add(1, Relaxed);
                attempts.push(self.attempt(Booking(member.clone()), placed, &task));
                trying.push(member);
                latest = Instant::now();
            }
            let ended = tokio::select! {
                Some(ended) = attempts.next() => ended,
                () = sleep_until(self.next_look()) => continue,
            };
            match ended {
                (member, Ok(reply)) => {
                    if !Arc::ptr_eq(&member, &trying[0]) {
                        tracing::info!(
                            slow = trying[0].address,
                            worker = member.address,
                            shard = seat.0,
                            "a repeated task came first"
                        );
                        self.roster.rehome(seat, &member);
                    }
                    return Ok(reply);
                }
                (_, Err(Fault::Refused(error))) => return Err(placed.blame(error, &self.basis.products)),
                (_, Err(Fault::Lost(why))) if losses + 1 == MOST_LOSSES => {
                    return Err(Error::Failed(format!(
                        "a task on shard {} was lost {MOST_LOSSES} times, last with {why}",
                        seat.0
                    )));
                }
                (member, Err(Fault::Lost(why))) => {
                    self.roster.lose(&member, why);
                    trying.retain(|other| !Arc::ptr_eq(other, &member));
                    losses += 1;
                }
            }
        }
    }

    async fn attempt(&self, booking: Booking, placed: &Placed, task: &Arc<Task>) -> (Arc<Member>, Called<reply::Kind>) {
        let (member, deadline) = (&booking.0, self.patience.task);
        let call = async {
            let _slot = member.slots.acquire().await;
            let late = || Fault::Lost(format!("worker {}: a task took longer than {deadline:?}", member.address));
            timeout(deadline, self.call(member, placed, task)).await.unwrap_or_else(|_| Err(late()))
        };
        let mut lost = member.lost.subscribe();
        let outcome = tokio::select! {
            outcome = call => outcome,
            why = lost.wait_for(Option::is_some) => Err(Fault::Lost(why.ok().and_then(|why| why.clone()).unwrap_or_default())),
        };
        (member.clone(), outcome)
    }

    async fn call(&self, member: &Member, placed: &Placed, task: &Arc<Task>) -> Called<reply::Kind> {
        // Each counts how often its item was sent. Of tasks that miss an item together, one sends it.
        let gate = |item| member.sending.lock().expect("no panic holds this lock").entry(item).or_default().clone();
        let gates = [gate(None), gate(Some(task.shard))];
        let mut missed = [None; 2];
        for _ in 0..MOST_SENDS {
            let mut seen = [0; 2];
            for (at, gate) in gates.iter().enumerate() {
                let mut sent = gate.lock().await;
                if *sent == 0 || missed[at] == Some(*sent) {
                    if at == 0 {
                        member.link.put_basis(&self.run, &self.basis)
                    } else {
                        member.link.put_shard(&self.run, placed)
                    }
                    .await?;
                    *sent += 1;
                }
                seen[at] = *sent;
            }
            match member.link.run(task.clone()).await? {
                reply::Kind::Missing(missing) => {
                    missed = [missing.basis.then_some(seen[0]), missing.shard.then_some(seen[1])]
                }
                reply => return Ok(reply),
            }
        }
        Err(Fault::Lost(format!("worker {}: it keeps dropping a shard before it can be used", member.address)))
    }
}
