//! Makes separately weighed parts reproduce their combined totals too.
//!
//! A part with few clusters cannot meet its own target, but others can make up for it. Adding the
//! squared combined residual to the parts' objectives comes to shifting each part's target.

use super::{Problem, Weights};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

/// One part's problem and its solution.
#[derive(Clone, Debug)]
pub struct Part {
    /// The problem, in the part's own scale.
    pub problem: Problem,
    /// Its solution.
    pub weights: Weights,
    /// For each total, the factor from the part's scale to that of the whole.
    pub scales: Vec<f64>,
}

/// Moves the parts' weights so that their combined residual, counted `importance` times, is small.
///
/// It is Newton's method on the multiplier of that residual, which is exact in one round unless a
/// ratio meets or leaves a bound.
pub fn reconcile(parts: &mut [Part], importance: f64) {
    const MOST_SOLVES: usize = 24;
    let Some(size) = parts.first().map(|part| part.scales.len()) else { return };
    let weights = parts.iter().map(|part| part.weights.clone()).collect();
    let mut current = Trial::new(parts, weights, DVector::zeros(size), importance);
    let (mut least, mut step) = (current.objective, None);
    for _ in 0..MOST_SOLVES {
        let Some(full) = step.take().or_else(|| current.newton_step(parts, importance)) else { return };
        let multiplier = &current.multiplier + &full;
        let solve = |part: &Part| {
            let target = (0..size).map(|at| part.problem.target[at] + part.scales[at] * multiplier[at]).collect();
            Problem { target, ..part.problem.clone() }.solve()
        };
        let trial = Trial::new(parts, parts.par_iter().map(solve).collect(), multiplier, importance);
        if trial.objective < least {
            least = trial.objective;
            parts.iter_mut().zip(&trial.weights).for_each(|(part, weights)| part.weights = weights.clone());
        }
        if least - trial.bound <= 1e-2 * least {
            return;
        } else if trial.bound > current.bound {
            current = trial;
        } else {
            step = Some(full / 4.0);
        }
    }
}

/// The parts' weights under one multiplier.
struct Trial {
    weights: Vec<Weights>,
    multiplier: DVector<f64>,
    combined: DVector<f64>,
    /// The joint objective.
    objective: f64,
    /// The dual objective, below which no weights can go.
    bound: f64,
}

impl Trial {
    fn new(parts: &[Part], weights: Vec<Weights>, multiplier: DVector<f64>, importance: f64) -> Self {
        let (mut own, mut combined) = (0.0, DVector::zeros(multiplier.len()));
        for (part, weights) in parts.iter().zip(&weights) {
            own += part.problem.objective(&weights.ratios);
            let residual = part.problem.residual(&weights.ratios);
            (0..residual.len()).for_each(|at| combined[at] += part.scales[at] * residual[at]);
        }
        let objective = own + importance * combined.dot(&combined);
        let bound = own + 2.0 * multiplier.dot(&combined) - multiplier.dot(&multiplier) / importance;
        Self { weights, multiplier, combined, objective, bound }
    }

    fn newton_step(&self, parts: &[Part], importance: f64) -> Option<DVector<f64>> {
        let mut curvature = DMatrix::identity(self.combined.len(), self.combined.len()) / importance;
        for (parts, weights) in parts.chunks(64).zip(self.weights.chunks(64)) {
            let responses: Vec<_> = parts.par_iter().zip(weights).map(response).collect();
            responses.into_iter().for_each(|response| curvature += response);
        }
        Some(curvature.cholesky()?.solve(&(&self.combined - &self.multiplier / importance)))
    }
}

/// How a part's estimate, in the scale of the whole, follows the multiplier.
fn response((part, weights): (&Part, &Weights)) -> DMatrix<f64> {
    let (inverse, size) = (weights.factor.inverse(), part.scales.len());
    DMatrix::from_fn(size, size, |a, b| {
        part.scales[a] * part.scales[b] * (f64::from(u8::from(a == b)) - inverse[(a, b)])
    })
}
