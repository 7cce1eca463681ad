//! Random samples that any machine draws alike, because each row's luck is a hash of its position.

use crate::{Points, nearest};
use ndarray::{ArrayView2, Axis};

/// A seed for one purpose, unrelated to those for others. This is SplitMix64's output function.
#[inline]
pub fn derive_seed(seed: u64, purpose: u64) -> u64 {
    let mix = |mut z: u64| {
        z = (z ^ (z >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        z ^ (z >> 31)
    };
    mix(mix(seed).wrapping_add(purpose.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15)))
}

/// A row's number in [0, 1).
#[inline]
pub fn uniform(seed: u64, row: usize) -> f64 {
    (derive_seed(seed, row as u64) >> 11) as f64 / (1u64 << 53) as f64
}

/// Takes each row with probability `per_row + weight × (per_weight + per_cost × cost)`, where the
/// cost is its squared distance to the nearest of some centres. A row without weight is never taken.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(missing_docs, reason = "the formula above defines the fields")]
pub struct Draw {
    pub per_row: f64,
    pub per_weight: f64,
    pub per_cost: f64,
    pub seed: u64,
}

/// Drawn rows. Their weights are divided by their probabilities, so that sums are unbiased.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sample {
    /// Positions among the rows drawn from, ascending.
    pub rows: Vec<u32>,
    /// Their coordinates and corrected weights.
    pub points: Points,
}

impl Draw {
    /// Takes every row.
    pub const ALL: Self = Self { per_row: 1.0, per_weight: 0.0, per_cost: 0.0, seed: 0 };

    /// Expects at most `size` of `rows` rows: half of them evenly, half by their share of `weight`.
    pub fn of_size(size: usize, rows: usize, weight: f64, seed: u64) -> Self {
        if size >= rows {
            return Self::ALL;
        }
        let half = size as f64 / 2.0;
        Self { per_row: half / rows as f64, per_weight: half / weight, per_cost: 0.0, seed }
    }

    /// Draws from `points`. `centres` matter only if `per_cost` is positive.
    pub fn take(&self, points: &Points, centres: ArrayView2<f32>) -> Sample {
        let costs = (self.per_cost > 0.0).then(|| nearest(points.coordinates.view(), centres).costs);
        let drawn = points.weights.iter().enumerate().filter_map(|(row, &weight)| {
            let cost = costs.as_ref().map_or(0.0, |costs| f64::from(costs[row]));
            let probability = (self.per_row + weight * (self.per_weight + self.per_cost * cost)).min(1.0);
            (weight > 0.0 && uniform(self.seed, row) < probability).then(|| (row, weight / probability))
        });
        let (rows, weights): (Vec<usize>, _) = drawn.unzip();
        Sample {
            points: Points { weights, ..points.select(&rows) },
            rows: rows.iter().map(|&row| row as u32).collect(),
        }
    }
}

impl Sample {
    /// The drawn rows at these positions.
    #[must_use]
    pub fn select(&self, positions: &[usize]) -> Self {
        Self { rows: positions.iter().map(|&at| self.rows[at]).collect(), points: self.points.select(positions) }
    }

    /// Appends a sample of later rows, whose positions start at `offset`.
    pub fn append(&mut self, later: Self, offset: u32) {
        if self.rows.is_empty() {
            self.points.coordinates = later.points.coordinates;
        } else if !later.rows.is_empty() {
            self.points.coordinates.append(Axis(0), later.points.coordinates.view()).expect("one dimension");
        }
        self.rows.extend(later.rows.iter().map(|row| row + offset));
        self.points.weights.extend(later.points.weights);
    }
}
