//! CLARA (Kaufman and Rousseeuw, 1990): medoids of samples, scored on all rows.

use crate::{Distance, Draw, Fit, Rows, Sample, derive_seed, pam};
use ndarray::Array2;

/// The settings of a CLARA run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Clara {
    /// The most clusters.
    pub clusters: usize,
    /// Decides every random choice.
    pub seed: u64,
    /// How many samples are tried.
    pub samples: usize,
    /// Their expected size. One that holds every row makes this plain PAM.
    pub sample_size: usize,
    /// What is minimised.
    pub distance: Distance,
}

impl Clara {
    /// The sample sizes that Schubert and Rousseeuw (2019) advise.
    pub fn new(clusters: usize, seed: u64) -> Self {
        Self { clusters, seed, samples: 5, sample_size: 80 + 4 * clusters, distance: Distance::EUCLIDEAN }
    }

    /// The best medoids. Each sample after the first includes the best so far.
    pub fn fit<R: Rows>(&self, rows: &R) -> Result<Fit, R::Error> {
        let (count, weight) = rows.extent();
        let attempt = |index: usize, kept: &Sample| {
            let seed = derive_seed(self.seed, index as u64);
            let mut sample = rows.weighted_sample(Draw::of_size(self.sample_size, count, weight, seed))?;
            let fresh: Vec<usize> =
                (0..kept.rows.len()).filter(|&at| sample.rows.binary_search(&kept.rows[at]).is_err()).collect();
            sample.append(kept.select(&fresh), 0);
            let medoids = sample.select(&pam(&sample.points, self.clusters, self.distance, seed));
            let centres: Array2<f32> = medoids.points.coordinates.clone();
            Ok((Fit { sums: rows.score(centres.view(), self.distance)?, centres }, medoids))
        };
        let mut best = attempt(0, &Sample::default())?;
        for index in (1..self.samples).take_while(|_| self.sample_size < count) {
            let next = attempt(index, &best.1)?;
            if next.0.sums.inertia() < best.0.sums.inertia() {
                best = next;
            }
        }
        Ok(best.0)
    }
}
