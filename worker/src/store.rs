//! The cache of each run's basis and shards, within a budget of memory.

use crate::held::{Entry, Held};
use crate::{Basis, Item};
use modelpoint_proto::Missing;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

pub(crate) struct Store {
    budget: usize,
    runs: Mutex<HashMap<String, Run>>,
}

struct Run {
    basis: Option<Arc<Basis>>,
    shards: HashMap<u32, Slot>,
    /// When its coordinator last called.
    heard: Instant,
}

struct Slot {
    entry: Arc<Entry>,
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
    /// The memory of those and of what was derived from them.
    pub bytes: usize,
}

impl Slot {
    fn bytes(&self) -> usize {
        self.entry.shard.bytes() + self.derived_bytes
    }
}

impl Store {
    pub fn new(budget: usize) -> Self {
        Self { budget, runs: Mutex::default() }
    }

    /// The map is whole at every step, so a panic elsewhere leaves it usable.
    fn runs(&self) -> MutexGuard<'_, HashMap<String, Run>> {
        self.runs.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn put(&self, run: &str, item: Item) {
        let mut runs = self.runs();
        let run = runs.entry(run.to_owned()).or_insert_with(|| Run {
            basis: None,
            shards: HashMap::new(),
            heard: Instant::now(),
        });
        run.heard = Instant::now();
        match item {
            Item::Basis(basis) => run.basis = Some(basis),
            Item::Shard(shard) => drop(
                run.shards.insert(shard.id, Slot { entry: Arc::new(Entry::new(shard)), derived_bytes: 0, used: None }),
            ),
        }
    }

    /// Notes that a run's coordinator lives, and gives the run's basis.
    pub fn touch(&self, run: &str) -> Option<Arc<Basis>> {
        let mut runs = self.runs();
        let run = runs.get_mut(run)?;
        run.heard = Instant::now();
        run.basis.clone()
    }

    pub fn get(&self, run: &str, shard: u32) -> Result<Held, Missing> {
        match (
            self.touch(run),
            self.runs().get(run).and_then(|run| run.shards.get(&shard)).map(|slot| slot.entry.clone()),
        ) {
            (Some(basis), Some(entry)) => Ok(Held { basis, entry }),
            (basis, entry) => Err(Missing { basis: basis.is_none(), shard: entry.is_none() }),
        }
    }

    /// Counts what a task left behind, and evicts what no longer fits. Gives the number of evictions.
    ///
    /// Rounds pass over a run's shards in turn, so the one used last is needed last. Evicting that
    /// keeps the rest, where evicting the oldest would lose every one just before its turn.
    pub fn settle(&self, run: &str, held: Held) -> usize {
        let (derived_bytes, shard, mut runs) = (held.entry.derived_bytes(), held.shard().id, self.runs());
        drop(held);
        if let Some(slot) = runs.get_mut(run).and_then(|run| run.shards.get_mut(&shard)) {
            (slot.derived_bytes, slot.used) = (derived_bytes, Some(Instant::now()));
        }
        let mut evictions = 0;
        while self.budget < usize::MAX && usage(&runs).bytes > self.budget {
            // The run that holds most gives way first.
            let idle = |run: &Run| {
                run.shards
                    .iter()
                    .filter_map(|(&id, slot)| Some((slot.used.filter(|_| Arc::strong_count(&slot.entry) == 1)?, id)))
                    .max()
            };
            let runs = runs.values_mut().filter_map(|run| Some((idle(run)?.1, run)));
            let Some((id, run)) = runs.max_by_key(|(_, run)| run.shards.values().map(Slot::bytes).sum::<usize>())
            else {
                break;
            };
            run.shards.remove(&id);
            evictions += 1;
        }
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
        usage(&self.runs())
    }
}

fn usage(runs: &HashMap<String, Run>) -> Usage {
    let slots = runs.values().flat_map(|run| run.shards.values());
    Usage { runs: runs.len(), shards: slots.clone().count(), bytes: slots.map(Slot::bytes).sum() }
}
