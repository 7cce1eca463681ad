//! Random draws that are the same on every platform.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

pub(super) struct Sampler(ChaCha8Rng);

impl Sampler {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    /// From `low` to `high`, both included.
    pub fn between(&mut self, low: i32, high: i32) -> i32 {
        self.0.random_range(low..=high)
    }

    pub fn female(&mut self) -> bool {
        self.0.random()
    }

    /// A position, with a chance in proportion to its frequency.
    pub fn pick(&mut self, frequencies: &[f64]) -> usize {
        pick_at(frequencies, self.0.random())
    }

    pub fn normal(&mut self, mean: f64, deviation: f64) -> f64 {
        mean + deviation * self.0.sample::<f64, _>(StandardNormal)
    }

    pub fn log_normal(&mut self, median: f64, sigma: f64) -> f64 {
        median * libm::exp(self.normal(0.0, sigma))
    }
}

/// The position at a quantile of some frequencies.
pub(super) fn pick_at(frequencies: &[f64], quantile: f64) -> usize {
    let mut left = quantile * frequencies.iter().sum::<f64>();
    let reached = |frequency: &f64| {
        left -= frequency;
        left < 0.0
    };
    frequencies.iter().position(reached).unwrap_or(frequencies.len() - 1)
}
