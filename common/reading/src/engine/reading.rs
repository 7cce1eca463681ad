//! One reading of some files: its plan, and the questions that are put to it.

use super::codec::{decode, encode};
use super::homes::{Contact, Homes, Round, lock};
use super::host::{Address, Host, Roster};
use super::store::{Rooms, Store, Stored};
use crate::{Error, Result};
use bytes::Bytes;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::any::Any;
use std::marker::PhantomData;
use std::sync::{Arc, Mutex, OnceLock};

/// Something in the plan. It refers only to entries before it.
pub trait Entry: Serialize + DeserializeOwned + Send + Sync + 'static {
    const NAME: &str;
    /// Whether its steps are forgotten before the run ends.
    const IS_PASSING: bool = false;

    /// Works out one of its steps, as arrays. The first is for the coordinator.
    fn step(&self, _reading: &Reading, _step: usize) -> Result<Vec<Bytes>> {
        Err(Error::malformed())
    }

    /// Frees what it holds besides its steps.
    fn forget(&self) {}
}

/// An entry of any type.
pub(crate) trait AnyEntry: Any + Send + Sync {
    fn encoded(&self) -> Result<(String, Bytes)>;
    fn is_passing(&self) -> bool;
    fn step(&self, reading: &Reading, step: usize) -> Result<Vec<Bytes>>;
    fn forget(&self);
}

impl<T: Entry> AnyEntry for T {
    fn encoded(&self) -> Result<(String, Bytes)> {
        Ok((T::NAME.into(), encode(self)?))
    }

    fn is_passing(&self) -> bool {
        T::IS_PASSING
    }

    fn step(&self, reading: &Reading, step: usize) -> Result<Vec<Bytes>> {
        Entry::step(self, reading, step)
    }

    fn forget(&self) {
        Entry::forget(self);
    }
}

/// An entry's position in the plan.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Id<T>(pub(crate) u32, PhantomData<fn() -> T>);

impl<T> Clone for Id<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Id<T> {}

/// Its answer is the same wherever it is given, and is not kept.
pub trait Question: Serialize + DeserializeOwned + Sync {
    const NAME: &str;
    type Answer: Serialize + DeserializeOwned + Send;

    /// Questions of one home go to one worker. The home of a step is its number.
    fn home(&self) -> usize;

    fn answer(&self, reading: &Reading) -> Result<Self::Answer>;
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Request {
    /// The process that it is meant for.
    pub instance: u64,
    /// The length of the plan that the questions need.
    pub planned: usize,
    /// The last of those entries, by the name of their type.
    pub entries: Vec<(String, Bytes)>,
    /// The name of the questions' type.
    pub name: String,
    pub questions: Vec<Bytes>,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Response {
    Answers(Vec<Bytes>),
    /// The plan there has only this length.
    Planned(usize),
    Failed(Error),
}

impl Entry for Roster {
    const NAME: &str = "roster";
}

pub struct Reading {
    host: Box<dyn Host>,
    /// It starts with the roster.
    plan: Mutex<Vec<Arc<dyn AnyEntry>>>,
    homes: OnceLock<Homes>,
    store: Store,
}

impl Reading {
    /// A coordinator's.
    pub fn new(host: Box<dyn Host>, rooms: Rooms, roster: Roster) -> Arc<Self> {
        let reading = Self::unplanned(host, rooms);
        reading.add(roster);
        reading
    }

    /// A worker's. It gets the plan from those who call it.
    pub fn unplanned(host: Box<dyn Host>, rooms: Rooms) -> Arc<Self> {
        Arc::new(Self { host, plan: Mutex::default(), homes: OnceLock::new(), store: Store::new(rooms) })
    }

    pub fn host(&self) -> &dyn Host {
        &*self.host
    }

    pub fn add<T: Entry>(&self, entry: T) -> Id<T> {
        let mut plan = lock(&self.plan);
        plan.push(Arc::new(entry));
        Id(plan.len() as u32 - 1, PhantomData)
    }

    /// Takes the entries that the plan lacks of a caller's, and gives its length.
    pub(crate) fn learn(
        &self,
        request: &Request,
        read: impl Fn(&str, &[u8]) -> Result<Arc<dyn AnyEntry>>,
    ) -> Result<usize> {
        let first = request.planned.checked_sub(request.entries.len()).ok_or_else(Error::malformed)?;
        let mut plan = lock(&self.plan);
        for (name, entry) in request.entries.iter().skip(plan.len().checked_sub(first).unwrap_or(usize::MAX)) {
            plan.push(read(name, entry)?);
        }
        Ok(plan.len())
    }

    fn any_entry(&self, id: u32) -> Result<Arc<dyn AnyEntry>> {
        lock(&self.plan).get(id as usize).cloned().ok_or_else(Error::malformed)
    }

    pub fn entry<T: Entry>(&self, id: Id<T>) -> Result<Arc<T>> {
        let entry: Arc<dyn Any + Send + Sync> = self.any_entry(id.0)?;
        entry.downcast().map_err(|_| Error::malformed())
    }

    /// One step, which is worked out here unless it has been.
    pub(super) fn step(&self, entry: u32, step: usize) -> Result<Arc<Stored>> {
        let own = self.any_entry(entry)?;
        self.store.get((entry, step), own.is_passing(), || own.step(self, step))
    }

    /// Runs work on the process's threads. It must ask nothing: they would wait for each other.
    pub(crate) fn compute<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        let (mut work, mut done) = (Some(work), None);
        self.host.compute(&mut || done = work.take().map(|work| work()));
        done.expect("the host has run the work")
    }

    fn homes(&self) -> &Homes {
        let roster = || self.entry::<Roster>(Id(0, PhantomData)).map(Arc::unwrap_or_clone).unwrap_or_default();
        self.homes.get_or_init(|| Homes::new(roster()))
    }

    /// A home for each worker.
    pub(crate) fn each_home(&self) -> std::ops::Range<usize> {
        0..self.homes().roster.workers.len()
    }

    /// How many workers still read.
    pub fn workers(&self) -> usize {
        self.homes().live().iter().flatten().count()
    }

    /// How many questions keep every thread busy for a while. Large answers are asked for in waves of so many.
    pub fn wave(&self) -> usize {
        let threads: usize = self.homes().live().iter().flatten().map(|worker| worker.threads).sum();
        4 * threads.max(self.host.threads()).min(256)
    }

    /// For questions that take some work.
    pub fn ask<Q: Question>(&self, questions: impl IntoIterator<Item = Q>) -> Result<Vec<Q::Answer>> {
        self.put(&Vec::from_iter(questions), Some(usize::MAX))
    }

    /// The same where each decodes so many cells.
    pub fn ask_decoding<Q: Question>(
        &self,
        cells: usize,
        questions: impl IntoIterator<Item = Q>,
    ) -> Result<Vec<Q::Answer>> {
        self.put(&Vec::from_iter(questions), Some(self.store.rooms.at_once(cells)))
    }

    /// For questions that only look something up.
    pub fn fetch<Q: Question>(&self, questions: impl IntoIterator<Item = Q>) -> Result<Vec<Q::Answer>> {
        self.put(&Vec::from_iter(questions), None)
    }

    /// The same for one.
    pub fn fetch_one<Q: Question>(&self, question: Q) -> Result<Q::Answer> {
        self.fetch([question])?.pop().ok_or_else(Error::malformed)
    }

    fn put<Q: Question>(&self, questions: &[Q], most_at_once: Option<usize>) -> Result<Vec<Q::Answer>> {
        let answers: Vec<Mutex<Option<Q::Answer>>> = questions.iter().map(|_| Mutex::default()).collect();
        let answer = |contact: Option<&Contact>, batch: &[usize]| {
            let mut sent = match contact {
                Some(contact) => {
                    let encoded = batch.iter().map(|&at| encode(&questions[at])).collect::<Result<_>>()?;
                    Some(self.call(contact, Q::NAME, encoded)?.into_iter())
                }
                None => None,
            };
            for &at in batch {
                let answer = match &mut sent {
                    Some(sent) => decode(&sent.next().ok_or_else(Error::malformed)?)?,
                    None => questions[at].answer(self)?,
                };
                *lock(&answers[at]) = Some(answer);
            }
            Ok(())
        };
        let homes = questions.iter().map(Q::home).collect();
        self.homes().run(&Round { homes, most_at_once, answer: &answer }, self.host())?;
        answers.iter().map(|answer| lock(answer).take().ok_or_else(Error::malformed)).collect()
    }

    fn call(&self, contact: &Contact, name: &str, questions: Vec<Bytes>) -> Result<Vec<Bytes>> {
        let (peer, planned) = (contact.peer.clone().map_err(Error::Here)?, lock(&self.plan).len());
        let mut request =
            Request { instance: contact.address.instance, planned, entries: Vec::new(), name: name.into(), questions };
        // The worker may lose its plan between two calls, but not for ever.
        for _ in 0..4 {
            match decode(&peer.call(encode(&request)?).map_err(Error::Here)?)? {
                Response::Answers(answers) => return Ok(answers),
                Response::Failed(error) => return Err(error),
                Response::Planned(known) => {
                    let lacking = (known..planned).map(|id| self.any_entry(id as u32)?.encoded());
                    request.entries = lacking.collect::<Result<_>>()?;
                }
            }
        }
        Err(Error::Here("it keeps losing the plan".into()))
    }

    /// Puts a question to one worker, which need not be on the roster, and says whether it has answered.
    pub fn tell<Q: Question>(&self, worker: &Address, question: &Q) -> bool {
        let contact = self.homes().contact(worker, self.host());
        let call = || encode(question).and_then(|question| self.call(&contact, Q::NAME, vec![question]));
        !contact.has_failed() && call().inspect_err(|error| contact.give_up(&error.to_string())).is_ok()
    }

    /// Frees an entry's steps everywhere. One that is needed after all is worked out again.
    pub fn forget<T>(&self, id: Id<T>) {
        Forget { entry: id.0, home: 0 }.answer(self).ok();
        self.fetch(self.each_home().map(|home| Forget { entry: id.0, home })).ok();
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Forget {
    entry: u32,
    home: usize,
}

impl Question for Forget {
    const NAME: &str = "forget";
    type Answer = ();

    fn home(&self) -> usize {
        self.home
    }

    fn answer(&self, reading: &Reading) -> Result<()> {
        reading.store.forget(self.entry);
        reading.any_entry(self.entry).map(|entry| entry.forget())
    }
}
