//! Chooses one candidate per cluster, and weighs it, so that totals are reproduced.
//!
//! With `a` the totals that a cluster's candidate gives at the cluster's own size, and `ρ` the
//! ratio of its weight to that size, the objective is
//!
//! ```text
//! |Σ ρ a − target|²  +  ridge × Σ share × ((ρ − 1)² + remoteness),     low ≤ ρ ≤ high
//! ```
//!
//! The weights alone are Deville and Särndal's calibration with a ridge and truncated ratios. The
//! choice of candidates is ours.

mod swaps;
mod weights;
mod whitening;

pub use weights::{Problem, Weights};

use ndarray::Array2;

/// One cluster's candidates. The first is where the search starts.
#[derive(Clone, Debug)]
pub struct Cluster {
    /// The cluster's share of the whole, above zero.
    pub share: f64,
    /// The scaled totals that each candidate gives at a ratio of 1, (candidate, total).
    pub totals: Array2<f64>,
    /// What choosing each costs, in the units of a squared departure of the ratio from 1.
    pub remoteness: Vec<f64>,
}

/// The settings of a calibration.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Calibration {
    /// The least strength with which ratios are held to 1.
    pub ridge: f64,
    /// The most that a stiffer ridge may add to the residual, in quadrature, and still be preferred.
    /// It is absolute, because one total that no candidate can reach would otherwise excuse all others.
    pub slack: f64,
    /// The least and the greatest ratio, on either side of 1.
    pub bounds: (f64, f64),
    /// The most passes over the clusters.
    pub sweeps: usize,
}

/// The outcome of a calibration.
#[derive(Clone, Debug)]
pub struct Choice {
    /// Each cluster's chosen candidate.
    pub candidates: Vec<usize>,
    /// The problem of weighing those candidates.
    pub problem: Problem,
    /// Its solution.
    pub weights: Weights,
    /// The objective.
    pub objective: f64,
}

impl Calibration {
    /// Sweeps under a ridge that falls to the least, and gives the stiffest outcome that fits the
    /// totals about as well as any. Weights thus leave their clusters' sizes only where that pays.
    pub fn choose(&self, clusters: &[Cluster], target: &[f64]) -> Choice {
        /// The ridge of the first sweep. A stiff one makes the swaps do the fitting, which leaves
        /// the ratios near 1 and clear of their bounds when it is relaxed.
        const STIFF: f64 = 1e-2;

        let relaxing = 3 * self.sweeps / 4;
        let (mut candidates, mut outcomes) = (vec![0; clusters.len()], Vec::new());
        for sweep in 0..=self.sweeps {
            let stiffness = relaxing.saturating_sub(sweep) as f64 / relaxing.max(1) as f64;
            let ridge = self.ridge * libm::pow((STIFF / self.ridge).max(1.0), stiffness);
            let current = self.weigh(clusters, target, &candidates, ridge);
            let settled =
                sweep == self.sweeps || swaps::sweep(clusters, &current, &mut candidates) == 0 && sweep >= relaxing;
            let residual = current.problem.residual(&current.weights.ratios);
            outcomes.push((dot(&residual, &residual).sqrt(), ridge, current));
            if settled {
                break;
            }
        }
        let least = outcomes.iter().map(|(misfit, ..)| *misfit).fold(f64::INFINITY, f64::min);
        let adequate = libm::hypot(least, least.min(self.slack));
        let rank = |(misfit, ridge, choice): &(f64, f64, Choice)| (*misfit > adequate, -ridge, choice.objective);
        let best = outcomes.into_iter().reduce(|best, other| if rank(&other) < rank(&best) { other } else { best });
        best.expect("the first candidates are always weighed").2
    }

    fn weigh(&self, clusters: &[Cluster], target: &[f64], candidates: &[usize], ridge: f64) -> Choice {
        let chosen = |(cluster, total): (usize, usize)| clusters[cluster].totals[[candidates[cluster], total]];
        let problem = Problem {
            columns: Array2::from_shape_fn((clusters.len(), target.len()), chosen),
            target: target.to_vec(),
            ridges: clusters.iter().map(|cluster| ridge * cluster.share).collect(),
            bounds: self.bounds,
        };
        let weights = problem.solve();
        let remoteness = |at: usize| problem.ridges[at] * clusters[at].remoteness[candidates[at]];
        let objective = problem.objective(&weights.ratios) + (0..clusters.len()).map(remoteness).sum::<f64>();
        Choice { candidates: candidates.to_vec(), problem, weights, objective }
    }
}

/// A dot product whose order of addition is fixed, and which the compiler can still vectorise.
#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    a_rest.iter().zip(b_rest).fold(sums.iter().sum(), |sum, (a, b)| sum + a * b)
}

/// `to += factor × from`
#[inline(always)]
pub(crate) fn add_scaled(to: &mut [f64], factor: f64, from: &[f64]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to += factor * from);
}
