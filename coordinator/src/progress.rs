//! The phases of a run: shown while they last, and timed for the record.

use modelpoint_worker::Meter;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::Instant;

/// Follows a run, for a progress bar.
pub trait Progress: Send + Sync {
    /// A phase begins, with no tasks yet.
    fn phase(&self, name: &str);
    /// More tasks of this phase are known.
    fn planned(&self, tasks: usize);
    /// One is done.
    fn advance(&self);
}

/// What a phase asked of the workers. Each byte that crossed the network is in exactly one of the counts of bytes.
#[derive(Clone, Copy, Default, serde::Serialize)]
pub(crate) struct Traffic {
    pub rounds: usize,
    /// Rounds that a checkpoint answered.
    pub resumed_rounds: usize,
    tasks: usize,
    task_bytes: usize,
    reply_bytes: usize,
    /// Of the questions about files that workers read, and of their answers.
    pub reading_bytes: usize,
    /// Of the shards that the coordinator sent, each as often as it was sent.
    pub shard_bytes: usize,
    /// The same for the products and the economy.
    pub assumption_bytes: usize,
    /// What workers that read passed to each other.
    peer_bytes: usize,
    /// The rest of `on_sockets`: repeated and broken calls, heartbeats, and the framing of gRPC and TLS.
    other_bytes: usize,
    /// The bytes of the largest task or reply.
    largest_message: usize,
    /// All the bytes that crossed the coordinator's connections to workers.
    #[serde(skip)]
    on_sockets: usize,
}

impl Traffic {
    pub fn add_task(&mut self, sent: usize, received: usize) {
        self.tasks += 1;
        self.task_bytes += sent;
        self.reply_bytes += received;
        self.largest_message = self.largest_message.max(sent).max(received);
    }

    /// The bytes of the messages that are counted by their kind.
    fn message_bytes(&self) -> usize {
        self.task_bytes + self.reply_bytes + self.reading_bytes + self.shard_bytes + self.assumption_bytes
    }
}

pub(crate) struct Timeline {
    traffic: Mutex<BTreeMap<&'static str, Traffic>>,
    progress: Option<Arc<dyn Progress>>,
    phases: Mutex<Vec<(&'static str, Instant)>>,
}

impl Timeline {
    pub fn new(progress: Option<Arc<dyn Progress>>) -> Self {
        Self { progress, phases: Mutex::default(), traffic: Mutex::default() }
    }

    pub fn begin(&self, phase: &'static str) {
        tracing::info!(phase, "phase begins");
        self.phases.lock().expect("no panic holds this lock").push((phase, Instant::now()));
        self.tell(|progress| progress.phase(phase));
    }

    /// Adds to the traffic of the current phase.
    pub fn count(&self, change: impl FnOnce(&mut Traffic)) {
        let phase = self.phases.lock().expect("no panic holds this lock").last().map_or("", |(phase, _)| phase);
        change(self.traffic.lock().expect("no panic holds this lock").entry(phase).or_default());
    }

    pub fn traffic(&self) -> BTreeMap<&'static str, Traffic> {
        let mut phases = self.traffic.lock().expect("no panic holds this lock").clone();
        for traffic in phases.values_mut() {
            // A worker inside the process has tasks and replies, but no socket.
            traffic.other_bytes = traffic.on_sockets.saturating_sub(traffic.message_bytes());
        }
        phases
    }

    pub fn tell(&self, news: impl FnOnce(&dyn Progress)) {
        self.progress.as_deref().map(news);
    }

    /// The seconds spent so far in each phase, in the order of their first start, and then in all.
    pub fn seconds(&self) -> Vec<(&'static str, f64)> {
        let phases = self.phases.lock().expect("no panic holds this lock");
        let ends = phases.iter().skip(1).map(|(_, start)| *start).chain([Instant::now()]);
        let mut seconds: Vec<(&str, f64)> = Vec::new();
        for (&(phase, start), end) in phases.iter().zip(ends) {
            let spent = (end - start).as_secs_f64();
            match seconds.iter_mut().find(|(known, _)| *known == phase) {
                Some((_, total)) => *total += spent,
                None => seconds.push((phase, spent)),
            }
        }
        seconds.push(("total", seconds.iter().map(|(_, spent)| spent).sum()));
        seconds
    }
}

impl Meter for Timeline {
    fn count_socket_bytes(&self, bytes: usize) {
        self.count(|traffic| traffic.on_sockets += bytes);
    }

    fn count_peer_bytes(&self, bytes: usize) {
        self.count(|traffic| traffic.peer_bytes += bytes);
    }
}
