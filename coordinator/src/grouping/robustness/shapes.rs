//! For projected policies: how their values move when every assumption takes a random new shape.

use super::members::{Block, Importance, Member, sample};
use crate::Result;
use crate::grouping::features::FeatureSet;
use crate::grouping::space::tally;
use crate::grouping::training::TrainingSet;
use crate::inputs::{Given, Placed, Segment};
use crate::pool::malformed;
use modelpoint_actuarial::any_product::{Reshaping, Role};
use modelpoint_actuarial::{Policies, Product, Stress};
use modelpoint_cluster::basis::{Basis, products};
use modelpoint_cluster::derive_seed;
use modelpoint_proto::{Describe, Tally, reply, task};
use modelpoint_reading::shards::Kinds;
use modelpoint_worker::Shard;
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut1, Axis};
use std::collections::BTreeMap;

/// The fewest and the most probes. A value can move in about as many ways as there are ages, policy years and terms that
/// matter, but each probe costs a projection, and few points cannot follow many.
const PROBES: [usize; 2] = [64, 192];

/// The squared error in the ways that no probe took, which the probes cannot show.
const UNPROBED: f64 = 4e-9;

/// How much an error under the probes counts, beside one in a total that is fitted as it stands.
const IMPORTANCE: f64 = 0.1;

/// The rows of a shard that is made for these probes. Laying them out costs as much as projecting some hundreds.
const SHARD_ROWS: usize = 8192;

/// The most figures in one reply.
const REPLY_CELLS: usize = 1 << 21;

/// Stresses of the kind that is fitted. Each `stream` has its own.
pub(crate) fn probes(seed: u64, stream: u64, count: u64) -> impl Iterator<Item = Stress> {
    (0..count).map(move |at| Stress::reshaped(Reshaping::Random(derive_seed(derive_seed(seed, stream), at))))
}

/// A product's figures under the base, and then under each probe.
struct Probed {
    features: FeatureSet,
    figures: Vec<Given>,
}

pub(super) struct ShapeTotals {
    by_product: BTreeMap<u32, Probed>,
    /// By segment: the base figures, and then the change that each probe makes to them.
    totals: Vec<Array1<f64>>,
}

impl ShapeTotals {
    pub fn new(training: &TrainingSet) -> Result<Self> {
        let (mut by_product, mut totals) = (BTreeMap::new(), Vec::new());
        for segments in training.portfolio.products() {
            let product = segments[0].key.product.expect("a projected segment has a product");
            let probed = Probed::new(training, product);
            for mut own in probed.totals(training, segments)?.outer_iter().map(|own| own.to_owned()) {
                probed.take_off_base(own.view_mut());
                totals.push(own);
            }
            by_product.insert(product, probed);
        }
        Ok(Self { by_product, totals })
    }

    /// One for each product of the pool, with its share of `most` functions.
    pub fn blocks(&self, training: &TrainingSet, pool: &[Member], most: usize, seed: u64) -> Result<Vec<Block>> {
        let product = |member: usize| training.portfolio.segments[pool[member].segment].key.product.unwrap_or(0);
        let (all, points) = (Vec::from_iter(0..pool.len()), |own: &[usize]| {
            own.iter().map(|&at| pool[at].clusters.len()).sum::<usize>()
        });
        let block = |members: &[usize]| {
            let probed = &self.by_product[&product(members[0])];
            let changes = probed.describe(training, pool, members)?;
            let block = self.block(probed, pool, members, changes, most * points(members) / points(&all), seed);
            Ok(Block { unexplained: block.unexplained * points(members) as f64 + UNPROBED, ..block })
        };
        all.chunk_by(|&a, &b| product(a) == product(b)).map(block).collect()
    }

    /// `changes` are those of each of the consecutive `members`' candidates.
    fn block(
        &self,
        probed: &Probed,
        pool: &[Member],
        members: &[usize],
        changes: Vec<Array2<f64>>,
        most: usize,
        seed: u64,
    ) -> Block {
        let (first, figures) = (members[0], probed.figures.len());
        let totals: Vec<_> = members.iter().map(|&member| &self.totals[pool[member].segment]).collect();
        let sum = totals.iter().fold(Array1::zeros(totals[0].len()), |sum, own| sum + *own);
        let own: Vec<_> = totals.iter().map(|own| probed.yardsticks(own, 1.0)).collect();
        let importance = Importance::new(&probed.yardsticks(&sum, 0.1), &own);
        let share = IMPORTANCE.powi(2) / (sum.len() / figures - 1) as f64;
        // The rows whose products with a member's changes are the kernel between that member and some candidates.
        let against = |member: usize, others: &[(usize, usize)]| {
            Array2::from_shape_fn((others.len(), sum.len()), |(other, at)| {
                let (theirs, candidate) = (others[other].0 - first, others[other].1);
                let counts =
                    if at < figures { 0.0 } else { share * importance.between([member - first, theirs], at % figures) };
                counts * changes[theirs][[candidate, at]]
            })
        };
        let drawn = sample(pool, members);
        let of_member = |own: &[(usize, usize)]| {
            let rows = changes[own[0].0 - first].select(Axis(0), &own.iter().map(|(_, at)| *at).collect::<Vec<_>>());
            products(rows.view(), against(own[0].0, &drawn).view())
        };
        let kernel: Vec<Array2<f64>> = drawn.chunk_by(|a, b| a.0 == b.0).map(of_member).collect();
        let kernel: Vec<_> = kernel.iter().flat_map(|rows| rows.outer_iter()).collect();
        let diagonal = kernel.iter().enumerate().map(|(at, row)| row[at]).collect();
        let basis = Basis::new(diagonal, most, seed, |pivot| kernel[pivot].to_vec());

        let landmarks: Vec<_> = basis.landmarks.iter().map(|&at| drawn[at]).collect();
        let (mut parts, mut target) = (vec![Array2::zeros((0, 0)); pool.len()], Array1::zeros(landmarks.len()));
        for &member in members {
            let functions = products(basis.mixture.view(), against(member, &landmarks).t().as_standard_layout().view());
            parts[member] = products(changes[member - first].view(), functions.view());
            target += &products(totals[member - first].view().insert_axis(Axis(0)), functions.view()).row(0);
        }
        Block { parts, target: target.to_vec(), unexplained: basis.unexplained }
    }
}

impl Probed {
    fn new(training: &TrainingSet, product: u32) -> Self {
        let figures: Vec<Given> =
            training.run.metrics().of(Some(product)).iter().copied().filter(|own| !own.is_earnings()).collect();
        let (mut features, path) = (FeatureSet::default(), training.paths.certainty_equivalent.unwrap_or(0));
        let (settings, [fewest, most]) = (&training.run.settings, PROBES);
        let count = settings.compress.points.map_or(2 * fewest, |points| (points.get() / 3).clamp(fewest, most));
        for stress in [Stress::BASE].into_iter().chain(probes(settings.seed, 0, count as u64)) {
            features.project(&stress, &[path], &figures, 0);
        }
        Self { features, figures }
    }

    fn take_off_base(&self, mut values: ArrayViewMut1<f64>) {
        let values = values.as_slice_mut().expect("a row is one piece");
        let (base, probed) = values.split_at_mut(self.figures.len());
        for own in probed.chunks_exact_mut(base.len()) {
            own.iter_mut().zip(&*base).for_each(|(own, base)| *own -= base);
        }
    }

    /// What an error in each figure is measured against: its base total, but at least a share of the gross flows
    /// if it is their balance, and a small share whatever it is.
    fn yardsticks(&self, totals: &Array1<f64>, net_share: f64) -> Vec<f64> {
        let each = || self.figures.iter().zip(totals);
        let gross: f64 = each().filter(|(figure, _)| figure.role < Role::Net).map(|(_, total)| total.abs()).sum();
        each()
            .map(|(figure, total)| total.abs().max(gross * if figure.role == Role::Net { net_share } else { 0.02 }))
            .collect()
    }

    /// (segment, feature), for the segments of one product.
    fn totals(&self, training: &TrainingSet, segments: &[Segment]) -> Result<Array2<f64>> {
        let (shards, product) = (training.portfolio.shards_of(segments), segments[0].key.product);
        let first = shards[0].segment;
        let is_linear = matches!(training.run.product(product), Some(Product::Term(_) | Product::Savings(_)));
        if !is_linear || training.portfolio.has_own_exits() {
            return self.projected_totals(training, shards, segments.len());
        }
        // Flows are linear in the amounts, so one policy of each kind has the totals of them all.
        let tables = training.run.built_in(product).map_or(&[][..], |model| &model.mortality().tables);
        let first_alike: Vec<i16> =
            tables.iter().map(|own| tables.iter().take_while(|other| *other != own).count() as i16).collect();
        let (book, positions) = (&training.portfolio.book, shards[0].position..shards[0].position + shards.len());
        let kinds = Kinds::of(book.reading(), book.cut, positions, &first_alike)?;
        let made = kinds
            .chunks(SHARD_ROWS)
            .map(|own| made_up(training, product, own.iter().map(|(_, policy)| *policy).collect()));
        let labels: Vec<u32> = kinds.iter().map(|(kind, _)| kind.segment - first as u32).collect();
        tally(training.pool, &made.collect::<Result<Vec<_>>>()?, &self.features.groups, &labels, segments.len())
    }

    /// The same from every policy. One round takes all segments, so that no worker waits between them.
    fn projected_totals(&self, training: &TrainingSet, shards: &[Placed], segments: usize) -> Result<Array2<f64>> {
        let mut totals = Array2::zeros((segments, self.features.kinds.len()));
        let task = |placed: &Placed| {
            let labels = vec![0; placed.rows.len()];
            task::Kind::Tally(Tally { features: self.features.groups.clone(), clusters: 1, labels })
        };
        training.pool.each(shards, task, |placed, reply| {
            let reply::Kind::Tallied(part) = reply else { return Err(malformed()) };
            let mut own = totals.row_mut(placed.segment - shards[0].segment);
            own += &part.view().filter(|part| part.dim() == (1, own.len())).ok_or_else(malformed)?.row(0);
            Ok(())
        })?;
        Ok(totals)
    }

    /// For each of the members, (candidate, feature) at the size of the candidate's cluster.
    fn describe(&self, training: &TrainingSet, pool: &[Member], members: &[usize]) -> Result<Vec<Array2<f64>>> {
        let candidates: Vec<_> = members.iter().flat_map(|&member| &pool[member].candidates).collect();
        let policies = Placed::gather(&candidates.iter().map(|own| (own.shard, own.row)).collect::<Vec<_>>())?;
        let shard =
            |rows: &[u32]| made_up(training, candidates[0].shard.product, Policies::gather(&[(&policies, rows)]));
        let rows = (REPLY_CELLS / self.features.kinds.len()).clamp(1, SHARD_ROWS);
        let shards = policies.all_rows().chunks(rows).map(shard).collect::<Result<Vec<Placed>>>()?;
        let task = |placed: &Placed| {
            task::Kind::Describe(Describe {
                features: self.features.groups.clone(),
                rows: placed.rows.iter().collect(),
            })
        };
        let empty = |&member: &usize| Array2::zeros((pool[member].candidates.len(), self.features.kinds.len()));
        let mut changes: Vec<Array2<f64>> = members.iter().map(empty).collect();
        let mut unfilled = changes.iter_mut().flat_map(|own| own.outer_iter_mut()).zip(&candidates);
        training.pool.each(&shards, task, |placed, reply| {
            let reply::Kind::Described(rows) = reply else { return Err(malformed()) };
            let is_whole = |rows: &ArrayView2<f64>| rows.dim() == (placed.rows.len(), self.features.kinds.len());
            for (values, (mut row, candidate)) in
                rows.view().filter(is_whole).ok_or_else(malformed)?.outer_iter().zip(&mut unfilled)
            {
                row.assign(&values);
                self.take_off_base(row.view_mut());
                row *= candidate.scale;
            }
            Ok(())
        })?;
        Ok(changes)
    }
}

fn made_up(training: &TrainingSet, product: Option<u32>, policies: Policies) -> Result<Placed> {
    let (rows, id) = (policies.all_rows(), training.run.reserve_shards(1));
    let shard = Shard { id, product, policies, extras: Vec::new() };
    Placed::new(shard, 0, rows).known_by_content()
}
