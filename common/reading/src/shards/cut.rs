//! Which rows of which batches make each shard. A row's slot is its position when the shards lie end to end.

use crate::engine::{Arrays, Entry};
use crate::portfolio::{Survey, assemble};
use crate::{Error, Id, Reading, Result};
use modelpoint_actuarial::Policies;
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::sync::OnceLock;

#[derive(Serialize, Deserialize)]
pub struct Cut {
    pub survey: Id<Survey>,
    /// Segment by segment.
    shards: Vec<ShardCut>,
    /// The first slot of each, and the end of the last.
    pub(crate) starts: Vec<usize>,
    /// By step of the survey: its slices, each with its first slot.
    #[serde(skip)]
    by_step: OnceLock<Vec<Vec<(Slice, usize)>>>,
}

impl Entry for Cut {
    const NAME: &str = "cut";
}

#[derive(Serialize, Deserialize)]
pub struct ShardCut {
    pub product: Option<u32>,
    pub segment: usize,
    /// In the order of the files.
    pub slices: Vec<Slice>,
}

/// Consecutive rows of a batch.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Slice {
    pub step: u32,
    /// The batch's position in that step, and that of its first array.
    pub batch: u32,
    pub array: u32,
    pub start: u32,
    pub rows: u32,
    /// The rows of the whole batch.
    pub of: u32,
}

impl Slice {
    pub(crate) fn range(&self) -> Range<usize> {
        self.start as usize..(self.start + self.rows) as usize
    }
}

impl Cut {
    pub fn new(survey: Id<Survey>, shards: Vec<ShardCut>) -> Self {
        let mut starts = vec![0];
        for shard in &shards {
            starts.push(starts[starts.len() - 1] + shard.slices.iter().map(|slice| slice.rows as usize).sum::<usize>());
        }
        Self { survey, shards, starts, by_step: OnceLock::new() }
    }

    pub(crate) fn count(&self) -> usize {
        self.shards.len()
    }

    pub(crate) fn shard(&self, shard: usize) -> Result<&ShardCut> {
        self.shards.get(shard).ok_or_else(Error::malformed)
    }

    pub(crate) fn rows(&self, shard: usize) -> usize {
        self.starts[shard + 1] - self.starts[shard]
    }

    /// The shard of a slot, and its position there.
    pub fn place(&self, slot: usize) -> (usize, usize) {
        let shard = self.starts.partition_point(|&start| start <= slot) - 1;
        (shard, slot - self.starts[shard])
    }

    /// The slot of each row of one of the survey's steps.
    pub(crate) fn slots(&self, reading: &Reading, step: usize) -> Result<Vec<u32>> {
        let by_step = self.by_step.get_or_init(|| {
            let (mut by_step, mut slot) = (Vec::new(), 0);
            for slice in self.shards.iter().flat_map(|shard| &shard.slices) {
                by_step.resize_with(by_step.len().max(slice.step as usize + 1), Vec::new);
                by_step[slice.step as usize].push((*slice, slot));
                slot += slice.rows as usize;
            }
            by_step
        });
        let batches = Survey::batch_rows(reading, self.survey, step)?;
        let mut slots = vec![0; batches.iter().map(Vec::len).sum()];
        for (slice, first) in by_step.get(step).into_iter().flatten() {
            let rows = batches[slice.batch as usize][slice.range()].iter();
            rows.zip(*first as u32..).for_each(|(&row, slot)| slots[row as usize] = slot);
        }
        Ok(slots)
    }

    /// A shard's policies and attributes, from wherever its batches are.
    pub(crate) fn policies(&self, reading: &Reading, shard: usize) -> Result<(Policies, Vec<Vec<f64>>)> {
        let count = reading.entry(self.survey)?.batch_arrays();
        let arrays = |slice: &Slice| {
            let first = slice.array as usize;
            Arrays::new(self.survey, slice.step as usize, first..first + count).rows(slice.range(), slice.of as usize)
        };
        Ok(assemble(&reading.fetch(self.shard(shard)?.slices.iter().map(arrays))?))
    }
}
