//! Where each row of a block of results goes.

use super::matching::Matching;
use crate::engine::{Entry, array, encode, extend};
use crate::portfolio::Survey;
use crate::shards::Cut;
use crate::{Id, Reading, Result};
use bytes::Bytes;
use modelpoint_tables::{Chunk, Key};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// Positions among a step's arrays. The block's rows that have a policy in the run, ascending, unless all have.
pub(super) const USED: usize = 1;
/// Their positions among those, in the order of their slots.
pub(super) const ORDER: usize = 2;
/// How many go to each shard.
pub(super) const SIZES: usize = 3;
/// For each shard, their positions in it. In a long file, each is followed by its period and its row in the block.
pub(super) const FIRST_SHARD: usize = 4;

/// The times of a long file.
#[derive(Clone, Serialize, Deserialize)]
pub struct Periods {
    pub column: usize,
    /// Ascending as keys.
    pub names: Vec<String>,
}

/// Its steps are the blocks of the results.
#[derive(Serialize, Deserialize)]
pub struct Routing {
    pub results: Id<Survey>,
    pub matching: Id<Matching>,
    pub cut: Id<Cut>,
    pub periods: Option<Periods>,
}

impl Routing {
    /// Adds it to the plan, and has it done.
    pub fn run(self, reading: &Reading) -> Result<Id<Self>> {
        let (survey, id) = (reading.entry(self.results)?, reading.add(self));
        reading.reports::<_, ()>(id, 0..survey.steps(), survey.cells(reading, |_| 2)?).map(|_| id)
    }

    /// Each row's position among the times.
    fn periods(&self, reading: &Reading, step: usize) -> Result<Option<Vec<u32>>> {
        let Some(Periods { column, names }) = &self.periods else { return Ok(None) };
        let (survey, times) = (reading.entry(self.results)?, Vec::from_iter(names.iter().map(|name| Key::parse(name))));
        let (file, block) = survey.block(step)?;
        let of_chunk = |chunk: Chunk| {
            Vec::from_iter(chunk.keys(*column).iter().map(|time| times.partition_point(|&other| other < time) as u32))
        };
        reading.entry(file.table)?.with_block(reading, block, &[*column], |chunks| {
            Some(chunks.into_par_iter().map(of_chunk).collect::<Vec<_>>().concat())
        })
    }
}

impl Entry for Routing {
    const NAME: &str = "routing";
    const IS_PASSING: bool = true;

    fn step(&self, reading: &Reading, step: usize) -> Result<Vec<Bytes>> {
        let (buckets, cut) = (reading.entry(reading.entry(self.matching)?.results)?.buckets, reading.entry(self.cut)?);
        let rows: usize = Survey::outline(reading, self.results, step)?.chunks.iter().sum();
        let (mut pairs, periods) = (Vec::<u64>::with_capacity(rows), self.periods(reading, step)?);
        reading.gather(self.matching, buckets, 1 + step)?.iter().for_each(|own| extend(&mut pairs, own));
        let report = encode(&())?;
        Ok(reading.compute(|| {
            pairs.par_sort_unstable();
            let (mut order, mut used) = (Vec::from_iter(pairs.iter().map(|&pair| pair as u32)), Vec::new());
            if order.len() < rows {
                used.clone_from(&order);
                used.sort_unstable();
                let mut ranks = vec![0; rows];
                used.iter().zip(0..).for_each(|(&row, rank)| ranks[row as usize] = rank);
                order.iter_mut().for_each(|row| *row = ranks[*row as usize]);
            }
            let (mut rest, mut sizes, mut shards) = (&pairs[..], Vec::new(), Vec::new());
            for ends in cut.starts.windows(2) {
                let own =
                    rest.split_off(..rest.partition_point(|pair| pair >> 32 < ends[1] as u64)).unwrap_or_default();
                let at = |pair: u64| (pair >> 32) as u32 - ends[0] as u32;
                sizes.push(own.len() as u32);
                shards.push(match &periods {
                    None => array(own.iter().map(|&pair| at(pair)).collect()),
                    Some(periods) => {
                        array(own.iter().map(|&pair| [at(pair), periods[pair as u32 as usize], pair as u32]).collect())
                    }
                });
            }
            [report, array(used), array(order), array(sizes)].into_iter().chain(shards).collect()
        }))
    }
}
