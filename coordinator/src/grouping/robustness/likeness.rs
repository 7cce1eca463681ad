//! For imported results: a policy's value on any basis is about its base values times smooth functions of its columns.
//!
//! The kernel of those functions is `(a · a′) × Π (1 − w + w × k(z − z′))`. Here `a` holds the scaled base values, and
//! each column `z` has a weight `w` that grows with how much of the results it explains.

use super::dimension::Dimension;
use super::members::{Block, Importance, Member, sample};
use super::relevance::{Responses, rank_correlation};
use crate::Result;
use crate::grouping::kind::Kind;
use crate::grouping::training::TrainingSet;
use crate::inputs::{Attribute, ByShard, Imported, Portfolio, Spot};
use modelpoint_cluster::basis::{Basis, products};
use modelpoint_cluster::uniform;
use modelpoint_reading::Id;
use modelpoint_reading::shards::{Figure, Kernel, KernelSums, shares, sizes};
use ndarray::{Array1, Array2, ArrayView1, Axis};
use std::ops::Range;

/// The rows that show which columns matter, and their ranges.
const STUDIED_ROWS: usize = 4096;

/// Each column that is studied costs a pass over the portfolio.
const STUDIED_COLUMNS: usize = 100;

/// The most columns in the kernel, and the most amounts and responses that are taken from the results.
const MOST_COLUMNS: usize = 10;
const MOST_AMOUNTS: usize = 12;
const MOST_RESPONSES: usize = 32;

/// How much an error on a new basis counts, beside one in a total that is fitted as it stands.
const IMPORTANCE: f64 = 0.01;

/// The weight of a column that explains all. One of 1 would make rows that differ in it tell nothing of each other.
const HEAVIEST: f64 = 0.9;

pub(super) struct Likeness {
    /// What the functions multiply. Each has how much it counts.
    amounts: Vec<(Imported, f64)>,
    /// One over the mean of each of the first amounts. A row's size is the sum of those in these units.
    units: Vec<f64>,
    dimensions: Vec<Dimension>,
}

/// Evenly spaced ones, if there are too many.
fn at_most<T: Clone>(all: &[T], most: usize) -> Vec<T> {
    all.iter().step_by(all.len().div_ceil(most).max(1)).cloned().collect()
}

fn pick<'a>(metrics: impl Iterator<Item = &'a Imported>, spots: &[Spot]) -> Result<Vec<Vec<f64>>> {
    metrics.map(|metric| metric.values.pick(spots)).collect()
}

/// Random rows that have any size.
fn studied(portfolio: &Portfolio, leading: &[&Imported], units: &[f64]) -> Result<Vec<Spot>> {
    let share = STUDIED_ROWS as f64 / portfolio.rows() as f64;
    let spots =
        portfolio.spots(&Vec::from_iter((0..portfolio.rows() as u32).filter(|&row| uniform(0, row as usize) < share)));
    let sizes = sizes(&pick(leading.iter().copied(), &spots)?, units);
    Ok(spots.into_iter().zip(sizes).filter(|(_, size)| *size > 0.0).map(|(spot, _)| spot).collect())
}

fn policy_counts(Portfolio { book, shards, .. }: &Portfolio) -> Result<Imported> {
    let (values, by_shard) = (ByShard::new(book, Figure::COUNT), book.sums(0..shards.len(), Figure::COUNT, None)?);
    Ok(Imported { name: "policy_count".into(), values, sample: Vec::new(), by_shard })
}

/// The columns that explain the `responses` best. `sizes` are those of one policy of each studied row.
fn explaining(
    training: &TrainingSet,
    studied: &[Spot],
    responses: &Responses,
    sizes: &[f64],
) -> Result<Vec<Dimension>> {
    let (portfolio, mut weighed) = (training.portfolio, Vec::new());
    let is_attribute = |name: &str| !training.results_in_portfolio.contains(name);
    let attributes = portfolio.attributes(training.run.settings.portfolio.date_order, is_attribute);
    for attribute in attributes.take(STUDIED_COLUMNS) {
        let Attribute { name, values, is_code } = attribute?;
        let own = values.pick(studied)?;
        let mut weight = (2.0 * responses.explained_by(&own, is_code).sqrt()).min(HEAVIEST);
        // An amount of money scales a policy more than it changes it.
        if !is_code
            && rank_correlation(&own, sizes) > 0.25
            && own.iter().filter(|own| **own > 200.0).count() * 2 > own.len()
        {
            weight *= 0.1;
        }
        tracing::debug!(column = name, weight, "explains the results");
        if weight > 0.0 {
            let dimension = match is_code {
                true => Some(Dimension::of_codes(values, weight)),
                false => Dimension::of_numbers(values, &own, weight),
            };
            weighed.extend(dimension.map(|dimension| (weight, dimension)));
            weighed.sort_by(|a, b| b.0.total_cmp(&a.0));
            weighed.truncate(MOST_COLUMNS);
        }
    }
    Ok(weighed.into_iter().map(|(_, dimension)| dimension).collect())
}

/// Some rows' places, end to end, and their amounts, (row, amount).
struct Described {
    places: Vec<u16>,
    amounts: Array2<f64>,
}

impl Described {
    /// From columns of each.
    fn new(places: &[Vec<u16>], amounts: &[Vec<f64>], rows: usize) -> Self {
        Self {
            places: (0..rows).flat_map(|row| places.iter().map(move |column| column[row])).collect(),
            amounts: Array2::from_shape_fn((rows, amounts.len()), |(row, amount)| amounts[amount][row]),
        }
    }

    fn places(&self, row: usize) -> &[u16] {
        let each = self.places.len() / self.amounts.nrows();
        &self.places[row * each..][..each]
    }
}

/// By landmark, the sum over some members' shards of the kernel times each amount and its factor, (landmark, amount).
fn sums(
    portfolio: &Portfolio,
    kernel: Id<Kernel>,
    shards: &[Range<usize>],
    factors: &[Array2<f64>],
) -> Result<Array1<f64>> {
    let (book, landmarks) = (&portfolio.book, factors[0].nrows());
    let work = shards.iter().zip(factors).flat_map(|(own, factors)| own.clone().map(move |shard| (shard, factors)));
    let (work, mut sums) = (Vec::from_iter(work), Array1::zeros(landmarks));
    for wave in work.chunks(16 * book.reading().wave()) {
        let parts = book.reading().ask(wave.iter().map(|&(shard, _)| KernelSums { cut: book.cut, shard, kernel }))?;
        for (part, (_, factors)) in parts.iter().zip(wave) {
            let by_amount = part.chunks_exact(landmarks.max(1)).zip(factors.columns());
            by_amount.for_each(|(own, factors)| sums += &(&ArrayView1::from(own) * &factors));
        }
    }
    Ok(sums)
}

impl Likeness {
    /// `None` if no results are fitted.
    pub fn new(training: &TrainingSet) -> Result<Option<Self>> {
        let (portfolio, fitted) = (training.portfolio, training.fitted);
        let is_value = |metric: &&Imported| Kind::imported(&metric.name) == Kind::Value;
        let (values, flows): (Vec<&Imported>, Vec<&Imported>) = fitted.iter().partition(is_value);
        let leading = at_most(if values.is_empty() { &flows } else { &values }, MOST_AMOUNTS);
        if leading.is_empty() {
            return Ok(None);
        }
        let units: Vec<f64> = leading.iter().map(|own| portfolio.rows() as f64 / own.sums()[1].max(1e-300)).collect();
        let (studied, counts) = (studied(portfolio, &leading, &units)?, policy_counts(portfolio)?);
        let sizes = sizes(&pick(leading.iter().copied(), &studied)?, &units);
        let figures = at_most(&[&values[..], &flows].concat(), MOST_RESPONSES);
        let shares: Vec<_> =
            pick(figures.iter().copied(), &studied)?.into_iter().map(|own| shares(own, &sizes)).collect();
        let per_size = Array2::from_shape_fn((studied.len(), figures.len()), |(at, figure)| shares[figure][at]);
        let segments: Vec<u32> = studied.iter().map(|spot| portfolio.shards[spot.shard].segment as u32).collect();
        let each = sizes.iter().zip(counts.values.pick(&studied)?).map(|(size, count)| size / count.max(1e-300));
        let mut dimensions =
            explaining(training, &studied, &Responses::new(per_size, &segments), &Vec::from_iter(each))?;

        // The make-up of the results stands in for what the columns do not tell.
        let weight = if dimensions.is_empty() { HEAVIEST } else { 0.01 };
        for (metric, shares) in at_most(&Vec::from_iter(figures.iter().zip(&shares)), 3) {
            dimensions.extend(Dimension::of_numbers(metric.values.clone(), shares, weight).map(Dimension::of_shares));
        }
        let amounts = leading.into_iter().map(|metric| (metric.clone(), 1.0)).chain([(counts, 0.1)]).collect();
        Ok(Some(Self { amounts, units, dimensions }))
    }

    /// A member's candidates, each at the size of its cluster.
    fn candidates(&self, member: &Member) -> Result<Described> {
        let spots = member.candidates.iter().map(|own| Spot { shard: own.shard.position, at: own.row as usize });
        let spots: Vec<Spot> = spots.collect();
        let amounts = pick(self.amounts.iter().map(|(own, _)| own), &spots)?;
        let sizes = sizes(&amounts, &self.units);
        let places = self.dimensions.iter().map(|own| Ok(own.axis.places(own.values.pick(&spots)?, &sizes)));
        let mut described = Described::new(&places.collect::<Result<Vec<_>>>()?, &amounts, spots.len());
        described.amounts *= &Array1::from_iter(member.candidates.iter().map(|own| own.scale)).insert_axis(Axis(1));
        Ok(described)
    }

    /// Takes the places of each landmark.
    fn kernel(&self, landmarks: Vec<Vec<u16>>) -> Kernel {
        let axes = self.dimensions.iter().map(|dimension| dimension.axis.clone()).collect();
        Kernel::new(
            axes,
            self.amounts.iter().map(|(own, _)| own.values.figure).collect(),
            self.units.clone(),
            landmarks,
        )
    }

    /// Takes the shards of each member.
    fn importance(&self, shards: &[Range<usize>]) -> Importance {
        let sums = |own: &Range<usize>| self.amounts.iter().map(|(metric, _)| metric.sums_of(own.clone())).collect();
        let sums: Vec<Vec<[f64; 2]>> = shards.iter().map(sums).collect();
        let scale = |at: usize| IMPORTANCE * self.amounts[at].1;
        let pooled = |at: usize| {
            let [net, gross] = [0, 1].map(|part| sums.iter().map(|own| own[at][part]).sum::<f64>());
            net.abs().max(0.5 * gross) / scale(at)
        };
        let own = |sums: &Vec<[f64; 2]>| sums.iter().enumerate().map(|(at, [_, gross])| gross / scale(at)).collect();
        Importance::new(
            &(0..self.amounts.len()).map(pooled).collect::<Vec<_>>(),
            &sums.iter().map(own).collect::<Vec<_>>(),
        )
    }

    pub fn block(&self, training: &TrainingSet, pool: &[Member], most: usize, seed: u64) -> Result<Block> {
        let portfolio = training.portfolio;
        let shards: Vec<_> = pool.iter().map(|member| portfolio.segments[member.segment].shards.clone()).collect();
        let importance = self.importance(&shards);
        let candidates = pool.iter().map(|member| self.candidates(member)).collect::<Result<Vec<_>>>()?;
        let amounts: Vec<_> = candidates.iter().map(|own| &own.amounts).collect();
        let drawn = sample(pool, &Vec::from_iter(0..pool.len()));
        let places: Vec<Vec<u16>> = drawn.iter().map(|&(member, at)| candidates[member].places(at).to_vec()).collect();
        // What a member's amounts are multiplied by, for their part of the kernel with a candidate.
        let against = |member: usize, (theirs, at): (usize, usize), amount: usize| {
            importance.between([member, theirs], amount) * amounts[theirs][[at, amount]]
        };
        let factors = |member: usize, b: usize| {
            Vec::from_iter((0..self.amounts.len()).map(|amount| against(member, drawn[b], amount)))
        };
        let kernel = |a: usize, b: usize, factors: &[f64]| {
            let gaps = places[a].iter().zip(&places[b]).map(|(a, b)| usize::from(a.abs_diff(*b)));
            let likeness: f64 =
                self.dimensions.iter().zip(gaps).map(|(dimension, gap)| dimension.axis.by_gap[gap]).product();
            let (member, at) = drawn[a];
            likeness * amounts[member].row(at).iter().zip(factors).map(|(own, factor)| own * factor).sum::<f64>()
        };
        let column = |pivot: usize| {
            let factors = Vec::from_iter((0..pool.len()).map(|member| factors(member, pivot)));
            (0..drawn.len()).map(|at| kernel(at, pivot, &factors[drawn[at].0])).collect()
        };
        let diagonal = (0..drawn.len()).map(|at| kernel(at, at, &factors(drawn[at].0, at))).collect();
        let basis = Basis::new(diagonal, most, seed, column);

        let reading = portfolio.book.reading();
        let planned = reading.add(self.kernel(basis.landmarks.iter().map(|&at| places[at].clone()).collect()));
        let shape = (basis.landmarks.len(), self.amounts.len());
        let factors = |member: usize| {
            Array2::from_shape_fn(shape, |(landmark, amount)| against(member, drawn[basis.landmarks[landmark]], amount))
        };
        let factors: Vec<_> = (0..pool.len()).map(factors).collect();
        let (sums, likeness) = (sums(portfolio, planned, &shards, &factors)?, reading.entry(planned)?.tables());
        reading.forget(planned);
        let mut parts = Vec::new();
        for (member, factors) in factors.iter().enumerate() {
            let (mut values, mut own) = (products(amounts[member].view(), factors.view()), Array1::zeros(shape.0));
            for (at, mut values) in values.outer_iter_mut().enumerate() {
                likeness.values(candidates[member].places(at), own.as_slice_mut().expect("it is one piece"));
                values *= &own;
            }
            parts.push(products(values.view(), basis.mixture.view()));
        }
        let target = products(sums.view().insert_axis(Axis(0)), basis.mixture.view()).row(0).to_vec();
        let points: usize = pool.iter().map(|member| member.clusters.len()).sum();
        Ok(Block { parts, target, unexplained: basis.unexplained * points as f64 })
    }
}
