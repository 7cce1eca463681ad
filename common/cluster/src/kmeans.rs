//! Weighted k-means: seeding on a sample, mini-batch rounds (Sculley, 2010), then Lloyd's rounds.

use crate::{ClusterSums, Draw, Rows, Sample, derive_seed, plus_plus};
use ndarray::{Array2, ArrayView2};

/// The settings of a k-means run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct KMeans {
    /// The most clusters. There are fewer if there are fewer distinct rows.
    pub clusters: usize,
    /// Decides every random choice.
    pub seed: u64,
    /// The expected size of the sample on which centres are seeded.
    pub sample: usize,
    /// Rows tried for each seed.
    pub trials: usize,
    /// Mini-batch rounds. They are skipped where a batch would be much of the data.
    pub batches: usize,
    /// The expected size of a mini-batch.
    pub batch: usize,
    /// The most rounds on all rows.
    pub rounds: usize,
    /// Rounds end when one lowers the inertia by less than this share.
    pub tolerance: f64,
    /// Runs from different seeds, of which the best is kept.
    pub restarts: usize,
}

/// Centres, and the sums of all rows assigned to them.
#[derive(Clone, Debug, PartialEq)]
pub struct Fit {
    /// (cluster, coordinate)
    pub centres: Array2<f32>,
    /// A cluster can be empty only if the rounds ran out.
    pub sums: ClusterSums,
}

impl KMeans {
    /// Settings that run to convergence.
    pub fn new(clusters: usize, seed: u64) -> Self {
        Self {
            clusters,
            seed,
            sample: (32 * clusters).max(16_384),
            trials: 2 + libm::log(clusters.max(1) as f64) as usize,
            batches: 10,
            batch: (64 * clusters).max(16_384),
            rounds: 100,
            tolerance: 1e-4,
            restarts: 1,
        }
    }

    /// Clusters rows, of which at least one must have a weight.
    pub fn fit<R: Rows>(&self, rows: &R) -> Result<Fit, R::Error> {
        let run = |restart: usize| {
            let seed = derive_seed(self.seed, restart as u64);
            let sample = self.seeding_sample(rows, seed)?;
            let centres = self.seeds(&sample, self.clusters, derive_seed(seed, 0));
            self.lloyd(rows, self.mini_batches(rows, centres, derive_seed(seed, 1))?)
        };
        let mut best = run(0)?;
        for restart in 1..self.restarts {
            let fit = run(restart)?;
            if fit.sums.inertia() < best.sums.inertia() {
                best = fit;
            }
        }
        Ok(best)
    }

    /// A sample that stands in for all rows, outliers included.
    ///
    /// As in k-means|| (Bahmani et al., 2012), rows are drawn by their distance from earlier
    /// centres. We do so once, from a rough clustering, and keep importance weights.
    pub fn seeding_sample<R: Rows>(&self, rows: &R, seed: u64) -> Result<Sample, R::Error> {
        const ROUGH_CLUSTERS: usize = 32;
        let (count, weight) = rows.extent();

        if count <= self.sample {
            return rows.weighted_sample(Draw::ALL);
        }
        let rough = rows.weighted_sample(Draw::of_size(2048, count, weight, derive_seed(seed, 2)))?;
        let rough = self.seeds(&rough, ROUGH_CLUSTERS.min(self.clusters), derive_seed(seed, 3));
        let inertia = rows.sums(rough.view(), None)?.inertia();
        let half = self.sample / 2;
        let per_cost = if inertia > 0.0 { half as f64 / inertia } else { 0.0 };
        rows.sample(Draw { per_cost, ..Draw::of_size(half, count, weight, derive_seed(seed, 4)) }, rough.view())
    }

    fn seeds(&self, sample: &Sample, clusters: usize, seed: u64) -> Array2<f32> {
        let chosen: Vec<usize> =
            plus_plus(&sample.points, clusters, self.trials, seed).iter().map(|(row, _)| *row).collect();
        sample.points.select(&chosen).coordinates
    }

    fn mini_batches<R: Rows>(&self, rows: &R, mut centres: Array2<f32>, seed: u64) -> Result<Array2<f32>, R::Error> {
        /// What is left, after a round, of the weight of earlier ones. Sculley forgets nothing,
        /// which holds a centre near where its first, poorest members put it.
        const MEMORY: f64 = 0.5;
        let (count, weight) = rows.extent();
        let mut seen = vec![0.0; centres.nrows()];
        for round in (0..self.batches).take_while(|_| 3 * self.batch <= count) {
            let draw = Draw::of_size(self.batch, count, weight, derive_seed(seed, round as u64));
            let batch = rows.sums(centres.view(), Some(draw))?;
            seen.iter_mut().for_each(|seen| *seen *= MEMORY);
            recentre(&mut centres, &seen, &batch);
            seen.iter_mut().zip(&batch.weights).for_each(|(seen, weight)| *seen += weight);
        }
        Ok(centres)
    }

    /// Lloyd's rounds from given centres. An empty cluster restarts at the costliest row.
    pub fn lloyd<R: Rows>(&self, rows: &R, mut centres: Array2<f32>) -> Result<Fit, R::Error> {
        let mut sums = rows.sums(centres.view(), None)?;
        for _ in 0..self.rounds {
            let before = sums.inertia();
            recentre(&mut centres, &vec![0.0; sums.weights.len()], &sums);
            let empty = (0..centres.nrows()).filter(|&cluster| sums.weights[cluster] == 0.0);
            for (cluster, outlier) in empty.zip(&sums.outliers) {
                centres.row_mut(cluster).assign(&ndarray::aview1(&outlier.coordinates));
            }
            sums = rows.sums(centres.view(), None)?;
            if before - sums.inertia() <= self.tolerance * before {
                break;
            }
        }
        Ok(Fit { centres, sums })
    }
}

/// Moves each centre to the mean of its members and of itself, with weight `own`.
fn recentre(centres: &mut Array2<f32>, own: &[f64], sums: &ClusterSums) {
    let totals: ArrayView2<f64> = sums.sums.view();
    for ((cluster, coordinate), value) in centres.indexed_iter_mut() {
        if sums.weights[cluster] > 0.0 {
            let total = own[cluster] * f64::from(*value) + totals[[cluster, coordinate]];
            *value = (total / (own[cluster] + sums.weights[cluster])) as f32;
        }
    }
}
