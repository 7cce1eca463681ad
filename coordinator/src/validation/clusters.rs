//! Each cluster's own total beside its point's.

use super::reference::Reference;
use crate::Result;
use crate::concurrent::concurrently;
use crate::grouping::{FeatureSet, Group, Points, tally};
use crate::inputs::Placed;
use modelpoint_actuarial::any_product::Role;
use modelpoint_actuarial::{Metric, Stress};
use serde::Serialize;

/// One metric by cluster.
#[derive(Serialize)]
pub(crate) struct ByCluster {
    pub metric: String,
    /// The members' total and the point's, in the order of the points' file.
    pub pairs: Vec<(f64, f64)>,
}

impl ByCluster {
    /// The share of the variance between the clusters' totals that the points explain.
    pub fn r_squared(&self) -> Option<f64> {
        let mean = self.pairs.iter().map(|(actual, _)| actual).sum::<f64>() / self.pairs.len() as f64;
        let squares = |of: &dyn Fn(&(f64, f64)) -> f64| self.pairs.iter().map(|pair| of(pair) * of(pair)).sum::<f64>();
        Some(1.0 - squares(&|(actual, estimate)| estimate - actual) / squares(&|(actual, _)| actual - mean))
            .filter(|r| r.is_finite())
    }
}

impl Reference<'_> {
    /// The base net present value, on the certainty-equivalent path if there is one. With imported
    /// results only, it is the first set's `pv_net_cf` or `bel`, or else its first metric.
    pub fn by_cluster(&self, groups: &[Group], points: &Points) -> Result<ByCluster> {
        let (training, portfolio) = (self.training, self.training.portfolio);
        let metrics = self.results.first().filter(|_| self.scenarios.is_empty()).map_or(&[][..], |set| &set.metrics);
        let imported =
            metrics.iter().find(|metric| ["pv_net_cf", "bel"].contains(&metric.name.as_str())).or(metrics.first());
        let weighted = imported.map_or(Ok(Vec::new()), |metric| points.weighted(metric, &points.spots(portfolio)))?;
        let work = groups.iter().zip(&portfolio.segments).zip(&points.portfolio.segments).collect();
        let sums = concurrently(work, training.width(), |((group, segment), own)| {
            let places: Vec<u32> = group.points.iter().map(|point| points.place(point.row)).collect();
            let clusters = places.len();
            let (actual, estimates): (Vec<f64>, Vec<f64>) = match imported {
                Some(metric) => {
                    let (shards, mut rest) = (&portfolio.shards[segment.shards.clone()], &group.labels[..]);
                    let labels = |placed: &Placed| rest.split_off(..placed.rows.len()).unwrap_or_default().to_vec();
                    let sums = portfolio.sums_by(shards, &[metric.values.figure], clusters, labels)?;
                    let actual = sums.into_iter().flatten().map(|[net, _]| net).collect();
                    (actual, places.iter().map(|&place| weighted[place as usize]).collect())
                }
                None => {
                    let (mut net, path) = (FeatureSet::default(), training.paths.certainty_equivalent.unwrap_or(0));
                    net.project(
                        &Stress::BASE,
                        &[path],
                        &training.run.metrics().with_role(segment.key.product, Role::Net),
                        0,
                    );
                    let mut labels: Vec<u32> = (0..clusters as u32).collect();
                    labels.sort_by_key(|&label| places[label as usize]);
                    let sums = |shards, labels| {
                        tally(training.pool, shards, &net.groups, labels, clusters).map(|sums| sums.column(0).to_vec())
                    };
                    (
                        sums(&portfolio.shards[segment.shards.clone()], &group.labels)?,
                        sums(&points.portfolio.shards[own.shards.clone()], &labels)?,
                    )
                }
            };
            Ok(places.into_iter().zip(actual.into_iter().zip(estimates)).collect::<Vec<_>>())
        })?;
        let mut pairs = vec![(0.0, 0.0); points.list.len()];
        sums.into_iter().flatten().for_each(|(place, pair)| pairs[place as usize] = pair);
        Ok(ByCluster { metric: imported.map_or(Metric::NetCashFlow.name(), |metric| &metric.name).into(), pairs })
    }
}
