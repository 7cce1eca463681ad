//! The cache: each run's basis and shards, and what was last derived from a shard.

use crate::space::Embedding;
use crate::wire::{from_json, required};
use crate::{Basis, Item, Refusal, Result, Shard};
use modelpoint_actuarial::products::savings::Savings;
use modelpoint_actuarial::{Model, Paths, Product, Stress};
use modelpoint_cluster::Assignment;
use modelpoint_proto::{Missing, Partition, Scenario, Space};
use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

#[derive(Default)]
pub(crate) struct Store(Mutex<HashMap<String, Run>>);

#[derive(Default)]
struct Run {
    basis: Option<Arc<Basis>>,
    shards: HashMap<u32, Arc<Entry>>,
}

pub(crate) struct Entry {
    pub shard: Arc<Shard>,
    pub embedding: Latest<Space, Embedding>,
    pub assignment: Latest<Partition, Assignment>,
}

/// A shard, with the basis of its run.
pub(crate) struct Held {
    pub basis: Arc<Basis>,
    pub entry: Arc<Entry>,
}

/// The latest value of a pure function.
pub(crate) struct Latest<K, V>(Mutex<Option<(K, Arc<V>)>>);

impl<K: Clone + PartialEq, V> Latest<K, V> {
    pub fn get(&self, key: &K, compute: impl FnOnce() -> Result<V>) -> Result<Arc<V>> {
        let mut latest = lock(&self.0);
        match latest.take().filter(|(known, _)| known == key) {
            Some(known) => Ok(latest.insert(known).1.clone()),
            None => Ok(latest.insert((key.clone(), Arc::new(compute()?))).1.clone()),
        }
    }
}

/// What is behind these locks is whole at every step, so a panic elsewhere leaves it usable.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Store {
    pub fn put(&self, run: &str, item: Item) {
        let mut runs = lock(&self.0);
        let run = runs.entry(run.to_owned()).or_default();
        match item {
            Item::Basis(basis) => run.basis = Some(basis),
            Item::Shard(shard) => {
                let (embedding, assignment) = (Latest(Mutex::default()), Latest(Mutex::default()));
                run.shards.insert(shard.id, Arc::new(Entry { shard, embedding, assignment }));
            }
        }
    }

    pub fn get(&self, run: &str, shard: u32) -> std::result::Result<Held, Missing> {
        let runs = lock(&self.0);
        let run = runs.get(run);
        match (run.and_then(|run| run.basis.clone()), run.and_then(|run| run.shards.get(&shard).cloned())) {
            (Some(basis), Some(entry)) => Ok(Held { basis, entry }),
            (basis, entry) => Err(Missing { basis: basis.is_none(), shard: entry.is_none() }),
        }
    }

    pub fn release(&self, run: &str) {
        lock(&self.0).remove(run);
    }
}

impl Held {
    pub fn shard(&self) -> &Shard {
        &self.entry.shard
    }

    /// The shard's model, if it has one and suits it.
    pub fn model(&self) -> Result<&dyn Model> {
        let product = self.shard().product.and_then(|product| self.basis.products.get(product as usize));
        let model = required(product, "a shard with a product")?.model();
        let suits = self.shard().policies.suit(model);
        suits.then_some(model).ok_or_else(|| Refusal::malformed("the shard does not suit its product"))
    }

    /// The same, if it is the savings model.
    pub fn savings(&self) -> Result<&Savings> {
        self.model()?;
        match self.shard().product.map(|product| &self.basis.products[product as usize]) {
            Some(Product::Savings(savings)) => Ok(savings),
            _ => Err(Refusal::malformed("it needs a shard of savings policies")),
        }
    }

    /// A scenario's stress, and its paths over `years`.
    pub fn scenario(&self, scenario: Option<&Scenario>, years: usize) -> Result<(Stress, Paths)> {
        let scenario = required(scenario, "a scenario")?;
        let stress = from_json(&scenario.stress)?;
        let paths = required(self.basis.economy.as_ref(), "an economy")?.paths(&scenario.paths, years, &stress)?;
        Ok((stress, paths))
    }
}
