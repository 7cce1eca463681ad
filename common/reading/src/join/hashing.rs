//! Sorts the ids of each block into buckets, so that equal ones meet.

use crate::engine::{Entry, array, encode};
use crate::portfolio::Survey;
use crate::shards::Cut;
use crate::{Error, Id, Reading, Result};
use bytes::Bytes;
use modelpoint_tables::{Key, KeyChunk, Rows};
use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_128;

/// A number is its own digest. A text has 95 bits of hash, so two of a billion agree by a chance of 1e-11.
pub(super) type Digest = [u32; 3];

/// A digest, and then the row's number.
pub(super) type Hashed = [u32; 4];

/// In place of a number: the row is in the portfolio's files, and not in the run.
pub(super) const EXCUSED: u32 = u32::MAX;

/// The index of so many ids stays near the processor.
const BUCKET_ROWS: usize = 1 << 17;
const MOST_BUCKETS: usize = 4096;

pub(super) fn digest(key: Key) -> Digest {
    let bits = match key {
        Key::Number(number) => u128::from(number as u64),
        Key::Text(text) => XxHash3_128::oneshot(text.as_bytes()) | 1 << 64,
    };
    [bits as u32, (bits >> 32) as u32, (bits >> 64) as u32]
}

pub(super) fn split(hashed: &Hashed) -> (Digest, u32) {
    ([hashed[0], hashed[1], hashed[2]], hashed[3])
}

/// Its steps are the survey's. After an empty report, each has an array for each bucket.
#[derive(Serialize, Deserialize)]
pub struct Hashing {
    pub(super) survey: Id<Survey>,
    /// With it a row's number is its slot, and those that are not in the run are excused. Otherwise it is its row in the block.
    cut: Option<Id<Cut>>,
    pub(super) buckets: usize,
}

impl Hashing {
    /// How many buckets suit so many rows.
    pub(super) fn buckets_for(rows: usize) -> usize {
        rows.div_ceil(BUCKET_ROWS).clamp(1, MOST_BUCKETS)
    }

    /// Adds it to the plan, and has it done.
    pub(super) fn run(reading: &Reading, survey: Id<Survey>, cut: Option<Id<Cut>>, buckets: usize) -> Result<Id<Self>> {
        let (id, survey) = (reading.add(Self { survey, cut, buckets }), reading.entry(survey)?);
        reading.reports::<_, ()>(id, 0..survey.steps(), survey.cells(reading, |_| 2)?).map(|_| id)
    }

    /// The ids of a bucket, by step.
    pub(super) fn bucket(reading: &Reading, id: Id<Self>, bucket: usize) -> Result<Vec<Bytes>> {
        reading.gather(id, reading.entry(reading.entry(id)?.survey)?.steps(), 1 + bucket)
    }

    fn excused(&self, reading: &Reading, step: usize) -> Result<Vec<Digest>> {
        let survey = reading.entry(self.survey)?;
        let (file, block) = survey.block(step)?;
        let id = file.columns.id;
        reading.entry(file.table)?.with(reading, |source| {
            let mut digests = Vec::new();
            for chunk in source.block(block, Rows::LeftOut, &[id])? {
                digests.extend(chunk.keys(id).iter().map(digest));
            }
            for chunk in if file.skipped.is_empty() { Vec::new() } else { source.block(block, Rows::Kept, &[id])? } {
                let keys = chunk.keys(id);
                digests.extend(chunk.rows_on(&file.skipped).into_iter().map(|row| digest(keys.get(row as usize))));
            }
            Ok(digests)
        })
    }

    fn bucket_of(&self, [low, high, _]: Digest) -> usize {
        let mixed = (u64::from(low) | u64::from(high) << 32).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        (((mixed >> 32) * self.buckets as u64) >> 32) as usize
    }
}

impl Entry for Hashing {
    const NAME: &str = "hashing";
    const IS_PASSING: bool = true;

    fn step(&self, reading: &Reading, step: usize) -> Result<Vec<Bytes>> {
        if !(1..=MOST_BUCKETS).contains(&self.buckets) {
            return Err(Error::malformed());
        }
        let chunks = Survey::keys(reading, self.survey, step)?;
        let (numbers, excused) = match self.cut {
            Some(cut) => (reading.entry(cut)?.slots(reading, step)?, self.excused(reading, step)?),
            None => ((0..chunks.iter().map(KeyChunk::rows).sum::<usize>() as u32).collect(), Vec::new()),
        };
        let buckets = reading.compute(|| {
            let room = (numbers.len() + excused.len()) / self.buckets * 21 / 20 + 16;
            let mut buckets: Vec<Vec<Hashed>> = (0..self.buckets).map(|_| Vec::with_capacity(room)).collect();
            let in_run = chunks.iter().flat_map(KeyChunk::iter).map(digest).zip(numbers);
            for (own, number) in in_run.chain(excused.into_iter().map(|own| (own, EXCUSED))) {
                buckets[self.bucket_of(own)].push([own[0], own[1], own[2], number]);
            }
            buckets
        });
        Ok([encode(&())?].into_iter().chain(buckets.into_iter().map(array)).collect())
    }
}
