//! Reads and checks some columns of a block of results, and deals them out by shard.

use super::routing::{ORDER, Routing, SIZES, USED};
use crate::engine::{Entry, array, encode, numbers};
use crate::{Id, Reading, Result};
use bytes::Bytes;
use modelpoint_portfolio::bounded_numbers;
use modelpoint_tables::{Chunk, FaultList, Faults};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// Its steps are the blocks of the results. Each reports its faults, and has for each shard its columns end to end.
#[derive(Serialize, Deserialize)]
pub struct Dealing {
    pub routing: Id<Routing>,
    pub columns: Vec<usize>,
}

impl Dealing {
    /// Has every block dealt, and gives their faults.
    pub fn run(reading: &Reading, id: Id<Self>) -> Result<Vec<FaultList>> {
        let dealing = reading.entry(id)?;
        let survey = reading.entry(reading.entry(dealing.routing)?.results)?;
        reading.reports(id, 0..survey.steps(), survey.cells(reading, |_| dealing.columns.len())?)
    }

    /// By chunk and column, the figures of the `used` rows, or of all. The cells of any other may hold anything.
    fn read(&self, chunks: Vec<Chunk>, used: Option<&[u32]>) -> (Vec<Vec<Vec<f64>>>, Vec<Faults>) {
        let starts: Vec<u32> =
            chunks.iter().scan(0, |end, own| Some(std::mem::replace(end, *end + own.rows() as u32))).collect();
        let figures = |chunk: &Chunk| self.columns.iter().map(|&column| bounded_numbers(chunk, column, true)).collect();
        let of_chunk = |(chunk, start): (Chunk, u32)| {
            let Some(used) = used else { return (figures(&chunk), chunk.into_faults()) };
            let [first, end] =
                [start, start + chunk.rows() as u32].map(|bound| used.partition_point(|&row| row < bound));
            let rows: Vec<u32> = used[first..end].iter().map(|row| row - start).collect();
            (chunk.subset(&rows, figures), chunk.into_faults())
        };
        chunks.into_par_iter().zip(starts).map(of_chunk).unzip()
    }

    fn deal(&self, figures: &[Vec<Vec<f64>>], order: &[u32], sizes: &[u32]) -> Vec<Vec<f64>> {
        let mut shards: Vec<Vec<f64>> =
            sizes.iter().map(|&size| Vec::with_capacity(size as usize * self.columns.len())).collect();
        // A column at a time stays in the cache.
        let mut column = Vec::with_capacity(order.len());
        for at in 0..self.columns.len() {
            column.clear();
            figures.iter().for_each(|chunk| column.extend_from_slice(&chunk[at]));
            let mut rest = order;
            for (shard, &size) in shards.iter_mut().zip(sizes) {
                shard.extend(
                    rest.split_off(..size as usize).unwrap_or_default().iter().map(|&row| column[row as usize]),
                );
            }
        }
        shards
    }
}

impl Entry for Dealing {
    const NAME: &str = "dealing";
    const IS_PASSING: bool = true;

    fn step(&self, reading: &Reading, step: usize) -> Result<Vec<Bytes>> {
        let survey = reading.entry(reading.entry(self.routing)?.results)?;
        let (file, block) = survey.block(step)?;
        let [used, order, sizes] = [USED, ORDER, SIZES].map(|array| reading.array(self.routing, step, array));
        let (used, order, sizes) = (used?, order?, sizes?);
        let (used, order, sizes) = (numbers::<u32>(&used), numbers::<u32>(&order), numbers::<u32>(&sizes));
        reading.entry(file.table)?.with_block(reading, block, &self.columns, |chunks| {
            let are_all_used = order.len() == chunks.iter().map(Chunk::rows).sum::<usize>();
            let ((figures, found), mut faults) =
                (self.read(chunks, (!are_all_used).then_some(&used)), Faults::default());
            found.into_iter().for_each(|own| faults.merge(own));
            let shards = self.deal(&figures, &order, &sizes).into_iter().map(array);
            Ok([encode(&FaultList::new(faults))?].into_iter().chain(shards).collect())
        })?
    }
}
