//! Lognormal indices that earn the Hull-White short rate, each correlated with it and with the others.
//!
//! Over a year, an index's logarithm grows by the integral of the rate, plus `σ ΔB − σ² / 2`. All three are drawn from their
//! exact joint law, and the months are a Brownian bridge between the years. So the years are the same at either step.

use crate::{HullWhite, Invalid};
use ndarray::Array2;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// One index.
#[derive(Clone, Copy, Debug)]
pub struct Index {
    /// Per square root of a year.
    pub volatility: f64,
    /// Continuous. It is paid out, and so is no part of the return.
    pub dividend: f64,
}

/// Some indices, and how they move together.
#[derive(Clone, Debug, Default)]
pub struct Indices {
    all: Vec<Index>,
    /// The lower Cholesky factor of the correlations of the short rate and then the indices.
    factor: Array2<f64>,
}

impl Indices {
    /// `correlation` has the short rate first.
    pub fn new(all: Vec<Index>, correlation: &Array2<f64>) -> Result<Self, Invalid> {
        // Correlations of exactly 1 are allowed, which a library's factorisation would refuse.
        const ROUNDING: f64 = 1e-10;
        let mut factor = Array2::<f64>::zeros(correlation.dim());
        for (row, column) in (0..=all.len()).flat_map(|row| (0..=row).map(move |column| (row, column))) {
            let rest = correlation[[row, column]]
                - (0..column).map(|at| factor[[row, at]] * factor[[column, at]]).sum::<f64>();
            factor[[row, column]] = match factor[[column, column]] {
                _ if row == column && rest > -ROUNDING => {
                    if rest > ROUNDING {
                        rest.sqrt()
                    } else {
                        0.0
                    }
                }
                pivot if pivot > 0.0 => rest / pivot,
                _ if row != column && rest.abs() < ROUNDING.sqrt() => 0.0,
                _ => {
                    return Err(Invalid(
                        "the correlations contradict each other: their matrix is not positive semi-definite".into(),
                    ));
                }
            };
        }
        Ok(Self { all, factor })
    }

    /// In their order.
    pub fn all(&self) -> &[Index] {
        &self.all
    }

    /// Each index's returns, by path and period, for 1 or 12 `steps` a year. The certainty-equivalent path comes last.
    /// `discounts` are as for [`HullWhite::generate`].
    pub fn returns(&self, model: &HullWhite, discounts: &[f64], steps: usize) -> Vec<Vec<Vec<f64>>> {
        let ((rates, noise), together) = (model.with_noise(discounts), if model.antithetic { 2 } else { 1 });
        let mut returns = vec![Vec::new(); self.all.len()];
        for path in 0..=model.paths {
            let sign = if path % together == 0 { 1.0 } else { -1.0 };
            // The rate's own years are given. Every other motion has a stream for its years, and each one for its months.
            let motion = |at: usize| {
                let [mut years, mut months] = [0, 1].map(|part| stream(model.seed, path / together, 2 * at + part));
                let year = |year: usize| {
                    let whole =
                        if at == 0 { noise[[path, year]] } else { sign * years.sample::<f64, _>(StandardNormal) };
                    let parts: Vec<f64> = (0..steps).map(|_| sign * months.sample::<f64, _>(StandardNormal)).collect();
                    let (mean, steps) = (parts.iter().sum::<f64>() / steps as f64, steps as f64);
                    parts.into_iter().map(move |part| whole / steps + (part - mean) / steps.sqrt())
                };
                (0..rates.ncols()).flat_map(year).collect::<Vec<f64>>()
            };
            let motions: Vec<Vec<f64>> = (0..=self.all.len()).filter(|_| path < model.paths).map(motion).collect();
            for ((index, factor), returns) in self.all.iter().zip(self.factor.outer_iter().skip(1)).zip(&mut returns) {
                let volatility = if path < model.paths { index.volatility } else { 0.0 };
                let of_period = |period: usize| {
                    let shock: f64 = motions.iter().zip(factor).map(|(motion, share)| share * motion[period]).sum();
                    let drift =
                        libm::log1p(rates[[path, period / steps]]) - index.dividend - volatility * volatility / 2.0;
                    libm::expm1(drift / steps as f64 + volatility * shock)
                };
                returns.push((0..steps * rates.ncols()).map(of_period).collect());
            }
        }
        returns
    }
}

/// It shares no number with the rates' own streams, whose keys come from the seed alone.
fn stream(seed: u64, draw: usize, motion: usize) -> ChaCha8Rng {
    let mut key = [0; 32];
    key[..8].copy_from_slice(&seed.to_le_bytes());
    key[8..16].copy_from_slice(&(motion as u64 + 1).to_le_bytes());
    let mut random = ChaCha8Rng::from_seed(key);
    random.set_stream(draw as u64);
    random
}
