//! A shard as a task sees it, with what was last derived from it.

use crate::space::Embedding;
use crate::wire::{from_json, required};
use crate::{Basis, Refusal, Result, Shard};
use modelpoint_actuarial::analytic::Coefficients;
use modelpoint_actuarial::products::savings::Savings;
use modelpoint_actuarial::{Model, Paths, Product, Stress};
use modelpoint_cluster::Assignment;
use modelpoint_proto::{Condense, Partition, Scenario, Space};
use std::sync::{Arc, Mutex, PoisonError};

pub(crate) struct Entry {
    pub shard: Arc<Shard>,
    pub embedding: Latest<Space, Embedding>,
    pub assignment: Latest<Partition, Assignment>,
    /// The analytic coefficients, and the rows that they leave out.
    pub condensed: Latest<Condense, (Coefficients, Vec<u32>)>,
}

impl Entry {
    pub fn new(shard: Arc<Shard>) -> Self {
        Self { shard, embedding: Latest::none(), assignment: Latest::none(), condensed: Latest::none() }
    }

    /// The memory of what was derived from the shard.
    pub fn derived_bytes(&self) -> usize {
        let embedding = self
            .embedding
            .measure(|embedding| 4 * embedding.points.coordinates.len() + 8 * embedding.points.weights.len());
        let condensed = self.condensed.measure(|(coefficients, rows)| 8 * coefficients.0.len() + 4 * rows.len());
        embedding + condensed + self.assignment.measure(|assignment| 8 * assignment.labels.len())
    }
}

/// A shard, with the basis of its run.
pub(crate) struct Held {
    pub basis: Arc<Basis>,
    pub entry: Arc<Entry>,
}

/// The latest value of a pure function.
pub(crate) struct Latest<K, V>(Mutex<Option<(K, Arc<V>)>>);

impl<K: Clone + PartialEq, V> Latest<K, V> {
    fn none() -> Self {
        Self(Mutex::default())
    }

    pub fn get(&self, key: &K, compute: impl FnOnce() -> Result<V>) -> Result<Arc<V>> {
        let mut latest = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        match latest.take().filter(|(known, _)| known == key) {
            Some(known) => Ok(latest.insert(known).1.clone()),
            None => Ok(latest.insert((key.clone(), Arc::new(compute()?))).1.clone()),
        }
    }

    fn measure(&self, size: impl FnOnce(&V) -> usize) -> usize {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).as_ref().map_or(0, |(_, value)| size(value))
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
