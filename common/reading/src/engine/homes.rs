//! Sends each question to its home, and on to the next worker where that fails.

use super::host::{Address, Host, Peer, Roster};
use crate::{Error, Result};
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(super) fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A worker that has been called.
pub(super) struct Contact {
    pub address: Address,
    pub peer: std::result::Result<Arc<dyn Peer>, String>,
    /// It is not asked again.
    has_failed: AtomicBool,
}

impl Contact {
    pub fn has_failed(&self) -> bool {
        self.has_failed.load(Relaxed)
    }

    pub fn give_up(&self, why: &str) {
        if !self.has_failed.swap(true, Relaxed) {
            tracing::warn!("worker {}: {why}; its parts of the files are read elsewhere", self.address.socket);
        }
    }
}

/// Answers some questions, in a worker or else here.
type Answerer<'a> = dyn Fn(Option<&Contact>, &[usize]) -> Result<()> + Sync + 'a;

/// Some questions, by their positions.
pub(super) struct Round<'a> {
    pub homes: Vec<usize>,
    /// How many are put to one process at once. With none, each gets all of its own in one call.
    pub most_at_once: Option<usize>,
    pub answer: &'a Answerer<'a>,
}

pub(super) struct Homes {
    pub roster: Roster,
    contacts: Mutex<HashMap<u64, Arc<Contact>>>,
}

/// The workers in the order in which they are tried. Those after the first differ by home, so that many share a loss.
fn preferences(home: usize, workers: usize) -> impl Iterator<Item = usize> {
    (0..workers).map(move |turn| match turn {
        0 => home % workers,
        _ => (home + 1 + (home / workers + turn) % (workers - 1)) % workers,
    })
}

/// What the threads of a round share.
#[derive(Default)]
struct Outcome {
    /// Those whose worker failed.
    left: Vec<usize>,
    /// That of the earliest question.
    error: Option<(usize, Error)>,
}

impl Homes {
    pub fn new(roster: Roster) -> Self {
        Self { roster, contacts: Mutex::default() }
    }

    pub fn contact(&self, address: &Address, host: &dyn Host) -> Arc<Contact> {
        let connect = || {
            let peer = host.connect(&self.roster, address);
            Arc::new(Contact { address: address.clone(), peer, has_failed: false.into() })
        };
        lock(&self.contacts).entry(address.instance).or_insert_with(connect).clone()
    }

    /// The workers that have not failed.
    pub fn live(&self) -> Vec<Option<&Address>> {
        let contacts = lock(&self.contacts);
        let is_live = |worker: &&Address| contacts.get(&worker.instance).is_none_or(|own| !own.has_failed());
        self.roster.workers.iter().map(|worker| Some(worker).filter(is_live)).collect()
    }

    pub fn run(&self, round: &Round, host: &dyn Host) -> Result<()> {
        let mut outcome = Outcome { left: (0..round.homes.len()).collect(), error: None };
        while !outcome.left.is_empty() {
            outcome.left.sort_unstable();
            let (live, mut queues) = (self.live(), BTreeMap::<Option<usize>, VecDeque<usize>>::new());
            let is_other = |at: &usize| Some(self.roster.workers[*at].instance) != host.instance();
            for question in outcome.left.drain(..) {
                let worker = preferences(round.homes[question], live.len()).find(|&at| live[at].is_some());
                queues.entry(worker.filter(is_other)).or_default().push_back(question);
            }
            let contact = |at: usize| self.contact(&self.roster.workers[at], host);
            let queues: Vec<_> = queues.into_iter().map(|(worker, own)| (worker.map(contact), own)).collect();
            outcome = drain(round, queues, host, outcome);
        }
        outcome.error.map_or(Ok(()), |(_, error)| Err(error))
    }
}

fn drain(
    round: &Round,
    queues: Vec<(Option<Arc<Contact>>, VecDeque<usize>)>,
    host: &dyn Host,
    so_far: Outcome,
) -> Outcome {
    let (outcome, span) = (Mutex::new(so_far), tracing::Span::current());
    let queues: Vec<_> = queues.into_iter().map(|(contact, own)| (contact, own.len(), Mutex::new(own))).collect();
    // One more than a process has threads, so that the next question is there when one ends.
    let lanes = queues.iter().flat_map(|(contact, length, queue)| {
        let threads = contact.as_ref().map_or(host.threads(), |contact| contact.address.threads.min(64));
        let count = round.most_at_once.map_or(1, |most| most.clamp(1, threads + 1)).min(*length);
        std::iter::repeat_n((contact.as_deref(), queue), count)
    });
    let work = |(contact, queue): (Option<&Contact>, &Mutex<VecDeque<usize>>)| {
        let _span = span.enter();
        let next = || {
            let mut queue = lock(queue);
            let count = round.most_at_once.map_or(usize::MAX, |_| 1).min(queue.len());
            Some(Vec::from_iter(queue.drain(..count))).filter(|batch| !batch.is_empty())
        };
        while let Some(batch) = next() {
            if lock(&outcome).error.as_ref().is_some_and(|(at, _)| *at < batch[0]) {
                return;
            }
            if let Err(stopped) = host.ensure_wanted() {
                lock(&outcome).error = Some((0, stopped));
                return;
            }
            let answered = match contact.is_some_and(Contact::has_failed) {
                true => Err(Error::Here(String::new())),
                false => (round.answer)(contact, &batch),
            };
            match (answered, contact) {
                (Ok(()), _) => {}
                (Err(Error::Here(why)), Some(contact)) => {
                    contact.give_up(&why);
                    lock(&outcome).left.extend(batch);
                }
                (Err(error), _) => {
                    let first = &mut lock(&outcome).error;
                    *first = first.take().filter(|(at, _)| *at < batch[0]).or(Some((batch[0], error)));
                }
            }
        }
    };
    let mut lanes: Vec<_> = lanes.collect();
    std::thread::scope(|scope| {
        let own = lanes.swap_remove(0);
        lanes.into_iter().for_each(|lane| drop(scope.spawn(move || work(lane))));
        work(own);
    });
    outcome.into_inner().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_worker_is_tried_once_and_the_others_share_a_loss() {
        for (home, workers) in (0..40).flat_map(|home| (0..7).map(move |workers| (home, workers))) {
            let mut order: Vec<usize> = preferences(home, workers).collect();
            order.sort_unstable();
            assert_eq!(order, Vec::from_iter(0..workers));
        }
        let mut heirs = [2, 7, 12, 17].map(|home| preferences(home, 5).nth(1).unwrap());
        heirs.sort_unstable();
        assert_eq!(heirs, [0, 1, 3, 4]);
    }
}
