//! Least squares with a ridge toward 1 and bounds.
//!
//! There may be many more ratios than totals, so it is solved in the dual: given the residual `y`,
//! each ratio is `clamp(1 + a·y / ridge)`. Newton's method finds the `y` that reproduces itself.

use super::{add_scaled, dot};
use crate::basis::products;
use nalgebra::{Cholesky, DMatrix, DVector, Dyn};
use ndarray::{Array2, s};

/// Minimise `|Σ ρ a − target|² + Σ ridge (ρ − 1)²` over ratios `ρ` within bounds.
#[derive(Clone, Debug)]
pub struct Problem {
    /// The vectors `a`, (ratio, total), in row-major order.
    pub columns: Array2<f64>,
    /// The totals to reproduce.
    pub target: Vec<f64>,
    /// Positive, by ratio.
    pub ridges: Vec<f64>,
    /// The least and the greatest ratio, on either side of 1.
    pub bounds: (f64, f64),
}

/// The solution of a [`Problem`].
#[derive(Clone, Debug)]
pub struct Weights {
    /// Within the bounds.
    pub ratios: Vec<f64>,
    /// Whether each is strictly within them.
    pub(super) free: Vec<bool>,
    /// Of `I + Σ a aᵀ / ridge` over the free ratios.
    pub(super) factor: Cholesky<f64, Dyn>,
}

impl Problem {
    pub(super) fn column(&self, at: usize) -> &[f64] {
        self.columns.row(at).to_slice().expect("row-major columns")
    }

    /// `target − Σ ρ a`
    pub fn residual(&self, ratios: &[f64]) -> Vec<f64> {
        let mut residual = self.target.clone();
        ratios.iter().enumerate().for_each(|(at, ratio)| add_scaled(&mut residual, -ratio, self.column(at)));
        residual
    }

    /// The value to be minimised.
    pub fn objective(&self, ratios: &[f64]) -> f64 {
        let residual = self.residual(ratios);
        let penalty = self.ridges.iter().zip(ratios).map(|(ridge, ratio)| ridge * (ratio - 1.0) * (ratio - 1.0));
        dot(&residual, &residual) + penalty.sum::<f64>()
    }

    /// The best ratios. They are never worse than all ones.
    pub fn solve(&self) -> Weights {
        const MOST_STEPS: usize = 200;
        let count = self.ridges.len();
        let mut dual = vec![0.0; self.target.len()];
        // The ratios before clamping: 1 + a·dual / ridge.
        let mut wanted = vec![1.0; count];
        let mut weights =
            Weights { ratios: wanted.clone(), free: vec![true; count], factor: self.factor(&vec![true; count]) };
        let (mut best, mut least, mut settled) = (weights.clone(), self.objective(&wanted), 0);
        for _ in 0..MOST_STEPS {
            let mut gradient = self.residual(&weights.ratios);
            add_scaled(&mut gradient, -1.0, &dual);
            let step = weights.factor.solve(&DVector::from_column_slice(&gradient));
            let step = step.as_slice();
            let moves: Vec<f64> = (0..count).map(|at| dot(self.column(at), step) / self.ridges[at]).collect();
            let length = self.step_length(&wanted, &moves, dot(&gradient, step), dot(step, step));
            add_scaled(&mut dual, length, step);
            add_scaled(&mut wanted, length, &moves);
            let before =
                std::mem::replace(&mut weights.ratios, wanted.iter().map(|&ratio| self.clamp(ratio)).collect());
            let crossed = (0..count).any(|at| !weights.free[at] && weights.ratios[at] != before[at]);
            let free: Vec<bool> = wanted.iter().zip(&weights.ratios).map(|(wanted, ratio)| wanted == ratio).collect();
            // A second full step on the same free set removes the rounding error of the first. Rounding is also
            // all that can keep such a step short of 1.
            settled = if length > 0.999 && free == weights.free && !crossed { settled + 1 } else { 0 };
            if free != weights.free {
                (weights.factor, weights.free) = (self.factor(&free), free);
            }
            let objective = self.objective(&weights.ratios);
            if objective <= least {
                (best, least) = (weights.clone(), objective);
            }
            if settled == 2 {
                break;
            }
        }
        best
    }

    pub(super) fn clamp(&self, ratio: f64) -> f64 {
        ratio.clamp(self.bounds.0, self.bounds.1)
    }

    /// Where the dual objective peaks along a step: the root of a falling, piecewise linear slope.
    fn step_length(&self, wanted: &[f64], moves: &[f64], slope_at_start: f64, curvature: f64) -> f64 {
        let slope = |length: f64| {
            let change = |at: usize| self.clamp(wanted[at] + length * moves[at]) - self.clamp(wanted[at]);
            slope_at_start
                - length * curvature
                - (0..moves.len()).map(|at| self.ridges[at] * moves[at] * change(at)).sum::<f64>()
        };
        if slope(1.0) >= -1e-9 * slope_at_start {
            return 1.0;
        }
        let (mut short, mut long) = (0.0, 1.0);
        for _ in 0..60 {
            let middle = (short + long) / 2.0;
            *(if slope(middle) > 0.0 { &mut short } else { &mut long }) = middle;
        }
        long
    }

    fn factor(&self, free: &[bool]) -> Cholesky<f64, Dyn> {
        let size = self.target.len();
        let mut gram = self.gram(free);
        // Rounding in huge entries can outweigh the identity. More of it then only damps the step.
        let mut diagonal = 1.0;
        while diagonal < 1e30 {
            (0..size).for_each(|at| gram[(at, at)] += diagonal);
            if let Some(factor) = Cholesky::new(gram.clone()) {
                return factor;
            }
            diagonal *= 10.0;
        }
        Cholesky::pack_dirty(DMatrix::identity(size, size))
    }

    /// `Σ a aᵀ / ridge` over the free ratios. Only the lower triangle is whole.
    fn gram(&self, free: &[bool]) -> DMatrix<f64> {
        /// So many terms, and so many columns of the sum, stay in the cache together.
        const TERMS: usize = 192;
        const COLUMNS: usize = 64;
        let (size, free) = (self.target.len(), Vec::from_iter((0..free.len()).filter(|&at| free[at])));
        let mut transposed = Array2::<f64>::zeros((size, size));
        for group in free.chunks(TERMS) {
            let roots = Vec::from_iter(group.iter().map(|&at| (self.column(at), 1.0 / self.ridges[at].sqrt())));
            let terms = Array2::from_shape_fn((size, group.len()), |(total, at)| roots[at].0[total] * roots[at].1);
            for first in (0..size).step_by(COLUMNS) {
                let own = first..size.min(first + COLUMNS);
                let mut sums = transposed.slice_mut(s![own.clone(), first..]);
                sums += &products(terms.slice(s![own, ..]), terms.slice(s![first.., ..]));
            }
        }
        DMatrix::from_vec(size, size, transposed.into_raw_vec_and_offset().0)
    }
}
