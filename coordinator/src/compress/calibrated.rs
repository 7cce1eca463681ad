//! The default method: cluster, choose a policy of each cluster, and weigh it.

use super::cloud::{Cloud, Nominee};
use super::features::{FeatureSet, Kind};
use super::grouping::{Group, Membership, Point, concurrently};
use super::{Fitting, allocation, geometry};
use crate::Result;
use modelpoint_cluster::calibration::{Calibration, Cluster, Part, reconcile};
use modelpoint_cluster::{Fit, KMeans, Rows, derive_seed};
use modelpoint_worker::wire::Summary;
use ndarray::Array2;

/// How many candidates the workers send, over all clusters.
const CANDIDATES: usize = 32_768;

fn calibration() -> Calibration {
    Calibration { ridge: 1e-9, bounds: (0.2, 5.0), sweeps: 12 }
}

/// How much an error in a kind of feature counts.
fn importance(kind: Kind) -> f64 {
    match kind {
        Kind::Value => 1.0,
        Kind::Flow => 0.02,
        Kind::Attribute => 0.1,
        Kind::Count => 0.1,
    }
}

/// A group whose weights are still its clusters' own sizes, and the calibration that scales them.
type Weighed = (Group, Option<Part>);

/// The points of each segment.
pub(super) fn fit(fitting: &Fitting, budget: usize) -> Result<Vec<Group>> {
    let Fitting { run, pool, portfolio, .. } = fitting;
    allocation::ensure_enough(budget, &portfolio.segments)?;
    run.timeline.begin("features");
    let width = 2 * pool.threads();
    let products = concurrently(portfolio.products().collect(), width, |segments| {
        let features = FeatureSet::calibrated(fitting, segments);
        Ok((segments, geometry::proportional(fitting, segments, &features)?, features))
    })?;
    let segments =
        products.iter().enumerate().flat_map(|(at, (segments, ..))| segments.iter().map(move |segment| (at, segment)));
    let clouds = concurrently(segments.collect(), width, |(product, segment)| {
        Ok((product, Cloud::embed(pool, &portfolio.shards[segment.shards.clone()], &products[product].1)?))
    })?;
    let mut wholes = vec![Summary::default(); products.len()];
    clouds.iter().for_each(|(product, cloud)| wholes[*product].merge(cloud.summary.clone()));

    run.timeline.begin("cluster");
    let rows: Vec<usize> = portfolio.segments.iter().map(|segment| segment.rows).collect();
    let amount = |(product, cloud): &(usize, Cloud)| {
        let values = products[*product].2.of_kind(Kind::Value);
        (values.clone().map(|at| cloud.summary.gross[at]).sum::<f64>() / values.count().max(1) as f64).sqrt()
    };
    let points =
        allocation::allocate(budget, &rows, allocation::in_proportion(&clouds.iter().map(amount).collect::<Vec<_>>()));
    let seed = |segment: usize| derive_seed(run.settings.seed, segment as u64);
    let fits = concurrently((0..clouds.len()).collect(), width, |segment| {
        let cloud = &clouds[segment].1;
        Ok(match Group::trivial(cloud.shards, points[segment], cloud.extent().1) {
            Some(group) => Err(group),
            None => Ok(cloud.without_empty(k_means(points[segment], cloud.extent().0, seed(segment)).fit(cloud)?)?),
        })
    })?;

    run.timeline.begin("calibrate");
    let others = (CANDIDATES / budget).clamp(14, 1000);
    let weighed = concurrently(fits.into_iter().enumerate().collect(), width, |(segment, fit)| {
        let (product, cloud) = &clouds[segment];
        match fit {
            Ok(fit) => choose(cloud, &fit, &products[*product].2, &wholes[*product], others, seed(segment)),
            Err(group) => Ok((group, None)),
        }
    })?;
    let mut weighed = weighed.into_iter();
    Ok(products.iter().flat_map(|(segments, ..)| settle(weighed.by_ref().take(segments.len()).collect())).collect())
}

/// The calibration makes up for a rough clustering, so few rounds are spent on it.
fn k_means(clusters: usize, rows: usize, seed: u64) -> KMeans {
    let mut k_means = KMeans::new(clusters, seed);
    k_means.sample = (8 * clusters).max(8192);
    k_means.trials = 3;
    k_means.batches = 6;
    k_means.rounds = if rows > 3 * k_means.batch { 1 } else { 20 };
    k_means.tolerance = 2e-3;
    k_means
}

/// For each feature, the factor that turns an error in its total into its part of the objective.
fn scales(features: &FeatureSet, own: &Summary, whole: &Summary) -> Vec<f64> {
    // What a segment has next to none of is measured against its share of the product's.
    let share = 0.1 * own.moments.weight / whole.moments.weight;
    let gross: Vec<f64> = own.gross.iter().zip(&whole.gross).map(|(own, whole)| own.max(share * whole)).collect();
    let yardsticks = features.yardsticks(&gross);
    let scale = |(at, &kind): (usize, &Kind)| {
        // A balance of large amounts of both signs must be right in itself, up to a point.
        let yardstick =
            if kind == Kind::Value { own.totals[at].abs().max(0.1 * yardsticks[at]) } else { yardsticks[at] };
        if yardstick > 1e-100 { importance(kind) / yardstick } else { 0.0 }
    };
    features.kinds.iter().enumerate().map(scale).collect()
}

fn choose(
    cloud: &Cloud,
    fit: &Fit,
    features: &FeatureSet,
    whole: &Summary,
    others: usize,
    seed: u64,
) -> Result<Weighed> {
    let nominees = cloud.nominate(fit, others, derive_seed(seed, u64::MAX))?;
    let places: Vec<_> = nominees.iter().flatten().map(|nominee| nominee.place).collect();
    let described = cloud.describe(&features.groups, &places)?;
    let (own_scales, whole_scales) = (scales(features, &cloud.summary, whole), scales(features, whole, whole));
    let (weight, sizes) = (cloud.extent().1, &fit.sums.weights);
    let typical_cost = (fit.sums.inertia() / weight).max(f64::MIN_POSITIVE);
    let mut first = 0;
    let cluster = |(nominees, &size): (&Vec<Nominee>, &f64)| {
        let total = |(at, feature): (usize, usize)| {
            described[[first + at, feature]] * own_scales[feature] * size / nominees[at].weight
        };
        let totals = Array2::from_shape_fn((nominees.len(), own_scales.len()), total);
        first += nominees.len();
        let factor = 0.1;
        let remoteness = nominees.iter().map(|nominee| factor * f64::from(nominee.cost) / typical_cost).collect();
        Cluster { share: (size / weight).max(1e-6 / sizes.len() as f64), totals, remoteness }
    };
    let clusters: Vec<Cluster> = nominees.iter().zip(sizes).map(cluster).collect();
    let target: Vec<f64> = cloud.summary.totals.iter().zip(&own_scales).map(|(total, scale)| total * scale).collect();
    let choice = calibration().choose(&clusters, &target);
    tracing::debug!(
        objective = choice.objective,
        low = choice.weights.ratios.iter().copied().fold(9.0, f64::min),
        high = choice.weights.ratios.iter().copied().fold(0.0, f64::max),
        "calibrated"
    );
    let point = |(cluster, &candidate): (usize, &usize)| {
        let nominee = &nominees[cluster][candidate];
        Point {
            row: cloud.row(nominee.place),
            weight: sizes[cluster] / nominee.weight,
            members: fit.sums.members[cluster],
        }
    };
    let points = choice.candidates.iter().enumerate().map(point).collect();
    let scales =
        whole_scales.iter().zip(&own_scales).map(|(whole, &own)| if own > 0.0 { whole / own } else { 0.0 }).collect();
    let membership = Membership::Nearest(Box::new(cloud.partition(fit.centres.view())));
    Ok((Group { points, membership }, Some(Part { problem: choice.problem, weights: choice.weights, scales })))
}

/// Fits one product's segments to its totals as well as their own, and applies the ratios.
fn settle(mut weighed: Vec<Weighed>) -> Vec<Group> {
    /// An error in the product's total counts as much as one 100 times as large in each segment.
    const WHOLE: f64 = 1e4;
    let (groups, mut parts): (Vec<_>, Vec<_>) =
        weighed.iter_mut().filter_map(|(group, part)| Some((group, part.take()?))).unzip();
    if parts.len() > 1 {
        let importance = WHOLE * parts.len() as f64;
        reconcile(&mut parts, importance);
    }
    for (group, part) in groups.into_iter().zip(parts) {
        group.points.iter_mut().zip(part.weights.ratios).for_each(|(point, ratio)| point.weight *= ratio);
    }
    weighed.into_iter().map(|(group, _)| group).collect()
}
