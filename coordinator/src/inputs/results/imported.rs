//! One column of results.

use crate::inputs::portfolio::ByShard;
use std::ops::Range;

#[derive(Clone)]
pub(crate) struct Imported {
    pub name: String,
    /// For the whole row.
    pub values: ByShard,
    /// Those of evenly spaced rows.
    pub sample: Vec<f64>,
    /// By shard: their sum, and that of their absolute values.
    pub by_shard: Vec<[f64; 2]>,
}

impl Imported {
    /// The total of some shards, and that of the absolute values.
    pub fn sums_of(&self, shards: Range<usize>) -> [f64; 2] {
        self.by_shard[shards].iter().fold([0.0; 2], |[net, gross], own| [net + own[0], gross + own[1]])
    }

    /// The same for all.
    pub fn sums(&self) -> [f64; 2] {
        self.sums_of(0..self.by_shard.len())
    }
}
