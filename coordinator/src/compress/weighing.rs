//! Chooses and weighs the policies of clusters, so that they reproduce the totals.
//!
//! A segment with few points cannot fit many totals alone. Such segments are pooled: together they
//! fit the pool's totals, and each its own base present values as far as it can.

use super::cloud::{Cloud, Nominee};
use super::features::{FeatureSet, Key, Kind};
use super::grouping::Point;
use crate::Result;
use modelpoint_cluster::Rows;
use modelpoint_cluster::calibration::{Calibration, Cluster};
use modelpoint_worker::wire::Summary;
use ndarray::{Array2, aview1};
use std::collections::BTreeMap;
use std::ops::Range;

/// Points that can fit a pool's totals without help.
pub(super) const ENOUGH_POINTS: usize = 250;

/// The most segments of a pool. Each adds its own totals to the problem.
const MOST_SEGMENTS: usize = 24;

const CALIBRATION: Calibration = Calibration { ridge: 1e-10, slack: 1e-5, bounds: (0.2, 5.0), sweeps: 9 };

/// What a candidate at the typical distance from its centre costs, as a squared change of its ratio.
const REMOTENESS: f64 = 0.3;

/// How much a segment's own totals count beside its pool's.
const OWN_IMPORTANCE: f64 = 0.01;

/// How often a calibration is repeated with [`concessions`].
const RETRIES: usize = 2;

/// How much an error in a kind of total counts.
fn importance(kind: Kind) -> f64 {
    match kind {
        Kind::Value => 1.0,
        Kind::Component => 0.5,
        Kind::Earnings => 0.01,
        Kind::Path => 0.3,
        Kind::Capital => 0.2,
        Kind::Flow => 0.003,
        Kind::Attribute | Kind::Count => 0.03,
    }
}

/// One segment's clusters, with the policies that could stand for each.
pub(super) struct Clustered<'a> {
    pub cloud: &'a Cloud<'a>,
    pub features: &'a FeatureSet,
    /// Of those features, over the segment.
    pub summary: &'a Summary,
    /// The weight and the number of rows of each cluster.
    pub sizes: Vec<(f64, u64)>,
    /// By cluster. The search starts from the first.
    pub nominees: Vec<Vec<Nominee>>,
}

/// Cuts segments, given as their product and their points, into pools. Products are mixed only
/// where they are too small to do without.
pub(super) fn pools(segments: &[(Option<u32>, usize)]) -> Vec<Range<usize>> {
    let points = |range: Range<usize>| segments[range].iter().map(|(_, points)| points).sum::<usize>();
    let (mut pools, mut start) = (Vec::<Range<usize>>::new(), 0);
    for end in 1..=segments.len() {
        let product_ends = segments.get(end).is_none_or(|next| next.0 != segments[end - 1].0);
        let enough = if product_ends { ENOUGH_POINTS / 2 } else { ENOUGH_POINTS };
        if points(start..end) >= enough || end - start == MOST_SEGMENTS {
            pools.push(start..end);
            start = end;
        }
    }
    match pools.last_mut() {
        Some(last) if points(start..segments.len()) < ENOUGH_POINTS / 2 => last.end = segments.len(),
        _ => pools.push(start..segments.len()),
    }
    pools
}

/// The totals of a pool's problem.
struct Totals {
    /// Scaled.
    target: Vec<f64>,
    /// The positions of those that are cash flows.
    flows: Vec<usize>,
    /// For each segment: a feature, the total that it adds to, and its scale there.
    entries: Vec<Vec<(usize, usize, f64)>>,
}

impl Totals {
    fn new(pool: &[Clustered]) -> Self {
        let mut sums: BTreeMap<Key, (Kind, f64, f64)> = BTreeMap::new();
        for Clustered { features, summary, .. } in pool {
            for (at, (&key, &kind)) in features.keys.iter().zip(&features.kinds).enumerate() {
                let (_, total, gross) = sums.entry(key).or_insert((kind, 0.0, 0.0));
                (*total, *gross) = (*total + summary.totals[at], *gross + summary.gross[at]);
            }
        }
        let (kinds, gross): (Vec<Kind>, Vec<f64>) = sums.values().map(|&(kind, _, gross)| (kind, gross)).unzip();
        let yardsticks = super::features::yardsticks(&kinds, &gross);
        let scale = |kind: Kind, total: f64, yardstick: f64| {
            // A balance of large amounts of both signs must be right in itself, up to a point.
            let yardstick = if kind.is_present_value() { total.abs().max(0.1 * yardstick) } else { yardstick };
            if yardstick > 1e-100 { importance(kind) / yardstick } else { 0.0 }
        };
        let scales: Vec<f64> = sums
            .values()
            .zip(&yardsticks)
            .map(|(&(kind, total, _), &yardstick)| scale(kind, total, yardstick))
            .collect();
        let mut target: Vec<f64> = sums.values().zip(&scales).map(|((_, total, _), scale)| total * scale).collect();
        let keys: Vec<Key> = sums.into_keys().collect();

        let entries = |Clustered { features, summary, .. }: &Clustered| {
            let place = |at: usize| keys.partition_point(|key| *key < features.keys[at]);
            let mut entries: Vec<_> = (0..features.keys.len()).map(|at| (at, place(at), scales[place(at)])).collect();
            for at in features.headline().filter(|_| pool.len() > 1) {
                // What a segment has next to none of is measured against the pool's.
                let yardstick = summary.gross[at].max(0.1 * yardsticks[place(at)] / pool.len() as f64);
                let scale = OWN_IMPORTANCE * scale(features.kinds[at], summary.totals[at], yardstick);
                entries.push((at, target.len(), scale));
                target.push(summary.totals[at] * scale);
            }
            entries
        };
        let entries = pool.iter().map(entries).collect();
        Self { target, flows: (0..kinds.len()).filter(|&at| kinds[at] == Kind::Flow).collect(), entries }
    }
}

/// Factors on the totals that make a cash flow count for less if it fits far worse than the rest.
///
/// Late in the run-off, no candidate may mature in a given year. Least squares would then drive
/// the weights to their bounds, and spoil every present value, to get a little nearer to that flow.
fn concessions(residual: &[f64], flows: &[usize]) -> Option<Vec<f64>> {
    let mut sizes: Vec<f64> = residual.iter().map(|miss| miss.abs()).collect();
    sizes.sort_by(f64::total_cmp);
    let typical = sizes.get(sizes.len() / 2)?.max(0.1 * CALIBRATION.slack);
    let mut factors = vec![1.0; residual.len()];
    for &at in flows.iter().filter(|&&at| residual[at].abs() > 10.0 * typical) {
        factors[at] = 0.1 * typical / residual[at].abs();
    }
    factors.iter().any(|&factor| factor < 1.0).then_some(factors)
}

/// The points of each segment of a pool.
pub(super) fn weigh(pool: &[Clustered]) -> Result<Vec<Vec<Point>>> {
    let Totals { mut target, flows, entries } = Totals::new(pool);
    let points: usize = pool.iter().map(|segment| segment.sizes.len()).sum();
    let mut clusters = Vec::new();
    for (segment, entries) in pool.iter().zip(&entries) {
        let places: Vec<_> = segment.nominees.iter().flatten().map(|nominee| nominee.place).collect();
        let described = segment.cloud.describe(&segment.features.groups, &places)?;
        let mut rows = described.outer_iter();
        let typical_cost =
            segment.nominees.iter().flatten().map(|nominee| f64::from(nominee.cost)).sum::<f64>() / places.len() as f64;
        let factor = REMOTENESS / typical_cost.max(1e-30);
        for (nominees, &(size, _)) in segment.nominees.iter().zip(&segment.sizes) {
            let mut totals = Array2::zeros((nominees.len(), target.len()));
            for ((mut totals, nominee), features) in totals.outer_iter_mut().zip(nominees).zip(rows.by_ref()) {
                entries.iter().for_each(|&(feature, total, scale)| {
                    totals[total] = features[feature] * scale * size / nominee.weight
                });
            }
            let share = (size / segment.cloud.extent().1 * segment.sizes.len() as f64).max(1e-6) / points as f64;
            clusters.push(Cluster {
                share,
                totals,
                remoteness: nominees.iter().map(|nominee| factor * f64::from(nominee.cost)).collect(),
            });
        }
    }
    let mut choice = CALIBRATION.choose(&clusters, &target);
    for _ in 0..RETRIES {
        let Some(factors) = concessions(&choice.problem.residual(&choice.weights.ratios), &flows) else { break };
        clusters.iter_mut().for_each(|cluster| cluster.totals *= &aview1(&factors));
        target.iter_mut().zip(factors).for_each(|(total, factor)| *total *= factor);
        choice = CALIBRATION.choose(&clusters, &target);
    }
    tracing::debug!(segments = pool.len(), points, totals = target.len(), objective = choice.objective, "calibrated");
    let mut chosen = choice.candidates.into_iter().zip(choice.weights.ratios);
    let points = |segment: &Clustered| {
        let clusters = segment.nominees.iter().zip(&segment.sizes).zip(chosen.by_ref());
        let points = clusters.map(|((nominees, &(size, members)), (candidate, ratio))| {
            let nominee = nominees[candidate];
            Point::real(segment.cloud.row(nominee.place), ratio * size / nominee.weight, members)
        });
        points.collect()
    };
    Ok(pool.iter().map(points).collect())
}

#[cfg(test)]
mod tests {
    use super::{concessions, pools};

    #[test]
    fn only_an_outlying_cash_flow_is_conceded() {
        let residual = [1e-5, -1e-5, 1e-5, 2e-5, 1e-5, -1e-3, 1e-3];
        let factors = concessions(&residual, &[3, 5]).unwrap();
        assert_eq!(
            factors.iter().map(|&factor| factor < 0.01).collect::<Vec<_>>(),
            [false, false, false, false, false, true, false]
        );
        assert_eq!(concessions(&residual, &[3]), None);
        assert_eq!(concessions(&[1e-9, 1e-9, 1e-6], &[2]), None);
    }

    #[test]
    fn only_small_segments_are_pooled() {
        let of = |sizes: &[(u32, usize)]| {
            pools(&sizes.iter().map(|&(product, points)| (Some(product), points)).collect::<Vec<_>>())
        };
        assert_eq!(of(&[(0, 300), (0, 400), (1, 130)]), [0..1, 1..2, 2..3]);
        assert_eq!(of(&[(0, 200), (0, 100), (1, 50), (2, 80), (3, 60)]), [0..2, 2..5]);
        assert_eq!(of(&[(0, 2); 50]), [0..24, 24..50]);
    }
}
