//! What was last derived from a shard. It moves to the disk when the cache has no room for it.

use crate::wire::Summary;
use crate::{Refusal, Result};
use bytemuck::cast_slice;
use modelpoint_actuarial::analytic::Coefficients;
use modelpoint_cluster::{Assignment, Points};
use modelpoint_tables::spill::{Kept, Parts, Spill, Spillable};
use ndarray::Array2;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A shard's rows as points, and the sums of their features.
pub(crate) struct Embedding {
    pub points: Points,
    pub summary: Summary,
}

pub(crate) struct Assigned(pub Assignment);

/// The analytic coefficients, and the rows that they leave out.
pub(crate) struct Condensed(pub Coefficients, pub Vec<u32>);

#[derive(Default)]
pub(crate) struct Derived {
    pub embedding: Latest<Embedding>,
    pub assignment: Latest<Assigned>,
    pub condensed: Latest<Condensed>,
}

impl Derived {
    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        self.embedding.bytes() + self.assignment.bytes() + self.condensed.bytes()
    }

    /// Frees that memory. What the disk does not take is computed again.
    pub fn put_away(&self, spill: &Arc<Spill>) {
        self.embedding.put_away(spill);
        self.assignment.put_away(spill);
        self.condensed.put_away(spill);
    }
}

/// The latest value of a pure function, with the hash of its argument.
pub(crate) struct Latest<V: Spillable>(Mutex<Option<(blake3::Hash, Kept<V>)>>);

impl<V: Spillable> Default for Latest<V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<V: Spillable> Latest<V> {
    fn lock(&self) -> MutexGuard<'_, Option<(blake3::Hash, Kept<V>)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn get(&self, argument: &impl prost::Message, compute: impl FnOnce() -> Result<V>) -> Result<Arc<V>> {
        let (key, mut latest) = (blake3::hash(&argument.encode_to_vec()), self.lock());
        let known = latest.take().filter(|(known, _)| *known == key).map(|(_, value)| value);
        let value = known.map_or_else(|| compute().map(Kept::held), Ok)?;
        latest.insert((key, value)).1.get().map_err(|fault| Refusal(fault.to_string()))
    }

    fn bytes(&self) -> usize {
        self.lock().as_ref().map_or(0, |(_, value)| value.bytes_in_memory())
    }

    fn put_away(&self, spill: &Arc<Spill>) {
        let mut latest = self.lock();
        *latest = latest.take().and_then(|(key, value)| match value.in_memory() {
            Some(held) => Some((key, spill.write(held).ok()?)),
            None => Some((key, value)),
        });
    }
}

impl Spillable for Embedding {
    type Shell = ((usize, usize), Summary);

    fn shell(&self) -> Self::Shell {
        (self.points.coordinates.dim(), self.summary.clone())
    }

    fn parts(&self, each: &mut dyn FnMut(&[u8])) {
        each(cast_slice(self.points.coordinates.as_slice().expect("row-major coordinates")));
        each(cast_slice(&self.points.weights));
    }

    fn restore((shape, summary): &Self::Shell, parts: &mut Parts) -> io::Result<Self> {
        let coordinates = Array2::from_shape_vec(*shape, parts.array()?).map_err(io::Error::other)?;
        Ok(Self { points: Points { coordinates, weights: parts.array()? }, summary: summary.clone() })
    }
}

impl Spillable for Assigned {
    type Shell = ();

    fn shell(&self) {}

    fn parts(&self, each: &mut dyn FnMut(&[u8])) {
        each(cast_slice(&self.0.labels));
        each(cast_slice(&self.0.costs));
    }

    fn restore((): &(), parts: &mut Parts) -> io::Result<Self> {
        Ok(Self(Assignment { labels: parts.array()?, costs: parts.array()? }))
    }
}

impl Spillable for Condensed {
    type Shell = ();

    fn shell(&self) {}

    fn parts(&self, each: &mut dyn FnMut(&[u8])) {
        each(cast_slice(&self.0.0));
        each(cast_slice(&self.1));
    }

    fn restore((): &(), parts: &mut Parts) -> io::Result<Self> {
        Ok(Self(Coefficients(parts.array()?), parts.array()?))
    }
}
