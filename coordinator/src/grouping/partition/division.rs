//! Cuts one segment into clusters.

use super::quartiles::quartiles;
use crate::Result;
use crate::grouping::method::Method;
use crate::grouping::space::{Centred, EmbeddedSegment, Observations};
use crate::settings::{Partitioning, Representative};
use modelpoint_cluster::{Clara, Fit, KMeans, Rows};
use std::num::NonZeroUsize;

/// Up to this many rows, `pam` sees them all. Its time is quadratic in them.
const PAM_ROWS: usize = 5000;

pub(crate) struct Division {
    pub clusters: usize,
    /// Present if centres decide the clusters.
    pub fit: Option<Centred>,
    /// The cluster of each row otherwise.
    listed: Vec<u32>,
}

impl Division {
    fn listed(listed: Vec<u32>) -> Self {
        Self { clusters: listed.iter().max().map_or(0, |&last| last as usize + 1), fit: None, listed }
    }

    /// The cluster of each of the observations.
    pub fn labels(&self, observations: &Observations) -> Result<Vec<u32>> {
        self.fit.as_ref().map_or_else(|| Ok(self.listed.clone()), |fit| observations.labels(fit))
    }
}

pub(crate) fn divide(
    EmbeddedSegment { observations, seed, .. }: &EmbeddedSegment,
    method: &Method,
    points: usize,
) -> Result<Division> {
    let (rows, weight) = observations.extent();
    let mut clara = Clara::new(points, *seed);
    let least = if method.partition == Partitioning::Pam { PAM_ROWS } else { 0 };
    clara.sample_size = method.sample_size.map_or(clara.sample_size.max(least), |size| size.get().max(points));
    (clara.samples, clara.distance) = (method.samples.map_or(clara.samples, NonZeroUsize::get), method.distance);
    let Fit { mut centres, mut sums } = match method.partition {
        Partitioning::Quartiles => {
            return Ok(Division::listed(quartiles(&observations.shards[0].load()?.policies, points)));
        }
        _ if points >= rows => return Ok(Division::listed((0..rows as u32).collect())),
        _ if weight == 0.0 => return Ok(Division::listed(vec![0; rows])),
        Partitioning::Kmeans => k_means(method, points, rows, *seed).fit(observations)?,
        Partitioning::Ward => k_means(method, points, rows, *seed).fit_from_ward(observations)?,
        Partitioning::Clara | Partitioning::Pam => clara.fit(observations)?,
    };
    let distance = method.has_medoids().then_some(method.distance);
    let kept: Vec<usize> = (0..centres.nrows()).filter(|&cluster| sums.weights[cluster] > 0.0).collect();
    if kept.len() < centres.nrows() {
        centres = centres.select(ndarray::Axis(0), &kept);
        sums = observations.assign(centres.view(), distance, None)?;
    }
    Ok(Division { clusters: kept.len(), fit: Some(Centred { centres, sums, distance }), listed: Vec::new() })
}

fn k_means(method: &Method, clusters: usize, rows: usize, seed: u64) -> KMeans {
    let mut k_means = KMeans::new(clusters, seed);
    k_means.restarts = method.restarts;
    // Choosing the best of many candidates makes up for a rough clustering, so few rounds go into it.
    if method.representative == Representative::Best {
        k_means.sample = (8 * clusters).max(8192);
        k_means.trials = 2;
        k_means.batches = 5;
        k_means.rounds = if rows >= 3 * k_means.batch { 0 } else { (12 * k_means.batch / rows).min(20) };
        k_means.tolerance = 2e-3;
    }
    k_means
}
