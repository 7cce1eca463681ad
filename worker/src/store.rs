//! The cache of each run's basis and shards, within a budget of memory.

use crate::cached::Derived;
use crate::input::TaskInput;
use crate::{Basis, Item, Shard};
use modelpoint_proto::Missing;
use modelpoint_reading::{Reading, Rooms};
use modelpoint_tables::spill::Spill;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

pub(crate) struct Store {
    budget: usize,
    /// The part of it that readings of files may take.
    rooms: Rooms,
    runs: Mutex<HashMap<String, Run>>,
}

struct Run {
    basis: Option<Arc<Basis>>,
    shards: HashMap<u32, Slot>,
    /// When its coordinator last called.
    heard: Instant,
    spill: Arc<Spill>,
    reading: Option<Arc<Reading>>,
}

/// A run whose coordinator has just been heard from.
fn heard<'a>(runs: &'a mut HashMap<String, Run>, run: &str) -> &'a mut Run {
    let (heard, (basis, shards, reading)) = (Instant::now(), Default::default());
    let run = runs.entry(run.to_owned()).or_insert_with(|| Run { basis, shards, heard, spill: Spill::new(0), reading });
    run.heard = heard;
    run
}

#[derive(Default)]
struct Slot {
    /// Absent once it has been evicted.
    shard: Option<Arc<Shard>>,
    derived: Arc<Derived>,
    derived_bytes: usize,
    /// `None` from its arrival until a task has used it. Till then it is not evicted.
    used: Option<Instant>,
}

/// What a worker holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    /// Runs that have not been released.
    pub runs: usize,
    /// Their shards.
    pub shards: usize,
    /// The memory of those, of what was derived from them, and of what was read from files.
    pub bytes: usize,
}

impl Slot {
    fn bytes(&self) -> usize {
        self.shard.as_ref().map_or(0, |shard| shard.bytes()) + self.derived_bytes
    }
}

impl Store {
    pub fn new(budget: usize) -> Self {
        Self { budget, rooms: Rooms::new(budget), runs: Mutex::default() }
    }

    /// The map is whole at every step, so a panic elsewhere leaves it usable.
    fn runs(&self) -> MutexGuard<'_, HashMap<String, Run>> {
        self.runs.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn put(&self, run: &str, item: Item) {
        let mut runs = self.runs();
        let run = heard(&mut runs, run);
        match item {
            Item::Basis(basis) => run.basis = Some(basis),
            Item::Shard(shard) => {
                let evicted = run.shards.remove(&shard.id).filter(|slot| slot.shard.is_none()).unwrap_or_default();
                run.shards.insert(shard.id, Slot { shard: Some(shard), used: None, ..evicted });
            }
        }
    }

    /// A run's reading of its files, which `start` makes if there is none.
    pub fn reading(&self, run: &str, start: impl FnOnce(Rooms) -> Arc<Reading>) -> Arc<Reading> {
        heard(&mut self.runs(), run).reading.get_or_insert_with(|| start(self.rooms.clone())).clone()
    }

    /// Notes that a run's coordinator lives, and gives the run's basis.
    pub fn touch(&self, run: &str) -> Option<Arc<Basis>> {
        let mut runs = self.runs();
        let run = runs.get_mut(run)?;
        run.heard = Instant::now();
        run.basis.clone()
    }

    /// For a task that is `bare`, what is left of an evicted shard will do.
    pub fn get(&self, run: &str, id: u32, bare: bool) -> Result<TaskInput, Missing> {
        let (basis, runs) = (self.touch(run), self.runs());
        match (basis, runs.get(run).and_then(|run| run.shards.get(&id)).filter(|slot| bare || slot.shard.is_some())) {
            (Some(basis), Some(Slot { shard, derived, .. })) => Ok(TaskInput {
                basis,
                shard: shard.clone().unwrap_or_else(|| Arc::new(Shard { id, ..Shard::default() })),
                is_evicted: shard.is_none(),
                derived: derived.clone(),
            }),
            (basis, slot) => Err(Missing { basis: basis.is_none(), shard: slot.is_none() }),
        }
    }

    /// Counts what a task left behind, and evicts what no longer fits. Gives the number of evictions.
    ///
    /// Rounds pass over a run's shards in turn, so the one used last is needed last. Evicting that
    /// keeps the rest, where evicting the oldest would lose every one just before its turn.
    pub fn settle(&self, run: &str, input: TaskInput) -> usize {
        let (derived_bytes, shard, mut runs) = (input.derived.bytes(), input.shard().id, self.runs());
        drop(input);
        if let Some(slot) = runs.get_mut(run).and_then(|run| run.shards.get_mut(&shard)) {
            (slot.derived_bytes, slot.used) = (derived_bytes, Some(Instant::now()));
        }
        let (mut evictions, mut leaving) = (0, Vec::new());
        while self.budget < usize::MAX && usage(&runs).bytes + self.rooms.used() > self.budget {
            // The run that holds most gives way first.
            let idle = |run: &Run| {
                let idle =
                    run.shards.iter().filter(|(_, slot)| slot.bytes() > 0 && Arc::strong_count(&slot.derived) == 1);
                idle.filter_map(|(&id, slot)| Some((slot.used?, id))).max()
            };
            let runs = runs.values_mut().filter_map(|run| Some((idle(run)?.1, run)));
            let Some((id, run)) = runs.max_by_key(|(_, run)| run.shards.values().map(Slot::bytes).sum::<usize>())
            else {
                break;
            };
            let slot = run.shards.entry(id).or_default();
            evictions += usize::from(slot.shard.take().is_some());
            slot.derived_bytes = 0;
            leaving.push((slot.derived.clone(), run.spill.clone()));
        }
        drop(runs);
        leaving.iter().for_each(|(derived, spill)| derived.put_away(spill));
        evictions
    }

    pub fn release(&self, run: &str) {
        self.runs().remove(run);
    }

    /// Frees, and names, the runs whose coordinator has been silent for longer than `lease`.
    pub fn expire(&self, lease: Duration) -> Vec<String> {
        self.runs().extract_if(|_, run| run.heard.elapsed() > lease).map(|(name, _)| name).collect()
    }

    pub fn usage(&self) -> Usage {
        let usage = usage(&self.runs());
        Usage { bytes: usage.bytes + self.rooms.used(), ..usage }
    }
}

fn usage(runs: &HashMap<String, Run>) -> Usage {
    let slots = runs.values().flat_map(|run| run.shards.values());
    Usage {
        runs: runs.len(),
        shards: slots.clone().filter(|slot| slot.shard.is_some()).count(),
        bytes: slots.map(Slot::bytes).sum(),
    }
}
