//! The Nelson-Siegel-Svensson curve (Svensson, 1994).

use crate::hull_white::mean_decay;
use crate::{Curve, Invalid};
use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

/// The parameters of the instantaneous forward rate
/// `β₀ + β₁ exp(−t/γ₁) + β₂ (t/γ₁) exp(−t/γ₁) + β₃ (t/γ₂) exp(−t/γ₂)`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Svensson {
    /// Level, slope and two humps.
    pub beta: [f64; 4],
    /// Where the humps peak, in years. Above zero.
    pub gamma: [f64; 2],
}

fn loadings(t: f64, gamma: [f64; 2]) -> [f64; 4] {
    let hump = |z: f64| mean_decay(z) - libm::exp(-z);
    [1.0, mean_decay(t / gamma[0]), hump(t / gamma[0]), hump(t / gamma[1])]
}

impl Svensson {
    /// The annually compounded spot rate for `t` years.
    pub fn spot(&self, t: f64) -> f64 {
        libm::expm1(loadings(t, self.gamma).iter().zip(self.beta).map(|(loading, beta)| loading * beta).sum())
    }

    /// The least-squares fit to a curve's continuously compounded spot rates.
    ///
    /// The β are linear given the γ. The γ have many local minima, so they are searched from every
    /// dip of a grid.
    pub fn fit(curve: &Curve) -> Result<Self, Invalid> {
        const GRID: usize = 24;
        let points: Vec<(f64, f64)> = curve
            .points()
            .iter()
            .filter(|(term, _)| *term > 0)
            .map(|&(term, rate)| (term.into(), libm::log1p(rate)))
            .collect();
        if points.len() < 6 {
            return Err(Invalid("a Nelson-Siegel-Svensson fit needs rates for six terms or more".into()));
        }
        let (least, most) = (libm::log(0.1), libm::log(100.0));
        let yields = DVector::from_iterator(points.len(), points.iter().map(|(_, rate)| *rate));
        let solve = |log_gamma: [f64; 2]| {
            let gamma = log_gamma.map(|log| libm::exp(log.clamp(least, most)));
            let rows: Vec<_> = points.iter().map(|(term, _)| loadings(*term, gamma)).collect();
            let design = DMatrix::from_fn(points.len(), 4, |row, column| rows[row][column]);
            // The faint ridge keeps the β finite where the two humps coincide.
            let normal = design.tr_mul(&design) + DMatrix::identity(4, 4) * 1e-12;
            let beta = normal.cholesky().map_or(DVector::zeros(4), |factor| factor.solve(&design.tr_mul(&yields)));
            ((design * &beta - &yields).norm_squared(), Self { beta: std::array::from_fn(|at| beta[at]), gamma })
        };
        let width = (most - least) / (GRID - 1) as f64;
        let node = |at: usize| [at / GRID, at % GRID].map(|step| least + width * step as f64);
        let errors: Vec<f64> = (0..GRID * GRID).map(|at| solve(node(at)).0).collect();
        let neighbours = |at: usize| [at.wrapping_sub(GRID), at.wrapping_sub(1), at + 1, at + GRID];
        let mut dips: Vec<usize> = (0..errors.len())
            .filter(|&at| neighbours(at).iter().all(|&next| errors.get(next).is_none_or(|&error| error >= errors[at])))
            .collect();
        dips.sort_by(|&a, &b| errors[a].total_cmp(&errors[b]));
        let fits = dips.into_iter().take(12).map(|at| solve(descend(node(at), width, |log_gamma| solve(log_gamma).0)));
        fits.min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, fit)| fit)
            .ok_or_else(|| Invalid("the curve cannot be fitted".into()))
    }
}

/// A compass search for a local minimum.
fn descend(mut at: [f64; 2], mut step: f64, error: impl Fn([f64; 2]) -> f64) -> [f64; 2] {
    let mut least = error(at);
    for _ in 0..400 {
        let around = (0..9).map(|way| [at[0] + step * f64::from(way / 3 - 1), at[1] + step * f64::from(way % 3 - 1)]);
        match around.map(|next| (error(next), next)).min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((lower, next)) if lower < least => (least, at) = (lower, next),
            _ if step < 1e-7 => break,
            _ => step /= 2.0,
        }
    }
    at
}
