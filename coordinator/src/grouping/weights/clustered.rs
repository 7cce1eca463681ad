//! One segment's clusters, as a calibration sees them.

use super::pools::SegmentSize;
use super::totals::Entry;
use crate::Result;
use crate::grouping::choice::Candidates;
use crate::grouping::robustness::{Candidate, Member};
use crate::grouping::space::{Observations, Place, Targets};
use modelpoint_cluster::Rows;
use modelpoint_cluster::calibration::Cluster;
use ndarray::Array2;

/// What a candidate at the typical distance from its centre costs, as a squared change of its ratio.
const REMOTENESS: f64 = 0.3;

/// One segment's clusters, and the totals that they are to reproduce.
pub(crate) struct Clustered<'a> {
    pub observations: &'a Observations<'a>,
    pub targets: &'a Targets,
    pub clusters: &'a [Candidates],
}

impl Clustered<'_> {
    pub fn size(&self) -> SegmentSize {
        SegmentSize { product: self.observations.shards[0].product, points: self.clusters.len() }
    }

    /// Of its candidates, cluster by cluster.
    pub(super) fn places(&self) -> Vec<Place> {
        self.clusters.iter().flat_map(|cluster| &cluster.nominees).map(|nominee| nominee.place).collect()
    }

    pub(super) fn member(&self) -> Member<'_> {
        let nominees = self.clusters.iter().flat_map(|cluster| cluster.nominees.iter().map(move |own| (cluster, own)));
        let candidates = nominees.map(|(cluster, nominee)| {
            let (shard, row) = self.observations.shard_row(nominee.place);
            Candidate { shard, row, scale: cluster.weight / nominee.weight }
        });
        Member {
            segment: self.observations.shards[0].segment,
            clusters: self.clusters,
            candidates: candidates.collect(),
        }
    }

    /// What each candidate would add to the `totals` of a pool that has `points` in all.
    pub(super) fn contributions(&self, entries: &[Entry], totals: usize, points: usize) -> Result<Vec<Cluster>> {
        let nominees = || self.clusters.iter().flat_map(|cluster| &cluster.nominees);
        let places = self.places();
        let described = self.observations.describe(&self.targets.features.groups, &places)?;
        let typical_cost = nominees().map(|nominee| f64::from(nominee.cost)).sum::<f64>() / places.len() as f64;
        let factor = REMOTENESS / typical_cost.max(1e-30);
        let (_, segment_weight) = self.observations.extent();
        let mut rows = described.outer_iter();
        let cluster = |Candidates { weight, nominees, .. }: &Candidates| {
            let mut totals = Array2::zeros((nominees.len(), totals));
            for ((mut totals, nominee), features) in totals.outer_iter_mut().zip(nominees).zip(rows.by_ref()) {
                for &Entry { feature, total, scale } in entries {
                    totals[total] = features[feature] * scale * weight / nominee.weight;
                }
            }
            let share = (weight / segment_weight * self.clusters.len() as f64).max(1e-6) / points as f64;
            let remoteness = nominees.iter().map(|nominee| factor * f64::from(nominee.cost)).collect();
            Cluster { share, totals, remoteness }
        };
        Ok(self.clusters.iter().map(cluster).collect())
    }
}
