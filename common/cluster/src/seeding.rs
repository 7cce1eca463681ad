//! Greedy k-means++ (Arthur and Vassilvitskii, 2007), with weights.

use crate::{Points, tiles};
use modelpoint_simd::{Lanes, Simd, Vector, WIDTH, WithSimd, dispatch};
use ndarray::ArrayView2;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Picks up to `clusters` rows as centres, and gives the inertia after each pick.
///
/// Each is the best of `trials` rows drawn by weight × squared distance to the earlier ones. It
/// stops early when every row with a weight lies on a centre.
pub fn plus_plus(points: &Points, clusters: usize, trials: usize, seed: u64) -> Vec<(usize, f64)> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let coordinates = tiles::from_rows(points.coordinates.view());
    let weights =
        tiles::from_rows(ArrayView2::from_shape((points.weights.len(), 1), &points.weights).expect("a column"));
    // Weighted squared distances. Before there is a centre, rows are drawn by weight alone.
    let mut costs = weights.clone();
    let mut tried = vec![weights.clone(); trials.max(1)];
    let mut chosen: Vec<(usize, f64)> = Vec::new();
    while chosen.len() < clusters {
        let accumulate = |total: &mut f64, tile: &Vector| {
            *total += tile.sum();
            Some(*total)
        };
        let cumulative: Vec<f64> = costs.iter().scan(0.0, accumulate).collect();
        let Some(&total) = cumulative.last().filter(|total| **total > 0.0) else { break };
        let trials = if chosen.is_empty() { 1 } else { tried.len() };
        let rows: Vec<usize> =
            (0..trials).map(|_| locate(&costs, &cumulative, total * random.random::<f64>())).collect();
        let centres: Vec<&[f32]> = rows.iter().map(|&row| points.row(row)).collect();
        let costs_so_far = (!chosen.is_empty()).then_some(&costs[..]);
        let inertias = dispatch(Trial {
            coordinates: &coordinates,
            weights: &weights,
            costs: costs_so_far,
            centres: &centres,
            tried: &mut tried,
        });
        let best = (0..trials).min_by(|&a, &b| inertias[a].total_cmp(&inertias[b])).unwrap_or(0);
        std::mem::swap(&mut costs, &mut tried[best]);
        chosen.push((rows[best], inertias[best]));
    }
    chosen
}

/// The row, with a positive cost, at which the running sum of costs passes `target`.
fn locate(costs: &[Vector], cumulative: &[f64], target: f64) -> usize {
    let total = cumulative[cumulative.len() - 1];
    let tile = cumulative.partition_point(|&sum| sum <= target && sum < total);
    let mut left = target - tile.checked_sub(1).map_or(0.0, |before| cumulative[before]);
    let mut found = 0;
    for (lane, cost) in costs[tile].iter().enumerate().filter(|(_, cost)| **cost > 0.0) {
        found = lane;
        left -= cost;
        if left < 0.0 {
            break;
        }
    }
    tile * WIDTH + found
}

/// Works out what the costs would be with each of some further centres, and their sums.
struct Trial<'a> {
    coordinates: &'a [Vector],
    weights: &'a [Vector],
    costs: Option<&'a [Vector]>,
    centres: &'a [&'a [f32]],
    tried: &'a mut [Vec<Vector>],
}

impl WithSimd for Trial<'_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f64> {
        let dimension = self.centres[0].len();
        let centres: Vec<Vec<f64>> =
            self.centres.iter().map(|centre| centre.iter().map(|&x| x.into()).collect()).collect();
        let mut inertias = vec![Vector::ZERO; centres.len()];
        for (index, weights) in self.weights.iter().enumerate() {
            let tile = &self.coordinates[index * dimension..][..dimension];
            for ((centre, tried), inertia) in centres.iter().zip(&mut *self.tried).zip(&mut inertias) {
                let mut distance = Lanes::splat(simd, 0.0);
                for (values, &coordinate) in tile.iter().zip(centre) {
                    let difference = Lanes::load(simd, values) - coordinate;
                    distance = difference.mul_add(difference, distance);
                }
                let mut cost = distance * *weights;
                if let Some(costs) = self.costs {
                    cost = cost.min(costs[index]);
                }
                tried[index] = cost.store();
                *inertia += cost;
            }
        }
        inertias.iter().map(Vector::sum).collect()
    }
}
