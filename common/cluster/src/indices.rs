//! Indices that suggest a number of clusters, as Goffard and Guerrault (2015, section 4) use them.

use crate::{ClusterSums, Distance, Points, tiles};
use rayon::prelude::*;

/// The weighted inertia of the clusters' means about the mean of all.
pub fn between_inertia(sums: &ClusterSums) -> f64 {
    let weight: f64 = sums.weights.iter().sum();
    let column = |totals: ndarray::ArrayView1<f64>| {
        let mean = totals.iter().sum::<f64>() / weight;
        let filled = totals.iter().zip(&sums.weights).filter(|(_, weight)| **weight > 0.0);
        filled.map(|(total, weight)| (total / weight - mean) * (total - mean * weight)).sum::<f64>()
    };
    sums.sums.columns().into_iter().map(column).sum()
}

/// Caliński and Harabasz (1974). The largest is best.
pub fn calinski_harabasz(between: f64, within: f64, clusters: usize, rows: usize) -> Option<f64> {
    (clusters > 1 && rows > clusters && within > 0.0)
        .then(|| between / (clusters - 1) as f64 / (within / (rows - clusters) as f64))
}

/// Krzanowski and Lai (1988), from the inertia within one cluster fewer, as many, and one more.
/// The largest is best.
pub fn krzanowski_lai(within: [f64; 3], clusters: usize, dimension: usize) -> Option<f64> {
    let scaled = |at: usize| libm::pow((clusters + at) as f64 - 1.0, 2.0 / dimension as f64) * within[at];
    Some(((scaled(0) - scaled(1)) / (scaled(1) - scaled(2))).abs()).filter(|index| clusters > 1 && index.is_finite())
}

/// The weighted mean of Rousseeuw's silhouette (1987), in time quadratic in the rows. A row that is
/// alone in its cluster scores zero. The largest is best.
pub fn silhouette(points: &Points, labels: &[u32], distance: Distance) -> Option<f64> {
    let (tiles, weights) = (tiles::from_rows(points.coordinates.view()), &points.weights);
    let clusters = *labels.iter().max()? as usize + 1;
    let score = |distances: &mut Vec<f64>, row: usize| {
        distance.to_each(&tiles, points.row(row), distances);
        let (own, mut sums) = (labels[row] as usize, vec![(0.0, 0.0); clusters]);
        for other in (0..labels.len()).filter(|&other| other != row) {
            let (sum, weight) = &mut sums[labels[other] as usize];
            (*sum, *weight) = (*sum + weights[other] * distances[other], *weight + weights[other]);
        }
        let mean = |cluster: usize| (sums[cluster].1 > 0.0).then(|| sums[cluster].0 / sums[cluster].1);
        let apart = (0..clusters).filter(|&cluster| cluster != own).filter_map(mean).reduce(f64::min)?;
        let within = mean(own).filter(|within| within.max(apart) > 0.0);
        Some(weights[row] * within.map_or(0.0, |within| (apart - within) / within.max(apart)))
    };
    let scores: Option<Vec<f64>> = (0..labels.len()).into_par_iter().map_init(Vec::new, score).collect();
    Some(scores?.iter().sum::<f64>() / weights.iter().sum::<f64>())
}
