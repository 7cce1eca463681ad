//! Which workers there are now, and which holds each shard.

use super::link::{Called, Directory, Fault, Link};
use super::patience::Patience;
use crate::{Error, Result};
use std::collections::{HashMap, HashSet};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard};
use tokio::sync::{Semaphore, watch};
use tokio::time::{Instant, sleep, timeout};

/// A worker that has answered.
pub(super) struct Member {
    pub address: String,
    pub link: Arc<dyn Link>,
    /// Two for each of its threads, so that the next task and its shard are there when one ends.
    pub slots: Semaphore,
    /// Tasks that were given to it and have not ended.
    pub busy: AtomicUsize,
    /// Held while it is sent something, by shard. The basis is `None`.
    pub sending: Mutex<HashMap<Option<u32>, Arc<tokio::sync::Mutex<u64>>>>,
    /// Why it was given up, once it is.
    pub lost: watch::Sender<Option<String>>,
    /// Rows of the shards that it holds.
    load: AtomicUsize,
}

/// A shard, and which copy of it. There are several only where few shards have many tasks.
pub(super) type Seat = (u32, usize);

pub(super) struct Roster {
    patience: Patience,
    state: Mutex<State>,
    changed: watch::Sender<()>,
}

#[derive(Default)]
struct State {
    members: Vec<Arc<Member>>,
    /// With the shard's rows.
    homes: HashMap<Seat, (Arc<Member>, usize)>,
    /// The addresses that are being watched, and whether each has been tried yet.
    watched: HashMap<String, bool>,
    looked: bool,
    last_fault: Option<Fault>,
    reported: HashSet<String>,
}

impl Member {
    fn strain(&self, more: usize) -> f64 {
        (self.load.load(Relaxed) + more) as f64 / self.link.threads() as f64
    }
}

impl Roster {
    pub fn new(patience: Patience) -> Arc<Self> {
        Arc::new(Self { patience, state: Mutex::default(), changed: watch::Sender::new(()) })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().expect("no panic holds this lock")
    }

    pub fn members(&self) -> Vec<Arc<Member>> {
        self.state().members.clone()
    }

    /// Follows the directory for as long as the run lasts.
    pub async fn follow(self: Arc<Self>, directory: Arc<dyn Directory>, run: String) {
        loop {
            match directory.addresses().await {
                Ok(addresses) => {
                    let mut state = self.state();
                    state.watched.retain(|address, _| addresses.contains(address));
                    for address in addresses {
                        state.watched.entry(address.clone()).or_insert_with(|| {
                            tokio::spawn(tracing::Instrument::in_current_span(self.clone().watch(
                                directory.clone(),
                                address,
                                run.clone(),
                            )));
                            false
                        });
                    }
                }
                Err(cause) => self.state().last_fault = Some(Fault::Lost(cause)),
            }
            self.state().looked = true;
            self.changed.send_replace(());
            sleep(self.patience.poll).await;
        }
    }

    /// Keeps one address connected while the directory lists it.
    async fn watch(self: Arc<Self>, directory: Arc<dyn Directory>, address: String, run: String) {
        let listed = || self.state().watched.contains_key(&address);
        while listed() {
            let connected = self.in_time(&address, directory.connect(&address)).await;
            if let Some(member) = self.admit(&address, connected) {
                while member.lost.borrow().is_none() {
                    sleep(self.patience.poll).await;
                    match self.in_time(&address, member.link.heartbeat(&run)).await {
                        Ok(()) if listed() => {}
                        Ok(()) => self.lose(&member, format!("worker {address}: its name no longer leads here")),
                        Err(Fault::Lost(why)) => self.lose(&member, why),
                        Err(Fault::Refused(error)) => self.lose(&member, error.to_string()),
                    }
                }
            }
            sleep(self.patience.poll).await;
        }
    }

    async fn in_time<T>(&self, address: &str, call: impl Future<Output = Called<T>>) -> Called<T> {
        let silence = self.patience.silence;
        timeout(silence, call)
            .await
            .unwrap_or_else(|_| Err(Fault::Lost(format!("worker {address}: no answer in {silence:?}"))))
    }

    fn admit(&self, address: &str, connected: Called<Arc<dyn Link>>) -> Option<Arc<Member>> {
        let mut state = self.state();
        state.watched.entry(address.to_owned()).and_modify(|tried| *tried = true);
        self.changed.send_replace(());
        let link = match connected {
            Ok(link) if state.members.iter().any(|member| member.link.instance() == link.instance()) => return None,
            Ok(link) => link,
            Err(fault) => {
                let why = match &fault {
                    Fault::Lost(why) => why.clone(),
                    Fault::Refused(error) => error.to_string(),
                };
                if state.reported.insert(address.to_owned()) {
                    tracing::warn!("{why}");
                }
                // A refusal says more than another address's silence.
                state.last_fault =
                    state.last_fault.take().filter(|last| matches!(last, Fault::Refused(_))).or(Some(fault));
                return None;
            }
        };
        tracing::info!(worker = address, threads = link.threads(), "worker joined");
        let (slots, (busy, load, sending)) = (Semaphore::new(2 * link.threads()), Default::default());
        let member = Arc::new(Member {
            address: address.to_owned(),
            link,
            slots,
            busy,
            sending,
            lost: watch::Sender::new(None),
            load,
        });
        state.members.push(member.clone());
        state.last_fault = None;
        // The newcomer takes shards from whoever is left with more than it then has.
        let mut seats: Vec<_> = state.homes.iter_mut().collect();
        seats.sort_by_key(|(seat, _)| std::cmp::Reverse(**seat));
        for (_, home) in seats {
            if home.0.strain(0) > member.strain(home.1) {
                Self::shift(home, &member);
            }
        }
        Some(member)
    }

    fn shift((holder, rows): &mut (Arc<Member>, usize), to: &Arc<Member>) {
        std::mem::replace(holder, to.clone()).load.fetch_sub(*rows, Relaxed);
        to.load.fetch_add(*rows, Relaxed);
    }

    /// Gives a worker up. It may join again.
    pub fn lose(&self, member: &Arc<Member>, why: String) {
        let mut state = self.state();
        if member.lost.borrow().is_none() {
            tracing::warn!("{why}; its shards move to the others");
            state.members.retain(|other| !Arc::ptr_eq(other, member));
            state.homes.retain(|_, (holder, _)| !Arc::ptr_eq(holder, member));
            state.last_fault = Some(Fault::Lost(why.clone()));
            member.lost.send_replace(Some(why));
        }
    }

    /// Makes the worker that answered first a shard's home.
    pub fn rehome(&self, seat: Seat, member: &Arc<Member>) {
        let mut state = self.state();
        if let Some(home) = state.homes.get_mut(&seat).filter(|_| member.lost.borrow().is_none()) {
            Self::shift(home, member);
        }
    }

    /// A worker with a thread to spare, but for those in `taken`.
    pub fn idle(&self, taken: &[Arc<Member>]) -> Option<Arc<Member>> {
        let free = |member: &&Arc<Member>| {
            member.busy.load(Relaxed) < member.link.threads() && !taken.iter().any(|other| Arc::ptr_eq(other, member))
        };
        self.state().members.iter().filter(free).min_by(|a, b| a.strain(0).total_cmp(&b.strain(0))).cloned()
    }

    /// Waits until every address has been tried, but not for one that hangs.
    pub async fn gather(&self) {
        let all_tried = |_: &()| {
            let state = self.state();
            state.looked && state.watched.values().all(|&tried| tried)
        };
        let mut changes = self.changed.subscribe();
        let gathered = async { while !all_tried(&()) && changes.changed().await.is_ok() {} };
        timeout(self.patience.straggling, gathered).await.ok();
    }

    /// The worker of a seat. A new seat goes to the least loaded. With no workers, it waits for one.
    pub async fn home(&self, seat: Seat, rows: usize) -> Result<Arc<Member>> {
        self.wait_for(|state| {
            if let Some((holder, _)) = state.homes.get(&seat) {
                return Some(holder.clone());
            }
            let member = state.members.iter().min_by(|a, b| a.strain(rows).total_cmp(&b.strain(rows))).cloned()?;
            member.load.fetch_add(rows, Relaxed);
            state.homes.insert(seat, (member.clone(), rows));
            Some(member)
        })
        .await
    }

    /// Waits until there is a worker, and then for those that started with it.
    pub async fn muster(&self) -> Result<()> {
        if self.members().is_empty() {
            self.wait_for(|state| state.members.first().map(drop)).await?;
            sleep(self.patience.straggling).await;
        }
        Ok(())
    }

    /// Waits for something that is there as soon as any worker is.
    async fn wait_for<T>(&self, found: impl Fn(&mut State) -> Option<T>) -> Result<T> {
        let (start, mut changes) = (Instant::now(), self.changed.subscribe());
        loop {
            {
                let mut state = self.state();
                if let Some(found) = found(&mut state) {
                    return Ok(found);
                }
                match &state.last_fault {
                    Some(Fault::Refused(error)) if state.watched.values().all(|&tried| tried) => {
                        return Err(error.clone());
                    }
                    last if start.elapsed() >= self.patience.wait => {
                        let why = if let Some(Fault::Lost(why)) = last { why } else { "no answer" };
                        return Err(Error::Failed(format!(
                            "no worker could be reached for {:?} ({why})",
                            self.patience.wait
                        )));
                    }
                    _ => {}
                }
            }
            timeout(self.patience.poll, changes.changed()).await.ok();
        }
    }
}
