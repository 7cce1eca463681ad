//! Ward's agglomeration (1963) of weighted rows, by chains of nearest neighbours.

use crate::{ClusterSums, Draw, Fit, KMeans, Points, Rows};
use ndarray::Array2;

/// Two clusters become one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Merge {
    /// A row of each.
    pub rows: [usize; 2],
    /// What it adds to the weighted inertia.
    pub cost: f64,
}

/// Every merge, cheapest first. All weights must be positive.
pub fn ward(points: &Points) -> Vec<Merge> {
    let mut centres: Vec<Vec<f64>> =
        (0..points.weights.len()).map(|row| points.row(row).iter().map(|&x| x.into()).collect()).collect();
    let mut weights = points.weights.clone();
    let (mut active, mut chain, mut merges): (Vec<usize>, Vec<usize>, _) =
        ((0..weights.len()).collect(), Vec::new(), Vec::new());
    while active.len() > 1 {
        if chain.is_empty() {
            chain.push(active[0]);
        }
        let (tip, before) = (chain[chain.len() - 1], chain.len().checked_sub(2).map(|at| chain[at]));
        let cost = |other: usize| {
            let squared: f64 = centres[tip].iter().zip(&centres[other]).map(|(a, b)| (a - b) * (a - b)).sum();
            (squared * (weights[tip] * weights[other] / (weights[tip] + weights[other])), other)
        };
        // On a tie the chain turns back, or it could go round for ever.
        let others = before.into_iter().chain(active.iter().copied().filter(|&other| other != tip));
        let Some((cost, nearest)) = others.map(cost).min_by(|a, b| a.0.total_cmp(&b.0)) else { break };
        if !chain.contains(&nearest) {
            chain.push(nearest);
            continue;
        }
        chain.retain(|row| ![tip, nearest].contains(row));
        active.retain(|&row| row != tip);
        let (share, absorbed) = (weights[tip] / (weights[tip] + weights[nearest]), std::mem::take(&mut centres[tip]));
        centres[nearest].iter_mut().zip(absorbed).for_each(|(own, other)| *own += share * (other - *own));
        weights[nearest] += weights[tip];
        merges.push(Merge { rows: [nearest, tip], cost });
    }
    merges.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    merges
}

/// Each row's cluster once only `clusters` are left, numbered in the order of their first rows.
pub fn cut(merges: &[Merge], clusters: usize) -> Vec<u32> {
    let mut parents: Vec<usize> = (0..=merges.len()).collect();
    let root = |parents: &mut [usize], mut row: usize| {
        while parents[row] != row {
            parents[row] = parents[parents[row]];
            row = parents[row];
        }
        row
    };
    for merge in &merges[..parents.len().saturating_sub(clusters.max(1))] {
        let [a, b] = merge.rows.map(|row| root(&mut parents, row));
        parents[a.max(b)] = a.min(b);
    }
    let (mut labels, mut next) = (Vec::new(), 0..);
    for row in 0..parents.len() {
        let first = root(&mut parents, row);
        labels.push(if first == row { next.next().unwrap_or(0) } else { labels[first] });
    }
    labels
}

impl KMeans {
    /// Lloyd's rounds from the centres of Ward's clusters, as Goffard and Guerrault (2015) do.
    ///
    /// Ward's time is quadratic, so many rows are first summed up in small k-means clusters.
    pub fn fit_from_ward<R: Rows>(&self, rows: &R) -> Result<Fit, R::Error> {
        let most = (2 * self.clusters).max(2000);
        let summary = if rows.extent().0 <= most {
            rows.weighted_sample(Draw::ALL)?.points
        } else {
            let fit = Self { trials: 1, rounds: 2, sample: 8 * most, ..Self::new(most, self.seed) }.fit(rows)?;
            let filled: Vec<usize> =
                (0..fit.centres.nrows()).filter(|&cluster| fit.sums.weights[cluster] > 0.0).collect();
            Points { coordinates: fit.centres, weights: fit.sums.weights }.select(&filled)
        };
        let clusters = self.clusters.min(summary.weights.len());
        let assignment =
            crate::Assignment { labels: cut(&ward(&summary), clusters), costs: vec![0.0; summary.weights.len()] };
        let ClusterSums { sums, weights, .. } = ClusterSums::new(&summary, &assignment, clusters);
        self.lloyd(
            rows,
            Array2::from_shape_fn(sums.dim(), |(cluster, at)| (sums[[cluster, at]] / weights[cluster]) as f32),
        )
    }
}
