//! A number for each row of the portfolio, wherever it is kept.

use super::cut::{Cut, Slice};
use crate::engine::{Floats, Picked};
use crate::portfolio::{Attribute, COUNT, EXCHANGE, EXTRAS};
use crate::{Error, Id, Question, Reading, Result};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Figure(Place);

#[derive(Clone, Copy, Serialize, Deserialize)]
enum Place {
    /// One of the arrays of each of the survey's batches.
    Surveyed(usize),
    Attribute(Id<Attribute>),
    /// One array of an entry whose steps are the shards.
    ByShard {
        entry: u32,
        array: usize,
    },
}

impl Figure {
    /// The policy count, times any rate of exchange.
    pub const COUNT: Self = Self(Place::Surveyed(COUNT));
    /// These two are there only under several currencies.
    pub const COUNT_AS_WRITTEN: Self = Self(Place::Surveyed(EXCHANGE));
    pub const RATE_OF_EXCHANGE: Self = Self(Place::Surveyed(EXCHANGE + 1));

    /// One of the attributes that shards carry.
    pub fn extra(at: usize) -> Self {
        Self(Place::Surveyed(EXTRAS + at))
    }

    pub fn attribute(id: Id<Attribute>) -> Self {
        Self(Place::Attribute(id))
    }

    pub(crate) fn by_shard<T>(entry: Id<T>, array: usize) -> Self {
        Self(Place::ByShard { entry: entry.0, array })
    }

    /// The arrays that hold a shard's, each asked for the run of rows that is the shard's.
    fn runs(self, cut: &Cut, shard: usize) -> Result<Vec<Floats>> {
        let slices = &cut.shard(shard)?.slices;
        let each = |entry: u32, array: &dyn Fn(&Slice) -> usize| {
            let run = |own: &Slice| Floats {
                entry,
                step: own.step as usize,
                array: array(own),
                rows: Picked::Run(own.range()),
            };
            slices.iter().map(run).collect()
        };
        Ok(match self.0 {
            Place::Surveyed(at) => each(cut.survey.0, &|slice| slice.array as usize + at),
            Place::Attribute(id) => each(id.0, &|slice| 1 + slice.batch as usize),
            Place::ByShard { entry, array } => {
                vec![Floats { entry, step: shard, array, rows: Picked::Run(0..cut.rows(shard)) }]
            }
        })
    }

    /// Each of some figures, for all rows of a shard.
    pub fn of_shard(reading: &Reading, cut: Id<Cut>, shard: usize, figures: &[Self]) -> Result<Vec<Vec<f64>>> {
        let cut = reading.entry(cut)?;
        let runs = figures.iter().map(|figure| figure.runs(&cut, shard)).collect::<Result<Vec<_>>>()?;
        let counts: Vec<usize> = runs.iter().map(Vec::len).collect();
        let mut parts = reading.fetch(runs.into_iter().flatten())?.into_iter();
        let whole = |count: usize| match count {
            1 => parts.next().unwrap_or_default(),
            _ => parts.by_ref().take(count).collect::<Vec<_>>().concat(),
        };
        Ok(counts.into_iter().map(whole).collect())
    }

    /// Those of a few rows, each given by its shard and its position there.
    pub fn pick(self, reading: &Reading, cut: Id<Cut>, spots: &[(usize, usize)]) -> Result<Vec<f64>> {
        let (cut, mut order, mut questions) = (reading.entry(cut)?, Vec::from_iter(0..spots.len()), Vec::new());
        order.sort_unstable_by_key(|&at| spots[at]);
        for mut own in order.chunk_by(|&a, &b| spots[a].0 == spots[b].0) {
            let mut before = 0;
            for run in self.runs(&cut, spots[own[0]].0)? {
                let Picked::Run(rows) = &run.rows else { continue };
                let here =
                    own.split_off(..own.partition_point(|&at| spots[at].1 < before + rows.len())).unwrap_or_default();
                let picked = Picked::Listed(here.iter().map(|&at| rows.start + spots[at].1 - before).collect());
                before += rows.len();
                questions.extend((!here.is_empty()).then_some(Floats { rows: picked, ..run }));
            }
        }
        let (values, mut picked) = (reading.fetch(questions)?.concat(), vec![0.0; spots.len()]);
        order.iter().zip(&values).for_each(|(&at, value)| picked[at] = *value);
        if values.len() == spots.len() { Ok(picked) } else { Err(Error::malformed()) }
    }
}

/// For each figure and each group of a shard's rows: the sum, and that of the absolute values. An empty cell adds nothing.
#[derive(Serialize, Deserialize)]
pub struct Sums {
    pub cut: Id<Cut>,
    pub shard: usize,
    pub figures: Vec<Figure>,
    /// What each is multiplied by.
    pub times: Option<Figure>,
    /// Each row's group. Without them, there is one.
    pub labels: Option<Vec<u32>>,
}

impl Question for Sums {
    const NAME: &str = "sums";
    type Answer = Vec<Vec<[f64; 2]>>;

    fn home(&self) -> usize {
        self.shard
    }

    fn answer(&self, reading: &Reading) -> Result<Self::Answer> {
        const MOST_GROUPS: usize = 1 << 24;
        let of = |figure: Figure| {
            Figure::of_shard(reading, self.cut, self.shard, &[figure]).map(|mut own| own.swap_remove(0))
        };
        let (factors, groups) = (self.times.map(of).transpose()?, self.labels.iter().flatten().max());
        let groups = Some(groups.map_or(1, |&last| last as usize + 1)).filter(|&count| count <= MOST_GROUPS);
        let add = |[net, gross]: [f64; 2], value: f64| {
            if value.is_nan() { [net, gross] } else { [net + value, gross + value.abs()] }
        };
        let sums = |&figure: &Figure| {
            let (mut values, mut sums) = (of(figure)?, vec![[0.0; 2]; groups.ok_or_else(Error::malformed)?]);
            values.iter_mut().zip(factors.iter().flatten()).for_each(|(value, factor)| *value *= factor);
            match &self.labels {
                Some(labels) => {
                    labels.iter().zip(values).for_each(|(&at, own)| sums[at as usize] = add(sums[at as usize], own))
                }
                None => sums[0] = values.into_iter().fold(sums[0], add),
            }
            Ok(sums)
        };
        self.figures.iter().map(sums).collect()
    }
}
