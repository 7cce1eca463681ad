//! The default method: cluster, choose a policy of each cluster, and weigh it.

use super::cloud::Cloud;
use super::features::{FeatureSet, Kind};
use super::grouping::{Group, Membership, concurrently};
use super::weighing::{self, Clustered};
use super::{Fitting, allocation, geometry};
use crate::Result;
use modelpoint_cluster::{KMeans, Rows, derive_seed};

/// How many candidates the workers send, over all clusters.
const CANDIDATES: usize = 16_384;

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
    run.timeline.begin("cluster");
    let rows: Vec<usize> = portfolio.segments.iter().map(|segment| segment.rows).collect();
    let amount = |(product, cloud): &(usize, Cloud)| {
        let values = products[*product].2.of_kind(Kind::Value);
        (values.clone().map(|at| cloud.summary.gross[at]).sum::<f64>() / values.count().max(1) as f64).sqrt()
    };
    let points =
        allocation::allocate(budget, &rows, allocation::in_proportion(&clouds.iter().map(amount).collect::<Vec<_>>()));
    let seed = |segment: usize| derive_seed(run.settings.seed, segment as u64);
    let others = (CANDIDATES / budget).clamp(14, 1000);
    let fits = concurrently((0..clouds.len()).collect(), width, |segment| {
        let (product, cloud) = &clouds[segment];
        if let Some(group) = Group::trivial(cloud.shards, points[segment], cloud.extent().1) {
            return Ok((group, None));
        }
        let fit = cloud.without_empty(k_means(points[segment], cloud.extent().0, seed(segment)).fit(cloud)?)?;
        let nominees = cloud.nominate(&fit, others, derive_seed(seed(segment), u64::MAX))?;
        let sizes = fit.sums.weights.iter().copied().zip(fit.sums.members).collect();
        let group = Group {
            points: Vec::new(),
            membership: Membership::Nearest(Box::new(cloud.partition(fit.centres.view()))),
        };
        Ok((
            group,
            Some(Clustered { cloud, features: &products[*product].2, summary: &cloud.summary, sizes, nominees }),
        ))
    })?;

    run.timeline.begin("calibrate");
    let (mut groups, clustered): (Vec<Group>, Vec<_>) = fits.into_iter().unzip();
    let (open, clustered): (Vec<_>, Vec<_>) =
        groups.iter_mut().zip(clustered).filter_map(|(group, own)| Some((group, own?))).unzip();
    let sizes: Vec<_> = clustered.iter().map(|own| (own.cloud.shards[0].shard.product, own.sizes.len())).collect();
    let pools = weighing::pools(&sizes).into_iter().filter(|pool| !pool.is_empty()).collect();
    let weighed = concurrently(pools, width, |pool| weighing::weigh(&clustered[pool]))?;
    open.into_iter().zip(weighed.into_iter().flatten()).for_each(|(group, points)| group.points = points);
    Ok(groups)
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
