//! The one-factor Hull-White model, fitted exactly to a curve.
//!
//! The short rate is `x(t)` plus a function of time, with `dx = −a x dt + σ dW` and `x(0) = 0`.
//! Each year draws `x` and its integral from their exact joint law (Glasserman, 2003, section 3.3),
//! so the mean discount factor has no bias. Kuzminskaya's Euler steps have one.

use libm::{exp, expm1, log};
use ndarray::Array2;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// The settings of the generator.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HullWhite {
    /// `a`, per year. Zero or more.
    pub mean_reversion: f64,
    /// `σ`, of the short rate, per square root of a year.
    pub volatility: f64,
    /// The number of paths.
    pub paths: usize,
    /// Whether every second path mirrors the one before it.
    pub antithetic: bool,
    /// Decides the paths. Asking for more paths or years leaves the earlier ones as they were.
    pub seed: u64,
}

impl HullWhite {
    /// One-year rates, (path, year), that discount as the short rate does. `discounts` are the
    /// curve's at years 0, 1, ... The curve's own forward rates follow as one more row.
    pub fn generate(&self, discounts: &[f64]) -> Array2<f64> {
        self.with_noise(discounts).0
    }

    /// The same, and each year's rise in the Brownian motion `W` of each path.
    pub(crate) fn with_noise(&self, discounts: &[f64]) -> (Array2<f64>, Array2<f64>) {
        let (a, years) = (self.mean_reversion, discounts.len().saturating_sub(1));
        let forwards: Vec<f64> = discounts.windows(2).map(|pair| log(pair[0] / pair[1])).collect();
        let convexity = |t: usize| {
            self.volatility * self.volatility * (integral_variance(a, t as f64 + 1.0) - integral_variance(a, t as f64))
                / 2.0
        };
        let drifts: Vec<f64> = (0..years).map(|t| forwards[t] + convexity(t)).collect();
        // The Cholesky factor of the covariance of a year's shocks to x and to its integral.
        let (decay, carry, spread) = (exp(-a), mean_decay(a), mean_decay(2.0 * a).sqrt());
        let shared = carry * carry / 2.0 / spread;
        let own = (integral_variance(a, 1.0) - shared * shared).max(0.0).sqrt();

        let (mut rates, mut noise) = (Array2::zeros((self.paths + 1, years)), Array2::zeros((self.paths, years)));
        let together = if self.antithetic { 2 } else { 1 };
        for first in (0..self.paths).step_by(together) {
            let mut random = ChaCha8Rng::seed_from_u64(self.seed);
            random.set_stream((first / together) as u64);
            let mut x = 0.0;
            for (t, drift) in drifts.iter().enumerate() {
                let normals = [(); 2].map(|()| random.sample::<f64, _>(StandardNormal));
                let shocks = normals.map(|normal| self.volatility * normal);
                // σ dW = dx + a x dt
                let rise = (spread + a * shared) * normals[0] + a * own * normals[1];
                let integral = x * carry + shared * shocks[0] + own * shocks[1];
                x = x * decay + spread * shocks[0];
                for (path, sign) in (first..self.paths).take(together).zip([1.0, -1.0]) {
                    (rates[[path, t]], noise[[path, t]]) = (expm1(drift + sign * integral), sign * rise);
                }
            }
        }
        rates.row_mut(self.paths).iter_mut().zip(forwards).for_each(|(rate, forward)| *rate = expm1(forward));
        (rates, noise)
    }
}

/// The mean of `exp(−z s)` over `s` from 0 to 1.
pub(crate) fn mean_decay(z: f64) -> f64 {
    if z == 0.0 { 1.0 } else { -expm1(-z) / z }
}

/// The variance of the integral of `x` from 0 to `t`, for σ = 1.
fn integral_variance(a: f64, t: f64) -> f64 {
    let z = a * t;
    // The closed form cancels to nothing as z falls.
    let series = 1.0 / 3.0 - z * (1.0 / 4.0 - z * (7.0 / 60.0 - z * (1.0 / 24.0 - z * 31.0 / 2520.0)));
    t * t * t * if z < 0.01 { series } else { (1.0 - 2.0 * mean_decay(z) + mean_decay(2.0 * z)) / (z * z) }
}
