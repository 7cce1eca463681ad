//! Puts what the blocks have dealt to a shard in the order of its rows.

use super::dealing::Dealing;
use super::matching::StepRow;
use super::routing::FIRST_SHARD;
use crate::engine::{Entry, array, encode, numbers};
use crate::shards::Figure;
use crate::{Id, Reading, Result};
use bytes::Bytes;
use serde::{Deserialize, Serialize};
use std::borrow::Cow;

/// About this many rows show whether one column only repeats others.
const SAMPLE: usize = 4000;

/// Evenly spaced ones of `all` values, of which these come after `before` others.
pub fn sampled(values: &[f64], before: usize, all: usize) -> Vec<f64> {
    let step = all.div_ceil(SAMPLE).max(1);
    values.iter().copied().skip(before.next_multiple_of(step) - before).step_by(step).collect()
}

/// Its steps are the shards. After its report, each has a metric for each period of each column, for the whole row. A period
/// that a policy lacks is one after its run-off.
#[derive(Serialize, Deserialize)]
pub struct Gathering {
    pub dealing: Id<Dealing>,
    /// Whether each row has a rate of exchange.
    pub converts: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Gathered {
    /// By metric: the sum, and that of the absolute values.
    pub sums: Vec<[f64; 2]>,
    /// By metric: its part of a sample of all rows.
    pub samples: Vec<Vec<f64>>,
    /// The rows of results that give a policy a period which it has already, each with that period.
    pub repeats: Vec<(StepRow, usize)>,
}

/// Where a row of a long file goes: its position in the shard, its period, and then its row in its block.
type LongPlace = [u32; 3];

/// The `column`-th of what each block has dealt, for each period if the file is long.
fn scatter(
    routed: &[Bytes],
    dealt: &[Cow<[f64]>],
    column: usize,
    rows: usize,
    periods: Option<usize>,
) -> Vec<Vec<f64>> {
    let mut metrics: Vec<Vec<f64>> = (0..periods.unwrap_or(1)).map(|_| vec![0.0; rows]).collect();
    for (routed, dealt) in routed.iter().zip(dealt) {
        if periods.is_some() {
            let places = numbers::<LongPlace>(routed);
            let pairs = places.iter().zip(&dealt[column * places.len()..]);
            pairs.for_each(|(&[at, period, _], value)| metrics[period as usize][at as usize] = *value);
        } else {
            let (places, values) = (numbers::<u32>(routed), &mut metrics[0][..]);
            places.iter().zip(&dealt[column * places.len()..]).for_each(|(&at, value)| values[at as usize] = *value);
        }
    }
    metrics
}

impl Gathering {
    /// Has every shard gathered.
    pub fn run(reading: &Reading, id: Id<Self>) -> Result<Vec<Gathered>> {
        let dealing = reading.entry(reading.entry(id)?.dealing)?;
        let routing = reading.entry(dealing.routing)?;
        let (cut, periods) = (reading.entry(routing.cut)?, routing.periods.as_ref().map_or(1, |own| own.names.len()));
        let rows = (0..cut.count()).map(|shard| cut.rows(shard)).max().unwrap_or(0);
        reading.reports(id, 0..cut.count(), rows * periods * dealing.columns.len())
    }

    pub fn metric(id: Id<Self>, at: usize) -> Figure {
        Figure::by_shard(id, 1 + at)
    }
}

impl Entry for Gathering {
    const NAME: &str = "gathering";

    fn step(&self, reading: &Reading, shard: usize) -> Result<Vec<Bytes>> {
        let dealing = reading.entry(self.dealing)?;
        let routing = reading.entry(dealing.routing)?;
        let (cut, blocks) = (reading.entry(routing.cut)?, reading.entry(routing.results)?.steps());
        let routed = reading.gather(dealing.routing, blocks, FIRST_SHARD + shard)?;
        let dealt = reading.gather(self.dealing, blocks, 1 + shard)?;
        let rates = Figure::of_shard(
            reading,
            routing.cut,
            shard,
            Vec::from_iter(self.converts.then_some(Figure::RATE_OF_EXCHANGE)).as_slice(),
        )?;
        let (rows, periods) = (cut.rows(shard), routing.periods.as_ref().map(|own| own.names.len()));
        reading.compute(|| {
            let dealt: Vec<_> = dealt.iter().map(|own| numbers::<f64>(own)).collect();
            let repeats = periods.map_or(Vec::new(), |periods| repeats(&routed, rows, periods));
            let (mut report, mut arrays) =
                (Gathered { sums: Vec::new(), samples: Vec::new(), repeats }, vec![Bytes::new()]);
            for column in 0..dealing.columns.len() {
                for mut values in scatter(&routed, &dealt, column, rows, periods) {
                    values.iter_mut().zip(rates.iter().flatten()).for_each(|(value, rate)| *value *= rate);
                    report.sums.push(values.iter().fold([0.0; 2], |[net, gross], own| [net + own, gross + own.abs()]));
                    report.samples.push(sampled(&values, cut.starts[shard], cut.starts[cut.count()]));
                    arrays.push(array(values));
                }
            }
            arrays[0] = encode(&report)?;
            Ok(arrays)
        })
    }
}

fn repeats(routed: &[Bytes], rows: usize, periods: usize) -> Vec<(StepRow, usize)> {
    let (mut is_seen, mut repeats) = (vec![false; rows * periods], Vec::new());
    for (step, routed) in routed.iter().enumerate() {
        for &[at, period, row] in numbers::<LongPlace>(routed).iter() {
            let was_seen = std::mem::replace(&mut is_seen[at as usize * periods + period as usize], true);
            repeats.extend(was_seen.then_some(((step, row), period as usize)));
        }
    }
    repeats
}
